/* Copies standard input to standard output. With an argument, shows each read's length too. */
#include "check.h"

int main(int argc, char **argv) {
    static char buffer[1000];
    for (ssize_t count; (count = read(0, buffer, sizeof buffer)) > 0;) {
        if (argc > 1) dprintf(1, "%d:", (int)count);
        CHECK(write(1, buffer, count) == count);
    }
}
