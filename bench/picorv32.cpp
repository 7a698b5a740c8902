// The least that runs a bare-metal program on PicoRV32 under Verilator: flat memory that answers at
// once, and the device page's console, exit and identity words.
//
//   picorv32 PROGRAM    prints the program's output, and `CYCLES SECONDS` on standard error

#include <elf.h>
#include <sys/mman.h>

#include <chrono>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <iterator>
#include <vector>

#include "Vpicorv32.h"

constexpr uint32_t DEVICES = 0xf0000000, RESET = 0xffff0000;

int main(int argc, char** argv) {
    std::ifstream file(argc == 2 ? argv[1] : "", std::ios::binary);
    const std::vector<char> elf{std::istreambuf_iterator<char>(file), {}};
    void* const space = mmap(nullptr, 1ull << 32, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (elf.size() < sizeof(Elf32_Ehdr) || space == MAP_FAILED) return 2;
    auto* const bytes = static_cast<uint8_t*>(space);
    auto* const words = static_cast<uint32_t*>(space);
    const auto& header = *reinterpret_cast<const Elf32_Ehdr*>(elf.data());
    for (int i = 0; i < header.e_phnum; i++) {
        const auto& part = reinterpret_cast<const Elf32_Phdr*>(&elf[header.e_phoff])[i];
        if (part.p_type == PT_LOAD) memcpy(bytes + part.p_vaddr, &elf[part.p_offset], part.p_filesz);
    }
    words[RESET / 4] = ((header.e_entry + 0x800) & ~0xfff) | 0x2b7;  // lui t0, %hi(entry)
    words[RESET / 4 + 1] = header.e_entry << 20 | 0x28067;           // jr %lo(entry)(t0)
    words[DEVICES / 4 + 3] = 1;                                      // the number of cores

    VerilatedContext context;
    context.threads(1);
    Vpicorv32 core(&context);
    const auto start = std::chrono::steady_clock::now();
    for (uint64_t cycle = 0; !core.trap; cycle++) {
        core.resetn = cycle >= 16;
        core.mem_ready = core.mem_valid;
        if (core.mem_valid) {
            const uint32_t address = core.mem_addr;
            if (!core.mem_wstrb) {
                core.mem_rdata = words[address / 4];
            } else if (address == DEVICES) {
                putchar(core.mem_wdata & 0xff);
            } else if (address == DEVICES + 4) {
                const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
                fprintf(stderr, "%llu %f\n", static_cast<unsigned long long>(cycle), time.count());
                return core.mem_wdata & 0xff;
            } else {
                for (int i = 0; i < 4; i++)
                    if (core.mem_wstrb >> i & 1) bytes[address + i] = core.mem_wdata >> 8 * i;
            }
        }
        core.clk = 1;
        core.eval();
        core.clk = 0;
        core.eval();
    }
    return 132;
}
