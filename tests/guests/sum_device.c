/* Drives the registers of tests/rtl/devices/sum.v, on bare metal with every core, or under Linux. The
 * status is 0 if all is right. With -DLAST=OFFSET, it ends with a load from there. */
#ifndef __linux__
#include "bare/device.h"
#endif

#define AT(type, offset) (*(volatile type *)(0xf1000000ul + (offset)))

int main(void) {
    unsigned cores = 1;
    for (unsigned term = 1; term <= 20; term++) AT(unsigned, 0) = term;
#ifndef __linux__
    cores = CORES;
    while (CORE) {}
#endif
    while (AT(unsigned, 0) < 210 * cores) {}
    if (AT(unsigned, 0) != 210 * cores) return 1;

    /* The register must behave as memory does, in either byte order. */
    volatile union { unsigned word; unsigned short halves[2]; unsigned char bytes[4]; } twin;
    AT(unsigned, 4) = twin.word = 0x11223344;
    AT(unsigned char, 5) = twin.bytes[1] = 0x55;
    if (AT(unsigned, 4) != twin.word) return 2;
    AT(unsigned short, 6) = twin.halves[1] = 0x6677;
    for (unsigned at = 0; at < 4; at++)
        if (AT(unsigned char, 4 + at) != twin.bytes[at]) return 3;
#if __riscv_xlen == 64
    AT(unsigned long, 0) = 0x9999999900000001;
    if (AT(unsigned long, 0) != 0x9999999900000001 + 210 * cores) return 4;
#endif

#ifndef __linux__
    /* The block has had every cycle, also those between its accesses. */
    unsigned before = CYCLE_LOW, counted = AT(unsigned, 8), after = CYCLE_LOW;
    if (counted < before || counted > after) return 5;
#endif
#ifdef LAST
    AT(unsigned, LAST);
#endif
    return 0;
}
