/* Every core calls one function, for gdb to stop at. */
#include "device.h"

volatile unsigned arrived;

__attribute__((noinline)) void arrive(unsigned core) {
    lock(0);
    arrived += 1 << core;
    unlock(0);
}

int main(void) {
    arrive(CORE);
    while (arrived != (1 << CORES) - 1) {}
    return arrived;
}
