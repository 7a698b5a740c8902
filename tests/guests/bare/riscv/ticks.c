/* Sums while timer interrupts come, sleeps until one more, and then interrupts itself. */
#include "virt.h"

static volatile unsigned ticks, calls;

__attribute__((interrupt, aligned(256))) static void handle(void) {
    if (CSR(mcause) % 16 == 3) MSIP[0] = 0, calls++;
    else ticks++, set_alarm(0, now() + 50);
}

void main(unsigned hart) {
    SET_CSR(mtvec, handle);
    set_alarm(0, now() + 50);
    SET_CSR(mie, TIMER_INTERRUPT | SOFTWARE_INTERRUPT);
    __asm__ volatile("csrsi mstatus, 8" ::: "memory");
    u64 state = 1;
    for (unsigned round = 0; round < 2000; round++) {
        state = state * 6364136223846793005 + round;
        for (unsigned seen = ticks; round % 500 == 0 && seen == ticks;) {}
    }
    for (unsigned seen = ticks; seen == ticks;) WFI();
    MSIP[0] = 1;
    while (!calls) {}
    print_hex(state >> 32), print_hex(CSR(mhartid)), put('\n');
    finish(5 + hart);
}
