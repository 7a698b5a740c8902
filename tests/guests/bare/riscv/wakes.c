/* Each of HARTS harts sleeps through three timer interrupts, and then wakes the next by a software
 * interrupt. Its vectors suit cores that round mtvec down to 256 and always use a table. */
#include "virt.h"

static volatile unsigned ticks[HARTS], wakes[HARTS];
static u64 alarms[HARTS];

__attribute__((interrupt)) void handle(void) {
    unsigned hart = CSR(mscratch);
    if ((CSR(mcause) & 31) == 3) {
        MSIP[hart] = 0;
        wakes[hart]++;
    } else {
        alarms[hart] += 40;
        set_alarm(hart, ++ticks[hart] < 3 ? alarms[hart] : -1);
    }
}

void vectors(void);
__asm__(".text\n.balign 256\n.option push\n.option norvc\n"
        "vectors: .rept 32\nj handle\n.endr\n.option pop");

/* An interrupt between the test and the sleep must not be lost. */
static void await(volatile unsigned *count, unsigned wanted) {
    while (*count < wanted) {
        WFI();
        __asm__ volatile("csrsi mstatus, 8\nnop\nnop\ncsrci mstatus, 8" ::: "memory");
    }
}

void main(unsigned hart) {
    SET_CSR(mscratch, hart);
    SET_CSR(mtvec, vectors);
    alarms[hart] = now() + 40;
    set_alarm(hart, alarms[hart]);
    SET_CSR(mie, TIMER_INTERRUPT | SOFTWARE_INTERRUPT);
    await(&ticks[hart], 3);
    if (hart == 0) MSIP[0] = 1;
    await(&wakes[hart], 1);
    print("hart");
    print_hex(CSR(mhartid));
    print_hex(ticks[hart]);
    put('\n');
    if (hart + 1 == HARTS) finish(5);
    MSIP[hart + 1] = 1;
}
