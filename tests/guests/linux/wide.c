/* Threads add to atomics as wide as a register, and to a double under a lock. Their floating-point
 * registers must outlive system calls and, with fewer cores than threads, preemption. */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>

enum { THREADS = 3, ROUNDS = 24 };

static atomic_int arrived;
static atomic_ulong sum, product = 1;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static double total;

static void *work(void *number) {
    double own = (long)number;
    for (arrived++; arrived < THREADS;) {}
    for (int round = 0; round < ROUNDS; round++) {
        sum += -1ul / 5;
        for (unsigned long seen = product; !atomic_compare_exchange_weak(&product, &seen, seen * 0x10001);) {}
        own = own * 1.5 + 0.25;
        if (round % 8 == 0) sched_yield();
    }
    pthread_mutex_lock(&mutex);
    total += own;
    pthread_mutex_unlock(&mutex);
    return number;
}

int main(void) {
    pthread_t others[THREADS];
    for (long i = 1; i < THREADS; i++) pthread_create(&others[i], NULL, work, (void *)i);
    work(0);
    for (int i = 1; i < THREADS; i++) pthread_join(others[i], NULL);
    printf("%lx %lx %a\n", (unsigned long)sum, (unsigned long)product, total);
}
