// Verilator's runtime, changed so that a design can neither end the process nor write to the
// guest's standard output.

#include <cstdarg>
#include <cstdio>
#include <stdexcept>
#include <string>

#define VL_USER_FINISH
#define VL_USER_STOP
#define VL_USER_FATAL
#define VL_PRINTF(...) std::fprintf(stderr, __VA_ARGS__)
#define VL_VPRINTF(format, args) std::vfprintf(stderr, format, args)

#include "verilated.cpp"
#include "verilated_threads.cpp"

void vl_fatal(const char* file, int line, const char*, const char* message) {
    const std::string place = file && *file ? " at " + (file + (':' + std::to_string(line))) : "";
    throw std::runtime_error(message + place);
}

void vl_finish(const char* file, int line, const char* scope) {
    vl_fatal(file, line, scope, "$finish");
}

void vl_stop(const char* file, int line, const char* scope) {
    vl_fatal(file, line, scope, "$stop");
}
