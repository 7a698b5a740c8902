/* RV32 only: changes code that a core's own instruction cache already holds. */
#include "check.h"

enum { ALL = PROT_READ | PROT_WRITE | PROT_EXEC };

static uint32_t *code;

static void write_function(int result) {
    code[0] = result << 20 | 0x513; /* li a0, result */
    code[1] = 0x8067;               /* ret */
}

static int call(void) { return ((int (*)(void))code)(); }

static void flush_call(void) {
    for (int i = 0; i < 4; i++) {
        write_function(i);
        CHECK(syscall(SYS_riscv_flush_icache, code, code + 2, 0) == 0 && call() == i);
    }
}

static void new_rights(void) {
    for (int i = 4; i < 8; i++) {
        CHECK(mprotect(code, 4096, PROT_READ | PROT_WRITE) == 0);
        write_function(i);
        CHECK(mprotect(code, 4096, PROT_READ | PROT_EXEC) == 0 && call() == i);
    }
}

int main(void) {
    code = mmap(NULL, 4096, ALL, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    RUN(flush_call);
    RUN(new_rights);
}
