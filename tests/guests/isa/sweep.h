// Runs pieces of assembly over edge and seeded random operands, and prints a checksum for each.
//
// The including file defines ENTER, which loads the registers from a `struct state`, LEAVE, which
// folds them into the checksum, CLOBBERS, and POINTER, the constraint for an address.

#include <stdint.h>
#include <stdio.h>

// `a` and `b` meet every pair of edges. The others are what else an instruction might read.
struct state {
    uint32_t a, b, d, other[3];
};

// What `a` and `b` are.
enum operands {
    VALUES,
    ANY_ADDRESS,  // a pointer into `memory`, and a small index
    WORD_ADDRESS, // the same, both aligned
};

static const uint32_t edges[] = {
    0,          1,          2,          31,         32,         33,         63,
    64,         0x7f,       0x80,       0x7fff,     0x8000,     0xffff,     0x10000,
    0x7fffffff, 0x80000000, 0x80000001, 0xffff0000, 0xffff8000, 0xfffffffe, 0xffffffff,
};

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define EDGE_ROUNDS (COUNT(edges) * COUNT(edges))
#define ROUNDS (EDGE_ROUNDS + 200)

static _Alignas(32) uint32_t memory[48];
static uint32_t seed = 405;

static uint32_t random_word(void) {
    seed ^= seed << 13;
    seed ^= seed >> 17;
    seed ^= seed << 5;
    return seed;
}

static struct state prepare(enum operands operands, unsigned round) {
    struct state state = {.d = random_word()};
    for (unsigned i = 0; i < COUNT(state.other); i++)
        state.other[i] = random_word();
    if (operands != VALUES) {
        uint32_t mask = operands == WORD_ADDRESS ? 12 : 15;
        for (unsigned i = 0; i < COUNT(memory); i++)
            memory[i] = random_word();
        state.a = (uintptr_t)&memory[8] + (random_word() & mask);
        state.b = random_word() & mask;
    } else if (round < EDGE_ROUNDS) {
        state.a = edges[round / COUNT(edges)];
        state.b = edges[round % COUNT(edges)];
    } else {
        state.a = random_word();
        state.b = (int32_t)random_word() >> round % 32;
    }
    return state;
}

typedef uint32_t piece(const struct state *state, uint32_t sum);

__attribute__((noinline)) static void sweep(const char *name, enum operands operands, piece *run) {
    uint32_t sum = 1;
    for (unsigned round = 0; round < ROUNDS; round++) {
        struct state state = prepare(operands, round);
        sum = run(&state, sum);
        for (unsigned i = 0; operands != VALUES && i < COUNT(memory); i++)
            sum = (sum << 7 | sum >> 25) * 5 + memory[i];
    }
    printf("%08x %s\n", sum, name);
    fflush(stdout);
}

// Assembly that runs `text` once, and assembly that repeats `body` for each value of `\name`.
#define ONCE(text) ENTER text "\n" LEAVE
#define EACH(name, values, body) ".irp " #name "," values "\n" body ".endr\n"

// Defines a piece, which runs before `main`, in the order of the source.
#define SWEEP(name, operands, assembly) SWEEP_AT(__COUNTER__, name, operands, assembly)
#define SWEEP_AT(id, ...) SWEEP_NUMBERED(id, __VA_ARGS__)
#define SWEEP_NUMBERED(id, name, operands, assembly)                                        \
    static uint32_t piece_##id(const struct state *state, uint32_t sum) {                   \
        __asm__ volatile(assembly : [sum] "+&r"(sum) : [state] POINTER(state) : CLOBBERS);  \
        return sum;                                                                         \
    }                                                                                       \
    __attribute__((constructor)) static void sweep_##id(void) {                             \
        sweep(name, operands, piece_##id);                                                  \
    }

#define PLAIN(text) SWEEP(#text, VALUES, ONCE(text))
#define WITH(values, text) SWEEP(#text, VALUES, EACH(i, values, ONCE(text)))
#define AT(operands, text) SWEEP(#text, operands, ONCE(text))
#define AT_EACH(operands, values, text) SWEEP(#text, operands, EACH(i, values, ONCE(text)))

#define SIGNED "0,1,-1,2,127,-128,0x1234,32767,-32768"
#define UNSIGNED "0,1,0x80,0xff,0x1234,0x7fff,0x8000,0xffff"
#define ALL_32                                                                              \
    "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31"
#define SOME_OF_32 "0,1,7,16,30,31"

int main(void) {
    puts("done");
}
