/* The device page, for bare-metal guests. */
#pragma once

#define DEVICE(offset) (*(volatile unsigned *)(0xf0000000u + (offset)))
#define CONSOLE DEVICE(0x00)
#define EXIT DEVICE(0x04)
#define CORE DEVICE(0x08)
#define CORES DEVICE(0x0c)
#define CYCLE_LOW DEVICE(0x10)
#define CYCLE_HIGH DEVICE(0x14)
#define LOCK(index) DEVICE(0x100 + 4 * (index))

static inline void lock(int index) {
    while (LOCK(index)) {}
    __asm__ volatile("" ::: "memory");
}

static inline void unlock(int index) {
    __asm__ volatile("" ::: "memory");
    LOCK(index) = 0;
}

static inline void print(const char *text) {
    while (*text) CONSOLE = *text++;
}

static inline void print_number(unsigned number) {
    if (number >= 10) print_number(number / 10);
    CONSOLE = '0' + number % 10;
}
