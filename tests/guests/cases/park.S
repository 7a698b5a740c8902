# Never ends: it works a little, and then jumps to itself.
    .globl _start
_start:
    li   a0, 1
1:  j    1b
