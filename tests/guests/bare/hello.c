/* Prints a line and ends with status 42. */
#include "device.h"

int main(void) {
    if (CORE == 0) print("hello from bare metal\n");
    return 42;
}
