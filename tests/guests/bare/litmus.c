/* Litmus tests for four MIPS cores. Prints each test's name and the outcomes that it showed.
 *
 * Every round has new variables, which each core first leaves alone, reads or writes at random, so
 * that hits race with misses. The cores then start within a few cycles of each other. Whatever comes
 * first in a test waits for a division, to tempt the core to let the rest pass it. */
#include "device.h"

enum { ROUNDS = 120, START = 20000, PERIOD = 2000, WARM = 1200 };
enum { SB, SB_SYNC, SB_OWN, MP, LB, CORR, WRITES, WRC, IRIW, TESTS };
static const char *const names[] = {"SB", "SB+sync", "SB+own", "MP", "LB", "CoRR", "2+2W", "WRC", "IRIW"};

typedef volatile struct {
    _Alignas(64) unsigned value;
    unsigned neighbour;
} Line;

static Line xs[TESTS][ROUNDS], ys[TESTS][ROUNDS];
static volatile _Alignas(64) unsigned char seen[4][TESTS][128];
static volatile unsigned finished[4];

static void wait_until(unsigned cycle) {
    unsigned now;
    do __asm__ volatile("rdhwr %0, $2" : "=r"(now));
    while (now < cycle);
}

static inline unsigned slow_zero(void) {
    unsigned zero;
    __asm__ volatile("div $0, $0, $sp; mflo %0" : "=r"(zero)::"hi", "lo");
    return zero;
}

static unsigned scramble(unsigned x) {
    x *= 0x9e3779b1u;
    x = (x ^ x >> 15) * 0x85ebca6bu;
    return x ^ x >> 13;
}

#define LATE(line) (line)[slow_zero()].value
#define SYNC() __asm__ volatile("sync")

/* One core's part. What it reads goes into bits of its own, the first read highest. */
static unsigned play(unsigned test, unsigned core, Line *x, Line *y, int stalls) {
    Line *mine = core % 2 ? y : x, *other = core % 2 ? x : y;
    unsigned first;
    switch (test << 2 | core) {
    case SB << 2: case SB << 2 | 1:
        if (stalls) slow_zero();
        mine->value = 1;
        return other->value << (1 - core);
    case SB_SYNC << 2: case SB_SYNC << 2 | 1:
        mine->value = 1 + slow_zero();
        SYNC();
        return other->value << (1 - core);
    case SB_OWN << 2: case SB_OWN << 2 | 1:
        if (stalls) slow_zero();
        mine->value = 1;
        first = mine->value;
        return (first << 1 | other->value) << 2 * (1 - core);
    case MP << 2:
        LATE(x) = 1;
        y->value = 1;
        return 0;
    case MP << 2 | 1:
        first = LATE(y);
        return first << 1 | x->value;
    case LB << 2: case LB << 2 | 1:
        first = LATE(other);
        mine->value = 1;
        return first << (1 - core);
    case CORR << 2: case WRC << 2: case IRIW << 2: case IRIW << 2 | 1:
        LATE(mine) = 1;
        return 0;
    case CORR << 2 | 1:
        first = LATE(x);
        return first << 1 | x->value;
    case WRITES << 2: case WRITES << 2 | 1:
        LATE(mine) = 0;
        other->value = 1;
        return 0;
    case WRC << 2 | 1:
        first = LATE(x);
        y->value = 1;
        return first << 2;
    case WRC << 2 | 2:
        first = LATE(y);
        return first << 1 | x->value;
    case IRIW << 2 | 2: case IRIW << 2 | 3:
        first = LATE(mine);
        return (first << 1 | other->value) << 2 * (3 - core);
    }
    return 0;
}

int main(void) {
    unsigned core = CORE, cycle = START;
    for (unsigned test = 0; test < TESTS; test++) {
        for (unsigned round = 0; round < ROUNDS; round++, cycle += PERIOD) {
            unsigned dice = scramble(cycle + core);
            Line *lines[] = {&xs[test][round], &ys[test][round]};
            wait_until(cycle + (dice >> 24) * 2);
            for (int i = 0; i < 2; i++) {
                unsigned how = dice >> (16 + 2 * i) & 3;
                if (how == 1) lines[i]->neighbour = 1;
                if (how >= 2) (void)lines[i]->neighbour;
            }
            wait_until(cycle + WARM + (dice & 127 >> round % 3 * 2));
            seen[core][test][round] = play(test, core, lines[0], lines[1], round % 2);
        }
    }
    finished[core] = 1;
    if (core != 0) return 0;
    while (!(finished[1] && finished[2] && finished[3])) {}
    for (unsigned test = 0; test < TESTS; test++) {
        unsigned outcomes = 0;
        for (unsigned round = 0; round < ROUNDS; round++) {
            unsigned outcome = 0;
            for (int other = 0; other < 4; other++) outcome |= seen[other][test][round];
            if (test == WRITES) outcome = xs[test][round].value << 1 | ys[test][round].value;
            outcomes |= 1 << outcome;
        }
        print(names[test]);
        for (unsigned outcome = 0; outcome < 16; outcome++) {
            if (outcomes >> outcome & 1) print(" "), print_number(outcome);
        }
        print("\n");
    }
    return 0;
}
