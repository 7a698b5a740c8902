/* Its main thread jumps to itself, beside a thread that does what the argument names. */
#include "check.h"

static void *sleep_then_exit(void *unused) {
    usleep(3000);
    _exit(7);
}

static void *wait_for_ever(void *unused) {
    pause();
    return NULL;
}

int main(int argc, char **argv) {
    if (argc > 1) spawn(strcmp(argv[1], "sleep") ? wait_for_ever : sleep_then_exit, 0);
    for (;;) __asm__ volatile("");
}
