// A radix sort, lowest digit first. In each pass the threads count the digits of their own keys,
// work out together where each thread's keys belong, and scatter them there.
#include "common.h"

static unsigned key_count = DEFAULT(1 << 19, 1 << 14), radix = 256, max_key = UINT32_MAX;
static uint32_t *buffers[2];
// A row per thread: first its count of each digit, then the rank of its first key with that digit.
static unsigned *counts, counts_stride;
static unsigned *digit_totals;

static atomic_uint out_of_order;
// The sum of the input keys' hashes less that of the output's, which is 0 for a permutation.
static atomic_uint imbalance;

static unsigned *counts_of(unsigned id) { return counts + id * counts_stride; }

// Leaves in each thread's row the number of keys with that digit that earlier threads hold.
static void rank_within_digits(unsigned id) {
    Span digits = share(radix, id);
    FOR_SPAN(digit, digits) {
        unsigned total = 0;
        for (unsigned other = 0; other < threads; other++) {
            unsigned count = counts_of(other)[digit];
            counts_of(other)[digit] = total;
            total += count;
        }
        digit_totals[digit] = total;
    }
}

static void sort_by_digit(uint32_t *restrict to, const uint32_t *restrict from, unsigned shift, unsigned id) {
    Span mine = share(key_count, id);
    unsigned *next = counts_of(id), mask = radix - 1;
    memset(next, 0, radix * sizeof *next);
    FOR_SPAN(i, mine) next[from[i] >> shift & mask]++;
    barrier();
    rank_within_digits(id);
    barrier();
    for (unsigned digit = 0, smaller = 0; digit <= mask; digit++) {
        next[digit] += smaller;
        smaller += digit_totals[digit];
    }
    FOR_SPAN(i, mine) to[next[from[i] >> shift & mask]++] = from[i];
    barrier();
}

static void work(unsigned id) {
    Span mine = share(key_count, id);
    uint32_t *keys = buffers[0], *spare = buffers[1], hashes = 0;
    uint64_t key_range = (uint64_t)max_key + 1;
    FOR_SPAN(i, mine) {
        keys[i] = mix(i) * key_range >> 32;
        hashes += mix(keys[i]);
    }

    for (unsigned shift = 0; shift < 32 && max_key >> shift; shift += __builtin_ctz(radix)) {
        uint32_t *sorted = spare;
        sort_by_digit(sorted, keys, shift, id);
        spare = keys;
        keys = sorted;
    }

    Tally tally = {0};
    unsigned descents = 0;
    FOR_SPAN(i, mine) {
        descents += i > 0 && keys[i - 1] > keys[i];
        hashes -= mix(keys[i]);
        tally_word(&tally, i, keys[i]);
    }
    out_of_order += descents;
    imbalance += hashes;
    tallies[id] = tally;
}

int main(int argc, char **argv) {
    (void)argc;
    const Option options[] = {
        {'n', "keys", &key_count, 1, 1 << 26, false},
        {'r', "radix", &radix, 2, 1 << 16, true},
        {'m', "largest key", &max_key, 1, UINT32_MAX, false},
        THREADS_OPTION,
        {0},
    };
    parse_options("radix", options, argv);
    buffers[0] = allocate(key_count, sizeof(uint32_t));
    buffers[1] = allocate(key_count, sizeof(uint32_t));
    // The gap keeps threads off each other's lines, and a column out of a single cache set.
    counts_stride = radix + MAX_LINE / sizeof *counts;
    counts = allocate(threads * counts_stride, sizeof *counts);
    digit_totals = allocate(radix, sizeof *digit_totals);

    printf("radix: %u key%s, radix %u, %u thread%s\n", key_count, plural(key_count), radix, threads,
           plural(threads));
    run_team(threads, work);
    printf("keys out of order: %u\n", out_of_order);
    printf("same keys as the input: %s\n", imbalance == 0 ? "yes" : "no");
    return verdict(out_of_order == 0 && imbalance == 0);
}
