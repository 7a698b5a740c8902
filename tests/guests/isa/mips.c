// MIPS32r2's integer user instructions, in either byte order.
//
// $9 and $10 are the operands and $8 the destination. HI, LO and $31 start random, and all of these
// go into the checksum.

#define ENTER                                                                               \
    ".set push; .set noreorder; .set nomacro\n"                                             \
    "lw $9,0(%[state]); lw $10,4(%[state]); lw $8,8(%[state]); lw $31,12(%[state])\n"       \
    "lw $11,16(%[state]); mthi $11; lw $11,20(%[state]); mtlo $11\n"
#define FOLD(r)                                                                             \
    "rotr $12,%[sum],25; sll %[sum],$12,2; addu %[sum],%[sum],$12; addu %[sum],%[sum]," r "\n"
#define LEAVE                                                                               \
    FOLD("$0") FOLD("$8") FOLD("$9") FOLD("$10") FOLD("$31")                                \
    "mfhi $11\n" FOLD("$11") "mflo $11\n" FOLD("$11") ".set pop\n"
#define CLOBBERS "$8", "$9", "$10", "$11", "$12", "$31", "hi", "lo", "memory"
#define POINTER "r"

#include "sweep.h"

#define REGISTERS(name) PLAIN(name " $8,$9,$10; " name " $0,$9,$10")
REGISTERS("addu")
REGISTERS("subu")
REGISTERS("slt")
REGISTERS("sltu")
REGISTERS("and")
REGISTERS("or")
REGISTERS("xor")
REGISTERS("nor")
REGISTERS("movz")
REGISTERS("movn")
REGISTERS("sllv")
REGISTERS("srlv")
REGISTERS("srav")
REGISTERS("rotrv")
REGISTERS("mul")
// Halved operands cannot overflow.
#define HALVE "sra $9,$9,1; sra $10,$10,1\n"
PLAIN(HALVE "add $8,$9,$10")
PLAIN(HALVE "sub $8,$9,$10")
WITH(SIGNED, HALVE "addi $8,$9,\\i")

WITH(SIGNED, "addiu $8,$9,\\i")
WITH(SIGNED, "slti $8,$9,\\i")
WITH(SIGNED, "sltiu $8,$9,\\i")
WITH(UNSIGNED, "andi $8,$9,\\i")
WITH(UNSIGNED, "ori $8,$9,\\i")
WITH(UNSIGNED, "xori $8,$9,\\i")
WITH(UNSIGNED, "lui $8,\\i")
WITH(ALL_32, "sll $8,$9,\\i")
WITH(ALL_32, "srl $8,$9,\\i")
WITH(ALL_32, "sra $8,$9,\\i")
WITH(ALL_32, "rotr $8,$9,\\i")

#define BIT_FIELD(name)                                                                     \
    SWEEP(name, VALUES,                                                                     \
          EACH(p, SOME_OF_32, EACH(s, "1,2,8,16,25,31,32",                                  \
               ".if \\p+\\s<=32\n" ONCE(name " $8,$9,\\p,\\s") ".endif\n")))
BIT_FIELD("ext")
BIT_FIELD("ins")
PLAIN("seb $8,$9")
PLAIN("seh $8,$9")
PLAIN("wsbh $8,$9")
PLAIN("clz $8,$9")
PLAIN("clo $8,$9")

PLAIN("mult $9,$10")
PLAIN("multu $9,$10")
PLAIN("madd $9,$10")
PLAIN("maddu $9,$10")
PLAIN("msub $9,$10")
PLAIN("msubu $9,$10")
PLAIN("div $0,$9,$10")
PLAIN("divu $0,$9,$10")
PLAIN("mthi $9; mtlo $10; mfhi $8; mflo $0")

// The delay slot changes the branch's operand, and the instruction after it runs only on the way
// through.
#define SLOT "\naddiu $9,$9,1; addiu $8,$8,1\n1:"
#define BRANCH(name, operands)                                                              \
    PLAIN(name " " operands ",1f" SLOT)                                                     \
    PLAIN(name "l " operands ",1f" SLOT)
