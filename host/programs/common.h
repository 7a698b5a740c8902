// What the bundled programs share: options, random data, dividing work, and the verdict.
#pragma once

#if __STDC_HOSTED__
#include "team.h"
#else
#include "bare/team.h"
#endif

#include <stdbool.h>

// ---- Options

typedef struct {
    char flag; // 0 ends a list
    const char *meaning;
    unsigned *value; // holds the default at first
    unsigned min, max;
    bool power_of_two;
} Option;

static unsigned threads;
#define THREADS_OPTION {'p', "threads, one per core unless given", &threads, 1, MAX_THREADS, false}

static inline void print_usage(FILE *out, const char *name, const Option *options) {
    fprintf(out, "usage: %s [SIZE] [OPTIONS]\n  SIZE  the same as -%c\n", name, options[0].flag);
    for (const Option *option = options; option->flag; option++) {
        fprintf(out, "  -%c N  %s: %s%u to %u (now %u)\n", option->flag, option->meaning,
                option->power_of_two ? "a power of two, " : "", option->min, option->max, *option->value);
    }
}

static inline bool set_option(const Option *option, const char *text) {
    uint64_t value = 0;
    do {
        if (*text < '0' || *text > '9') return false;
        value = value * 10 + (*text - '0');
        if (value > option->max) return false;
    } while (*++text);
    if (value < option->min || (option->power_of_two && (value & (value - 1)))) return false;
    *option->value = value;
    return true;
}

// Takes `-m14` and `-m 14` alike. The first option is the size, which may also stand alone, once.
static inline void parse_options(const char *name, const Option *options, char **argv) {
    threads = core_count();
    bool sized = false;
    for (const char *arg; (arg = *++argv);) {
        if (strcmp(arg, "-t") == 0) continue; // Splash-2's request for the check, which always runs
        if (strcmp(arg, "-h") == 0 || strcmp(arg, "--help") == 0) {
            print_usage(stdout, name, options);
            exit(0);
        }
        const Option *option = options;
        const char *text = arg;
        if (arg[0] == '-') {
            while (option->flag && option->flag != arg[1]) option++;
            if (option->flag) text = arg[2] || !argv[1] ? arg + 2 : *++argv;
        }
        if (!option->flag) {
            fprintf(stderr, "%s: unknown option '%s'\n", name, arg);
        } else if (option == options && sized) {
            fprintf(stderr, "%s: '%s' is a second size\n", name, text);
        } else if (!set_option(option, text)) {
            fprintf(stderr, "%s: -%c cannot be '%s'\n", name, option->flag, text);
        } else {
            sized |= option == options;
            continue;
        }
        print_usage(stderr, name, options);
        exit(2);
    }
}

// ---- Data

// Scrambles a word one-to-one. Input is a function of its index, so any thread can make any part.
static inline uint32_t mix(uint32_t x) {
    x = (x + 0x7f4a7c15u) * 0x9e3779b1u;
    x = (x ^ x >> 15) * 0x85ebca6bu;
    return x ^ x >> 13;
}

// In [-1, 1).
static inline double random_double(uint32_t index) { return (int32_t)mix(index) * 0x1p-31; }

typedef union {
    double value;
    uint64_t bits;
} Double;

// ---- Work

typedef struct {
    unsigned first, end;
} Span;

// Thread `id`'s part of `count` items. It may be empty.
static inline Span share(unsigned count, unsigned id) {
    unsigned each = count / threads, spare = count % threads;
    unsigned first = id * each + (id < spare ? id : spare);
    return (Span){first, first + each + (id < spare)};
}

#define FOR_SPAN(i, span) for (unsigned i = (span).first, i##_end = (span).end; i < i##_end; i++)

// ---- Results

// What one thread found. Sums and maxima do not depend on how the work was divided.
typedef struct {
    uint32_t checksum;
    Double error; // the largest magnitude
} Tally;

static Tally tallies[MAX_THREADS];

static inline void tally_word(Tally *tally, uint32_t index, uint32_t word) {
    tally->checksum += mix(mix(index) ^ word);
}

static inline void tally_double(Tally *tally, uint32_t index, double value) {
    uint64_t bits = (Double){value}.bits;
    tally_word(tally, index, mix(bits >> 32) ^ (uint32_t)bits);
}

// Compares bits, which order as the magnitudes do, so that a NaN wins and is not lost.
static inline void tally_error(Tally *tally, double error) {
    uint64_t magnitude = (Double){error}.bits & INT64_MAX;
    if (magnitude > tally->error.bits) tally->error.bits = magnitude;
}

static inline Tally total_tally(void) {
    Tally total = {0};
    for (unsigned id = 0; id < threads; id++) {
        total.checksum += tallies[id].checksum;
        tally_error(&total, tallies[id].error.value);
    }
    return total;
}

static inline bool report_error(const char *what, Tally tally, double limit) {
    printf("%s: largest error %.1e (limit %.1e)\n", what, tally.error.value, limit);
    return tally.error.value <= limit;
}

static inline const char *plural(unsigned count) { return count == 1 ? "" : "s"; }

// Prints the last two lines and gives the exit status.
static inline int verdict(bool passed) {
    printf("checksum %08x\n%s\n", (unsigned)total_tally().checksum, passed ? "PASSED" : "FAILED");
    return !passed;
}
