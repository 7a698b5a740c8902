// steady ROUNDS: threads hand the same memory round and round, with system calls in every round.
// Its footprint is fixed, so any growth with ROUNDS is the simulator's.
#include "../../host/programs/common.h"

enum { WORDS = 1 << 16 };

static uint32_t words[WORDS];
static unsigned rounds = 1;

static void work(unsigned id) {
    for (unsigned round = 0; round < rounds; round++) {
        FOR_SPAN(i, share(WORDS, (id + round) % threads)) words[i] = mix(words[i] + i);
        barrier();
    }
}

int main(int argc, char **argv) {
    (void)argc;
    const Option options[] = {{'n', "rounds", &rounds, 1, UINT32_MAX, false}, THREADS_OPTION, {0}};
    parse_options("steady", options, argv);
    run_team(threads, work);
    printf("%08x\n", (unsigned)words[WORDS - 1]);
    return 0;
}
