/* Every hart counts in data beside `tohost`. Then hart 0 uses each command. */
typedef unsigned long long u64;

enum { ROUNDS = 40 };

struct {
    unsigned long added;
    u64 tohost, fromhost;
    unsigned lock, locked, done;
    unsigned char own[4];
} volatile page __attribute__((aligned(64), section(".data")));
__asm__(".globl tohost, fromhost; .set tohost, page + 8; .set fromhost, page + 16");

/* As a doubleword, or on RV32 with the high word first for every other command. */
static void send(u64 command) {
    static unsigned first;
    volatile unsigned *words = (volatile unsigned *)&page.tohost;
    while (page.tohost) {}
    if (sizeof(long) == 8) {
        page.tohost = command;
    } else {
        first ^= 1;
        words[first] = command >> 32 * first;
        words[!first] = command >> 32 * !first;
    }
}

static u64 ask(u64 command) {
    page.fromhost = 0;
    send(command);
    while (!page.fromhost) {}
    return page.fromhost;
}

static long system_call(u64 number, u64 first, const void *second, u64 third) {
    static volatile u64 block[8];
    block[0] = number, block[1] = first, block[2] = (unsigned long)second, block[3] = third;
    __sync_synchronize();
    return ask((unsigned long)block) == 1 ? block[0] : -1000;
}

static void put(char byte) { send(0x0101ull << 48 | byte); }

void main(unsigned hart) {
    unsigned harts = *(volatile unsigned *)0xf000000c;
    for (int round = 0; round < ROUNDS; round++) {
        __atomic_fetch_add(&page.added, 1, __ATOMIC_RELAXED);
        while (__atomic_exchange_n(&page.lock, 1, __ATOMIC_ACQUIRE)) {}
        page.locked++;
        __atomic_exchange_n(&page.lock, 0, __ATOMIC_RELEASE);
        page.own[hart]++;
    }
    __atomic_fetch_add(&page.done, 1, __ATOMIC_RELEASE);
    if (hart != 0) return;
    while (page.done < harts) {}
    int right = page.added == harts * ROUNDS && page.locked == harts * ROUNDS;
    for (unsigned other = 0; other < harts; other++) right &= page.own[other] == ROUNDS;
    for (const char *text = right ? "counted\n" : "lost\n"; *text; text++) put(*text);

    static char line[16];
    put(ask(0x0100ull << 48));
    long len = system_call(63, 0, line, sizeof line);
    if (system_call(64, 1, line, len) != len || system_call(64, 7, line, 1) != -9) put('?');
    system_call(64, 2, "to standard error\n", 18);
    system_call(93, system_call(57, 0, 0, 0) == -38 ? 6 : 1, 0, 0);
}
