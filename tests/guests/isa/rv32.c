// RV32IMA's user instructions.
//
// a1 and a2 are the operands and a0 the destination. All three go into the checksum, and so does x0.

#define ENTER "lw a1,0(%[state]); lw a2,4(%[state]); lw a0,8(%[state])\n"
#define FOLD(r)                                                                             \
    "slli t0,%[sum],7; srli %[sum],%[sum],25; or t0,t0,%[sum]\n"                            \
    "slli %[sum],t0,2; add %[sum],%[sum],t0; add %[sum],%[sum]," r "\n"
#define LEAVE FOLD("zero") FOLD("a0") FOLD("a1") FOLD("a2")
#define CLOBBERS "a0", "a1", "a2", "t0", "memory"
#define POINTER "r"

#include "sweep.h"

#define IMMEDIATES "0,1,-1,2,31,127,-128,0x555,2047,-2048"

#define REGISTERS(name) PLAIN(name " a0,a1,a2; " name " zero,a1,a2; " name " a1,a1,a2")
REGISTERS("add")
REGISTERS("sub")
REGISTERS("slt")
REGISTERS("sltu")
REGISTERS("and")
REGISTERS("or")
REGISTERS("xor")
REGISTERS("sll")
REGISTERS("srl")
REGISTERS("sra")
REGISTERS("mul")
REGISTERS("mulh")
REGISTERS("mulhsu")
REGISTERS("mulhu")
REGISTERS("div")
REGISTERS("divu")
REGISTERS("rem")
REGISTERS("remu")

WITH(IMMEDIATES, "addi a0,a1,\\i")
WITH(IMMEDIATES, "slti a0,a1,\\i")
WITH(IMMEDIATES, "sltiu a0,a1,\\i")
WITH(IMMEDIATES, "andi a0,a1,\\i")
WITH(IMMEDIATES, "ori a0,a1,\\i")
WITH(IMMEDIATES, "xori a0,a1,\\i")
WITH(ALL_32, "slli a0,a1,\\i")
WITH(ALL_32, "srli a0,a1,\\i")
WITH(ALL_32, "srai a0,a1,\\i")
WITH("0,1,0x7ffff,0x80000,0xfffff", "lui a0,\\i")
WITH("0,1,0x7ffff,0x80000,0xfffff", "auipc a0,\\i")

// Forwards and backwards, over distances that set every bit of the encodings.
#define BRANCH(name)                                                                        \
    WITH("0,0x554,0xaa8,0xfe0", name " a1,a2,1f; addi a0,a0,1; j 2f; .skip \\i; 1: addi a0,a0,2; 2:\n" \
                                "j 2f; 1: addi a0,a0,4; j 3f; .skip \\i; 2: " name " a1,a2,1b; 3:")
BRANCH("beq")
BRANCH("bne")
BRANCH("blt")
BRANCH("bge")
BRANCH("bltu")
BRANCH("bgeu")
WITH("0,0x800,0x55550,0xaaaa8", "jal a0,2f; 1: j 3f; .skip \\i; 2: jal a1,1b; 3:")
WITH(IMMEDIATES, "la a1,1f; li a2,\\i; sub a1,a1,a2; jalr a0,\\i(a1); li a0,0; 1:")
PLAIN("la a0,1f; jalr a0,1(a0); li a0,0; 1:")

// At every alignment, and with offsets that set every bit.
#define ACCESS(name) AT_EACH(ANY_ADDRESS, IMMEDIATES, "li t0,\\i; sub a1,a1,t0; " name " a0,\\i(a1)")
ACCESS("lb")
ACCESS("lbu")
ACCESS("lh")
ACCESS("lhu")
ACCESS("lw")
ACCESS("sb")
ACCESS("sh")
ACCESS("sw")
AT(ANY_ADDRESS, "lw zero,0(a1); sh zero,5(a1); lw a1,0(a1)")

#define ATOMIC(name)                                                                        \
    AT(WORD_ADDRESS, name ".w a2,a0,(a1); " name ".w.aqrl zero,a2,(a1); " name ".w.aq a0,a0,(a1)")
ATOMIC("amoswap")
ATOMIC("amoadd")
ATOMIC("amoand")
ATOMIC("amoor")
ATOMIC("amoxor")
ATOMIC("amomin")
ATOMIC("amomax")
ATOMIC("amominu")
ATOMIC("amomaxu")
AT(WORD_ADDRESS, "lr.w a2,(a1); sc.w a0,a0,(a1)")
AT(WORD_ADDRESS, "lr.w.aq zero,(a1); sc.w.rl zero,a0,(a1); sc.w a2,a2,(a1)")
AT(WORD_ADDRESS, "lr.w a2,(a1); addi a1,a1,64; sc.w a0,a0,(a1)")

PLAIN("fence; fence rw,w; fence.tso; .word 0x0000100f") // fence.i
PLAIN("rdcycle a1; rdcycle a2; sub a0,a2,a1; sltz a0,a0; rdcycleh a1; li a1,0; li a2,0")
