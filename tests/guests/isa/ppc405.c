// The 405's user instructions, but for those that QEMU gets wrong: multiply-accumulate and dlmzb.
//
// r5 and r6 are the operands and r4 the destination. r0, XER, CR, CTR and LR start random, and all
// of these go into the checksum.

#define ENTER                                                                               \
    "lwz 5,0(%[state]); lwz 6,4(%[state]); lwz 4,8(%[state]); lwz 0,12(%[state])\n"         \
    "mtcr 0; lwz 0,16(%[state]); mtxer 0; lwz 0,20(%[state]); mtlr 0; mtctr 6\n"
#define FOLD(r) "rotlwi %[sum],%[sum],7; mulli %[sum],%[sum],5; add %[sum],%[sum]," #r "\n"
// XER's reserved bits are left out.
#define LEAVE                                                                               \
    FOLD(0) FOLD(4) FOLD(5) FOLD(6) "mfcr 0\n" FOLD(0) "mfctr 0\n" FOLD(0) "mflr 0\n" FOLD(0) \
    "mfxer 0; rlwinm 0,0,0,25,2\n" FOLD(0)
#define CLOBBERS                                                                            \
    "r0", "r4", "r5", "r6", "r7", "r8", "r28", "r29", "r30", "xer", "ctr", "lr",            \
        "cr0", "cr1", "cr2", "cr3", "cr4", "cr5", "cr6", "cr7", "memory"
#define POINTER "b"

#include "sweep.h"

// For what the assembler does not know.
#define ENCODE(opcode, t, a, b, low)                                                        \
    ".long (" #opcode "<<26)|(" #t "<<21)|(" #a "<<16)|(" #b "<<11)|(" #low ")\n"
#define X_FORM(t, a, b, extended) ENCODE(31, t, a, b, extended * 2)

#define RC(name, operands) PLAIN(name " " operands) PLAIN(name ". " operands)
#define OE_RC(name, operands) RC(name, operands) RC(name "o", operands)

OE_RC("add", "4,5,6")
OE_RC("addc", "4,5,6")
OE_RC("adde", "4,5,6")
OE_RC("addme", "4,5")
OE_RC("addze", "4,5")
OE_RC("subf", "4,5,6")
OE_RC("subfc", "4,5,6")
OE_RC("subfe", "4,5,6")
OE_RC("subfme", "4,5")
OE_RC("subfze", "4,5")
OE_RC("neg", "4,5")
OE_RC("mullw", "4,5,6")
OE_RC("divw", "4,5,6")
OE_RC("divwu", "4,5,6")
RC("mulhw", "4,5,6")
RC("mulhwu", "4,5,6")
// The destination is also a source, and r0 is a register like any other.
OE_RC("adde", "5,5,0")
OE_RC("subfc", "6,0,6")

WITH(SIGNED, "addi 4,5,\\i; addi 6,0,\\i")
WITH(SIGNED, "addis 4,5,\\i; addis 6,0,\\i")
WITH(SIGNED, "addic 4,5,\\i")
WITH(SIGNED, "addic. 4,5,\\i")
WITH(SIGNED, "addic 4,0,\\i")
WITH(SIGNED, "subfic 4,5,\\i")
WITH(SIGNED, "mulli 4,5,\\i")
// mulhhwu, mulhhw, mulchwu, mulchw, mullhwu and mullhw, then with Rc.
WITH("8,40,136,168,392,424", ENCODE(4, 4, 5, 6, \\i * 2))
WITH("8,40,136,168,392,424", ENCODE(4, 4, 5, 6, \\i * 2 + 1))

RC("and", "4,5,6")
RC("andc", "4,5,6")
RC("or", "4,5,6")
RC("orc", "4,5,6")
RC("xor", "4,5,6")
RC("nand", "4,5,6")
RC("nor", "4,5,6")
RC("eqv", "4,5,6")
RC("extsb", "4,5")
RC("extsh", "4,5")
RC("cntlzw", "4,5")
WITH(UNSIGNED, "andi. 4,5,\\i")
WITH(UNSIGNED, "andis. 4,5,\\i")
WITH(UNSIGNED, "ori 4,5,\\i")
WITH(UNSIGNED, "oris 4,5,\\i")
WITH(UNSIGNED, "xori 4,5,\\i")
WITH(UNSIGNED, "xoris 4,5,\\i")

RC("slw", "4,5,6")
RC("srw", "4,5,6")
RC("sraw", "4,5,6")
WITH(ALL_32, "srawi 4,5,\\i")
WITH(ALL_32, "srawi. 4,5,\\i")
#define ROTATE(name, counts)                                                                \
    SWEEP(name, VALUES,                                                                     \
          EACH(n, counts, EACH(b, SOME_OF_32, EACH(e, SOME_OF_32, ONCE(name " 4,5,\\n,\\b,\\e")))))
ROTATE("rlwinm", "0,13,31")
ROTATE("rlwinm.", "0,13,31")
ROTATE("rlwimi", "0,13,31")
ROTATE("rlwimi.", "0,13,31")
ROTATE("rlwnm", "6")
ROTATE("rlwnm.", "6")

#define FIELDS "0,1,2,3,4,5,6,7"
WITH(FIELDS, "cmpw \\i,5,6")
WITH(FIELDS, "cmplw \\i,5,6")
WITH(SIGNED, "cmpwi 3,5,\\i")
WITH(UNSIGNED, "cmplwi 6,5,\\i")
#define CR_LOGIC(name) WITH(ALL_32, name " \\i,(\\i*5+3)&31,(\\i*3+8)&31")
CR_LOGIC("crand")
CR_LOGIC("crandc")
CR_LOGIC("creqv")
CR_LOGIC("crnand")
CR_LOGIC("crnor")
CR_LOGIC("cror")
CR_LOGIC("crorc")
CR_LOGIC("crxor")
WITH(FIELDS, "mcrf \\i,(\\i*3+1)&7")
WITH(FIELDS, X_FORM(\\i * 4, 0, 0, 512)) // mcrxr
WITH("0,1,0x80,0x5a,0xa5,0xff", "mtcrf \\i,5")
PLAIN(X_FORM(7, 12, 8, 371) X_FORM(7, 13, 8, 371)) // mftb and mftbu, whose values differ

