/* An ordinary program on picolibc, and then the operations that its C library does not reach. */
#include <errno.h>
#include <math.h>
#include <semihost.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static long call(long operation, const void *parameter) {
    register long a0 __asm__("a0") = operation;
    register const void *a1 __asm__("a1") = parameter;
    __asm__ volatile(".balign 16; .option push; .option norvc\n"
                     "slli zero, zero, 31; ebreak; srai zero, zero, 7; .option pop"
                     : "+r"(a0) : "r"(a1) : "memory");
    return a0;
}
#define CALL(operation, ...) call(operation, (long[]){__VA_ARGS__})
#define NAME(text) (long)text, sizeof text - 1

static void files(void) {
    char line[64];
    FILE *file = fopen("given.txt", "r");
    while (fgets(line, sizeof line, file)) printf("read %s", line);
    fclose(file);
    file = fopen("made.txt", "w");
    for (int i = 0; i < 200; i++) fprintf(file, "%3d %.6f\n", i, sqrt(i));
    fclose(file);
    file = fopen("made.txt", "r");
    fseek(file, 13 * 50, SEEK_SET);
    printf("line 50 is %s", fgets(line, sizeof line, file));
    fclose(file);
    file = fopen("missing.txt", "r");
    printf("missing: %d %d\n", file == NULL, errno == ENOENT);

    static char large[100000];
    for (unsigned i = 0; i < sizeof large; i += 997) large[i] = i;
    long handle = CALL(0x01, (long)"large", 7, 5);
    printf("left %ld", CALL(0x05, handle, (long)large, sizeof large));
    printf(", length %ld, tty %ld", CALL(0x0c, handle), CALL(0x09, handle));
    CALL(0x0a, handle, 997);
    printf(", left %ld", CALL(0x06, handle, (long)large + 1, sizeof large - 1));
    printf(", byte %d\n", (unsigned char)large[1 + 997 * 90]);
    printf("close %ld", CALL(0x02, handle));
    printf(", again %ld", CALL(0x02, handle));
    printf(", errno %ld", call(0x13, 0));
    printf(", left %ld, errors %ld %ld\n", CALL(0x05, handle, (long)large, 5), CALL(0x08, -1), CALL(0x08, 1));
    printf("rename %ld", CALL(0x0f, NAME("large"), NAME("moved")));
    printf(", remove %ld", CALL(0x0e, NAME("large")));
    printf(" %ld, bad mode %ld\n", CALL(0x0e, NAME("moved")), CALL(0x01, (long)"x", 12, 1));
}

static void clocks(void) {
    unsigned long long before, after;
    call(0x30, &before);
    do call(0x30, &after);
    while (after == before);
    printf("ticks %ld, forwards %d, after 2020 %d, clock %d\n", call(0x31, 0), after > before,
           call(0x11, 0) > 1577836800, call(0x10, 0) >= 0);
}

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) printf("argument %d is %s\n", i, argv[i]);
    if (strcmp(argv[argc - 1], "input") == 0) {
        char line[16] = {getchar()};
        long left = CALL(0x06, CALL(0x01, (long)":tt", 0, 3), (long)line + 1, 14);
        printf("%ld %s", left, line);
        printf("%ld\n", call(0x07, 0));
        CALL(0x05, CALL(0x01, (long)":tt", 8, 3), NAME("to standard error\n"));
        return CALL(0x12, NAME("true")) == -1 ? 0 : 1;
    }
    if (strcmp(argv[argc - 1], "wild") == 0) CALL(0x05, 1, 0xeffffff0, 32);
    files();
    clocks();
    char small[4];
    unsigned long heap[4];
    CALL(0x16, (long)heap);
    printf("no room %ld, heap %d\n", CALL(0x15, (long)small, sizeof small), heap[0] && heap[1] - heap[0] > 1 << 20);
    call(0x04, "done\n");
    return 42;
}
