/* Eight threads with locks, condition variables, barriers and thread-local storage. */
#include "check.h"
#include <stdatomic.h>

enum { THREADS = 8, ROUNDS = 200 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static pthread_barrier_t barrier;
static int total, turn;
static atomic_int atomic_total;
static __thread volatile int local = 1000;

static void on_all(void *(*work)(void *)) {
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) threads[i] = spawn(work, i);
    for (int i = 0; i < THREADS; i++) CHECK(join(threads[i]) == i);
}

static void *count(void *index) {
    for (int round = 0; round < ROUNDS; round++) {
        pthread_mutex_lock(&lock);
        int seen = total;
        if (round % 16 == 0) sched_yield();
        total = seen + 1;
        pthread_mutex_unlock(&lock);
        atomic_total++;
        local += (intptr_t)index;
    }
    pthread_barrier_wait(&barrier);
    CHECK(total == THREADS * ROUNDS && atomic_total == total);
    CHECK(local == 1000 + ROUNDS * (intptr_t)index);
    return index;
}

static void counting(void) {
    pthread_barrier_init(&barrier, NULL, THREADS);
    on_all(count);
    CHECK(local == 1000);
}

static void *speak_in_turn(void *index) {
    for (int round = 0; round < 3; round++) {
        pthread_mutex_lock(&lock);
        while (turn % THREADS != THREADS - 1 - (intptr_t)index) pthread_cond_wait(&changed, &lock);
        printf("%d ", (int)(intptr_t)index);
        turn++;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
    }
    return index;
}

static void conditions(void) { on_all(speak_in_turn); }

/* Ends only if threads that poll by system call let the others run. */
static void *poll_for_all(void *index) {
    for (atomic_total++; atomic_total < THREADS;) getppid();
    return index;
}

static void polling(void) {
    atomic_total = 0;
    on_all(poll_for_all);
}

static void *finish(void *argument) {
    atomic_total++;
    return argument;
}

static void detached(void) {
    atomic_total = 0;
    for (int i = 0; i < THREADS; i++) pthread_detach(spawn(finish, 0));
    while (atomic_total < THREADS) usleep(1000);
}

static void *outlive(void *main_thread) {
    join((pthread_t)main_thread);
    puts("after the main thread");
    return NULL;
}

int main(void) {
    RUN(counting);
    RUN(conditions);
    RUN(polling);
    RUN(detached);
    spawn(outlive, (intptr_t)pthread_self());
    pthread_exit(NULL);
}
