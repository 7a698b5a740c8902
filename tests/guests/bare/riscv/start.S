# Start-up as for QEMU: each hart comes with its number in a0, takes a stack, and calls main with that.
    .section .start, "ax"
    .globl _start
_start:
    lla  sp, stacks
    addi t0, a0, 1
    slli t0, t0, 12
    add  sp, sp, t0
    call main
1:  wfi
    j    1b

    .bss
    .balign 4096
stacks: .skip 4 * 4096
