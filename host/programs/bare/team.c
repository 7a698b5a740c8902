// Start-up and the thread layer. Core 0 runs main, and the others wait for work.
#include "team.h"

#include "device.h"

enum { BARRIER_LOCK, ATOMIC_LOCK };
#ifdef __mips__
#define HEAP_END 0xf0000000u
#else
#define HEAP_END 0x70000000u
#endif

// `coreswap` finds this by its contents, and writes the arguments over them: a count in one byte,
// then the strings.
static char arguments[256] = "\0coreswap's arguments";

static _Alignas(MAX_LINE) void (*volatile team_work)(unsigned id);
static volatile unsigned team_size;

// Each core's stack is 16 KiB.
#ifdef __mips__
__asm__(".text\n"
        ".globl __start\n"
        "__start:\n"
        "  lui $4, 0xf000\n"
        "  lw $4, 8($4)\n"
        "  sll $8, $4, 14\n"
        "  li $sp, 0x7fffffe0\n"
        "  subu $sp, $sp, $8\n"
        "  j start_core\n");
#else
__asm__(".text\n"
        ".globl _start\n"
        "_start:\n"
#ifdef __riscv_flen
        "  li t0, 0x2000\n" // turns the FPU on
        "  csrs mstatus, t0\n"
#endif
        "  li a0, 0xf0000000\n"
        "  lw a0, 8(a0)\n"
        "  slli t0, a0, 14\n"
        "  li sp, 0x80000000\n"
        "  sub sp, sp, t0\n"
        "  tail start_core\n");
#endif

// Every core keeps its loads in order and its stores in order, and some have no `fence`, so this
// only binds the compiler.
static void in_order(void) { __asm__ volatile("" ::: "memory"); }

static void lock(int index) {
    while (LOCK(index)) {}
    in_order();
}

static void unlock(int index) {
    in_order();
    LOCK(index) = 0;
}

int main(int argc, char **argv);

static int run_main(void) {
    static char *argv[sizeof arguments + 1] = {""};
    char *text = arguments;
    __asm__("" : "+r"(text)::"memory"); // The compiler must not trust the initial contents.
    int argc = 1 + (unsigned char)*text++;
    for (int i = 1; i < argc; i++) {
        argv[i] = text;
        while (*text++) {}
    }
    return main(argc, argv);
}

_Noreturn void start_core(unsigned id) {
    if (id == 0) exit(run_main());
    while (!team_work) {}
    in_order();
    if (id < team_size) {
        team_work(id);
        barrier();
    }
    for (;;) in_order();
}

unsigned core_count(void) { return CORES; }

// Memory that starts on a line. It is left untouched, so that its users set it up in parallel.
void *allocate(size_t count, size_t size) {
    extern char _end[];
    static uintptr_t used = (uintptr_t)_end;
    uintptr_t start = (used + MAX_LINE - 1) & -MAX_LINE;
    if ((uint64_t)count * size > HEAP_END - start) give_up("out of memory; try a smaller size");
    used = start + count * size;
    return (void *)start;
}

void barrier(void) {
    static _Alignas(MAX_LINE) volatile unsigned arrived;
    static _Alignas(MAX_LINE) volatile unsigned round;
    if (team_size == 1) return;
    unsigned this_round = round;
    lock(BARRIER_LOCK);
    if (++arrived == team_size) {
        arrived = 0;
        round++;
    }
    unlock(BARRIER_LOCK);
    while (round == this_round) {}
    in_order();
}

// Calls work(0) to work(size - 1), each on its own core, and waits for them all. Call it once.
void run_team(unsigned size, void (*work)(unsigned id)) {
    if (size > CORES) give_up("bare metal has one thread per core; raise --cores, or lower -p");
    team_size = size;
    in_order();
    team_work = work;
    work(0);
    barrier();
}

#if !defined __mips__ && !defined __riscv_atomic
// What the compiler calls for an atomic_uint when the core has none.
unsigned fetch_add(volatile unsigned *word, unsigned value) __asm__("__atomic_fetch_add_4");
void load(size_t size, volatile unsigned *word, unsigned *value) __asm__("__atomic_load");

unsigned fetch_add(volatile unsigned *word, unsigned value) {
    lock(ATOMIC_LOCK);
    unsigned old = *word;
    *word = old + value;
    unlock(ATOMIC_LOCK);
    return old;
}

void load(size_t size, volatile unsigned *word, unsigned *value) {
    (void)size;
    *value = *word;
}
#endif
