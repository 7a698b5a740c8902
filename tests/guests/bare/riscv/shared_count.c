/* Two harts count in a word at the address COUNT, by AMOs and by reservations in turn. */
#include "virt.h"

enum { ROUNDS = 40 };

void main(void) {
    volatile unsigned *count = (volatile unsigned *)COUNT;
    for (unsigned round = 0; round < ROUNDS; round++) {
        __atomic_fetch_add(count, 1, __ATOMIC_RELAXED);
        for (unsigned seen = *count; !__atomic_compare_exchange_n(count, &seen, seen + 1, 1, 0, 0);) {}
    }
    while (*count != 4 * ROUNDS) {}
    if (CSR(mhartid) == 1) *(volatile unsigned *)0xf0000004ul = 7;
}
