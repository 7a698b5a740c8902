#include "harness.h"

int main(int argc, char** argv) {
    Harness harness(argc, argv, 0xffff0000);
    Vcore core(&harness.context);
    core.externalResetVector = 0xffff0000;
    for (;;) {
        core.reset = harness.in_reset();
        core.iBusWishbone_ACK = core.iBusWishbone_CYC && core.iBusWishbone_STB;
        if (core.iBusWishbone_ACK) core.iBusWishbone_DAT_MISO = harness.words[core.iBusWishbone_ADR];
        core.dBusWishbone_ACK = core.dBusWishbone_CYC && core.dBusWishbone_STB;
        if (core.dBusWishbone_ACK) {
            const uint32_t strobes = core.dBusWishbone_WE ? core.dBusWishbone_SEL : 0;
            core.dBusWishbone_DAT_MISO =
                harness.access(4 * core.dBusWishbone_ADR, strobes, core.dBusWishbone_DAT_MOSI);
        }
        harness.clock(core, core.clk);
    }
}
