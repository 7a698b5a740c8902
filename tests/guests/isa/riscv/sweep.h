// Runs pieces of assembly over edge and seeded random operands, and prints a checksum for each, as
// ../sweep.h does. This one is for both of RISC-V's widths and its floating point, and needs no C library.
//
// The operands are in a1 and a2, or fa1 to fa3, and the destination is a0 or fa0. All of those go into
// the checksum, with x0 and fcsr. Given an argument, it prints every round instead.

typedef unsigned long long u64;
typedef unsigned long word;

#if __riscv_xlen == 64
#define LOAD "ld"
#define ONLY_64(...) __VA_ARGS__
#define ONLY_32(...)
#else
#define LOAD "lw"
#define ONLY_64(...)
#define ONLY_32(...) __VA_ARGS__
#endif

// What the operands are.
#define VALUES 0
#define ANY_ADDRESS 1 // a pointer into `memory`, and a value
#define ALIGNED 2     // the same, aligned to 8
#define SINGLES 3
#define DOUBLES 4

struct state {
    u64 a, b, c, d, fcsr, scratch;
};

struct piece {
    const char *name;
    word operands;
    word (*run)(struct state *state, word sum);
};

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define BOX 0xffffffff00000000

static const u64 integers[] = {
    0, 1, 2, 31, 32, 33, 63, 64, 0x7f, 0x80, 0x7fff, 0x8000, 0xffff, 0x1000001, 0x7fffffff, 0x80000000,
    0x80000001, 0xfffffffe, 0xffffffff, 0x100000000, 0x00ff00000000ff00, 0x20000000000001,
    0x7fffffffffffffff, 0x8000000000000000, 0x8000000000000001, 0xffffffff00000000,
    0xffffffff7fffffff, 0xffffffff80000000, -2ull, -1ull,
};

// The last two are not NaN-boxed.
static const u64 singles[] = {
    BOX | 0x00000000, BOX | 0x80000000, BOX | 0x00000001, BOX | 0x807fffff, BOX | 0x00800000,
    BOX | 0x00800001, BOX | 0x33800000, BOX | 0x3f000000, BOX | 0xbf000000, BOX | 0x3f7fffff,
    BOX | 0x3f800000, BOX | 0xbf800000, BOX | 0x3f800001, BOX | 0x3fc00000, BOX | 0xc0200000,
    BOX | 0x40400000, BOX | 0x4effffff, BOX | 0x4f000000, BOX | 0xcf000000, BOX | 0xcf000001,
    BOX | 0x4f800000, BOX | 0x5f000000, BOX | 0xdf000000, BOX | 0x5f800000, BOX | 0x7f7fffff,
    BOX | 0xff7fffff, BOX | 0x7f800000, BOX | 0xff800000, BOX | 0x7fc00000, BOX | 0xffc12345,
    BOX | 0x7f800001, 0x000000003f800000, 0xfffffffe7f800001,
};

static const u64 doubles[] = {
    0x0000000000000000, 0x8000000000000000, 0x0000000000000001, 0x800fffffffffffff, 0x0010000000000000,
    0x0010000000000001, 0x3690000000000000, 0x380fffffe0000000, 0x380ffffff0000000, 0x3ca0000000000000,
    0x3fe0000000000000, 0xbfe0000000000000, 0x3fefffffffffffff, 0x3ff0000000000000, 0xbff0000000000000,
    0x3ff0000000000001, 0x3ff0000010000000, 0xc004000000000000, 0x4008000000000000, 0x41dfffffffe00000,
    0xc1e0000000100000, 0x41effffffff00000, 0x43e0000000000000, 0xc3e0000000000000, 0x43f0000000000000,
    0x47effffff0000000, 0x7fefffffffffffff, 0xffefffffffffffff, 0x7ff0000000000000, 0xfff0000000000000,
    0x7ff8000000000000, 0xfff8000012345678, 0x7ff0000000000001,
};

#ifndef RANDOM_ROUNDS
#define RANDOM_ROUNDS 400
#endif

static u64 memory[8], seed = 405;

static u64 random(void) {
    seed ^= seed << 13;
    seed ^= seed >> 7;
    seed ^= seed << 17;
    return seed;
}

// Its exponent is near 1, the integers' limits, a single's limits or its own. Many end in zeros, which makes ties.
static u64 random_float(int exponent_bits, int fraction_bits) {
    int bias = (1 << (exponent_bits - 1)) - 1, centres[] = {0, 0, 0, 31, 63, -127, 127, -bias, bias, -bias / 2};
    unsigned choice = random(), exponent = bias + centres[choice % COUNT(centres)] + (choice >> 8) % 7 - 3;
    u64 fraction = random() >> (64 - fraction_bits);
    if (choice >> 16 & 1) fraction &= -1ull << (choice >> 17) % fraction_bits;
    return (u64)((choice >> 31) << exponent_bits | exponent % (2 * bias + 2)) << fraction_bits | fraction;
}

static u64 random_operand(word operands) {
    if (operands == SINGLES) return BOX | random_float(8, 23);
    if (operands == DOUBLES) return random_float(11, 52);
    u64 value = random();
    return value & 64 ? random() : (long long)random() >> value % 64;
}

static word call(word number, word first, const void *second, word third) {
    register word a0 __asm__("a0") = first, a2 __asm__("a2") = third, a7 __asm__("a7") = number;
    register const void *a1 __asm__("a1") = second;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}

