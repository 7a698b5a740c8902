// F and D, at either width: results, flags, rounding modes and NaN boxing.
#include "sweep.h"

// `dyn` takes the mode in frm, which changes from round to round.
#define ROUNDED(operands, text) FLOAT_EACH(operands, "rne,rtz,rdn,rup,rmm,dyn", text ",\\i")
// An exact conversion, for which assemblers take no mode.
#define EXACT(operands, text) FLOAT(operands, text)

// With any addend, and with one that cancels the rounded product, which leaves only a fused one's error.
#define FUSED(operands, f, name)                                                                   \
    ROUNDED(operands, name f " fa0,fa1,fa2,fa3")                                                   \
    FLOAT_EACH(operands, "fmv,fneg", "fmul" f " fa3,fa1,fa2; \\i\\()" f " fa3,fa3; fsflags zero; " name f " fa0,fa1,fa2,fa3")

#define FORMAT(operands, f)                                                                        \
    ROUNDED(operands, "fadd" f " fa0,fa1,fa2")                                                     \
    ROUNDED(operands, "fsub" f " fa0,fa1,fa2")                                                     \
    ROUNDED(operands, "fmul" f " fa0,fa1,fa2")                                                     \
    ROUNDED(operands, "fdiv" f " fa0,fa1,fa2")                                                     \
    ROUNDED(operands, "fsqrt" f " fa0,fa1")                                                        \
    FUSED(operands, f, "fmadd") FUSED(operands, f, "fmsub")                                        \
    FUSED(operands, f, "fnmadd") FUSED(operands, f, "fnmsub")                                      \
    FLOAT_EACH(operands, "fsgnj,fsgnjn,fsgnjx,fmin,fmax", "\\i\\()" f " fa0,fa1,fa2")              \
    FLOAT_EACH(operands, "feq,flt,fle", "\\i\\()" f " a0,fa1,fa2")                                 \
    FLOAT(operands, "fclass" f " a0,fa1; flt" f " zero,fa1,fa2; add a0,a0,zero")                   \
    ROUNDED(operands, "fcvt.w" f " a0,fa1")                                                        \
    ROUNDED(operands, "fcvt.wu" f " a0,fa1")                                                       \
    ONLY_64(ROUNDED(operands, "fcvt.l" f " a0,fa1") ROUNDED(operands, "fcvt.lu" f " a0,fa1"))      \
    ONLY_64(ROUNDED(VALUES, "fcvt" f ".l fa0,a1") ROUNDED(VALUES, "fcvt" f ".lu fa0,a1"))          \
    /* Each waits for the one before, and overwrites an operand of it. */                          \
    FLOAT(operands, "fdiv" f " fa0,fa1,fa2; fmv" f " fa1,fa3; fadd" f " fa0,fa0,fa1; frflags a0; " \
                    "fsqrt" f " fa2,fa0; fmv" f " fa2,fa1; fmadd" f " fa0,fa0,fa2,fa0")

FORMAT(SINGLES, ".s")
FORMAT(DOUBLES, ".d")

ROUNDED(VALUES, "fcvt.s.w fa0,a1")
ROUNDED(VALUES, "fcvt.s.wu fa0,a1")
EXACT(VALUES, "fcvt.d.w fa0,a1")
EXACT(VALUES, "fcvt.d.wu fa0,a1")
ROUNDED(DOUBLES, "fcvt.s.d fa0,fa1")
EXACT(SINGLES, "fcvt.d.s fa0,fa1")
// A single read as a double, and a double as a single.
FLOAT(SINGLES, "fadd.d fa0,fa1,fa2; fclass.d a0,fa1")
FLOAT(DOUBLES, "fsgnjn.s fa0,fa1,fa2; fclass.s a0,fa1")

FLOAT(VALUES, "fmv.w.x fa0,a1; fmv.x.w a0,fa2")
ONLY_64(FLOAT(VALUES, "fmv.d.x fa0,a1; fmv.x.d a0,fa2"))

#define ACCESS(text) FLOAT_EACH(ANY_ADDRESS, IMMEDIATES, "li t0,\\i; sub a1,a1,t0; " text ",\\i(a1)")
ACCESS("flw fa0") ACCESS("fld fa0") ACCESS("fsw fa2") ACCESS("fsd fa2")
FLOAT(ANY_ADDRESS, "fsd fa2,0(a1); flw fa3,4(a1); fsw fa3,2(a1); fld fa0,0(a1); lw a0,3(a1)")

FLOAT_EACH(VALUES, "fflags,frm,fcsr", "csrrw a0,\\i,a1")
FLOAT_EACH(VALUES, "fflags,frm,fcsr", "csrrs a0,\\i,a1; csrrc a1,\\i,a2; xor a0,a0,a1")
FLOAT_EACH(VALUES, "fflags,frm,fcsr", "csrrwi a0,\\i,9; csrrsi a1,\\i,18; csrrci a2,\\i,3; add a0,a0,a1; xor a0,a0,a2")
FLOAT_EACH(DOUBLES, "0,1,2,3,4", "fsrmi \\i; fdiv.d fa0,fa1,fa2; fsrmi 4-\\i; fcvt.s.d fa0,fa0")
