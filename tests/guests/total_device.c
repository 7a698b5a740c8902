/* Drives tests/rtl/devices/total.v. On bare RISC-V it sleeps until the interrupt. */
#define REGISTER(offset) (*(volatile unsigned *)(0xf1000000ul + (offset)))

enum { WORDS = 24 };

static volatile unsigned words[WORDS + 1] __attribute__((aligned(8)));

int main(void) {
    unsigned total = 0;
    for (unsigned at = 0; at < WORDS; at++) total += words[at] = 0x01030507 * at;
    words[WORDS] = 0xeeeeeeee;
    REGISTER(0) = (unsigned long)words;
    REGISTER(4) = WORDS;
#if defined __riscv && !defined __linux__
    __asm__ volatile("csrs mie, %0; wfi" ::"r"(1 << 11));
    if (!REGISTER(4)) return 2;
#else
    while (!REGISTER(4)) {}
#endif
    return words[WORDS] != (total & 0xffff00ff | 0xee00);
}
