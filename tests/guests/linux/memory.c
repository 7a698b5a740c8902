/* The break, and anonymous and file mappings. */
#include "check.h"

enum { PAGE = 4096, BOTH = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };

static void the_break(void) {
    char *start = (char *)syscall(SYS_brk, 0), *end = start + 5 * PAGE;
    CHECK((char *)syscall(SYS_brk, end) == end);
    end[-1] = 1;
    CHECK((char *)syscall(SYS_brk, start) == start && (char *)syscall(SYS_brk, end) == end);
    CHECK(end[-1] == 0 && (char *)syscall(SYS_brk, start) == start);
}

static void anonymous(void) {
    char *map = mmap(NULL, 4 * PAGE, BOTH, ANONYMOUS, -1, 0);
    memset(map, 1, 4 * PAGE);
    CHECK(mmap(map + PAGE, PAGE, BOTH, ANONYMOUS | MAP_FIXED, -1, 0) == map + PAGE);
    CHECK(map[PAGE - 1] == 1 && map[PAGE] == 0 && map[2 * PAGE] == 1);
    CHECK(madvise(map, PAGE, MADV_DONTNEED) == 0 && map[0] == 0);
    CHECK(mprotect(map, PAGE, PROT_READ) == 0);
    FAILS(read(open("/dev/zero", O_RDONLY), map, 1), EFAULT);
    CHECK(munmap(map + 2 * PAGE, PAGE) == 0 && map[3 * PAGE] == 1);
    FAILS(munmap(map + 1, PAGE), EINVAL);
    FAILS(mmap(NULL, 0, BOTH, ANONYMOUS, -1, 0), EINVAL);
#ifdef SYS_mmap2
    FAILS(syscall(SYS_mmap2, NULL, 0xffff0000, BOTH, ANONYMOUS, -1, 0), ENOMEM);
#endif
}

static void zeroed_variables(void) {
    static _Alignas(PAGE) volatile char pages[2][PAGE];
    pages[1][0] = 1;
    CHECK(madvise((void *)pages[1], PAGE, MADV_DONTNEED) == 0 && pages[1][0] == 0);
}

static void remapping(void) {
    char *map = mmap(NULL, 3 * PAGE, BOTH, ANONYMOUS, -1, 0);
    map[5] = 5;
    FAILS(mremap(map, PAGE, 2 * PAGE, 0), ENOMEM);
    char *moved = mremap(map, PAGE, 9 * PAGE, MREMAP_MAYMOVE);
    CHECK(moved != map && moved[5] == 5 && moved[9 * PAGE - 1] == 0);
    CHECK(mremap(moved, 9 * PAGE, PAGE, 0) == moved);
    CHECK(mremap(moved, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, map) == map && map[5] == 5);
    CHECK(mprotect(map + 2 * PAGE, PAGE, PROT_NONE) == 0);
    FAILS(mremap(map, 3 * PAGE, 9 * PAGE, MREMAP_MAYMOVE), EFAULT);
}

static void allocator(void) {
    unsigned char *block = NULL;
    for (int bits = 4; bits < 26; bits++) {
        CHECK((block = realloc(block, 1 << bits)));
        block[(1 << bits) - 1] = bits;
    }
    for (int bits = 4; bits < 26; bits++) CHECK(block[(1 << bits) - 1] == bits);
    free(block);
}

static void of_a_file(void) {
    int fd = open("mapped", O_RDWR | O_CREAT, 0600);
    CHECK(pwrite(fd, "abc", 3, PAGE) == 3 && unlink("mapped") == 0);
    char *private = mmap(NULL, PAGE, BOTH, MAP_PRIVATE, fd, PAGE);
    CHECK(!strcmp(private, "abc"));
    private[0] = 'x';
    CHECK(!strcmp((char *)mmap(NULL, 2 * PAGE, PROT_READ, MAP_SHARED, fd, 0) + PAGE, "abc"));
    FAILS(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, 99, 0), EBADF);
}

static int one(void) { return 1; }
static int two(void) { return 2; }

static void new_code(void) {
    int (*volatile sources[])(void) = {one, two};
    char *code = mmap(NULL, PAGE, BOTH | PROT_EXEC, ANONYMOUS, -1, 0);
    for (int i = 0; i < 2; i++) {
        memcpy(code, sources[i], 64);
        CHECK(mprotect(code, PAGE, BOTH | PROT_EXEC) == 0 && ((int (*)(void))code)() == i + 1);
    }
}

static void deep_stack(void) {
    volatile char frame[7 << 20];
    frame[0] = 1;
    CHECK(frame[0] == 1);
}

int main(void) {
    RUN(the_break);
    RUN(anonymous);
    RUN(zeroed_variables);
    RUN(remapping);
    RUN(allocator);
    RUN(of_a_file);
    RUN(new_code);
    RUN(deep_stack);
}
