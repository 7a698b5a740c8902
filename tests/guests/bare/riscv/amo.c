/* Prints a digest of what RV64's atomic instructions return and leave, in each word of a doubleword. */
#include "virt.h"

static volatile union { u64 whole; unsigned words[2]; } cell;
static u64 digest;
static const u64 VALUES[] = {1, 0x80000000ffffffff, 0x7fffffff80000001};

static void note(u64 result) {
    digest = ((digest ^ result) * 0x100000001b3 ^ cell.whole) * 0x100000001b3;
    digest ^= digest >> 29;
}

#define RUN(code, address) ({ \
    u64 result; \
    cell.whole = VALUES[i]; \
    __asm__ volatile(code : "=&r"(result) : "r"(VALUES[(i + 1) % 3]), "r"(address) : "memory"); \
    note(result); })
#define EACH(word, doubleword) ({ \
    for (int i = 0; i < 3; i++) RUN(word, cell.words), RUN(word, cell.words + 1), RUN(doubleword, &cell); \
    print_hex(digest); })
#define AMO(name) EACH(#name ".w %0, %1, (%2)", #name ".d %0, %1, (%2)")

void main(unsigned hart) {
    AMO(amoswap), AMO(amoadd), AMO(amoand), AMO(amoor), AMO(amoxor);
    AMO(amomin), AMO(amomax), AMO(amominu), AMO(amomaxu);
    EACH("1: lr.w %0, (%2); sc.w %0, %1, (%2); bnez %0, 1b", "1: lr.d %0, (%2); sc.d %0, %1, (%2); bnez %0, 1b");
    /* These have no reservation. */
    EACH("sc.w %0, %1, (%2)", "sc.d %0, %1, (%2)");
    finish(hart);
}
