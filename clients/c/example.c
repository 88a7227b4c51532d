/* Follow a peak that jumps from (30, 60) to (40, 50). */
#include "asktell.h"

static double simulate(const double x[2], int moved) {
    double dx = x[0] - (moved ? 40 : 30), dy = x[1] - (moved ? 50 : 60);
    return -(dx * dx + dy * dy);
}

int main(int argc, char **argv) {
    const char *url = argc > 1 ? argv[1] : "http://127.0.0.1:8000";
    const char *spec = "{\"bounds\": [[0, 100], [0, 100]], \"goal\": \"max\", \"seed\": 1}";
    asktell *opt;
    long long id;
    double x[2], best[2], fitness;

    int failed = asktell_open(&opt, url, "c-example", spec) || asktell_ask(opt, &id, x, 2);
    for (int i = 1; i <= 300 && !failed; i++) {
        failed = asktell_step(opt, &id, x, 2, simulate(x, i > 150), i == 151);
        if (!failed && i % 150 == 0 && !(failed = asktell_best(opt, &fitness, best, 2)))
            printf("best after %d: %.1f %.1f\n", i, best[0], best[1]);
    }
    if (failed) fprintf(stderr, "%s\n", asktell_error(opt));
    asktell_close(opt);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
