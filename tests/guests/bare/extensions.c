/* RV32 only: runs INSTRUCTION on those cores for which WHEN holds. */
#include "device.h"

static unsigned word = 3;

int main(void) {
    register unsigned value __asm__("a0") = 5;
    register unsigned *address __asm__("a1") = &word;
    if (WHEN) __asm__ volatile(INSTRUCTION : "+r"(value) : "r"(address) : "memory");
    return 9;
}
