/* Prints the arguments and the environment, and checks the auxiliary vector. */
#include "check.h"
#include <elf.h>
#include <sys/auxv.h>

static __thread int initialised = 7;
static char zeroed[100000];

int main(int argc, char **argv, char **envp) {
    for (int i = 0; i < argc; i++) printf("arg [%s]\n", argv[i]);
    for (; *envp; envp++) printf("env [%s]\n", *envp);
    CHECK(getauxval(AT_PAGESZ) == 4096 && getauxval(AT_RANDOM) && !getauxval(AT_SECURE));
    CHECK(getauxval(AT_UID) == getuid() && getauxval(AT_EGID) == getegid());
    CHECK(((Elf32_Phdr *)getauxval(AT_PHDR))->p_type != PT_NULL);
    CHECK(*(volatile int *)&initialised == 7 && ((volatile char *)zeroed)[99999] == 0);
    return argc;
}
