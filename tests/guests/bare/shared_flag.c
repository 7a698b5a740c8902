/* Core 0 waits for a flag that core 1 sets. With UNCACHED, the flag is at that address. */
#include "device.h"

#ifdef UNCACHED
#define flag (*(volatile unsigned *)UNCACHED)
#else
volatile unsigned flag;
#endif

int main(void) {
    if (CORE == 0) {
        while (!flag) {}
        print("seen\n");
    } else {
        while (CYCLE_LOW < 5000) {}
        flag = 1;
    }
    return 0;
}
