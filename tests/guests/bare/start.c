/* Start-up for bare-metal guests. Every core gets a 64 KiB stack below 0x8000_0000 and calls
 * main. Core 0's result ends the run; the other cores spin once they return. */
#include "device.h"

int main(void);

void run_main(void) {
    int status = main();
    if (CORE == 0) EXIT = status;
    for (;;) __asm__ volatile("");
}

#if defined(__powerpc__)
__asm__(".text\n"
        ".globl _start\n"
        "_start:\n"
        "  lis 3, 0xf000\n"
        "  lwz 3, 8(3)\n"
        "  slwi 3, 3, 16\n"
        "  lis 1, 0x8000\n"
        "  subf 1, 3, 1\n"
        "  addi 1, 1, -32\n"
        "  b run_main\n");
#elif defined(__mips__)
__asm__(".text\n"
        ".globl __start\n"
        "__start:\n"
        "  lui $8, 0xf000\n"
        "  lw $8, 8($8)\n"
        "  sll $8, $8, 16\n"
        "  lui $sp, 0x8000\n"
        "  subu $sp, $sp, $8\n"
        "  addiu $sp, $sp, -32\n"
        "  la $gp, _gp\n"
        "  la $25, run_main\n"
        "  jr $25\n"
        "  nop\n");
#elif defined(__riscv)
__asm__(".text\n"
        ".globl _start\n"
        "_start:\n"
        "  lui t0, 0xf0000\n"
        "  lw t0, 8(t0)\n"
        "  slli t0, t0, 16\n"
        "  li sp, 0x80000000\n"
        "  sub sp, sp, t0\n"
        "  tail run_main\n");
#endif
