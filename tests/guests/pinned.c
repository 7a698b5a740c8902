/* The guest of the pinned results. Never edit it: its results are stored. */
#define _GNU_SOURCE
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

enum { THREADS = 3, WORDS = 2048 };

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t barrier;
static volatile sig_atomic_t signals;
static unsigned *table;
static double total;

static void count(int signal) { signals += signal == SIGUSR1; }

static void *work(void *argument) {
    unsigned me = (unsigned long)argument, hash = me;
    for (unsigned at = me; at < WORDS; at += THREADS) table[at] = at * 2654435761u / (me + 3);
    pthread_barrier_wait(&barrier);
    for (unsigned at = 0; at < WORDS; at += 7) hash = hash * 31 + table[at];
    usleep(10 * me + 1);
    pthread_mutex_lock(&lock);
    total += floor(sqrt(hash));
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t threads[THREADS];
    table = mmap(NULL, 4 * WORDS, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    signal(SIGUSR1, count);
    pthread_barrier_init(&barrier, NULL, THREADS);
    for (unsigned long i = 0; i < THREADS; i++) pthread_create(&threads[i], NULL, work, (void *)i);
    raise(SIGUSR1);
    for (int i = 0; i < THREADS; i++) pthread_join(threads[i], NULL);
    munmap(table, 4 * WORDS);
    printf("%.0f %d\n", total, (int)signals);
    return 0;
}
