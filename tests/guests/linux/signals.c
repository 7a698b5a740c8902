/* Signals that a process sends itself. */
#include "check.h"
#include <semaphore.h>
#include <setjmp.h>

static volatile int calls, code;
static char *volatile handler_stack;
static jmp_buf escape;
static sem_t gate;

static void note(int signal, siginfo_t *info, void *context) {
    char here;
    sigset_t mask;
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    CHECK(info->si_signo == signal && info->si_pid == getpid() && sigismember(&mask, signal));
    handler_stack = &here;
    code = info->si_code;
    calls++;
}

static void handle(int signal, int flags) {
    calls = 0;
    struct sigaction action = {.sa_sigaction = note, .sa_flags = SA_SIGINFO | flags};
    CHECK(sigaction(signal, &action, NULL) == 0);
}

static sigset_t mask(int how, int signal) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, signal);
    CHECK(pthread_sigmask(how, &set, NULL) == 0);
    return set;
}

static void handlers(void) {
    struct sigaction old;
    handle(SIGUSR1, 0);
    CHECK(raise(SIGUSR1) == 0 && calls == 1 && code == SI_TKILL);
    CHECK(kill(getpid(), SIGUSR1) == 0 && calls == 2 && code == SI_USER);
    handle(SIGUSR2, SA_RESETHAND);
    CHECK(raise(SIGUSR2) == 0 && sigaction(SIGUSR2, NULL, &old) == 0 && old.sa_handler == SIG_DFL);
    struct sigaction masking = {.sa_handler = SIG_IGN};
    sigaddset(&masking.sa_mask, SIGHUP);
    sigaddset(&masking.sa_mask, 40);
    CHECK(sigaction(SIGUSR2, &masking, NULL) == 0 && sigaction(SIGUSR2, NULL, &old) == 0);
    CHECK(memcmp(&old.sa_mask, &masking.sa_mask, 8) == 0);
    CHECK(signal(SIGTERM, SIG_IGN) == SIG_DFL && raise(SIGTERM) == 0 && raise(SIGCHLD) == 0);
    FAILS(signal(SIGKILL, SIG_IGN), EINVAL);
}

static void masks(void) {
    sigset_t set = mask(SIG_BLOCK, SIGUSR1), pending, none;
    handle(SIGUSR1, 0);
    CHECK(raise(SIGUSR1) == 0 && raise(SIGUSR1) == 0 && calls == 0);
    CHECK(sigpending(&pending) == 0 && sigismember(&pending, SIGUSR1));
    sigemptyset(&none);
    FAILS(sigsuspend(&none), EINTR);
    CHECK(calls == 1 && raise(SIGUSR1) == 0 && sigwaitinfo(&set, NULL) == SIGUSR1 && calls == 1);
    FAILS(sigtimedwait(&set, NULL, &(struct timespec){.tv_nsec = 1000}), EAGAIN);
    raise(SIGUSR1);
    mask(SIG_UNBLOCK, SIGUSR1);
    CHECK(calls == 2);
}

static void leave(int signal) { longjmp(escape, signal); }

static void stacks(void) {
    static char stack[32768];
    CHECK(sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL) == 0);
    handle(SIGUSR1, SA_ONSTACK);
    CHECK(raise(SIGUSR1) == 0 && (uintptr_t)handler_stack - (uintptr_t)stack < sizeof stack);
    signal(SIGABRT, leave);
    if (setjmp(escape) == 0) abort();
}

static void *sleep_long(void *unused) {
    struct timespec left;
    FAILS(nanosleep(&(struct timespec){.tv_sec = 100}, &left), EINTR);
    return (void *)(intptr_t)left.tv_sec;
}

static void *pass_gate(void *unused) { return (void *)(intptr_t)sem_wait(&gate); }

static pthread_t start_and_signal(void *(*work)(void *), int flags) {
    handle(SIGUSR1, flags);
    pthread_t thread = spawn(work, 0);
    usleep(200000);
    CHECK(pthread_kill(thread, SIGUSR1) == 0);
    while (!calls) usleep(1000);
    return thread;
}

static void interruptions(void) {
    sem_init(&gate, 0, 0);
    intptr_t left = join(start_and_signal(sleep_long, SA_RESTART));
    CHECK(left > 50 && left <= 100);
    pthread_t restarted = start_and_signal(pass_gate, SA_RESTART);
    usleep(10000);
    CHECK(sem_post(&gate) == 0 && join(restarted) == 0);
}

static void cancellation(void) {
    pthread_t thread = spawn(pass_gate, 0);
    usleep(10000);
    CHECK(pthread_cancel(thread) == 0 && join(thread) == (intptr_t)PTHREAD_CANCELED);
}

int main(void) {
    RUN(handlers);
    RUN(masks);
    RUN(stacks);
    RUN(interruptions);
    RUN(cancellation);
}
