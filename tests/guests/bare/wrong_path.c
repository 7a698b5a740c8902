/* For MIPS. Behind a slow branch that is guessed not taken lies all that a wrong path must not do. */
#include "device.h"

static volatile unsigned untouched;

#define NEVER(code)                                                                               \
    __asm__ volatile(".set push; .set noreorder; div $0, $0, $sp; mflo $8; beq $8, $0, 1f; nop;"  \
                     code "; 1: .set pop" ::"r"(0xf0000000u), "r"(&untouched)                     \
                     : "$8", "hi", "lo", "memory")

int main(void) {
    // The second round finds the code in the cache.
    for (int round = 0; round < 2; round++) {
        NEVER("lw $8, 0x100(%0)");         // takes a lock
        NEVER("sw %1, 4(%0)");             // ends the run
        NEVER("sw %1, 0(%0)");             // prints
        NEVER("lw $8, 0x20(%0)");          // has no device
        NEVER("lw $8, -0x600($0)");        // rings the doorbell
        NEVER("sw %0, 0(%1)");
        NEVER("lw $8, 1(%1)");
        NEVER("teq $0, $0");
        NEVER("syscall");
        NEVER(".word 0x3f");
        NEVER("j 0xffffffc; nop");
    }
    print(LOCK(0) || untouched ? "touched\n" : "clean\n");
    return 0;
}
