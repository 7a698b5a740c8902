/* MIPS only: changes the instruction that follows the barrier which the architecture asks for. */
#include "check.h"

int main(void) {
    uint32_t *code = mmap(NULL, 4096, PROT_READ | PROT_WRITE | PROT_EXEC, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const uint32_t function[] = {
        0xac850018, /* sw a1, 24(a0) */
        0x049f0018, /* synci 24(a0) */
        0x0000000f, /* sync */
        0x24840018, /* addiu a0, a0, 24 */
        0x00800408, /* jr.hb a0 */
        0x00000000,
        0x2402ffff, /* li v0, -1 */
        0x03e00008, /* jr ra */
        0x00000000,
    };
    memcpy(code, function, sizeof function);
    __builtin___clear_cache((char *)code, (char *)code + sizeof function);
    for (int i = 0; i < 20; i++) CHECK(((int (*)(void *, uint32_t))code)(code, 0x24020000 | i) == i);
    puts("patched");
}
