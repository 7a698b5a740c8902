/* Calls a library of its own, and opens another. With an argument, faults in itself or in that library. */
#include "check.h"
#include <dlfcn.h>

int answer(void), peek(volatile int *addr);

static void *ask(void *unused) { pthread_exit((void *)(intptr_t)answer()); }

int main(int argc, char **argv) {
    if (argc > 1) return strcmp(argv[1], "own") ? peek(unmapped) : *(volatile int *)unmapped;
    double (*root)(double) = dlsym(dlopen("libm.so.6", RTLD_NOW), "cbrt");
    int first = answer(), second = answer();
    printf("%d %d %d %g\n", first, second, (int)join(spawn(ask, 0)), root(27));
}
