/* soak SEED THREADS ROUNDS: threads contend in every way that the C library offers, and check that
 * nothing was lost. No thread spins without a system call, so there may be more of them than cores. */
#include "check.h"
#include <semaphore.h>
#include <stdatomic.h>

enum { MAX_THREADS = 64, LOCKS = 3, QUEUE = 4, STEPS = 6 };

#define BOTH_WORDS 0x100000001ull

static int seed, threads, rounds;

/* Neighbours share lines, and the system writes into one of them. */
static struct {
    pthread_mutex_t lock;
    volatile unsigned count;
} guarded[LOCKS];
static struct {
    atomic_uint added, swapped, spin;
    _Atomic unsigned short halves[2];
    _Atomic unsigned char bytes[4];
    struct timespec time;
#if __SIZEOF_LONG__ == 8
    /* Each addition is to both words, and each store is of two equal ones. */
    atomic_ulong wide, twins;
#endif
} shared __attribute__((aligned(64)));
static volatile unsigned spun, pair[2], admitted;
static atomic_uint handled;

static pthread_mutex_t queue_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t has_room = PTHREAD_COND_INITIALIZER, has_item = PTHREAD_COND_INITIALIZER;
static unsigned queue[QUEUE], head, tail;
static pthread_rwlock_t pair_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_barrier_t barrier;
static sem_t door;

/* What each thread has done. Only it writes here. */
static struct own {
    unsigned random, round, locked[LOCKS], added, tickets, swapped, spun, halves[2], bytes[4];
    unsigned paired, admitted, raised, put, taken;
} own[MAX_THREADS];

static unsigned below(struct own *me, unsigned bound) {
    me->random = me->random * 1664525 + 1013904223;
    return (me->random >> 12) % bound;
}

static void dawdle(struct own *me) {
    for (unsigned turns = below(me, 4) ? below(me, 8) : below(me, 200); turns; turns--) __asm__ volatile("");
}

/* Loses counts unless the caller is alone. */
static void increase(struct own *me, volatile unsigned *count) {
    unsigned old = *count;
    dawdle(me);
    *count = old + 1;
}

static void use_mutex(struct own *me) {
    unsigned which = below(me, LOCKS);
    pthread_mutex_t *lock = &guarded[which].lock;
    if (below(me, 3) || pthread_mutex_trylock(lock)) CHECK(pthread_mutex_lock(lock) == 0);
    increase(me, &guarded[which].count);
    if (!below(me, 8)) sched_yield();
    CHECK(pthread_mutex_unlock(lock) == 0);
    me->locked[which]++;
}

static void add(struct own *me) {
    unsigned which = below(me, 4);
    me->tickets += shared.added++, me->added++;
    shared.bytes[which]++, me->bytes[which]++;
    shared.halves[which / 2]++, me->halves[which / 2]++;
#if __SIZEOF_LONG__ == 8
    unsigned long seen = shared.wide, twins = shared.twins;
    CHECK(seen % BOTH_WORDS == 0 && twins % BOTH_WORDS == 0);
    if (which < 2) shared.wide += BOTH_WORDS;
    else while (!atomic_compare_exchange_weak(&shared.wide, &seen, seen + BOTH_WORDS)) {}
    atomic_store_explicit(&shared.twins, me->random * BOTH_WORDS, memory_order_relaxed);
#endif
}

/* One that finds another value leaves its reserving load without a store. */
static void compare_and_swap(struct own *me) {
    unsigned seen = shared.swapped;
    for (dawdle(me); !atomic_compare_exchange_weak(&shared.swapped, &seen, seen + 1);)
        if (!below(me, 3)) getppid();
    me->swapped++;
}

static void spin(struct own *me) {
    for (unsigned open = 0; !atomic_compare_exchange_strong(&shared.spin, &open, 1); open = 0) sched_yield();
    increase(me, &spun);
    shared.spin = 0;
    me->spun++;
}

/* Every thread puts before it takes, so none waits for ever. */
static void use_queue(struct own *me) {
    unsigned item = below(me, 1 << 16);
    pthread_mutex_lock(&queue_lock);
    while (tail - head == QUEUE) pthread_cond_wait(&has_room, &queue_lock);
    me->put += queue[tail++ % QUEUE] = item;
    pthread_cond_signal(&has_item);
    pthread_mutex_unlock(&queue_lock);
    dawdle(me);
    pthread_mutex_lock(&queue_lock);
    while (tail == head) pthread_cond_wait(&has_item, &queue_lock);
    me->taken += queue[head++ % QUEUE];
    below(me, 2) ? pthread_cond_signal(&has_room) : pthread_cond_broadcast(&has_room);
    pthread_mutex_unlock(&queue_lock);
}

