/* Every core changes a variable of the program, one by atomics, and one at 0x80000000. */
#include "device.h"

#define SHARED(index) ((volatile unsigned *)0x80000000u)[index]

static volatile unsigned variable = 100;
static _Atomic unsigned atomic;

int main(void) {
    lock(0);
    variable += CORE + 1;
    atomic += CORE + 1;
    SHARED(0) += CORE + 1;
    SHARED(1)++;
    unlock(0);
    if (CORE != 0) return 0;
    while (SHARED(1) != CORES) {}
    unsigned values[] = {variable, atomic, SHARED(0)};
    for (int i = 0; i < 3; i++) print_number(values[i]), print(i < 2 ? " " : "\n");
    return 0;
}
