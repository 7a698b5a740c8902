// The thread layer, on bare metal: each core is one thread, and waits by spinning.
#pragma once

#include "libc.h"

#include <stdatomic.h>

#define DEFAULT(on_linux, on_bare_metal) on_bare_metal

enum {
    MAX_THREADS = 256,
    MAX_LINE = 256, // data this far apart shares a cache line in no model
};

static inline _Noreturn void give_up(const char *reason) {
    printf("%s\nFAILED\n", reason);
    exit(1);
}

unsigned core_count(void);
void *allocate(size_t count, size_t size);
void barrier(void);
void run_team(unsigned size, void (*work)(unsigned id));
