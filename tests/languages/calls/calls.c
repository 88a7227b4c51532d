#include <math.h>
#include "asktell.h"

static asktell *opt;

static void check(int failed) {
    if (!failed) return;
    fprintf(stderr, "%s\n", asktell_error(opt));
    asktell_close(opt);
    exit(1);
}

int main(void) {
    long long id;
    double x[2], fitness;
    setlocale(LC_ALL, "");
    check(asktell_open(&opt, getenv("URL"), getenv("NAME"), getenv("SPEC")));
    check(asktell_ask(opt, &id, x, 2));
    check(asktell_step(opt, &id, x, 2, x[0], ASKTELL_UNKNOWN));
    asktell_with_epoch(opt, 3);
    check(asktell_step(opt, &id, x, 2, NAN, ASKTELL_UNKNOWN));
    asktell_with_time(opt, 0.5);
    check(asktell_step(opt, &id, x, 2, -2.5e-300, ASKTELL_UNCHANGED));
    check(asktell_tell(opt, id, -INFINITY, ASKTELL_CHANGED));
    check(asktell_best(opt, &fitness, x, 2));
    setlocale(LC_ALL, "C");
    printf("%.17g %.17g %.17g\n", fitness, x[0], x[1]);
    asktell_close(opt);
    return 0;
}
