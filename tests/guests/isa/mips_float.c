// Runs every FPU instruction over edge and seeded random operands, in each rounding mode and with
// flushing, and prints a checksum of each one's results and FCSRs.
//
// It needs no C library, so one compiler builds it in both byte orders.

typedef unsigned u32;
typedef unsigned long long u64;

#define COUNT(array) (sizeof(array) / sizeof *(array))

// $f2, $f4 and $f6 are the operands, $f0 and $8 the results, $9 points at `memory` and $10 is 8.
struct state {
    u64 f0, f2, f4, f6;
    u32 word, fcsr;
};

struct format {
    unsigned exponent, fraction;
};
static const struct format S = {8, 23}, D = {11, 52};

static u64 memory[4];
static u32 seed = 4000;

static u32 random_word(void) {
    seed ^= seed << 13;
    seed ^= seed >> 17;
    seed ^= seed << 5;
    return seed;
}

static u64 random_bits(void) {
    u64 high = random_word();
    return high << 32 | random_word();
}

static u64 pack(struct format format, u32 sign, u32 exponent, u64 fraction) {
    u64 high = (u64)sign << format.exponent | (exponent & ((1u << format.exponent) - 1));
    return high << format.fraction | (fraction & ((1ull << format.fraction) - 1));
}

// Zeros, subnormals, the least and greatest normals, halves, 2^31, infinities and both kinds of NaN.
#define EDGES (2 * 7 * 4)
static u64 edge(struct format format, unsigned index) {
    u32 bias = (1u << (format.exponent - 1)) - 1;
    u32 exponents[] = {0, 1, bias - 1, bias, bias + 31, 2 * bias, 2 * bias + 1};
    u64 fractions[] = {0, 1, 1ull << (format.fraction - 1), -1};
    return pack(format, index & 1, exponents[index / 8], fractions[index / 2 % 4]);
}

// Near where results leave the range of this format, of a single or of a word.
static u64 random_value(struct format format) {
    u32 bias = (1u << (format.exponent - 1)) - 1;
    u32 middles[] = {0, bias / 2, bias, bias, bias, bias + 30, bias - 126, bias + 127, 2 * bias};
    u32 spread = 2 << random_word() % 6;
    u32 exponent = middles[random_word() % COUNT(middles)] + random_word() % spread - spread / 2;
    u64 fraction = random_bits() << random_word() % format.fraction;
    return pack(format, random_word() & 1, exponent, random_word() & 1 ? fraction : ~fraction);
}

static void call(u32 number, u32 first, const void *second, u32 third) {
    register u32 v0 __asm__("$2") = number, a0 __asm__("$4") = first, a2 __asm__("$6") = third;
    register const void *a1 __asm__("$5") = second;
    __asm__ volatile("syscall" : "+r"(v0) : "r"(a0), "r"(a1), "r"(a2)
                     : "$1", "$3", "$7", "$8", "$9", "$10", "$11", "$12", "$13", "$14", "$15",
                       "$24", "$25", "hi", "lo", "memory");
}

static u32 fold(u32 sum, u64 value) {
    sum = (sum << 7 | sum >> 25) * 5 + (u32)value;
    return (sum << 7 | sum >> 25) * 5 + (u32)(value >> 32);
}

#ifndef RANDOM_ROUNDS
#define RANDOM_ROUNDS 1000
#endif
#define FLUSH 0x01000000
// The condition codes, the causes and the flags.
#define STATUS 0xfe81f07c

enum operands { ONE, MORE };

static struct state cases[EDGES * EDGES + RANDOM_ROUNDS];

// The random cases come first, then the edges of one operand, then all other pairs of edges.
static void prepare(struct format format) {
    for (unsigned i = 0; i < COUNT(cases); i++) {
        struct state *state = &cases[i];
        unsigned pair = i - RANDOM_ROUNDS;
        state->f0 = random_bits();
        state->f2 = i < RANDOM_ROUNDS ? random_value(format) : edge(format, pair % EDGES);
        state->f4 = i < RANDOM_ROUNDS ? random_value(format) : edge(format, pair / EDGES);
        state->f6 = i & 1 ? random_value(format) : edge(format, random_word() % EDGES);
        state->word = random_word() & 1 ? random_word() : 0;
        state->fcsr = random_word() & random_word() & STATUS;
    }
}

static void sweep(const char *name, unsigned length, enum operands operands, unsigned modes,
                  void run(const struct state *, u32 fcsr, struct state *)) {
    u32 sum = 1;
    for (unsigned i = 0; i < (operands == ONE ? RANDOM_ROUNDS + EDGES : COUNT(cases)); i++) {
        for (u32 mode = 0; mode < modes; mode++) {
            struct state out;
            run(&cases[i], cases[i].fcsr | (mode < 4 ? mode : FLUSH | (i & 3)), &out);
            sum = fold(fold(sum, out.f0), (u64)out.word << 32 | out.fcsr);
        }
        for (unsigned word = 0; operands == ONE && word < COUNT(memory); word++)
            sum = fold(sum, memory[word]);
    }
    char digits[8];
    for (unsigned i = 0; i < 8; i++)
        digits[i] = "0123456789abcdef"[sum >> (28 - 4 * i) & 15];
    call(4004, 1, digits, 8);
    call(4004, 1, name, length);
}