BRANCH("beq", "$9,$10")
BRANCH("beq", "$0,$0")
BRANCH("bne", "$9,$10")
BRANCH("blez", "$9")
BRANCH("bgtz", "$9")
BRANCH("bltz", "$9")
BRANCH("bgez", "$9")
BRANCH("bgez", "$0")
BRANCH("bltzal", "$9")
BRANCH("bltzal", "$0")
BRANCH("bgezal", "$9")
BRANCH("bgezal", "$0")
PLAIN("andi $9,$9,7; 1: addiu $8,$8,3; bgtz $9,1b; addiu $9,$9,-1")
#define TARGET "lui $9,%%hi(1f); addiu $9,$9,%%lo(1f)\n"
PLAIN("j 1f" SLOT)
PLAIN(".option pic0; jal 1f" SLOT)
PLAIN(TARGET "jr $9" SLOT)
PLAIN(TARGET "jr.hb $9" SLOT)
PLAIN(TARGET "jalr $9" SLOT)
PLAIN(TARGET "jalr $10,$9" SLOT)
PLAIN(TARGET "jalr.hb $10,$9" SLOT)
PLAIN("bal 1f; move $8,$31; 1:")

// Each trap runs only where it must not fire.
#define TRAPS(suffix, b)                                                                    \
    "slt" suffix " $8,$9," b "; bnez $8,1f; nop; tlt" suffix " $9," b "; 1:"                \
    "beqz $8,1f; nop; tge" suffix " $9," b "; 1:"
PLAIN(TRAPS("", "$10"))
PLAIN(TRAPS("u", "$10"))
WITH(SIGNED, TRAPS("i", "\\i"))
WITH(SIGNED, TRAPS("iu", "\\i"))
PLAIN("beq $9,$10,1f; nop; teq $9,$10; 1: tne $9,$9")
WITH(SIGNED, "addiu $8,$0,\\i; tnei $8,\\i; beq $9,$8,1f; nop; teqi $9,\\i; 1:")

#define BYTES "-9,0,6"
#define HALVES "-6,0,2,8"
#define WORDS "-8,0,12"
AT_EACH(ANY_ADDRESS, BYTES, "lb $8,\\i($9)")
AT_EACH(ANY_ADDRESS, BYTES, "lbu $8,\\i($9)")
AT_EACH(ANY_ADDRESS, BYTES, "sb $8,\\i($9)")
AT_EACH(WORD_ADDRESS, HALVES, "lh $8,\\i($9)")
AT_EACH(WORD_ADDRESS, HALVES, "lhu $8,\\i($9)")
AT_EACH(WORD_ADDRESS, HALVES, "sh $8,\\i($9)")
AT_EACH(WORD_ADDRESS, WORDS, "lw $8,\\i($9); lw $0,0($9); lw $9,4($9)")
AT_EACH(WORD_ADDRESS, WORDS, "sw $8,\\i($9); sw $0,32($9)")
AT_EACH(ANY_ADDRESS, BYTES, "lwl $8,\\i($9); lwl $0,0($9)")
AT_EACH(ANY_ADDRESS, BYTES, "lwr $8,\\i($9); lwr $0,0($9)")
AT_EACH(ANY_ADDRESS, BYTES, "swl $8,\\i($9)")
AT_EACH(ANY_ADDRESS, BYTES, "swr $8,\\i($9)")
AT_EACH(WORD_ADDRESS, WORDS, "ll $10,\\i($9); sc $8,\\i($9)")
AT(WORD_ADDRESS, "ll $10,0($9); sc $8,0($9); sc $31,0($9)")
AT(WORD_ADDRESS, "b 1f; lw $8,0($9); 1: addu $10,$10,$8")
AT(ANY_ADDRESS, "pref 0,0($9); synci 0($9); sync; ehb; ssnop")

// Of the hardware registers, only the step of `synci` is the same everywhere.
PLAIN("rdhwr $8,$1; rdhwr $11,$0; rdhwr $11,$2; rdhwr $11,$3; rdhwr $11,$29")
