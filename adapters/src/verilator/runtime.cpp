// Verilator's runtime, changed so that a design can neither end the process nor write to the
// guest's standard output, and finds its data files from any folder.

#include <cerrno>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <stdexcept>
#include <string>

// In shim.cpp. `answer` becomes the file's path, or else why there is none.
bool coreswap_find(const char* name, const char*& answer);
// Whether the design is only being probed, and must leave no trace.
bool coreswap_is_muted();

// A copy with a last newline, without which some versions of Verilator drop the last word.
static FILE* coreswap_open_data(const char* name) {
    const char* answer;
    if (!coreswap_find(name, answer)) throw std::runtime_error(answer);
    std::string text;
    FILE* file = std::fopen(answer, "r");
    if (file) {
        char chunk[1 << 14];
        while (size_t count = std::fread(chunk, 1, sizeof chunk, file)) text.append(chunk, count);
        const bool whole = !std::ferror(file);
        std::fclose(file);
        file = whole ? fmemopen(nullptr, text.size() + 2, "w+") : nullptr;
    }
    if (!file) {
        const std::string reason = std::strerror(errno);
        throw std::runtime_error("$readmem cannot read " + (answer + (": " + reason)));
    }
    text += '\n';
    std::fwrite(text.data(), 1, text.size(), file);
    std::rewind(file);
    return file;
}

namespace std {
static FILE* coreswap_fopen(const char* name, const char* mode, const char* caller) {
    // An empty name is the custom for a memory that has no contents.
    if (*name && !strcmp(caller, "VlReadMem")) return coreswap_open_data(name);
    // A $fopen may read back what the design wrote, so there the working folder comes first.
    const bool only_reads = *mode == 'r' && !strchr(mode, '+');
    FILE* file = fopen(only_reads || !coreswap_is_muted() ? name : "/dev/null", mode);
    return !file && only_reads && coreswap_find(name, name) ? fopen(name, mode) : file;
}
}  // namespace std

// Verilator has no hook for opening a file.
#define fopen(name, mode) coreswap_fopen(name, mode, __func__)
#define VL_USER_FINISH
#define VL_USER_STOP
#define VL_USER_FATAL
#define VL_PRINTF(...) (coreswap_is_muted() ? 0 : std::fprintf(stderr, __VA_ARGS__))
#define VL_VPRINTF(format, args) (coreswap_is_muted() ? 0 : std::vfprintf(stderr, format, args))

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
