// The few parts of a C library that the programs use. Zig's runtime library has memset, sin and cos.
#pragma once

#include <stddef.h>
#include <stdint.h>

// There is one console, so streams need no state.
typedef struct Stream FILE;
#define stdout ((FILE *)0)
#define stderr stdout

// Knows %c, %s, %u, %08x and %.1e.
__attribute__((format(printf, 2, 3))) void fprintf(FILE *stream, const char *format, ...);
#define printf(...) fprintf(stdout, __VA_ARGS__)
_Noreturn void exit(int status);
int strcmp(const char *a, const char *b);
void *memset(void *to, int byte, size_t count);

#define M_PI 3.14159265358979323846
double sin(double angle);
double cos(double angle);
