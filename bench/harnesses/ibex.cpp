#include "harness.h"

int main(int argc, char** argv) {
    Harness harness(argc, argv, 0xffff0080);
    Vcore core(&harness.context);
    core.boot_addr_i = 0xffff0000;
    core.fetch_enable_i = 5;
    core.scan_rst_ni = core.rst_ni = core.instr_gnt_i = core.data_gnt_i = 1;
    core.eval();
    for (;;) {
        core.rst_ni = !harness.in_reset();
        core.clk_i = 0;
        core.eval();
        // Requests depend on this cycle's answers, and are answered in the next.
        const bool fetches = core.instr_req_o, accesses = core.data_req_o;
        const uint32_t strobes = core.data_we_o ? core.data_be_o : 0;
        const uint32_t word = fetches ? harness.words[core.instr_addr_o / 4] : 0;
        const uint32_t data = accesses ? harness.access(core.data_addr_o, strobes, core.data_wdata_o) : 0;
        core.clk_i = 1;
        core.eval();
        harness.cycle++;
        core.instr_rvalid_i = fetches;
        core.instr_rdata_i = word;
        core.data_rvalid_i = accesses;
        core.data_rdata_i = data;
    }
}
