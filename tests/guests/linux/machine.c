/* Prints the files and folders that its arguments name. */
#include "check.h"
#include <dirent.h>

int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        struct stat status;
        if (stat(argv[i], &status)) {
            CHECK(errno == ENOENT && puts("absent") >= 0);
        } else if (S_ISDIR(status.st_mode)) {
            DIR *folder = opendir(argv[i]);
            for (struct dirent *entry; (entry = readdir(folder));) {
                if (entry->d_name[0] == '.') continue;
                CHECK(fstatat(dirfd(folder), entry->d_name, &status, 0) == 0);
                printf("%s%s ", entry->d_name, S_ISDIR(status.st_mode) ? "/" : "");
            }
            puts("");
        } else {
            FAILS(open(argv[i], O_WRONLY), EACCES);
            FILE *file = fopen(argv[i], "r");
            for (int byte; (byte = getc(file)) != EOF;) putchar(byte);
        }
    }
}
