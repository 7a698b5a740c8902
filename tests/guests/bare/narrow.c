/* Reaches the console and the exit word with byte and half-word stores. */
#include "device.h"

int main(void) {
    for (int i = 0; i < 4; i++) ((volatile char *)&CONSOLE)[i] = 'a' + i;
    for (int i = 0; i < 2; i++) ((volatile short *)&CONSOLE)[i] = 0x7f00 + 'e' + i;
    CONSOLE = 0x12345600 + 'g';
    *(volatile char *)&EXIT = 9;
    return 1;
}
