/* Touches so many MiB. */
#include "check.h"

int main(int argc, char **argv) {
    size_t bytes = (size_t)atoi(argv[1]) << 20;
    volatile char *memory = malloc(bytes);
    for (size_t at = 0; at < bytes; at += 1 << 16) memory[at] = 1;
    puts("done");
}
