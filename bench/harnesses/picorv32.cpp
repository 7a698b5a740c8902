#include "harness.h"

int main(int argc, char** argv) {
    Harness harness(argc, argv, 0xffff0000);
    Vcore core(&harness.context);
    while (!core.trap) {
        core.resetn = !harness.in_reset();
        core.mem_ready = core.mem_valid;
        if (core.mem_valid) core.mem_rdata = harness.access(core.mem_addr, core.mem_wstrb, core.mem_wdata);
        harness.clock(core, core.clk);
    }
    return 132;
}
