/* Uses `virt`'s devices in the way that the first byte of its input picks. */
#include "virt.h"

/* Ten minutes, which is more ticks than a word holds. */
#define NAP (600 * 10000000ull)

static void echo(void) {
    for (char byte; (byte = get()) != '.';) put(byte >= 'a' ? byte - 32 : byte);
}

static void registers(void) {
    UART[3] = 0x80, UART[0] = 3, UART[1] = 1;
    unsigned divisor = UART[0] | UART[1] << 8;
    UART[3] = 3, UART[2] = 7, UART[7] = 0x5a;
    print_hex(divisor);
    for (int i = 1; i < 8; i++) print_hex(UART[i] & (i == 5 ? 0x1f : 0xff));
    MSIP[0] = -1;
    print_hex(MSIP[0]);
    MTIMECMP[0] = 0x1234567887654321;
    print_hex(MTIMECMP[0] >> 16);
    while (CSR(mip) != SOFTWARE_INTERRUPT) {}
    MSIP[0] = 0;
    MTIME = 0x1234567900000000;
    while (CSR(mip) != TIMER_INTERRUPT) {}
    print_hex(now() >> 32);
}

/* `mtime` and `time` must both show the nap, and little more. */
static unsigned sleep(void) {
    u64 start = now();
    set_alarm(0, start + NAP);
    SET_CSR(mie, TIMER_INTERRUPT);
    while (!(CSR(mip) & TIMER_INTERRUPT)) WFI();
    unsigned long time = CSR(time);
    u64 end = now();
    return end - start - NAP < 1000 && (unsigned long)end - time < 100 ? 0 : 1;
}

void main(unsigned hart) {
    if (hart != 0) return;
    switch (get()) {
    case 'e': echo(); finish(0);
    case 'r': registers(); finish(3);
    case 's': finish(sleep());
    case 'w': SET_CSR(mie, SOFTWARE_INTERRUPT); return;
    case 'p': *(volatile unsigned *)0xc000028 = 1; break;
    case 'a': __atomic_fetch_or(MSIP, 1, __ATOMIC_RELAXED); break;
    case 'u': UART[20] = 1; break;
    case 'f': FINISHER = 0x7777; break;
    }
    finish(1);
}
