/* No core sees a doubleword half done, and RV64's atomics cover both of its words. The status names
 * the check that failed. */
#include "hart.h"

enum { ROUNDS = 60 };

typedef union {
    double whole;
    unsigned long long bits;
    unsigned halves[2];
} Pair;

static volatile Pair pair __attribute__((aligned(64))), count __attribute__((aligned(64)));
static volatile unsigned finished __attribute__((aligned(64)));

/* One `fld`, even on RV32. */
static void check_pair(void) {
    double whole;
    __asm__ volatile("fld %0, %1" : "=f"(whole) : "m"(pair));
    Pair seen = {whole};
    if (seen.halves[0] != ~seen.halves[1] && seen.bits) EXIT = 1;
}

static void store_pair(unsigned value) {
    Pair next = {.halves = {value, ~value}};
    __asm__ volatile("fsd %1, %0" : "=m"(pair) : "f"(next.whole));
}

/* Each way adds 1 to the upper word, and the first two take 1 from the lower. */
static void add(unsigned way) {
#if __riscv_xlen == 64
    unsigned long long seen = count.bits;
    if (way == 0) return (void)__atomic_fetch_add(&count.bits, 0xffffffff, __ATOMIC_SEQ_CST);
    if (way == 1) {
        while (!__atomic_compare_exchange_n(&count.bits, &seen, seen + 0xffffffff, 1, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST)) {}
        return;
    }
#else
    if (way < 2) __atomic_fetch_sub(&count.halves[0], 1, __ATOMIC_SEQ_CST);
#endif
    __atomic_fetch_add(&count.halves[1], 1, __ATOMIC_SEQ_CST);
}

static int run(unsigned core) {
    static volatile unsigned ready;
    if (core == 0) count.halves[0] = 1 << 30, ready = 1;
    while (!ready) {}
    for (unsigned round = 0; round < ROUNDS; round++) {
        store_pair(0x01010101 * round + core);
        for (unsigned look = 0; look < 3 + core; look++) check_pair();
        add((round + core) % 3);
    }
    __atomic_fetch_add(&finished, 1, __ATOMIC_SEQ_CST);
    unsigned cores = CORES;
    while (core == 0 && finished < cores) {}
    return 2 * (count.halves[1] != cores * ROUNDS || count.halves[0] != (1 << 30) - cores * ROUNDS / 3 * 2);
}
