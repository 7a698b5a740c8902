/* Has the host write, by semihosting, to a buffer that it has just looked at. */
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

int main(void) {
    static char buffer[5];
    int file = open("given.txt", O_RDONLY);
    while (read(file, buffer, 4) == 4) printf("read %s", buffer);
    return 42;
}
