/* Files and directories, in an empty working directory. */
#include "check.h"
#include <dirent.h>
#include <poll.h>
#include <sys/select.h>
#include <sys/uio.h>

static char buffer[200000], large[200000];

static void reading_and_writing(void) {
    FAILS(open("a", O_RDONLY), ENOENT);
    int fd = open("a", O_RDWR | O_CREAT | O_EXCL, 0644);
    FAILS(open("a", O_RDWR | O_CREAT | O_EXCL, 0644), EEXIST);
    CHECK(write(fd, "hello ", 6) == 6);
    CHECK(writev(fd, (struct iovec[]){{"wo", 2}, {NULL, 0}, {"rld", 3}}, 3) == 5);
    CHECK(pwrite(fd, "J", 1, 0) == 1 && lseek(fd, 0, SEEK_CUR) == 11);
    CHECK(lseek(fd, -11, SEEK_END) == 0);
    CHECK(readv(fd, (struct iovec[]){{buffer + 8, 3}, {buffer, 8}, {large, 9}}, 3) == 11);
    CHECK(!memcmp(buffer, "lo worldJel", 11) && read(fd, buffer, 1) == 0);
    CHECK(preadv(fd, &(struct iovec){buffer, 9}, 1, 6) == 5 && !memcmp(buffer, "world", 5));
    FAILS(lseek(fd, -1, SEEK_SET), EINVAL);
    for (unsigned i = 0; i < sizeof large; i++) large[i] = i % 251;
    CHECK(pwrite(fd, large, sizeof large, 5LL << 30) == sizeof large);
    CHECK(pread(fd, buffer, sizeof large, 5LL << 30) == sizeof large);
    CHECK(!memcmp(buffer, large, sizeof large));
    CHECK(lseek(fd, 0, SEEK_END) == (5LL << 30) + sizeof large);
    CHECK(ftruncate(fd, 7) == 0 && truncate("a", 5) == 0 && fsync(fd) == 0 && close(fd) == 0);
    FAILS(close(fd), EBADF);

    FILE *file = fopen("a", "a+");
    CHECK(fprintf(file, " %d\n", 42) == 4 && fseek(file, 0, SEEK_SET) == 0);
    CHECK(!strcmp(fgets(buffer, 99, file), "Jello 42\n") && fclose(file) == 0);
}

static void descriptors(void) {
    int fd = open("a", O_RDONLY | O_CLOEXEC), copy = dup(fd);
    CHECK(copy == fd + 1 && fcntl(fd, F_GETFD) == FD_CLOEXEC && fcntl(copy, F_GETFD) == 0);
    CHECK(dup2(fd, 40) == 40 && fcntl(fd, F_DUPFD, 40) == 41 && close(fd) == 0);
    CHECK(read(copy, buffer, 2) == 2 && lseek(41, 0, SEEK_CUR) == 2);
    FAILS(write(copy, "x", 1), EBADF);
    FAILS(dup2(fd, 50), EBADF);
    CHECK(open("a", O_WRONLY) == fd && fcntl(fd, F_SETFL, O_APPEND) == 0);
    CHECK((fcntl(fd, F_GETFL) & (O_ACCMODE | O_APPEND)) == (O_WRONLY | O_APPEND));
    CHECK(write(fd, "!", 1) == 1 && lseek(fd, 0, SEEK_CUR) == 10);
    struct flock lock = {.l_type = F_WRLCK};
    CHECK(fcntl(fd, F_SETLK, &lock) == 0 && fcntl(fd, F_GETLK, &lock) == 0);
    CHECK(lock.l_type == F_UNLCK && !isatty(fd));
    struct pollfd polled[] = {{copy, POLLIN}, {-1, POLLIN}, {99, POLLIN}};
    CHECK(poll(polled, 3, -1) == 2 && polled[0].revents == POLLIN);
    CHECK(polled[1].revents == 0 && polled[2].revents == POLLNVAL);
    fd_set set;
    FD_ZERO(&set);
    FD_SET(41, &set);
    CHECK(select(42, &set, NULL, NULL, NULL) == 1 && FD_ISSET(41, &set));
    FAILS(read(copy, unmapped, 1), EFAULT);
    FAILS(write(fd, buffer, 0x7fffffff), EFAULT);
    FAILS(open(unmapped, O_RDONLY), EFAULT);
}

