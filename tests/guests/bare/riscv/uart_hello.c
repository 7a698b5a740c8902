/* Prints, with or without polling first, and ends by the finisher or by the device page. */
#include "virt.h"

void main(void) {
    for (const char *text = "hello\n"; *text; text++) POLLS ? put(*text) : (void)(UART[0] = *text);
    if (FINISHES) finish(0);
    *(volatile unsigned *)0xf0000004 = 0;
}
