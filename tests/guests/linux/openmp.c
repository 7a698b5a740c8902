/* OpenMP's loops, tasks and locks, with threads that allocate. With an argument, its view of the machine. */
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

static long fibonacci(int n) {
    long a, b;
    if (n < 2) return n;
#pragma omp task shared(a) if (n > 7)
    a = fibonacci(n - 1);
    b = fibonacci(n - 2);
#pragma omp taskwait
    return a + b;
}

int main(int argc, char **argv) {
    long sum = 0, members = 0, tasks = 0;
    double largest = 0;
    if (argc > 1) printf("%d processors, %d places\n", omp_get_num_procs(), omp_get_num_places());
#pragma omp parallel
    {
        long *volatile own = malloc(sizeof *own);
        *own = 1;
#pragma omp for schedule(dynamic, 7) reduction(+ : sum) reduction(max : largest)
        for (int i = 0; i < 500; i++) sum += (long)i * i % 97, largest = fmax(largest, sin(i) * sqrt(i));
#pragma omp critical
        members += *own;
#pragma omp single
        tasks = fibonacci(11);
    }
    void *volatile large = malloc(1 << 29);
    printf("%ld %.12g %ld %ld %d\n", sum, largest, members, tasks, large != NULL);
}