static void print_line(const u64 *numbers, unsigned count, const char *name) {
    char line[400], *end = line;
    for (; count--; numbers++, *end++ = ' ')
        for (int shift = 60; shift >= 0; shift -= 4) *end++ = "0123456789abcdef"[*numbers >> shift & 15];
    while (*name) *end++ = *name++;
    *end++ = '\n';
    call(64, 1, line, end - line);
}

static void sweep(const struct piece *piece, int verbose) {
    word operands = piece->operands, sum = 1;
    int is_access = operands == ANY_ADDRESS || operands == ALIGNED;
    const u64 *edges = operands == SINGLES ? singles : operands == DOUBLES ? doubles : integers;
    unsigned count = operands == SINGLES ? COUNT(singles) : operands == DOUBLES ? COUNT(doubles) : COUNT(integers);
    unsigned edge_rounds = is_access ? count : count * count;
    for (unsigned round = 0; round < edge_rounds + RANDOM_ROUNDS; round++) {
        struct state state;
        state.d = random();
        // Every other round starts with no flag raised, and the rounding mode is always a valid one.
        state.fcsr = (unsigned)state.d % 5 << 5 | (round % 2 ? state.d >> 59 : 0);
        state.a = round < edge_rounds ? edges[round / count] : random_operand(operands);
        state.b = round < edge_rounds ? edges[round % count] : random_operand(operands);
        state.c = round < edge_rounds ? edges[(unsigned)(state.d >> 32) % count] : random_operand(operands);
        if (is_access) {
            for (unsigned i = 0; i < COUNT(memory); i++)
                memory[i] = round % 3 ? random() : edges[(unsigned)random() % count];
            state.a = (word)&memory[2] + (random() & (operands == ALIGNED ? 8 : 15));
        }
        sum = piece->run(&state, verbose ? 1 : sum);
        for (unsigned i = 0; is_access && i < COUNT(memory); i++)
            sum = (sum << 7 | sum >> (__riscv_xlen - 7)) * 5 + memory[i] + 3 * (memory[i] >> 32);
        if (verbose) print_line((u64[]){sum, state.a, state.b, state.c, state.fcsr}, 5, piece->name);
    }
    print_line(&(u64){sum}, 1, piece->name);
}

void sweep_all(const word *argc) {
    extern const struct piece __start_pieces[], __stop_pieces[];
    for (const struct piece *piece = __start_pieces; piece < __stop_pieces; piece++) sweep(piece, *argc > 1);
    call(93, 0, 0, 0);
}

// A piece keeps the state in t3 and the checksum in t4. Nothing is compressed unless it says so.
__asm__(".text\n"
        ".globl _start\n"
        "_start: mv a0, sp; tail sweep_all\n"
        ".macro fold register\n"
        "  slli t0, t4, 7; srli t4, t4, " ONLY_64("57") ONLY_32("25") "; or t0, t0, t4\n"
        "  slli t4, t0, 2; add t4, t4, t0; add t4, t4, \\register\n"
        ".endm\n"
        "enter_floats: fld fa1, 0(t3); fld fa2, 8(t3); fld fa3, 16(t3); fld fa0, 24(t3)\n"
        "  lw t0, 32(t3); fscsr t0\n"
        "enter: " LOAD " a1, 0(t3); " LOAD " a2, 8(t3); " LOAD " a0, 24(t3); jr t1\n"
        "leave_floats: fsd fa0, 40(t3); lw t2, 40(t3); fold t2; lw t2, 44(t3); fold t2; frcsr t2; fold t2\n"
        "  fold a0; jr t1\n"
        "leave: add t2, a0, zero; fold t2; fold a1; fold a2; jr t1\n");

// Assembly that runs `text` once, and assembly that repeats `body` for each value of `\name`.
#define ONCE(text) "jal t1, enter\n" text "\njal t1, leave\n"
#define ONCE_WITH_FLOATS(text) "jal t1, enter_floats\n" text "\njal t1, leave_floats\n"
#define EACH(name, values, body) ".irp " #name "," values "\n" body ".endr\n"

// Defines a piece. They run in the order of the source.
#define SWEEP(name, operands, assembly) SWEEP_AT(__COUNTER__, name, operands, assembly)
#define SWEEP_AT(id, ...) SWEEP_NUMBERED(id, __VA_ARGS__)
#define SWEEP_NUMBERED(id, name, operands, assembly)                                             \
    __asm__(".text\n.option push\n.option norvc\n"                                               \
            "piece_" #id ": mv t3, a0; mv t4, a1\n" assembly "mv a0, t4; ret\n.option pop\n");   \
    word piece_##id(struct state *, word);                                                       \
    __attribute__((used, section("pieces"), aligned(sizeof(word))))                              \
    static const struct piece entry_##id = {name, operands, piece_##id};

#define PLAIN(text) SWEEP(text, VALUES, ONCE(text))
#define WITH(values, text) SWEEP(text, VALUES, EACH(i, values, ONCE(text)))
#define AT(operands, text) SWEEP(text, operands, ONCE(text))
#define AT_EACH(operands, values, text) SWEEP(text, operands, EACH(i, values, ONCE(text)))
#define FLOAT(operands, text) SWEEP(text, operands, ONCE_WITH_FLOATS(text))
#define FLOAT_EACH(operands, values, text) SWEEP(text, operands, EACH(i, values, ONCE_WITH_FLOATS(text)))

#define IMMEDIATES "0,1,-1,31,-128,0x555,2047,-2048"
#define WORD_SHIFTS "0,1,2,4,8,16,21,31"
#define SHIFTS WORD_SHIFTS ONLY_64(",32,42,63")
