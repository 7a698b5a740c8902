// The least that runs a bare-metal program on a core under Verilator: flat memory that answers at
// once, and the device page's console, exit and identity words.
//
//   Vcore PROGRAM    prints the program's output, and `CYCLES SECONDS` on standard error
#pragma once

#include <elf.h>
#include <sys/mman.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>
#include <vector>

#include "Vcore.h"

constexpr uint32_t DEVICES = 0xf0000000;

struct Harness {
    uint32_t* words;
    uint64_t cycle = 0;
    VerilatedContext context;
    std::chrono::steady_clock::time_point start;

    // Loads the program, and a jump to it at `reset`.
    Harness(int argc, char** argv, uint32_t reset) {
        std::ifstream file(argc == 2 ? argv[1] : "", std::ios::binary);
        const std::vector<char> elf{std::istreambuf_iterator<char>(file), {}};
        void* const space = mmap(nullptr, 1ull << 32, PROT_READ | PROT_WRITE,
                                 MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
        if (elf.size() < sizeof(Elf32_Ehdr) || space == MAP_FAILED) std::exit(2);
        words = static_cast<uint32_t*>(space);
        const auto& header = *reinterpret_cast<const Elf32_Ehdr*>(elf.data());
        for (int i = 0; i < header.e_phnum; i++) {
            const auto& part = reinterpret_cast<const Elf32_Phdr*>(&elf[header.e_phoff])[i];
            if (part.p_type == PT_LOAD)
                memcpy(static_cast<char*>(space) + part.p_vaddr, &elf[part.p_offset], part.p_filesz);
        }
        words[reset / 4] = ((header.e_entry + 0x800) & ~0xfff) | 0x2b7;  // lui t0, %hi(entry)
        words[reset / 4 + 1] = header.e_entry << 20 | 0x28067;           // jr %lo(entry)(t0)
        words[DEVICES / 4 + 3] = 1;                                      // the number of cores
        context.threads(1);
        start = std::chrono::steady_clock::now();
    }

    // With no strobes it is a load.
    uint32_t access(uint32_t address, uint32_t strobes, uint32_t data) {
        if (!strobes) return words[address / 4];
        if (address == DEVICES) putchar(data & 0xff);
        if (address == DEVICES + 4) {
            const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
            fprintf(stderr, "%llu %f\n", static_cast<unsigned long long>(cycle), time.count());
            std::exit(data & 0xff);
        }
        for (int i = 0; i < 4; i++)
            if (strobes >> i & 1) reinterpret_cast<uint8_t*>(&words[address / 4])[i] = data >> 8 * i;
        return 0;
    }

    bool in_reset() const { return cycle < 16; }

    void clock(Vcore& core, CData& pin) {
        pin = 0;
        core.eval();
        pin = 1;
        core.eval();
        cycle++;
    }
};
