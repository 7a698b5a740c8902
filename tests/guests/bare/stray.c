/* Loads from an offset that no device has. */
#include "device.h"

int main(void) { return DEVICE(0x20); }