// A branch skips one addition if it is taken.
#define SKIPPED "addi 4,4,1\n1:"
#define TARGET(move) "bl 2f; 2: mflr 7; addi 7,7,1f-2b+3; " move " 7\n"
#define WITHOUT_COUNT "4,5,12,13,20"
#define ANY_BO WITHOUT_COUNT ",0,1,2,3,8,9,10,11,16,17,18,19"
#define BRANCH(name, conditions, text)                                                      \
    SWEEP(name, VALUES, EACH(o, conditions, EACH(i, "0,2,13,31", ONCE(text SKIPPED))))
PLAIN("b 1f\n" SKIPPED)
PLAIN("bl 1f\n" SKIPPED)
PLAIN("andi. 7,5,7; addi 7,7,1; mtctr 7; 1: addi 4,4,3; bdnz 1b")
BRANCH("bc", ANY_BO, ENCODE(16, \\o, \\i, 0, 8))
BRANCH("bcl", ANY_BO, ENCODE(16, \\o, \\i, 0, 9))
BRANCH("bclr", ANY_BO, TARGET("mtlr") ENCODE(19, \\o, \\i, 0, 32))
BRANCH("bclrl", ANY_BO, TARGET("mtlr") ENCODE(19, \\o, \\i, 0, 33))
BRANCH("bcctr", WITHOUT_COUNT, TARGET("mtctr") ENCODE(19, \\o, \\i, 0, 1056))
BRANCH("bcctrl", WITHOUT_COUNT, TARGET("mtctr") ENCODE(19, \\o, \\i, 0, 1057))

// Each trap runs only where it must not fire.
PLAIN("cmpw 5,6; blt 1f; twlt 5,6; 1: bgt 1f; twgt 5,6; 1: beq 1f; tweq 5,6; 1:")
PLAIN("cmplw 5,6; blt 1f; twllt 5,6; 1: bgt 1f; twlgt 5,6; 1:")
WITH(SIGNED, "cmpwi 5,\\i; blt 1f; twlti 5,\\i; 1: bne 1f; twnei 5,\\i; 1:")

#define INDEXED(name)                                                                       \
    AT(ANY_ADDRESS, name " 4,5,6")                                                          \
    AT(ANY_ADDRESS, name " 4,0,5")
#define ACCESS(name)                                                                        \
    AT_EACH(ANY_ADDRESS, "-9,0,6", name " 4,\\i(5)")                                        \
    AT_EACH(ANY_ADDRESS, "-9,0,6", name "u 4,\\i(5)")                                       \
    INDEXED(name "x")                                                                       \
    AT(ANY_ADDRESS, name "ux 4,5,6")
ACCESS("lbz")
ACCESS("lhz")
ACCESS("lha")
ACCESS("lwz")
ACCESS("stb")
ACCESS("sth")
ACCESS("stw")
INDEXED("lhbrx")
INDEXED("lwbrx")
INDEXED("sthbrx")
INDEXED("stwbrx")
AT(ANY_ADDRESS, "lwz 5,0(5)")
AT(ANY_ADDRESS, "lwzux 6,5,6")
AT(ANY_ADDRESS, "stwu 5,-4(5)")
AT(WORD_ADDRESS, "lwarx 4,5,6; addi 7,4,1; stwcx. 7,5,6")
AT(WORD_ADDRESS, "lwarx 4,0,5; stwcx. 0,0,5; stwcx. 6,0,5")

// Strings from r28 wrap around into r0. The compiler reserves r31, so r8 keeps it.
#define FILL "mr 8,31; not 28,4; neg 29,4; rotlwi 30,4,9; rotlwi 31,4,18\n"
#define FINISH "\n" FOLD(28) FOLD(29) FOLD(30) FOLD(31) "mr 31,8"
#define LENGTHS "1,2,3,4,5,7,8,13,16,17,20"
#define LENGTH_IN_XER "li 7,\\i; mtxer 7\n"
AT_EACH(ANY_ADDRESS, "28,29,31", FILL "lmw \\i,-4(5)" FINISH)
AT_EACH(ANY_ADDRESS, "31,29,28", FILL "stmw \\i,(\\i-29)*16(5)" FINISH)
AT_EACH(ANY_ADDRESS, LENGTHS, FILL "lswi 28,5,\\i" FINISH)
AT_EACH(ANY_ADDRESS, "0," LENGTHS, FILL LENGTH_IN_XER X_FORM(28, 5, 6, 533) FINISH) // lswx
AT_EACH(ANY_ADDRESS, LENGTHS, FILL "addi 5,5,\\i*5; stswi 28,5,\\i" FINISH)
AT_EACH(ANY_ADDRESS, "0," LENGTHS,
        FILL LENGTH_IN_XER "addi 5,5,\\i*5\n" X_FORM(28, 5, 6, 661) FINISH) // stswx

AT(ANY_ADDRESS, "addi 5,5,20; dcbz 5,6")
// dcbst, dcbf, dcbtst, icbt, dcbt, dcba and icbi.
AT_EACH(ANY_ADDRESS, "54,86,246,262,278,758,982", X_FORM(0, 5, 6, \\i))
PLAIN("sync; isync\n" X_FORM(0, 0, 0, 854)) // eieio
