/* Goes to the limits on threads and files, and asks for what is not supported. */
#include "check.h"
#include <sys/ioctl.h>

static void *idle(void *unused) { return (void *)(intptr_t)pause(); }

static int start_threads(size_t stack, int most) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, stack);
    int count = 0;
    while (count < most && pthread_create(&thread, &attributes, idle, NULL) == 0) count++;
    return count;
}

int main(void) {
    for (int i = 0; i < 3; i++) FAILS(syscall(SYS_reboot, 0, 0, 0, 0), ENOSYS);
    FAILS(fork(), ENOSYS);
    int fd = open("shared", O_RDWR | O_CREAT, 0600), last;
    FAILS(ioctl(fd, FIONREAD, &last), ENOTTY);
    char *ring = mmap(NULL, 8192, PROT_WRITE, MAP_SHARED, fd, 0);
    FAILS(mmap(ring + 4096, 4096, PROT_WRITE, MAP_SHARED | MAP_FIXED, fd, 0), ENODEV);
    do last = fd;
    while ((fd = open("/dev/null", O_RDONLY)) >= 0);
    CHECK(errno == EMFILE && start_threads(8 << 20, 300) == 300);
    printf("%d files, %d threads\n", last + 1, 301 + start_threads(16 << 10, 5000));
}
