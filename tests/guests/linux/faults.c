/* Goes wrong in the way that its argument names. */
#include "check.h"

#if defined(__mips__)
#define BY_ISA(ppc, mips, rv32) __asm__ volatile(mips ::: "memory")
#elif defined(__riscv)
#define BY_ISA(ppc, mips, rv32) __asm__ volatile(rv32 ::: "memory")
#else
#define BY_ISA(ppc, mips, rv32) __asm__ volatile(ppc ::: "memory")
#endif

static pthread_mutex_t first_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t second_lock = PTHREAD_MUTEX_INITIALIZER;
static const int constant = 1;
static int variable;

static void *recurse(void *outer) {
    void *volatile frame[64] = {outer};
    recurse((void *)frame);
    return frame[1];
}

static void *lock_backwards(void *unused) {
    pthread_mutex_lock(&second_lock);
    pthread_mutex_lock(&first_lock);
    return NULL;
}

static void deadlock(void) {
    pthread_mutex_lock(&first_lock);
    spawn(lock_backwards, 0);
    usleep(1000);
    pthread_mutex_lock(&second_lock);
}

static void flood(void) {
    while (write(1, "y\n", 2) == 2) {}
    exit(errno == EPIPE ? 3 : 4);
}

int main(int argc, char **argv) {
    void *volatile read_only = (void *)&constant, *volatile data = &variable;
#define WHEN(name) if (!strcmp(argv[1], name))
    WHEN("null") return *(volatile int *)unmapped;
    WHEN("wild") *(volatile int *)0xdead0000 = 1;
    WHEN("constant") *(volatile int *)read_only = 2;
    WHEN("call-null") ((void (*)(void))unmapped)();
    WHEN("call-data") ((void (*)(void))data)();
    WHEN("overflow") recurse(NULL);
    WHEN("thread-overflow") join(spawn(recurse, 0));
    WHEN("illegal") BY_ISA(".long 0x00000001", ".long 0x0000003f", ".long 0x0000007f");
    WHEN("float") BY_ISA(".long 0xfc21102a", ".long 0x46220000", ".long 0x0420f053");
    WHEN("privileged") BY_ISA("mfmsr 0", "mfc0 $0, $12", "csrr zero, mepc");
    WHEN("trap") BY_ISA("trap", "break", "ebreak");
    WHEN("misaligned") BY_ISA("li 0, 1; lwarx 0, 1, 0", "ll $0, 1($sp)", "addi t0, sp, 1; lr.w zero, (t0)");
    WHEN("divide") BY_ISA("", "teq $0, $0, 7", "");
    WHEN("compressed") BY_ISA("", "", ".long 0x00019d4d");
    WHEN("supervisor") BY_ISA("", "", "csrr zero, satp");
    WHEN("abort") abort();
    WHEN("usr1") raise(SIGUSR1);
    WHEN("deadlock") deadlock();
    WHEN("endless") nanosleep(&(struct timespec){.tv_sec = INT64_MAX}, NULL);
    WHEN("flood") flood();
    WHEN("flood-ignoring") signal(SIGPIPE, SIG_IGN), flood();
}
