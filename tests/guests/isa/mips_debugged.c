/* Exits with twice a double that gdb may change on its way through the FPU. It needs no C library. */
volatile double real = 1.5;

__attribute__((noipa)) double twice(double x) { return x + x; }

void __start(void) {
    int result = twice(real);
    register int call __asm__("$2") = 4001, status __asm__("$4") = result;
    __asm__ volatile("syscall" : : "r"(call), "r"(status));
}
