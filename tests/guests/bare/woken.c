/* The last core sleeps while the copy engine of host/examples/device.rs works, and is woken by its
 * interrupt. With -DLOST, it then sleeps again. On RV64 it uses the registers in pairs. */
#include "hart.h"

#define ENGINE(type, offset) (*(volatile type *)(0xf1000000ul + (offset)))

enum { EXTERNAL = 1 << 11, WORDS = 200 };

static volatile unsigned from[WORDS], to[WORDS];

static int copy(void) {
    for (unsigned at = 0; at < WORDS; at++) from[at] = 7 * at;
    unsigned long long addresses = (unsigned long long)(unsigned long)to << 32 | (unsigned long)from;
    ENGINE(unsigned long long, 0x0) = addresses;
    if (ENGINE(unsigned long long, 0x0) != addresses) return 1;
    ENGINE(unsigned, 0x8) = sizeof from;
    WFI();
    if (!(CSR(mip) & EXTERNAL) || to[WORDS - 1] != from[WORDS - 1]) return 2;
    print_number(CSR(mcycle));
    ENGINE(unsigned, 0xc) = 0;
    return CSR(mip) & EXTERNAL ? 3 : 0;
}

static int run(unsigned core) {
    CSR_DO(csrw, mie, EXTERNAL);
    if (core + 1 < CORES) WFI(), EXIT = 4;
    int status = copy();
#ifdef LOST
    WFI();
#endif
    return EXIT = status;
}
