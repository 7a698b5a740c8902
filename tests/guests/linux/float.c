// Floating point as programs use it: libm, the environment, threads and signals.

#define _GNU_SOURCE
#include <complex.h>
#include <fenv.h>
#include <float.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define CLOBBERS "$1", "$3", "$7", "$8", "$9", "$10", "$11", "$12", "$13", "$14", "$15", "$24", "$25", "hi", "lo", "memory"

static const int modes[] = {FE_TONEAREST, FE_TOWARDZERO, FE_UPWARD, FE_DOWNWARD};
static volatile double zero = 0, three = 3;

static void library(void) {
    static double (*const doubles[])(double) = {sin,  cos,  tan,  asin, atan,   exp,    log, log2,
                                                sqrt, cbrt, sinh, erf,  lgamma, tgamma, j0,  rint};
    static float (*const singles[])(float) = {sinf, expf, logf, sqrtf, tanhf, floorf};
    static const double inputs[] = {0,   -0.0,    0.1,      -2.5,         710, 1e22,
                                    NAN, DBL_MAX, INFINITY, DBL_TRUE_MIN, 1e-40};
    for (unsigned mode = 0; mode < COUNT(modes); mode++) {
        fesetround(modes[mode]);
        for (unsigned i = 0; i < COUNT(inputs); i++) {
            double x = inputs[i];
            for (unsigned f = 0; f < COUNT(doubles) + COUNT(singles); f++) {
                feclearexcept(FE_ALL_EXCEPT);
                double y = f < COUNT(doubles) ? doubles[f](x) : singles[f - COUNT(doubles)](x);
                printf("%a/%x ", y, fetestexcept(FE_ALL_EXCEPT));
            }
            printf("%.17g %g %lld %g\n", pow(x, 1.5), fma(x, x, 1), llrint(x), cabs(cexp(x * I)));
        }
    }
    fesetround(FE_TONEAREST);
    printf("%a %a\n", strtod("2.2250738585072011e-308", 0), strtof("0.1", 0));
}

// The sum stays in a register that no function saves, while other threads have the core.
static void *harmonic(void *argument) {
    double *result = argument, sum = 0;
    for (int i = 1; i <= 50; i++) {
        sum += *result / i;
        register int number __asm__("$2") = SYS_sched_yield;
        __asm__ volatile("syscall" : "+r"(number), "+f"(sum) : : CLOBBERS);
    }
    *result = sum + fegetround();
    return 0;
}

// Each thread inherits another rounding mode.
static void threads(void) {
    pthread_t ids[COUNT(modes)];
    double results[COUNT(modes)];
    for (unsigned i = 0; i < COUNT(modes); i++) {
        results[i] = i + 0.1;
        fesetround(modes[i]);
        pthread_create(&ids[i], 0, harmonic, &results[i]);
    }
    fesetround(FE_TONEAREST);
    for (unsigned i = 0; i < COUNT(modes); i++) {
        pthread_join(ids[i], 0);
        printf("thread %u: %a\n", i, results[i]);
    }
}

static void meddle(int signal, siginfo_t *info, void *context) {
    printf("the frame holds %g\n", ((ucontext_t *)context)->uc_mcontext.fpregs.fp_r.fp_dregs[4]);
    __asm__ volatile("mtc1 $0,$f4; mthc1 $0,$f4" ::: "$f4");
}

static void signals(void) {
    sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = meddle, .sa_flags = SA_SIGINFO}, 0);
    int self = getpid();
    register double kept __asm__("$f4") = 1 / three;
    register int number __asm__("$2") = SYS_kill, pid __asm__("$4") = self;
    register int signal __asm__("$5") = SIGUSR1;
    __asm__ volatile("syscall" : "+r"(number), "+f"(kept) : "r"(pid), "r"(signal) : CLOBBERS);
    printf("after the handler: %a\n", kept);
}

int main(int argc, char **argv) {
    if (argc > 1) {
        feenableexcept(FE_DIVBYZERO);
        return three / zero > 0;
    }
    library();
    threads();
    signals();
}
