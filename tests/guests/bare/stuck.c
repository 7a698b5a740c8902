/* Gets stuck, or only seems to, in the way that the number of cores picks. */
#include "device.h"

enum { PARK = 1, POLL, COUNT_THEN_FREE, COUNT_THEN_REWRITE, TRAP };

/* `park` is a jump to itself, and `leave` is what can replace it. */
#if defined(__powerpc__)
__asm__(".text\npark: b park\nleave: blr\n");
#define POINT_VECTOR_AT_ZEROS "li 3, 0; mtspr 0x3d6, 3; .long 0"
#elif defined(__mips__)
__asm__(".text\n.set push\n.set noreorder\npark: b park\naddiu $8, $8, 1\nleave: jr $31\nnop\n.set pop\n");
/* Zeros are no trap here, so it stores one at the vector, and clears Status.BEV. */
#define POINT_VECTOR_AT_ZEROS \
    "lui $8, 0x8000; li $9, 0x3f; sw $9, 0x180($8); mtc0 $8, $15, 1; mtc0 $0, $12; .long 0x3f"
#else
__asm__(".text\npark: j park\nleave: ret\n");
#define POINT_VECTOR_AT_ZEROS "csrw mtvec, zero; .long 0"
#endif
extern volatile unsigned park[], leave[];

static volatile int flag;

/* Some periods in which nothing leaves the core. */
static void count(unsigned rounds) {
    while (--rounds) __asm__ volatile("" : "+r"(rounds));
}

int main(void) {
    int way = CORES, core = CORE;
    if (way == TRAP) __asm__ volatile(POINT_VECTOR_AT_ZEROS);
    if (core == 1 && (way == COUNT_THEN_FREE || way == COUNT_THEN_REWRITE)) {
        count(400000);
        flag = 1;
        if (way == COUNT_THEN_REWRITE) park[0] = leave[0];
    } else if (core == 0 && (way == POLL || way == COUNT_THEN_FREE)) {
        while (!flag) {}
    } else {
        if (way == PARK) count(100000);
        ((void (*)(void))park)();
    }
    return 7;
}
