/* The calls of newlib's libgloss for RISC-V, with its flags and structures. Its status is the line that failed. */
#include <stdint.h>

enum { CLOSE = 57, LSEEK = 62, READ = 63, WRITE = 64, FSTAT = 80, EXIT = 93, GETTIMEOFDAY = 169, BRK = 214 };
enum { OPEN = 1024, LINK, UNLINK, ACCESS = 1033, STAT = 1038 };
enum { WRONLY = 1, RDWR = 2, APPEND = 8, CREAT = 0x200, TRUNC = 0x400, EXCL = 0x800 };

static struct {
    uint64_t device, inode;
    uint32_t mode, links, user, group;
    uint64_t special, padding;
    int64_t size;
    int32_t block_size, more_padding;
    int64_t blocks;
    struct { int64_t seconds; long nanoseconds; } times[3];
    int32_t reserved[2];
} status;
static struct { int64_t seconds; long microseconds; } now;

static long call(long number, long first, long second, long third) {
    register long a0 __asm__("a0") = first, a1 __asm__("a1") = second, a2 __asm__("a2") = third;
    register long a7 __asm__("a7") = number;
    __asm__ volatile("ecall" : "+r"(a0) : "r"(a1), "r"(a2), "r"(a7) : "memory");
    return a0;
}

#define CALL(number, a, b, c) call(number, (long)(a), (long)(b), (long)(c))
#define CHECK(condition) if (!(condition)) CALL(EXIT, __LINE__, 0, 0)

void _start(void) {
    char text[8];
    long fd = CALL(OPEN, "a", WRONLY | CREAT | TRUNC, 0666);
    CHECK(CALL(WRITE, fd, "new", 3) == 3 && CALL(CLOSE, fd, 0, 0) == 0);
    CHECK(CALL(OPEN, "a", WRONLY | CREAT | EXCL, 0666) == -17);
    fd = CALL(OPEN, "a", RDWR | CREAT | APPEND, 0666);
    CHECK(CALL(WRITE, fd, "lib\n", 4) == 4 && CALL(LSEEK, fd, -7, 2) == 0 && CALL(READ, fd, text, 8) == 7);
    CHECK(CALL(FSTAT, fd, &status, 0) == 0 && status.size == 7 && status.mode >> 12 == 8);
    CHECK(CALL(LINK, "a", "b", 0) == 0 && CALL(STAT, "b", &status, 0) == 0 && status.links == 2);
    CHECK(CALL(UNLINK, "a", 0, 0) == 0 && CALL(ACCESS, "a", 0, 0) == -2);
    CHECK(CALL(GETTIMEOFDAY, &now, 0, 0) == 0 && now.seconds == status.times[1].seconds);
    long end = CALL(BRK, 0, 0, 0) + 5000;
    CHECK(CALL(BRK, end, 0, 0) == end && CALL(WRITE, 1, text, 7) == 7);
    CALL(EXIT, 0, 0, 0);
}
