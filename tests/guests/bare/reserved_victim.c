/* MIPS, with a direct-mapped L1 of 1 KiB. Before each reserving load, two loads that miss have the
 * next line prefetched, which shares a set with the reserved one. The homes vary, so that some
 * prefetch is due between the load and its store. */
#include "device.h"

static volatile unsigned words[65536] __attribute__((aligned(16384)));

int main(void) {
    if (CORE != CORES - 1)
        for (;;) {}
    for (int line = 0; line < 49; line++)
        for (int distance = 3; distance < 20; distance++) {
            volatile unsigned *first = words + 8 * line, *counter = first + 8 + 256 * distance;
            unsigned value;
            __asm__ volatile("1: lw %0, 0(%1)\n lw %0, 1024(%1)\n"
                             "ll %0, 0(%2)\n .rept 8\n addiu %0, %0, 1\n .endr\n sc %0, 0(%2)\n"
                             "beqz %0, 1b\n nop"
                             : "=&r"(value) : "r"(first), "r"(counter) : "memory");
        }
    EXIT = 0;
    return 0;
}
