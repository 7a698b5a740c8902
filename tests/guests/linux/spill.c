// Hands one system call more freshly written lines than a board's log can hold.
#include <unistd.h>

static char text[96 << 10];

int main(void) {
    for (unsigned at = 0; at < sizeof text; at++) text[at] = at % 64 == 63 ? '\n' : 'a' + at % 23;
    return write(1, text, sizeof text) != sizeof text;
}
