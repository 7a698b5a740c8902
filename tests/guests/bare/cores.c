/* Every core adds to a total under a device lock, and then they report in order. */
#include "device.h"

static volatile unsigned total, turn;

int main(void) {
    unsigned start = CYCLE_LOW;
    for (int round = 0; round < 100; round++) {
        lock(63);
        total += CORE + 1;
        unlock(63);
    }
    while (turn != CORE) {}
    print_number(CORE);
    print(CYCLE_LOW - start > 100 && CYCLE_HIGH == 0 ? " " : " has no clock ");
    turn++;
    if (CORE != 0) return 0;
    while (turn != CORES) {}
    print_number(total);
    return CORES;
}
