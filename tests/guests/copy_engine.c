/* Drives the copy engine of host/examples/device.rs, on bare metal or under Linux. The status is 0
 * if every copy is right. On bare metal, the other cores meanwhile fight for the same lines. */
#define ENGINE(offset) (*(volatile unsigned *)(0xf1000000u + (offset)))
#define SOURCE ENGINE(0x0)
#define DESTINATION ENGINE(0x4)
#define LENGTH ENGINE(0x8)
#define DONE ENGINE(0xc)

#define SIZE 1000

static volatile unsigned char from[SIZE];
static volatile struct {
    unsigned count;
    unsigned char bytes[SIZE];
} to __attribute__((aligned(64)));

static void copy(volatile void *destination, volatile void *source, unsigned length) {
    SOURCE = (unsigned)source;
    DESTINATION = (unsigned)destination;
    LENGTH = length;
    while (!DONE) {}
    DONE = 0;
}

int main(void) {
#ifndef __linux__
    for (unsigned other_core = *(volatile unsigned *)0xf0000008; other_core;)
        __atomic_fetch_add(&to.count, to.bytes[SIZE / 2], __ATOMIC_SEQ_CST);
#endif
    static const unsigned lengths[] = {900, 0, 1, 33, 257};
    for (unsigned round = 0; round < 5; round++) {
        for (unsigned at = 0; at < SIZE; at++) from[at] = at * 7 + round, to.bytes[at] = 0xee;
        copy(to.bytes + round, from + 3 * round, lengths[round]);
        for (unsigned at = 0; at < SIZE; at++) {
            int copied = at - round < lengths[round];
            if (to.bytes[at] != (copied ? from[at + 2 * round] : 0xee)) return 1 + round;
        }
    }
#ifdef STRAY
    copy((void *)64, from, 4);
#endif
    return LENGTH;
}
