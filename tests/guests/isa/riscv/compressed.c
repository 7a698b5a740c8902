// C, at either width. Each list of immediates sets every bit of the encoding by itself.
#include "sweep.h"

#define C(text) ".option rvc; " text "; .option norvc"
#define SIX_BITS "1,2,4,8,16,-32,31,-1"

WITH(SIX_BITS, C("c.addi a1,\\i; c.li a0,\\i; c.andi a2,\\i"))
ONLY_64(WITH("0," SIX_BITS, C("c.addiw a1,\\i")))
WITH("1,2,4,8,16,0xfffe0,0xfffff", C("c.lui a0,\\i"))
WITH("1,2,4,8,16,31" ONLY_64(",32,63"), C("c.slli a0,\\i; c.srli a1,\\i; c.srai a2,\\i"))
#define REGISTERS(name) PLAIN(C(name " a1,a2; " name " a0,a0"))
REGISTERS("c.mv") REGISTERS("c.add") REGISTERS("c.sub") REGISTERS("c.and") REGISTERS("c.or") REGISTERS("c.xor")
ONLY_64(REGISTERS("c.addw") REGISTERS("c.subw"))
// Every bit of the fields for registers.
PLAIN("mv t5,s0; mv t6,s1; mv s0,a1; mv s1,a2; mv a4,a0; mv a5,a1; "
      C("c.sub s0,a4; c.xor a4,s1; c.add a5,s0; c.mv a6,a5; c.add a6,a4; c.mv a0,a6") "; mv s0,t5; mv s1,t6")
// Hints, which change nothing.
PLAIN(".half 0x0001, 0x0005, 0x0501, 0x4005, 0x6005, 0x802e, 0x902e, 0x0006")

#define ON_STACK(text) "mv t5,sp; mv sp,a1; " C(text) "; mv a1,sp; mv sp,t5"
WITH("4,8,16,32,64,128,256,512", ON_STACK("c.addi4spn a0,sp,\\i"))
WITH("16,32,64,128,256,-512", ON_STACK("c.addi16sp sp,\\i"))

#define WORDS "0,4,8,16,32,64"
#define DOUBLEWORDS "0,8,16,32,64,128"
#define ACCESS(how, offsets, load, store, register)                                                \
    how(ANY_ADDRESS, offsets, "addi a1,a1,-\\i; " C(load " " register "0,\\i(a1); " store " " register "2,\\i(a1)"))
#define STACK_ACCESS(how, offsets, load, store, register)                                          \
    how(ANY_ADDRESS, offsets,                                                                      \
        "addi a1,a1,-\\i; " ON_STACK(load "sp " register "0,\\i(sp); " store "sp " register "2,\\i(sp)"))
ACCESS(AT_EACH, WORDS, "c.lw", "c.sw", "a")
STACK_ACCESS(AT_EACH, WORDS ",128", "c.lw", "c.sw", "a")
ACCESS(FLOAT_EACH, DOUBLEWORDS, "c.fld", "c.fsd", "fa")
STACK_ACCESS(FLOAT_EACH, DOUBLEWORDS ",256", "c.fld", "c.fsd", "fa")
ONLY_64(ACCESS(AT_EACH, DOUBLEWORDS, "c.ld", "c.sd", "a"))
ONLY_64(STACK_ACCESS(AT_EACH, DOUBLEWORDS ",256", "c.ld", "c.sd", "a"))
ONLY_32(ACCESS(FLOAT_EACH, WORDS, "c.flw", "c.fsw", "fa"))
ONLY_32(STACK_ACCESS(FLOAT_EACH, WORDS ",128", "c.flw", "c.fsw", "fa"))

// Forwards over a gap of zeros, which are illegal, and back.
#define BRANCH(name)                                                                               \
    WITH("0,4,12,28,60,124,240", C(name " a1,1f; c.j 2f") "; .skip \\i; 1: addi a0,a0,1; 2:")      \
    WITH("0,240", "j 2f; 1: addi a0,a0,1; j 3f; .skip \\i; 2: " C(name " a1,1b") "; 3:")
BRANCH("c.beqz") BRANCH("c.bnez")
WITH("0,2,6,14,30,62,126,254,510,1022", "j 2f; 1: j 3f; 2: " C("c.j 4f") "; .skip \\i; 4: " C("c.j 1b") "; 3:")
ONLY_32(WITH("0,2,680,1362", "mv t5,ra; " C("c.jal 1f") "; .skip \\i; 1: mv a0,ra; mv ra,t5"))
PLAIN("mv t5,ra; lla a1,1f; " C("c.jalr a1") "; .half 0; 1: mv a0,ra; lla ra,2f+1; "
      C("c.jalr ra") "; .half 0; 2: mv a2,ra; lla a1,3f; " C("c.jr a1") "; .half 0; 3: mv ra,t5")
// A whole instruction across the end of a line, and of a page.
WITH("64,4096", "j 1f; " C(".balign \\i") "; .skip \\i-2; 1: add a0,a1,a2; sub a1,a0,a2")
