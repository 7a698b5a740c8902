/* Clocks, sleeps and timeouts. */
#include "check.h"
#include <poll.h>
#include <semaphore.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <sys/time.h>
#include <sys/times.h>

#define TAKES(milliseconds, condition)                                            \
    do {                                                                          \
        int64_t start = nanoseconds(CLOCK_MONOTONIC);                             \
        CHECK(condition);                                                         \
        CHECK(nanoseconds(CLOCK_MONOTONIC) - start >= milliseconds * 1000000LL);  \
    } while (0)

static void clocks(void) {
    struct timeval day;
    struct timespec step;
    CHECK(gettimeofday(&day, NULL) == 0 && llabs(time(NULL) - day.tv_sec) <= 1);
    CHECK(day.tv_sec > 1700000000 && clock_getres(CLOCK_MONOTONIC, &step) == 0 && step.tv_nsec);
    int32_t old[2];
#ifdef SYS_clock_gettime32
    CHECK(syscall(SYS_clock_gettime32, CLOCK_REALTIME, old) == 0 && old[0] >= day.tv_sec);
#endif
    FAILS(clock_gettime(99, &step), EINVAL);
}

static void sleeps(void) {
    struct timespec until;
    TAKES(20, usleep(20000) == 0);
    TAKES(20, poll(NULL, 0, 20) == 0);
    TAKES(20, select(0, NULL, NULL, NULL, &(struct timeval){0, 20000}) == 0);
    TAKES(20, (until = after(CLOCK_REALTIME, 20),
               clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &until, NULL) == 0));
    CHECK(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &(struct timespec){0}, NULL) == 0);
    FAILS(nanosleep(&(struct timespec){.tv_nsec = 1000000000}, NULL), EINVAL);
    FAILS(nanosleep(&(struct timespec){.tv_sec = -1}, NULL), EINVAL);
}

static void timeouts(void) {
    struct timespec until;
    sem_t never;
    sem_init(&never, 0, 0);
    TAKES(20, (until = after(CLOCK_REALTIME, 20), sem_timedwait(&never, &until) == -1));
    CHECK(errno == ETIMEDOUT);
}

static void processor_time(void) {
    struct tms spent;
    struct rusage usage;
    int64_t before = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
    clock_t ticks = times(&spent);
    usleep(200000);
    CHECK(nanoseconds(CLOCK_THREAD_CPUTIME_ID) - before < 100000000);
    CHECK(times(&spent) - ticks >= 19);
    while (nanoseconds(CLOCK_PROCESS_CPUTIME_ID) < before + 2000000) {}
    CHECK(getrusage(RUSAGE_SELF, &usage) == 0);
    CHECK(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec > 0);
}

int main(void) {
    RUN(clocks);
    RUN(sleeps);
    RUN(timeouts);
    RUN(processor_time);
}