static void status(void) {
    struct stat by_name, by_fd, other;
    int fd = open("a", O_RDONLY);
    CHECK(stat("a", &by_name) == 0 && fstat(fd, &by_fd) == 0 && stat(".", &other) == 0);
    CHECK(S_ISREG(by_name.st_mode) && by_name.st_size == 10 && by_name.st_nlink == 1);
    CHECK(by_name.st_ino == by_fd.st_ino && other.st_ino != by_fd.st_ino);
    CHECK(S_ISDIR(other.st_mode) && by_name.st_uid == getuid());
#ifdef SYS_stat64
    /* C libraries prefer statx, so the older structure is read by hand. */
    uint64_t old[13];
    CHECK(syscall(SYS_stat64, "a", old) == 0);
#ifdef __mips__
    CHECK(old[2] == by_fd.st_ino && old[7] == 10);
#else
    CHECK(old[1] == by_fd.st_ino && old[6] == 10);
#endif
#endif
    CHECK(symlink("a", "s") == 0 && lstat("s", &other) == 0 && S_ISLNK(other.st_mode));
    CHECK(readlink("s", buffer, 9) == 1 && buffer[0] == 'a');
    FAILS(open("s", O_RDONLY | O_NOFOLLOW), ELOOP);
    FAILS(readlink("a", buffer, 9), EINVAL);
    CHECK(link("a", "b") == 0 && stat("s", &other) == 0 && other.st_nlink == 2);
    CHECK(access("a", R_OK | W_OK) == 0 && chmod("a", 0755) == 0 && access("b", X_OK) == 0);
    FAILS(access("missing", F_OK), ENOENT);
}

static void directories(void) {
    CHECK(mkdir("d", 0755) == 0 && rename("b", "d/b") == 0);
    FAILS(rmdir("d"), ENOTEMPTY);
    FAILS(open("a", O_RDONLY | O_DIRECTORY), ENOTDIR);
    FAILS(chdir("a"), ENOTDIR);
    int fd = open("d", O_RDONLY), count = 0;
    FAILS(read(fd, buffer, 1), EISDIR);
    for (int i = 0; i < 200; i++) {
        sprintf(buffer, "a-rather-long-name-%d", i);
        CHECK(close(openat(fd, buffer, O_WRONLY | O_CREAT, 0600)) == 0);
    }
    CHECK(chdir("d") == 0 && getcwd(buffer, 4096) && !strcmp(strrchr(buffer, '/'), "/d"));
    CHECK(access(strcat(buffer, "/b"), F_OK) == 0 && chdir("..") == 0);
    CHECK(realpath("s", buffer) && !strcmp(strrchr(buffer, '/'), "/a") && !access(buffer, F_OK));
    DIR *directory = fdopendir(fd);
    for (struct dirent *entry; (entry = readdir(directory)); count++)
        if (entry->d_type == DT_REG) CHECK(unlinkat(fd, entry->d_name, 0) == 0);
    CHECK(count == 203);
    rewinddir(directory);
    CHECK(readdir(directory) && readdir(directory) && !readdir(directory));
    CHECK(rmdir("d") == 0 && unlink("a") == 0 && remove("s") == 0);
}

static void links(void) {
    struct stat status;
    CHECK(close(creat("a", 0600)) == 0 && getcwd(large, 4096));
    int len = strlen(strcat(large, "/a"));
    CHECK(symlink(large, "s") == 0 && close(open("s", O_RDONLY)) == 0);
    CHECK(readlink("s", buffer, 4096) == len && !memcmp(buffer, large, len));
    CHECK(lstat("s", &status) == 0 && status.st_size == len);
    CHECK(linkat(AT_FDCWD, "s", AT_FDCWD, "b", AT_SYMLINK_FOLLOW) == 0);
    CHECK(lstat("b", &status) == 0 && S_ISREG(status.st_mode));
    CHECK(symlink("loop", "loop") == 0);
    FAILS(open("loop", O_RDONLY), ELOOP);
}

static void devices(void) {
    CHECK(symlink("/dev/null", "void") == 0);
    int null = open("void", O_RDWR), zero = open("/dev/zero", O_RDONLY);
    FAILS(open("void", O_RDONLY | O_NOFOLLOW), ELOOP);
    CHECK(unlink("void") == 0);
    CHECK(write(null, "x", 1) == 1 && read(null, buffer, 1) == 0);
    CHECK(read(zero, buffer, 3) == 3 && !memcmp(buffer, "\0\0", 3));
    CHECK(write(open("/dev/stdout", O_WRONLY), "by name\n", 8) == 8);
}

int main(void) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    RUN(reading_and_writing);
    RUN(descriptors);
    RUN(status);
    RUN(directories);
    RUN(links);
    RUN(devices);
}
