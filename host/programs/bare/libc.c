#include "libc.h"

#include "device.h"

#include <stdarg.h>

static void print_text(const char *text) {
    while (*text) CONSOLE = *text++;
}

static void print_number(unsigned value, unsigned base, int digits) {
    if (value >= base || digits > 1) print_number(value / base, base, digits - 1);
    CONSOLE = "0123456789abcdef"[value % base];
}

// Two digits of a magnitude, for which repeated scaling is exact enough.
static void print_magnitude(double value) {
    if (!__builtin_isfinite(value)) return print_text(__builtin_isnan(value) ? "nan" : "inf");
    int exponent = 0;
    for (; value >= 9.95; value /= 10) exponent++;
    for (; value > 0 && value < 0.995; value *= 10) exponent--;
    unsigned tenths = value * 10 + 0.5;
    fprintf(stdout, "%u.%ue%c", tenths / 10, tenths % 10, exponent < 0 ? '-' : '+');
    print_number(exponent < 0 ? -exponent : exponent, 10, 2);
}

void fprintf(FILE *stream, const char *format, ...) {
    (void)stream;
    va_list args;
    va_start(args, format);
    for (; *format; format++) {
        if (*format != '%') {
            CONSOLE = *format;
            continue;
        }
        while (*format < 'a') format++;
        switch (*format) {
        case 'c': CONSOLE = va_arg(args, int); break;
        case 's': print_text(va_arg(args, const char *)); break;
        case 'u': print_number(va_arg(args, unsigned), 10, 1); break;
        case 'x': print_number(va_arg(args, unsigned), 16, 8); break;
        case 'e': print_magnitude(va_arg(args, double)); break;
        }
    }
    va_end(args);
}

_Noreturn void exit(int status) {
    for (;;) EXIT = status;
}

int strcmp(const char *a, const char *b) {
    while (*a && *a == *b) a++, b++;
    return (unsigned char)*a - (unsigned char)*b;
}
