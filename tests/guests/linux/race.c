/* Threads write neighbouring bytes of one word with no lock, and order two flags with a barrier. */
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

enum { THREADS = 4, WRITES = 200001, ROUNDS = 3000 };

static _Alignas(4) volatile unsigned char bytes[THREADS];
static atomic_int arrived, flags[ROUNDS][2], lost;
static int saw[ROUNDS][2];

static void *work(void *argument) {
    long id = (long)argument;
    for (arrived++; arrived < THREADS;) {}
    for (int write = 0; write < WRITES; write++) bytes[id]++;
    lost += bytes[id] != WRITES % 256;
    for (int round = 0; id < 2 && round < ROUNDS; round++) {
        flags[round][id] = 1;
        saw[round][id] = flags[round][1 - id];
        while (!flags[round][1 - id]) {}
    }
    return NULL;
}

int main(void) {
    pthread_t others[THREADS];
    int reordered = 0;
    for (long id = 1; id < THREADS; id++) pthread_create(&others[id], NULL, work, (void *)id);
    work(0);
    for (int id = 1; id < THREADS; id++) pthread_join(others[id], NULL);
    for (int round = 0; round < ROUNDS; round++) reordered += !saw[round][0] && !saw[round][1];
    printf("%d lost, %d reordered\n", lost, reordered);
}
