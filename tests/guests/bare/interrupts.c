/* For --platform virt. The cores take timer interrupts while they fight for a line, and then wake
 * each other in turn. What core 0 prints depends on the cycle and the PC of every interrupt.
 *
 * With -DNAP=TICKS, core 0 instead sleeps for so long. With -DLOST, it polls for a store that a
 * sleeping core would make, and with -DLOST=0 it sleeps too. */
#include "hart.h"

#define CLINT(offset) (*(volatile unsigned *)(0x02000000ul + (offset)))
#define MSIP(core) CLINT(4 * (core))
#define MTIMECMP(core, half) CLINT(0x4000 + 8 * (core) + 4 * (half))
#define MTIME CLINT(0xbff8)

enum { SOFTWARE = 1 << 3, TIMER = 1 << 7, ENABLED = 1 << 3, TICKS = 6, LAPS = 3 };

static volatile unsigned ticks[8], wakes[8], digests[8], shared, done;

static void set_timer(unsigned core, unsigned long long when) {
    MTIMECMP(core, 1) = -1;
    MTIMECMP(core, 0) = when;
    MTIMECMP(core, 1) = when >> 32;
}

__attribute__((interrupt("machine"), aligned(4))) static void handler(void) {
    unsigned core = CSR(mhartid);
    digests[core] = 31 * digests[core] + CSR(mcycle) + CSR(mepc);
    switch (CSR(mcause) << 1) {
    case 7 << 1: return set_timer(core, ++ticks[core] < TICKS ? MTIME + 17 + 5 * core : -1ull);
    case 3 << 1: MSIP(core) = 0, wakes[core]++; return;
    default: EXIT = 1;
    }
}

/* The interrupt cannot slip in between the test and the `wfi`. */
static void sleep_until(volatile unsigned *count, unsigned wanted) {
    for (CSR_DO(csrc, mstatus, ENABLED); *count < wanted; CSR_DO(csrc, mstatus, ENABLED)) {
        WFI();
        CSR_DO(csrs, mstatus, ENABLED);
    }
}

static int run(unsigned core) {
    unsigned cores = CORES, digest = 0;
    CSR_DO(csrw, mtvec, handler);
#if defined(NAP)
    if (core != 0) return 0;
    ticks[0] = TICKS - 1;
    set_timer(0, NAP);
    CSR_DO(csrw, mie, TIMER);
    sleep_until(ticks, TICKS);
    return 0;
#elif defined(LOST)
    CSR_DO(csrw, mie, SOFTWARE);
    if (core != 0 || !LOST) sleep_until(&wakes[core], 1), done = 1;
    while (!done) {}
    return 0;
#endif
    set_timer(core, MTIME + 9);
    CSR_DO(csrw, mie, TIMER | SOFTWARE);
    CSR_DO(csrs, mstatus, ENABLED);
    while (ticks[core] < TICKS - 2) __atomic_fetch_add(&shared, 1 + shared / (core + 3) % 2, __ATOMIC_SEQ_CST);
    sleep_until(&ticks[core], TICKS);
    for (unsigned lap = 1; lap <= LAPS; lap++) {
        if (core != 0) sleep_until(&wakes[core], lap);
        MSIP((core + 1) % cores) = 1;
        if (core == 0) sleep_until(&wakes[core], lap);
    }
    if (core != 0) return 0;
    for (unsigned other = 0; other < cores; other++) digest += digests[other];
    print_number(digest);
    return 0;
}