#define SWEEP(operands, modes, text)                                                              \
    {                                                                                             \
        void run(const struct state *in, u32 fcsr, struct state *out) {                           \
            __asm__ volatile(".set push; .set noreorder\n"                                        \
                             "ldc1 $f0,0(%0); ldc1 $f2,8(%0); ldc1 $f4,16(%0); ldc1 $f6,24(%0)\n" \
                             "lw $8,32(%0); move $9,%3; li $10,8; ctc1 %1,$31\n" text "\n"        \
                             "cfc1 $9,$31; sdc1 $f0,0(%2); sw $8,32(%2); sw $9,36(%2); .set pop"  \
                             :                                                                    \
                             : "r"(in), "r"(fcsr), "r"(out), "r"(memory)                          \
                             : "$8", "$9", "$10", "$f0", "$f2", "$f4", "$f6", "memory");          \
        }                                                                                         \
        sweep(" " text "\n", sizeof text + 1, operands, modes, run);                              \
    }
#define UNARY(text) SWEEP(ONE, 5, text)
#define BINARY(text) SWEEP(MORE, 5, text)
#define MOVE(text) SWEEP(ONE, 1, text)
#define COMPARE(condition, f, code) SWEEP(MORE, 1, "c." condition "." f " $fcc" code ",$f2,$f4")
#define BRANCH(text) MOVE(text ",1f; addiu $8,1; addiu $8,2; 1:")

#define FORMAT(f, other)                                                                          \
    BINARY("add." f " $f0,$f2,$f4") BINARY("sub." f " $f0,$f2,$f4")                               \
    BINARY("mul." f " $f0,$f2,$f4") BINARY("div." f " $f0,$f2,$f4")                               \
    BINARY("madd." f " $f0,$f6,$f2,$f4") BINARY("msub." f " $f0,$f6,$f2,$f4")                     \
    BINARY("nmadd." f " $f0,$f6,$f2,$f4") BINARY("nmsub." f " $f0,$f6,$f2,$f4")                   \
    UNARY("sqrt." f " $f0,$f2") UNARY("recip." f " $f0,$f2") UNARY("rsqrt." f " $f0,$f2")         \
    UNARY("mul." f " $f0,$f2,$f2; sqrt." f " $f0,$f0")                                            \
    UNARY("abs." f " $f0,$f2") UNARY("neg." f " $f0,$f2") UNARY("mov." f " $f0,$f2")              \
    UNARY("round.w." f " $f0,$f2") UNARY("trunc.w." f " $f0,$f2") UNARY("ceil.w." f " $f0,$f2")   \
    UNARY("floor.w." f " $f0,$f2") UNARY("cvt.w." f " $f0,$f2")                                   \
    UNARY("cvt." other "." f " $f0,$f2") UNARY("cvt." f ".w $f0,$f2")                             \
    MOVE("movz." f " $f0,$f2,$8") MOVE("movn." f " $f0,$f2,$8")                                   \
    MOVE("movf." f " $f0,$f2,$fcc0") MOVE("movt." f " $f0,$f2,$fcc5")                             \
    COMPARE("f", f, "0") COMPARE("un", f, "1") COMPARE("eq", f, "2") COMPARE("ueq", f, "3")       \
    COMPARE("olt", f, "4") COMPARE("ult", f, "5") COMPARE("ole", f, "6") COMPARE("ule", f, "7")   \
    COMPARE("sf", f, "0") COMPARE("ngle", f, "1") COMPARE("seq", f, "2") COMPARE("ngl", f, "3")   \
    COMPARE("lt", f, "4") COMPARE("nge", f, "5") COMPARE("le", f, "6") COMPARE("ngt", f, "7")

void __start(void) {
    // The first use of the FPU is in a delay slot, from where its branch must run again.
    __asm__ volatile(".set push; .set noreorder; b 1f; mtc1 $0,$f0; break; 1: .set pop" ::: "$f0");

    prepare(S);
    FORMAT("s", "d")
    prepare(D);
    FORMAT("d", "s")

    MOVE("add.s $f1,$f3,$f5") MOVE("cvt.d.s $f0,$f3") MOVE("cvt.s.d $f1,$f2")
    MOVE("mfc1 $8,$f2") MOVE("mfc1 $8,$f3") MOVE("mfhc1 $8,$f2") MOVE("mfc1 $0,$f2; move $8,$0")
    MOVE("mtc1 $8,$f0") MOVE("mtc1 $8,$f1") MOVE("mthc1 $8,$f0")
    MOVE("movf $8,$10,$fcc7") MOVE("movt $8,$10,$fcc0")
    UNARY("cfc1 $8,$25") UNARY("cfc1 $8,$26") UNARY("cfc1 $8,$28")
    MOVE("andi $8,0x1ff; ctc1 $8,$25")
    MOVE("ext $8,$8,0,19; ins $8,$0,17,1; ctc1 $8,$26")
    MOVE("ctc1 $0,$26; ext $8,$8,0,19; ctc1 $8,$28")
    MOVE("ins $8,$0,12,6; ctc1 $8,$31")
    BRANCH("bc1f $fcc0") BRANCH("bc1t $fcc3") BRANCH("bc1fl $fcc7") BRANCH("bc1tl $fcc1")
    MOVE("sdc1 $f2,8($9); lwc1 $f1,12($9)") MOVE("swc1 $f3,4($9); ldc1 $f0,0($9)")
    MOVE("sdxc1 $f2,$10($9); lwxc1 $f0,$10($9)") MOVE("swxc1 $f3,$10($9); ldxc1 $f0,$10($9)")
    MOVE("addiu $9,32; sdc1 $f2,-8($9); prefx 0,$10($9)")
    call(4001, 0, 0, 0);
}
