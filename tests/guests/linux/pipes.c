/* Pipes between threads. */
#include "check.h"
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/select.h>
#include <sys/uio.h>

enum { LONG = 150000, RECORD = 3000, RECORDS = 30 };

static int ends[2];
static unsigned char sent[LONG], got[LONG];
static volatile int signals;

static void count(int signal) { signals++; }

static void handle(int signal, int flags) {
    signals = 0;
    CHECK(sigaction(signal, &(struct sigaction){.sa_handler = count, .sa_flags = flags}, NULL) == 0);
}

static void close_both(void) { close(ends[0]), close(ends[1]); }

static void alone(void) {
    struct stat status;
    int unread;
    CHECK(pipe(ends) == 0 && fstat(ends[0], &status) == 0 && S_ISFIFO(status.st_mode));
    CHECK(writev(ends[1], (struct iovec[]){{"ab", 2}, {"cde", 3}}, 2) == 5);
    CHECK(ioctl(ends[0], FIONREAD, &unread) == 0 && unread == 5);
    CHECK(readv(ends[0], (struct iovec[]){{got + 8, 1}, {got, 8}}, 2) == 5 && !memcmp(got, "bcde", 4));
    FAILS(lseek(ends[0], 0, SEEK_SET), ESPIPE);
    FAILS(write(ends[0], "x", 1), EBADF);
    int copy = dup(ends[1]);
    CHECK(close(ends[1]) == 0 && write(copy, "x", 1) == 1 && close(copy) == 0);
    CHECK(read(ends[0], got, 9) == 1 && read(ends[0], got, 9) == 0 && close(ends[0]) == 0);
}

static void without_blocking(void) {
    CHECK(pipe2(ends, O_NONBLOCK | O_CLOEXEC) == 0 && fcntl(ends[1], F_GETFD) == FD_CLOEXEC);
    FAILS(read(ends[0], got, 1), EAGAIN);
    int capacity = fcntl(ends[1], F_GETPIPE_SZ);
    CHECK(capacity < LONG && write(ends[1], sent, LONG) == capacity);
    FAILS(write(ends[1], sent, 1), EAGAIN);
    CHECK(poll(&(struct pollfd){ends[1], POLLOUT}, 1, 0) == 0);
    close_both();
}

static void *write_long(void *unused) {
    CHECK(write(ends[1], sent, LONG) == LONG && close(ends[1]) == 0);
    return NULL;
}

static void more_than_fits(void) {
    for (int i = 0; i < LONG; i++) sent[i] = i % 251;
    CHECK(pipe(ends) == 0);
    pthread_t writer = spawn(write_long, 0);
    int total = 0;
    for (int len; (len = read(ends[0], got + total, total + 7001 > LONG ? 1 + LONG - total : 7001)) > 0;) total += len;
    CHECK(total == LONG && !memcmp(sent, got, LONG) && join(writer) == 0 && close(ends[0]) == 0);
}

static void *write_records(void *letter) {
    char record[RECORD];
    memset(record, (intptr_t)letter, RECORD);
    for (int i = 0; i < RECORDS; i++) CHECK(write(ends[1], record, RECORD) == RECORD);
    return NULL;
}

static void short_writes_stay_whole(void) {
    CHECK(pipe(ends) == 0);
    pthread_t writers[] = {spawn(write_records, 'a'), spawn(write_records, 'b')};
    usleep(2000);
    for (int i = 0; i < 2 * RECORDS; i++) {
        CHECK(read(ends[0], got, 1000) == 1000 && read(ends[0], got + 1000, RECORD - 1000) == RECORD - 1000);
        CHECK(got[0] == got[1000] && got[0] == got[RECORD - 1]);
    }
    join(writers[0]), join(writers[1]), close_both();
}

static void *write_later(void *unused) {
    usleep(20000);
    return (void *)(intptr_t)write(ends[1], "x", 1);
}

static void *close_later(void *fd) {
    usleep(20000);
    return (void *)(intptr_t)close((intptr_t)fd);
}

static void polling(void) {
    CHECK(pipe(ends) == 0);
    struct pollfd polled = {ends[0], POLLIN, -1};
    int64_t start = nanoseconds(CLOCK_MONOTONIC);
    CHECK(poll(&polled, 1, 5) == 0 && !polled.revents && nanoseconds(CLOCK_MONOTONIC) - start >= 5000000);
    pthread_t other = spawn(write_later, 0);
    CHECK(poll(&polled, 1, -1) == 1 && polled.revents == POLLIN && join(other) == 1 && read(ends[0], got, 1) == 1);
    fd_set set;
    FD_ZERO(&set);
    FD_SET(ends[0], &set);
    CHECK(select(ends[0] + 1, &set, NULL, NULL, &(struct timeval){0, 1000}) == 0 && !FD_ISSET(ends[0], &set));
    FD_SET(ends[0], &set);
    other = spawn(write_later, 0);
    CHECK(select(ends[0] + 1, &set, NULL, NULL, &(struct timeval){60, 0}) == 1 && FD_ISSET(ends[0], &set));
    CHECK(join(other) == 1 && read(ends[0], got, 1) == 1);
    other = spawn(close_later, ends[1]);
    CHECK(poll(&polled, 1, -1) == 1 && polled.revents == POLLHUP && join(other) == 0 && close(ends[0]) == 0);
}

static void *read_one(void *unused) { return (void *)(intptr_t)(read(ends[0], got, 1) == 1 ? 0 : errno); }

static void signalled(void) {
    CHECK(pipe(ends) == 0);
    for (int restarts = 0; restarts < 2; restarts++) {
        handle(SIGUSR1, restarts ? SA_RESTART : 0);
        pthread_t reader = spawn(read_one, 0);
        usleep(200000);
        CHECK(pthread_kill(reader, SIGUSR1) == 0);
        while (!signals) usleep(1000);
        if (restarts) CHECK(write(ends[1], "x", 1) == 1);
        CHECK(join(reader) == (restarts ? 0 : EINTR));
    }
    handle(SIGPIPE, 0);
    CHECK(write(ends[1], sent, 65536) == 65536);
    pthread_t closer = spawn(close_later, ends[0]);
    FAILS(write(ends[1], "x", 1), EPIPE);
    CHECK(signals == 1 && join(closer) == 0);
}

int main(int argc, char **argv) {
    if (argc > 1) {
        CHECK(pipe(ends) == 0);
        return strcmp(argv[1], "closed") ? read(ends[0], got, 1) : close(ends[0]) + write(ends[1], "x", 1);
    }
    RUN(alone);
    RUN(without_blocking);
    RUN(more_than_fits);
    RUN(short_writes_stay_whole);
    RUN(polling);
    RUN(signalled);
}
