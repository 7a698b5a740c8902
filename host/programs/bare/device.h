// The device page.
#pragma once

#define DEVICE(offset) (*(volatile unsigned *)(0xf0000000ul + (offset)))
#define CONSOLE DEVICE(0x00)
#define EXIT DEVICE(0x04)
#define CORES DEVICE(0x0c)
#define LOCK(index) DEVICE(0x100 + 4 * (index))
