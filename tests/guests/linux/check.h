/* Self-checks for Linux guests. Running a guest under qemu-user checks the checks. */
#pragma once
#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#define CHECK(condition)                                                          \
    do {                                                                          \
        if (!(condition)) {                                                       \
            printf("line %d: %s (errno %d)\n", __LINE__, #condition, errno);      \
            exit(1);                                                              \
        }                                                                         \
    } while (0)
#define FAILS(call, error) CHECK((long)(call) == -1 && errno == (error))
#define RUN(part) (part(), puts(#part))

static void *volatile unmapped = (void *)16;

static inline pthread_t spawn(void *(*work)(void *), intptr_t argument) {
    pthread_t thread;
    CHECK(pthread_create(&thread, NULL, work, (void *)argument) == 0);
    return thread;
}

static inline intptr_t join(pthread_t thread) {
    void *result;
    CHECK(pthread_join(thread, &result) == 0);
    return (intptr_t)result;
}

static inline int64_t nanoseconds(clockid_t clock) {
    struct timespec time;
    CHECK(clock_gettime(clock, &time) == 0);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static inline struct timespec after(clockid_t clock, int milliseconds) {
    int64_t time = nanoseconds(clock) + milliseconds * 1000000LL;
    return (struct timespec){.tv_sec = time / 1000000000, .tv_nsec = time % 1000000000};
}
