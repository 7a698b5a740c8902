# Prints by semihosting, with no trap handler of its own, and exits with the result of a call that fails.
    .globl main
    .macro semihost operation, parameter
    li   a0, \operation
    lla  a1, \parameter
    slli zero, zero, 31
    ebreak
    srai zero, zero, 7
    .endm
main:
    semihost 0x04, text
    semihost 0x02, handle
    lla  a1, reason
    sw   a0, 4(a1)
    semihost 0x20, reason

    .data
handle: .word 99
reason: .word 0x20026, 0
text:   .asciz "hi\n"
