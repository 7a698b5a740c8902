/* Something for gdb to look at. The argument picks what it does. */
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#pragma clang optimize off

volatile int total, spinning = 1, *volatile nowhere;
volatile short halves[2];
volatile double real = 1.5;
pthread_barrier_t barrier;

__attribute__((noinline)) int add(int a, int b) { return a + b; }

__attribute__((noinline)) void visit(int who) { __atomic_fetch_add(&total, who, __ATOMIC_RELAXED); }

__attribute__((noinline)) double twice(double x) { return x + x; }

static void *work(void *who) {
    pthread_barrier_wait(&barrier);
    for (int round = 0; round < 10; round++) visit((int)who);
    return 0;
}

static void *crash(void *unused) {
    *nowhere = 1;
    return unused;
}

int main(int argc, char **argv) {
    pthread_t threads[3];
    switch (argv[1][0]) {
    case 'a':
        for (int i = 1; i <= 3; i++) total = add(total, i);
        halves[0] = 5;
        halves[1] = 6;
        real = twice(real);
        sleep(1);
        printf("total %d, real %d\n", total, (int)real);
        return total;
    case 't':
        pthread_barrier_init(&barrier, 0, 3);
        for (int i = 0; i < 3; i++) pthread_create(&threads[i], 0, work, (void *)(i + 1));
        for (int i = 0; i < 3; i++) pthread_join(threads[i], 0);
        return total;
    case 'c':
        pthread_create(&threads[0], 0, crash, 0);
        return pthread_join(threads[0], 0);
    case 'w':
        return pause();
    default:
        write(1, "spinning\n", 9);
        while (spinning) {}
        return 9;
    }
}
