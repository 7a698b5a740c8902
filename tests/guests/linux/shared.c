/* Shared mappings of files, in an empty working directory. It leaves "stored at exit" in the file `left`. */
#include "check.h"

enum { PAGE = 4096, BOTH = PROT_READ | PROT_WRITE };

static char buffer[16];

static int create(const char *name, int pages) {
    int fd = open(name, O_RDWR | O_CREAT | O_TRUNC, 0600);
    CHECK(ftruncate(fd, pages * PAGE) == 0);
    return fd;
}

static char *map(int fd, int first, int pages, int rights) {
    char *mapped = mmap(NULL, pages * PAGE, rights, MAP_SHARED, fd, first * PAGE);
    CHECK(mapped != MAP_FAILED);
    return mapped;
}

static int holds(int fd, int offset, const char *text) {
    return pread(fd, buffer, strlen(text), offset) == strlen(text) && !memcmp(buffer, text, strlen(text));
}

static void stores_and_calls_agree(void) {
    int fd = create("a", 2), other = open("a", O_RDONLY);
    char *mapped = map(fd, 0, 2, BOTH);
    strcpy(mapped + PAGE - 2, "across");
    CHECK(holds(other, PAGE - 2, "across"));
    CHECK(pwrite(fd, "XY", 2, PAGE - 1) == 2 && !strcmp(mapped + PAGE - 2, "aXYoss"));
    CHECK(lseek(fd, 5, SEEK_SET) == 5 && write(fd, "w", 1) == 1 && mapped[5] == 'w');
    mapped[6] = 's';
    CHECK(read(fd, buffer, 1) == 1 && buffer[0] == 's');
    mapped[7] = 'p';
    CHECK(((char *)mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, other, 0))[7] == 'p');
    CHECK(ftruncate(fd, PAGE + 1) == 0 && ftruncate(fd, 2 * PAGE) == 0 && !strcmp(mapped + PAGE - 2, "aXY"));
    FAILS(mmap(NULL, PAGE, BOTH, MAP_SHARED, other, 0), EACCES);
    mapped[0] = 'u';
    CHECK(close(fd) == 0 && msync(mapped, PAGE, MS_SYNC) == 0 && munmap(mapped, 2 * PAGE) == 0);
    CHECK(holds(other, 0, "u") && lseek(other, 0, SEEK_END) == 2 * PAGE);
    FAILS(mprotect(map(other, 0, 1, PROT_READ), PAGE, BOTH), EACCES);
}

static void two_mappings_agree(void) {
    int fd = create("b", 4);
    volatile char *first = map(fd, 0, 2, BOTH), *reader = map(fd, 1, 1, PROT_READ), *larger = map(fd, 0, 4, BOTH);
    first[PAGE] = 1, larger[1] = 2, larger[3 * PAGE] = 3;
    CHECK(reader[0] == 1 && larger[PAGE] == 1 && first[1] == 2);
    CHECK(munmap((char *)first, 2 * PAGE) == 0 && munmap((char *)reader, PAGE) == 0);
    larger[PAGE]++;
    CHECK(munmap((char *)larger, 4 * PAGE) == 0 && holds(fd, PAGE, "\2") && holds(fd, 3 * PAGE, "\3"));
}

static void growing(void) {
    int fd = create("c", 1);
    char *mapped = map(fd, 0, 1, PROT_READ);
    CHECK(write(fd, "seen", 4) == 4 && !strcmp(mapped, "seen") && mprotect(mapped, PAGE, BOTH) == 0);
    mapped[0] = 'b';
    CHECK(pwrite(fd, "end", 3, 8 * PAGE) == 3);
    mapped = mremap(mapped, PAGE, 9 * PAGE, MREMAP_MAYMOVE);
    CHECK(mapped != MAP_FAILED && !strcmp(mapped, "been") && !strcmp(mapped + 8 * PAGE, "end"));
    mapped[8 * PAGE] = 'a';
    CHECK(munmap(mapped, 9 * PAGE) == 0 && holds(fd, 8 * PAGE, "and") && lseek(fd, 0, SEEK_END) == 8 * PAGE + 3);
}

static void *add(void *counter) {
    for (int i = 0; i < 200; i++) __atomic_fetch_add((int *)counter, 1, __ATOMIC_RELAXED);
    return NULL;
}

/* As SQLite opens and uses the index of its write-ahead log. */
static void a_log_index(void) {
    int fd = open("d", O_RDWR | O_CREAT, 0600), total;
    struct flock lock = {.l_type = F_WRLCK, .l_start = 128, .l_len = 1};
    CHECK(fcntl(fd, F_GETLK, &lock) == 0 && lock.l_type == F_UNLCK && ftruncate(fd, 3) == 0);
    lock.l_type = F_RDLCK;
    CHECK(fcntl(fd, F_SETLK, &lock) == 0 && pwrite(fd, "", 1, 8 * PAGE - 1) == 1);
    char *index = map(fd, 0, 8, BOTH);
    pthread_t other = spawn(add, (intptr_t)map(fd, 0, 8, BOTH));
    add(index), join(other);
    CHECK(fsync(fd) == 0 && pread(fd, &total, sizeof total, 0) == sizeof total && total == 400);
}

int main(void) {
    RUN(stores_and_calls_agree);
    RUN(two_mappings_agree);
    RUN(growing);
    RUN(a_log_index);
    strcpy(map(create("left", 1), 0, 1, BOTH), "stored at exit");
}
