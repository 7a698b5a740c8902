// integer ROUNDS: a mix of ordinary integer code. Each round compresses and expands a new text,
// takes its CRC, sorts and sieves, and checks what it can.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT = 1 << 16,
    HASH_BITS = 12,
    MIN_MATCH = 4,
    MAX_MATCH = MIN_MATCH + 127,
    KEYS = 1 << 13,
    SIEVE = 100000,
    PRIMES_IN_SIEVE = 9592,
};

static uint8_t text[TEXT], packed[TEXT], expanded[TEXT], composite[SIEVE];
static uint32_t keys[KEYS], crc_table[256];

static uint32_t next_random(void) {
    static uint32_t state = 1;
    state ^= state << 13;
    state ^= state >> 17;
    return state ^= state << 5;
}

static void require(int condition, const char *part) {
    if (condition) return;
    printf("%s FAILED\n", part);
    exit(1);
}

// ASCII words from a small vocabulary, the low-numbered ones more often.
static void write_text(void) {
    for (unsigned at = 0; at < TEXT;) {
        uint32_t word = (next_random() & 31) * (next_random() & 31) * 2654435761u + 1;
        for (unsigned letters = 2 + (word >> 29); letters > 0 && at < TEXT; letters--) {
            text[at++] = 'a' + word % 26;
            word /= 7;
        }
        if (at < TEXT) text[at++] = ' ';
    }
}

// LZ77. A byte under 128 is itself; any other holds a match's length, and two more its distance.
static unsigned compress(void) {
    static uint16_t last_seen[1 << HASH_BITS];
    memset(last_seen, 0, sizeof last_seen);
    unsigned size = 0;
    for (unsigned at = 0; at < TEXT;) {
        unsigned length = 0, earlier = at;
        if (at + MIN_MATCH <= TEXT) {
            uint32_t start = text[at] | text[at + 1] << 8 | text[at + 2] << 16 | text[at + 3] << 24;
            uint16_t *slot = &last_seen[start * 2654435761u >> (32 - HASH_BITS)];
            earlier = *slot;
            *slot = at;
        }
        while (earlier < at && length < MAX_MATCH && at + length < TEXT &&
               text[earlier + length] == text[at + length])
            length++;
        if (length < MIN_MATCH) {
            packed[size++] = text[at++];
            continue;
        }
        packed[size++] = 128 + length - MIN_MATCH;
        packed[size++] = (at - earlier) >> 8;
        packed[size++] = at - earlier;
        at += length;
    }
    return size;
}

static void expand(unsigned size) {
    uint8_t *out = expanded;
    for (const uint8_t *in = packed; in < packed + size;) {
        unsigned token = *in++;
        if (token < 128) {
            *out++ = token;
            continue;
        }
        const uint8_t *earlier = out - (in[0] << 8 | in[1]);
        in += 2;
        for (unsigned length = token - 128 + MIN_MATCH; length > 0; length--) *out++ = *earlier++;
    }
}

static void fill_crc_table(void) {
    for (unsigned byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++) crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
        crc_table[byte] = crc;
    }
}

static uint32_t crc32(uint32_t crc, const uint8_t *bytes, unsigned size) {
    crc = ~crc;
    while (size--) crc = crc >> 8 ^ crc_table[(crc ^ *bytes++) & 255];
    return ~crc;
}

static void quicksort(int low, int high) {
    while (low < high) {
        uint32_t pivot = keys[(low + high) / 2];
        int left = low, right = high;
        while (left <= right) {
            while (keys[left] < pivot) left++;
            while (keys[right] > pivot) right--;
            if (left > right) break;
            uint32_t held = keys[left];
            keys[left++] = keys[right];
            keys[right--] = held;
        }
        quicksort(low, right);
        low = left;
    }
}

static unsigned count_primes(void) {
    memset(composite, 0, sizeof composite);
    unsigned primes = 0;
    for (unsigned n = 2; n < SIEVE; n++) {
        if (composite[n]) continue;
        primes++;
        for (unsigned multiple = 2 * n; multiple < SIEVE; multiple += n) composite[multiple] = 1;
    }
    return primes;
}

int main(int argc, char **argv) {
    if (argc != 2) return fputs("usage: integer ROUNDS\n", stderr), 2;
    fill_crc_table();
    require(crc32(0, (const uint8_t *)"123456789", 9) == 0xcbf43926, "CRC");
    uint32_t crc = 0, packed_bytes = 0, medians = 0;
    for (int rounds = atoi(argv[1]); rounds > 0; rounds--) {
        write_text();
        unsigned size = compress();
        expand(size);
        require(memcmp(text, expanded, TEXT) == 0, "compress");
        packed_bytes += size;
        crc = crc32(crc, expanded, TEXT);

        for (unsigned i = 0; i < KEYS; i++) keys[i] = next_random();
        quicksort(0, KEYS - 1);
        for (unsigned i = 1; i < KEYS; i++) require(keys[i - 1] <= keys[i], "sort");
        medians ^= keys[KEYS / 2];

        require(count_primes() == PRIMES_IN_SIEVE, "sieve");
    }
    printf("packed %u, crc %08x, medians %08x\n", (unsigned)packed_bytes, (unsigned)crc, (unsigned)medians);
    return 0;
}
