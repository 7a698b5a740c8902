/* Keeps a value in a privileged register while it works, for a fast-forward to carry over. */
#include "device.h"

#if defined(__powerpc__)
#define KEEP(value) __asm__ volatile("mtspr 0x113, %0; mtspr 0x1a, %0" : : "r"(value))
#define KEPT(a, b) __asm__ volatile("mfspr %0, 0x113; mfspr %1, 0x1a" : "=r"(a), "=r"(b))
#elif defined(__mips__)
#define KEEP(value) __asm__ volatile("mtc0 %0, $30; mtc0 %0, $14" : : "r"(value))
#define KEPT(a, b) __asm__ volatile("mfc0 %0, $30; mfc0 %1, $14" : "=r"(a), "=r"(b))
#else
#define ZICSR ".option arch, +zicsr\n"
#define KEEP(value) __asm__ volatile(ZICSR "csrw mscratch, %0; csrw mepc, %0" : : "r"(value))
#define KEPT(a, b) __asm__ volatile(ZICSR "csrr %0, mscratch; csrr %1, mepc" : "=r"(a), "=r"(b))
#endif

int main(void) {
    unsigned sum = 1, first, second;
    KEEP(0x1234);
    for (volatile unsigned round = 0; round < 200; round++) {
        sum = sum * 31 + (sum >> 7) + round;
        if (sum & 4) sum ^= 0x5bd1e995;
    }
    KEPT(first, second);
    print_number(sum);
    return first != 0x1234 || second != 0x1234;
}
