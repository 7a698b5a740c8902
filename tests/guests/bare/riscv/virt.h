/* The devices of QEMU's `virt` machine. */
#pragma once

typedef unsigned long long u64;

#define FINISHER (*(volatile unsigned *)0x100000)
#define MSIP ((volatile unsigned *)0x2000000)
#define MTIMECMP ((volatile u64 *)0x2004000)
#define MTIME (*(volatile u64 *)0x200bff8)
#define UART ((volatile unsigned char *)0x10000000)
#define SOFTWARE_INTERRUPT 0x08
#define TIMER_INTERRUPT 0x80

#define CSR(name) ({ unsigned long value; __asm__ volatile("csrr %0, " #name : "=r"(value)); value; })
#define SET_CSR(name, value) __asm__ volatile("csrw " #name ", %0" ::"r"(value) : "memory")
#define WFI() __asm__ volatile("wfi" ::: "memory")

static inline void put(char byte) {
    while (!(UART[5] & 0x20)) {}
    UART[0] = byte;
}

static inline char get(void) {
    while (!(UART[5] & 1)) {}
    return UART[0];
}

static inline void print(const char *text) {
    while (*text) put(*text++);
}

static inline void print_hex(unsigned number) {
    put(' ');
    for (int shift = 28; shift >= 0; shift -= 4) put("0123456789abcdef"[number >> shift & 15]);
}

/* In words, so that RV32 never sees a time that is half old, or sets one that is too early. */
static inline u64 now(void) {
    volatile unsigned *words = (volatile unsigned *)&MTIME;
    for (;;) {
        unsigned high = words[1], low = words[0];
        if (high == words[1]) return (u64)high << 32 | low;
    }
}

static inline void set_alarm(unsigned hart, u64 time) {
    if (sizeof(long) == 8) {
        MTIMECMP[hart] = time;
        return;
    }
    volatile unsigned *words = (volatile unsigned *)&MTIMECMP[hart];
    words[1] = -1;
    words[0] = time;
    words[1] = time >> 32;
}

static inline void finish(unsigned status) {
    FINISHER = status ? status << 16 | 0x3333 : 0x5555;
    for (;;) {}
}
