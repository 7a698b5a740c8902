/* contend THREADS: every thread adds to one word, and takes a spin lock to add to another. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { ROUNDS = 40, MAX_THREADS = 64 };

static atomic_int arrived, sum;
static atomic_flag busy = ATOMIC_FLAG_INIT;
static int guarded, threads;

static void *work(void *unused) {
    for (arrived++; arrived < threads;) {}
    for (int round = 0; round < ROUNDS; round++) sum++;
    for (int round = 0; round < ROUNDS / 8; round++) {
        while (atomic_flag_test_and_set(&busy)) {}
        guarded++;
        atomic_flag_clear(&busy);
    }
    return unused;
}

int main(int argc, char **argv) {
    pthread_t others[MAX_THREADS];
    threads = argc > 1 ? atoi(argv[1]) : 1;
    for (int i = 1; i < threads; i++) pthread_create(&others[i], NULL, work, NULL);
    work(NULL);
    for (int i = 1; i < threads; i++) pthread_join(others[i], NULL);
    printf("%d %d\n", sum / threads, guarded / threads);
    return sum != threads * ROUNDS || guarded != threads * (ROUNDS / 8);
}
