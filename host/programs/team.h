// The thread layer, on Linux: a team of threads that run one function and meet at barriers.
#pragma once

#define _GNU_SOURCE
#include <limits.h>
#include <math.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

// RISC-V has only the form with 64-bit times, which is the same call when there is no timeout.
#ifndef SYS_futex
#define SYS_futex SYS_futex_time64
#endif

#define DEFAULT(on_linux, on_bare_metal) on_linux

enum {
    MAX_THREADS = 256,
    MAX_LINE = 256, // data this far apart shares a cache line in no model
    STACK_BYTES = 16 << 10,
    FUTEX_WAIT_PRIVATE = 128,
    FUTEX_WAKE_PRIVATE = 129,
};

static void (*team_work)(unsigned id);
static unsigned team_size;

static inline _Noreturn void give_up(const char *reason) {
    printf("%s\nFAILED\n", reason);
    exit(1);
}

static inline unsigned core_count(void) {
    cpu_set_t cores;
    unsigned count = sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
    return count < MAX_THREADS ? count : MAX_THREADS;
}

// Memory that starts on a line. It is left untouched, so that its users set it up in parallel.
static inline void *allocate(size_t count, size_t size) {
    void *memory;
    if (posix_memalign(&memory, MAX_LINE, count * size) != 0) give_up("out of memory; try a smaller size");
    return memory;
}

// Sleeps until the whole team has arrived. One system call wakes all, whereas the C library's
// barrier passes every thread through a lock, which dominates a run on hundreds of cores.
static inline void barrier(void) {
    static _Alignas(MAX_LINE) atomic_uint arrived, round;
    if (team_size == 1) return;
    unsigned this_round = round;
    if (++arrived == team_size) {
        arrived = 0;
        round++;
        syscall(SYS_futex, &round, FUTEX_WAKE_PRIVATE, INT_MAX);
    }
    while (round == this_round) syscall(SYS_futex, &round, FUTEX_WAIT_PRIVATE, this_round, NULL);
}

static inline void *team_member(void *id) {
    team_work((uintptr_t)id);
    return NULL;
}

// Calls work(0) to work(size - 1), each on its own thread, and waits for them all.
static inline void run_team(unsigned size, void (*work)(unsigned id)) {
    static pthread_t threads[MAX_THREADS];
    team_size = size;
    team_work = work;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    for (uintptr_t id = 1; id < size; id++) {
        if (pthread_create(&threads[id], &attributes, team_member, (void *)id) != 0)
            give_up("cannot start a thread; try fewer, with -p");
    }
    work(0);
    for (unsigned id = 1; id < size; id++) pthread_join(threads[id], NULL);
}
