// I, M, A, Zba, Zbb and Zbs, at either width.
#include "sweep.h"

#define REGISTERS(name) PLAIN(name " a0,a1,a2; " name " zero,a1,a2; " name " a1,a1,a2")
#define UNARY(name) PLAIN(name " a0,a1; " name " zero,a1; " name " a2,a2")
#define IMMEDIATE(name) WITH(IMMEDIATES, name " a0,a1,\\i")
#define SHIFT(name) WITH(SHIFTS, name " a0,a1,\\i")
#define WORD_SHIFT(name) WITH(WORD_SHIFTS, name " a0,a1,\\i")

REGISTERS("add") REGISTERS("sub") REGISTERS("slt") REGISTERS("sltu")
REGISTERS("and") REGISTERS("or") REGISTERS("xor")
REGISTERS("sll") REGISTERS("srl") REGISTERS("sra")
IMMEDIATE("addi") IMMEDIATE("slti") IMMEDIATE("sltiu") IMMEDIATE("andi") IMMEDIATE("ori") IMMEDIATE("xori")
SHIFT("slli") SHIFT("srli") SHIFT("srai")
WITH("0,1,0x7ffff,0x80000,0xfffff", "lui a0,\\i; auipc a1,\\i")
ONLY_64(REGISTERS("addw") REGISTERS("subw") REGISTERS("sllw") REGISTERS("srlw") REGISTERS("sraw"))
ONLY_64(IMMEDIATE("addiw") WORD_SHIFT("slliw") WORD_SHIFT("srliw") WORD_SHIFT("sraiw"))

#define BRANCH(name) PLAIN(name " a1,a2,1f; addi a0,a0,1; 1:")
BRANCH("beq") BRANCH("bne") BRANCH("blt") BRANCH("bge") BRANCH("bltu") BRANCH("bgeu")
// To addresses that are even, and no multiple of 4.
PLAIN("jal a0,1f; .half 0; 1: lla a1,2f; jalr a1,1(a1); .half 0; 2: beq a2,a2,3f; .half 0; 3: j 4f; .half 0; 4:")

// At every alignment, and with offsets that set every bit.
#define ACCESS(name) AT_EACH(ANY_ADDRESS, IMMEDIATES, "li t0,\\i; sub a1,a1,t0; " name " a2,\\i(a1)")
ACCESS("lb") ACCESS("lbu") ACCESS("lh") ACCESS("lhu") ACCESS("lw") ACCESS("sb") ACCESS("sh") ACCESS("sw")
ONLY_64(ACCESS("lwu") ACCESS("ld") ACCESS("sd"))
ONLY_64(AT(ANY_ADDRESS, "ld zero,0(a1); sd a0,3(a1); lw a0,5(a1); sb a2,2(a1); ld a1,0(a1)"))

REGISTERS("mul") REGISTERS("mulh") REGISTERS("mulhsu") REGISTERS("mulhu")
REGISTERS("div") REGISTERS("divu") REGISTERS("rem") REGISTERS("remu")
ONLY_64(REGISTERS("mulw") REGISTERS("divw") REGISTERS("divuw") REGISTERS("remw") REGISTERS("remuw"))

// On both words of a doubleword.
#define ATOMIC(name)                                                                              \
    AT_EACH(ALIGNED, "0,4", "addi a1,a1,\\i; " name ".w a0,a2,(a1); " name ".w.aqrl a2,a2,(a1)")  \
    ONLY_64(AT(ALIGNED, name ".d a0,a2,(a1); " name ".d.rl zero,a0,(a1); " name ".d.aq a1,a2,(a1)"))
ATOMIC("amoswap") ATOMIC("amoadd") ATOMIC("amoand") ATOMIC("amoor") ATOMIC("amoxor")
ATOMIC("amomin") ATOMIC("amomax") ATOMIC("amominu") ATOMIC("amomaxu")
#define RESERVE(size)                                                                             \
    AT(ALIGNED, "lr" size " a0,(a1); sc" size " a2,a2,(a1)")                                      \
    AT(ALIGNED, "lr" size " zero,(a1); sc" size " zero,a0,(a1); sc" size " a2,a2,(a1)")           \
    AT(ALIGNED, "lr" size " a2,(a1); addi a1,a1,256; sc" size " a0,a0,(a1)")
RESERVE(".w")
ONLY_64(RESERVE(".d"))

REGISTERS("sh1add") REGISTERS("sh2add") REGISTERS("sh3add")
ONLY_64(REGISTERS("add.uw") REGISTERS("sh1add.uw") REGISTERS("sh2add.uw") REGISTERS("sh3add.uw") SHIFT("slli.uw"))

REGISTERS("andn") REGISTERS("orn") REGISTERS("xnor") REGISTERS("rol") REGISTERS("ror") SHIFT("rori")
REGISTERS("min") REGISTERS("minu") REGISTERS("max") REGISTERS("maxu")
UNARY("clz") UNARY("ctz") UNARY("cpop") UNARY("sext.b") UNARY("sext.h") UNARY("zext.h") UNARY("orc.b") UNARY("rev8")
ONLY_64(UNARY("clzw") UNARY("cpopw") REGISTERS("rolw") REGISTERS("rorw") WORD_SHIFT("roriw"))
// QEMU 7.2 differs from the manual if only the upper word has bits set, so that case is left out.
ONLY_64(PLAIN("zext.w a2,a2; ctzw a0,a2; bseti a1,a1,31; ctzw a1,a1"))

REGISTERS("bclr") REGISTERS("bext") REGISTERS("binv") REGISTERS("bset")
SHIFT("bclri") SHIFT("bexti") SHIFT("binvi") SHIFT("bseti")
