/* Start-up and CSRs for bare RISC-V guests of either width. Every core calls `run` with its
 * `mhartid` and the FPU on. Core 0's result ends the run, and the others sleep once they return. */
#pragma once
#include "device.h"

#define CSR(name) ({ unsigned long value; __asm__ volatile("csrr %0, " #name : "=r"(value)); value; })
#define CSR_DO(operation, name, value) ({ __asm__ volatile(#operation " " #name ", %0" ::"r"(value) : "memory"); })
#define WFI() ({ __asm__ volatile("wfi" ::: "memory"); })

static int run(unsigned core);

void start(unsigned core) {
    int status = run(core);
    if (core == 0) EXIT = status;
    for (;;) WFI();
}

__asm__(".text\n"
        ".globl _start\n"
        "_start:\n"
        "  li t0, 0x2000\n"
        "  csrs mstatus, t0\n"
        "  csrr a0, mhartid\n"
        "  slli t0, a0, 16\n"
        "  li sp, 0x7ff00000\n"
        "  sub sp, sp, t0\n"
        "  tail start\n");
