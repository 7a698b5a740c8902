/* RV32 only: an atomic and a misaligned access, which the host may have to emulate, and then an
 * illegal instruction. */
#include "device.h"

static unsigned words[2] = {0x01000000, 2};

int main(void) {
    unsigned half;
    __atomic_fetch_add(&words[1], 1, __ATOMIC_RELAXED);
    __asm__ volatile("lhu %0, 3(%1)" : "=r"(half) : "r"(words) : "memory");
    print_number(half);
    __asm__ volatile(".long 0x0000007f");
    return 0;
}