static void use_pair(struct own *me) {
    if (below(me, 3)) {
        CHECK(pthread_rwlock_rdlock(&pair_lock) == 0);
    } else {
        CHECK(pthread_rwlock_wrlock(&pair_lock) == 0);
        increase(me, &pair[0]), increase(me, &pair[1]), me->paired++;
    }
    CHECK(pair[0] == pair[1]);
    CHECK(pthread_rwlock_unlock(&pair_lock) == 0);
}

/* Some waits time out. */
static void use_semaphore(struct own *me) {
    int64_t end = nanoseconds(CLOCK_REALTIME) + 1000 * below(me, 20);
    struct timespec deadline = {.tv_sec = end / 1000000000, .tv_nsec = end % 1000000000};
    if (sem_timedwait(&door, &deadline)) CHECK(errno == ETIMEDOUT && sem_wait(&door) == 0);
    increase(me, &admitted), me->admitted++;
    CHECK(sem_post(&door) == 0);
}

static void on_signal(int signal) { handled += signal == SIGUSR1; }

static void *help(void *me) {
    add(me), use_mutex(me);
    return NULL;
}

static void use_system(struct own *me) {
    unsigned *page;
    switch (below(me, 8)) {
    case 0:
        CHECK(raise(SIGUSR1) == 0);
        me->raised++;
        break;
    case 1:
        page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        CHECK(page != MAP_FAILED && page[0] == 0);
        page[0] = 1;
        CHECK(munmap(page, 4096) == 0);
        break;
    case 2:
        join(spawn(help, (intptr_t)me));
        break;
    case 3:
        usleep(below(me, 5));
        break;
    default:
        CHECK(clock_gettime(CLOCK_MONOTONIC, &shared.time) == 0);
    }
}

static void *work(void *argument) {
    static void (*const ways[])(struct own *) = {
        use_mutex, use_mutex, add, compare_and_swap, spin, use_queue, use_pair, use_semaphore, use_system,
    };
    struct own *me = argument;
    /* All threads favour one way in a round, which makes for the most contention. */
    struct own common = {.random = seed};
    for (int round = 1; round <= rounds; round++) {
        unsigned count = sizeof ways / sizeof *ways, favourite = below(&common, count);
        for (int step = 0; step < STEPS; step++) ways[below(me, 3) ? favourite : below(me, count)](me);
        if (below(&common, 2)) continue;
        me->round = round;
        pthread_barrier_wait(&barrier);
        CHECK(own[below(me, threads)].round == round);
        pthread_barrier_wait(&barrier);
    }
    return NULL;
}

#define TOTAL(field) ({ unsigned sum = 0; for (int t = 0; t < threads; t++) sum += own[t].field; sum; })

int main(int argc, char **argv) {
    pthread_t others[MAX_THREADS];
    CHECK(argc == 4);
    seed = atoi(argv[1]), threads = atoi(argv[2]), rounds = atoi(argv[3]);
    CHECK(threads >= 1 && threads <= MAX_THREADS);
    signal(SIGUSR1, on_signal);
    sem_init(&door, 0, 1);
    pthread_barrier_init(&barrier, NULL, threads);
    for (int i = 0; i < LOCKS; i++) pthread_mutex_init(&guarded[i].lock, NULL);
    for (int i = 0; i < threads; i++) own[i].random = (seed * MAX_THREADS + i) * 2654435761u;
    for (int i = 1; i < threads; i++) others[i] = spawn(work, (intptr_t)&own[i]);
    work(own);
    for (int i = 1; i < threads; i++) join(others[i]);

    unsigned added = TOTAL(added);
    CHECK(shared.added == added && TOTAL(tickets) == (unsigned)(added * (added - 1ULL) / 2));
    for (int i = 0; i < LOCKS; i++) CHECK(guarded[i].count == TOTAL(locked[i]));
    for (int i = 0; i < 4; i++) CHECK(shared.bytes[i] == (unsigned char)TOTAL(bytes[i]));
    for (int i = 0; i < 2; i++) CHECK(shared.halves[i] == (unsigned short)TOTAL(halves[i]));
#if __SIZEOF_LONG__ == 8
    CHECK(shared.wide == added * BOTH_WORDS);
#endif
    CHECK(shared.swapped == TOTAL(swapped) && spun == TOTAL(spun));
    CHECK(head == tail && TOTAL(put) == TOTAL(taken));
    CHECK(pair[0] == TOTAL(paired) && admitted == TOTAL(admitted) && handled == TOTAL(raised));
    puts("nothing lost");
    return 0;
}
