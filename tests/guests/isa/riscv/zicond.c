// Zicond. The oldest QEMU that we test with lacks it, so with -DBY_BRANCHES this is built without.
#include "sweep.h"

#ifdef BY_BRANCHES
#define CZERO(funct3, branch, d, s, condition) "mv t5," s "; " branch " " condition ",1f; li t5,0; 1: mv " d ",t5; "
#else
#define CZERO(funct3, branch, d, s, condition) ".insn r 0x33," funct3 ",7," d "," s "," condition "; "
#endif

#define SELECT(name, funct3, branch)                                                               \
    SWEEP(name, VALUES,                                                                            \
          ONCE(CZERO(funct3, branch, "a0", "a1", "a2") CZERO(funct3, branch, "zero", "a1", "a2"))        \
          ONCE(CZERO(funct3, branch, "a2", "a1", "a2") CZERO(funct3, branch, "a1", "a0", "zero")))
SELECT("czero.eqz", "5", "bnez")
SELECT("czero.nez", "7", "beqz")
