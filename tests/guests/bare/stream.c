/* Sums one word of each line of 256 KiB. No load depends on another, and each misses. */
static volatile unsigned words[64 * 1024];

int main(void) {
    unsigned sum = 0;
    for (unsigned at = 0; at < sizeof words / sizeof *words; at += 8) sum += words[at];
    return sum;
}
