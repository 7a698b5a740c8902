// States in which a fast-forward may end, for --platform virt. CASE picks one; each exits with 0.
// Any core but the first only keeps the count of instructions going.
    .globl _start
_start:
    csrr t1, mhartid
    bnez t1, count
    li t1, 0x2004000
    li t2, 2000
    sw t2, 0(t1)
    sw zero, 4(t1)
    li t1, 0x80
    csrw mie, t1
    li a0, 0
    li a5, 2000
#if CASE == 0
    // Asleep, with a reservation.
    la a1, _start
    lr.w a2, (a1)
    wfi
#elif CASE == 1
    // A loop as short as an idle one, but with a way out.
    li t0, 7
1:  c.addi a5, -1
    c.beqz a5, 2f
    c.j 1b
2:  addi a0, t0, -7
    snez a0, a0
#elif CASE == 2
    // Asleep in a handler.
    la t1, handler
    csrw mtvec, t1
    ecall
#else
    // Interrupts are on, and `mepc` holds the first task.
    li t1, 0x2004000
    sw t2, 4(t1)
    la t1, exit
    csrw mepc, t1
    li t1, 0x1808
    csrs mstatus, t1
1:  addi a5, a5, -1
    li a4, 1
    bnez a5, 1b
    mret
#endif
exit:
    li t1, 0x5555
    beqz a0, 1f
    li t1, 0x13333
1:  li t2, 0x100000
    sw t1, 0(t2)
count:
    addi a3, a3, 1
    li a4, 1
    j count

    .balign 4
handler:
    csrr t1, mepc
    addi t1, t1, 4
    csrw mepc, t1
    wfi
    mret
