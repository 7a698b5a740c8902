# Stores only the low word of a command to `tohost`, once or for ever, as older programs for Spike do.
    .globl main, tohost
main:
    lla  a0, tohost
    li   a1, 2 * 9 + 1
1:  sw   a1, 0(a0)
#if AGAIN
    j    1b
#endif
2:  j    2b

    .data
    .balign 8
tohost: .dword 0
