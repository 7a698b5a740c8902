/* Prints all that a guest could learn about its host. */
#include "check.h"
#include <dirent.h>
#include <sys/random.h>
#include <sys/utsname.h>

static void describe(int fd) {
    struct stat status;
    CHECK(fstat(fd, &status) == 0);
    printf("fd %d: mode %o, inode %d, device %d, block %d, time %d, tty %d, seek %d\n", fd,
           (int)status.st_mode, (int)status.st_ino, (int)status.st_dev, (int)status.st_blksize,
           (int)status.st_mtime, isatty(fd), (int)lseek(fd, 0, SEEK_CUR));
}

int main(void) {
    struct utsname name;
    unsigned random[2];
    char folder[4096];
    CHECK(uname(&name) == 0 && getcwd(folder, sizeof folder));
    CHECK(getrandom(random, 4, 0) == 4 && read(open("/dev/urandom", O_RDONLY), random + 1, 4) == 4);
    printf("%s in %s: pid %d, uid %d, %ld cpus, time %d, random %x %x\n", name.nodename, folder,
           getpid(), getuid(), sysconf(_SC_NPROCESSORS_ONLN), (int)time(NULL), random[0], random[1]);
    for (int fd = 0; fd < 3; fd++) describe(fd);
    describe(open("b", O_RDONLY));
    DIR *directory = opendir(".");
    for (struct dirent *entry; (entry = readdir(directory));) printf("%s ", entry->d_name);
    CHECK(symlink("/proc/meminfo", "link") == 0 && symlink("link", "far") == 0);
    CHECK(symlink("/proc", "folder") == 0);
    const char *hidden[] = {"/proc/meminfo",  "link",        "far", "folder/",
                            "folder/meminfo", "/dev/shm/..", "/etc/../etc/localtime"};
    for (unsigned i = 0; i < sizeof hidden / sizeof *hidden; i++) {
        FAILS(open(hidden[i], O_RDONLY), ENOENT);
        FAILS(stat(hidden[i], &(struct stat){0}), ENOENT);
    }
    FAILS(chdir("folder"), ENOENT);
    CHECK(unlink("link") == 0);
}
