/* A RISC-V thread that makes no system call takes signals, whose handler sees and spoils its floating-point state. */
#include "check.h"
#include <fenv.h>
#include <ucontext.h>

static volatile int started, handled;

static void spoil(int signal, siginfo_t *info, void *context) {
    struct __riscv_mc_d_ext_state *floats = &((ucontext_t *)context)->uc_mcontext.__fpregs.__d;
    CHECK(info->si_pid == getpid() && floats->__fcsr >> 5 == FE_UPWARD);
    CHECK(floats->__f[28] == 0x4004000000000000 + ((uint64_t)handled << 52));
    floats->__f[28] += 1ULL << 52;
    fesetround(FE_DOWNWARD);
    __asm__ volatile("fcvt.d.w f29, zero" ::: "f29");
    handled++;
}

static void *spin(void *unused) {
    double doubled = 2.5, kept = 0.125;
    fesetround(FE_UPWARD);
    __asm__ volatile("fmv.d f28, %0; fmv.d f29, %1; li t0, 3; sw t0, %2\n"
                     "1: lw t1, %3; bne t1, t0, 1b\n"
                     "fmv.d %0, f28; fmv.d %1, f29"
                     : "+f"(doubled), "+f"(kept), "=m"(started)
                     : "m"(handled)
                     : "t0", "t1", "f28", "f29");
    printf("%g %g %d\n", doubled, kept, fegetround() == FE_UPWARD);
    return NULL;
}

int main(void) {
    CHECK(sigaction(SIGUSR1, &(struct sigaction){.sa_sigaction = spoil, .sa_flags = SA_SIGINFO}, NULL) == 0);
    pthread_t spinner = spawn(spin, 0);
    while (!started) usleep(100);
    for (int sent = 1; sent <= 3; sent++)
        for (pthread_kill(spinner, SIGUSR1); handled < sent;) usleep(100);
    join(spinner);
}
