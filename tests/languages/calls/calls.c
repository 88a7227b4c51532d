#include <math.h>
#include "asktell.h"

static asktell *opt;

static void check(int failed) {
    if (!failed) return;
    fprintf(stderr, "%s\n", asktell_error(opt));
    asktell_close(opt);
    exit(1);
}

static void tell_of_a_plant(const char *odd) {
    long long id;
    double x[2], applied[2] = {2.5e-21, -0.1};
    asktell_with_context(opt, "load", 1);
    asktell_with_context(opt, odd, -1e-300);
    asktell_with_context(opt, "load", 6.2);
    check(asktell_ask(opt, &id, x, 2));
    asktell_with_x(opt, applied, 2);
    asktell_with_output(opt, "heat", 812.5);
    asktell_with_output(opt, odd, NAN);
    asktell_with_measured_context(opt, "load", 6.25);
    asktell_with_context(opt, "load", 7.5);
    check(asktell_step(opt, &id, x, 2, 1.5, ASKTELL_UNKNOWN));
    asktell_with_output(opt, odd, 0.1);
    asktell_with_measured_context(opt, odd, 0.5);
    check(asktell_tell(opt, id, 2.5, ASKTELL_UNKNOWN));
}

int main(void) {
    long long id;
    double x[2], fitness;
    setlocale(LC_ALL, "");
    check(asktell_open(&opt, getenv("URL"), getenv("NAME"), getenv("SPEC")));
    if (getenv("ODD")) tell_of_a_plant(getenv("ODD"));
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
