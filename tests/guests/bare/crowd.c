/* Every core polls and pokes the copy engine while it works, so that their accesses meet there. */
#include "device.h"

#define ENGINE(type, offset) (*(volatile type *)(0xf1000000ul + (offset)))

static volatile unsigned char from[700], to[700];

int main(void) {
    unsigned seen = 0, core = CORE;
    for (unsigned round = 0; round < 60; round++) {
        ENGINE(unsigned, 0x0) = (unsigned long)from + core;
        ENGINE(unsigned, 0x4) = (unsigned long)to + round;
        ENGINE(unsigned, 0x8) = 10 * round;
        seen = 31 * seen + ENGINE(unsigned long, 0x8) + ENGINE(unsigned, 0x0) + ENGINE(unsigned char, 0x4);
        ENGINE(unsigned char, 0x8) = 1;
    }
    print_number(seen);
    return 0;
}
