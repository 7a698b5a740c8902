/* Out-of-order MIPS, with a direct-mapped L1 of 1 KiB. A store waits for the upgrade of a shared
 * line, and a later load, whose address the multiplications delay, evicts that line meanwhile. */
#include "device.h"

static volatile unsigned words[16384] __attribute__((aligned(16384))), shared;

int main(void) {
    if (CORE) {
        for (int line = 0; line < 8; line++) (void)words[32 * line];
        shared = 1;
        return 0;
    }
    while (!shared) {}
    for (int line = 0; line < 8; line++) {
        unsigned value;
        __asm__ volatile("lw %0, 0(%1)\n sync\n lw %0, 1056(%1)\n sync\n"
                         "li %0, 1\n mul %0, %0, %0\n sw $0, 0(%1)\n"
                         ".rept 3\n mul %0, %0, %0\n .endr\n mul %0, %1, %0\n"
                         "lw %0, 2048(%0)\n sync\n lw %0, 32(%1)\n sync"
                         : "=&r"(value) : "r"(words + 32 * line) : "memory", "hi", "lo");
    }
    return 0;
}
