/* What an RV64 guest gets for addresses and sizes past 4 GiB. */
#include "check.h"
#include <sys/uio.h>

enum { BOTH = PROT_READ | PROT_WRITE, ANONYMOUS = MAP_PRIVATE | MAP_ANONYMOUS };
#define FAR (1L << 32)

static char text[] = "x";

int main(void) {
    FAILS(write(1, text + FAR, 1), EFAULT);
    FAILS(write(1, text, FAR + 1), EFAULT);
    FAILS(writev(1, &(struct iovec){text + FAR, 1}, 1), EFAULT);
    FAILS(syscall(SYS_write + FAR, 1, text, 1), ENOSYS);
    FAILS(mmap(NULL, FAR + 4096, BOTH, ANONYMOUS, -1, 0), ENOMEM);
    FAILS(mmap((void *)FAR, 4096, BOTH, ANONYMOUS | MAP_FIXED, -1, 0), ENOMEM);
    CHECK((uintptr_t)mmap((void *)FAR, 4096, BOTH, ANONYMOUS, -1, 0) < FAR);
    void *volatile too_large = malloc(8 * FAR);
    CHECK(too_large == NULL);
    char *high = mmap((void *)0x90000000, 4096, BOTH, ANONYMOUS, -1, 0);
    CHECK(high == (char *)0x90000000 && strcpy(high, "high\n") && write(1, high, 5) == 5);
    FAILS(write(1, (char *)(long)(int)(long)high, 1), EFAULT);

    int fd = open("sparse", O_RDWR | O_CREAT, 0600);
    CHECK(pwrite(fd, "far\n", 4, 2 * FAR) == 4);
    CHECK(write(1, mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, fd, 2 * FAR), 4) == 4);
}
