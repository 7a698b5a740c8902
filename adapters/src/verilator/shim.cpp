// What library.rs calls. It follows the Verilated model, Vtop, in one translation unit.
//
// coreswap_exchange takes bytes and gives bytes. With CLOCKS_PER_BIT defined the top is
// coreswap_uart, and they travel over its pins. With SOCKET it is coreswap_socket, which
// coreswap_run clocks, and they are its retirement words. Otherwise it is coreswap_shell, and they
// are the words of a batch and of its reply.

#include <cstring>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace {

using Find = bool (*)(void* files, const char* name, const char** answer);

// The context is all that Verilator's runtime knows of the design that calls it.
struct Context : VerilatedContext {
    Find find;
    void* files;
    bool muted;
};

struct Model {
    Context context;
    std::unique_ptr<Vtop> top;

    Model(Find find, void* files, const char** plusargs, size_t count, bool muted) {
        context.muted = muted;
        // Without a seed it would draw on the C library's numbers, which the real run needs.
        if (muted) context.randSeed(1);
        context.find = find;
        context.files = files;
        context.threads(1);
#ifdef DUMPS
        context.traceEverOn(true);
#endif
        context.commandArgs(count, plusargs);
        top = std::make_unique<Vtop>(&context);
    }

#ifndef SOCKET
    void clock() {
        top->clk_i = 1;
        top->eval_step();
        top->clk_i = 0;
        top->eval_step();
    }
#endif
};

#ifdef CLOCKS_PER_BIT

struct Board : Model {
    using Model::Model;

    // Few enough that the server still sees a signal or new bytes at once.
    static constexpr int LONGEST_STEP = 1 << 16;
    // From a stop bit to the design's showing that it has a frame.
    static constexpr int SETTLING = 4;

    int heard = -1;  // clocks since the start bit of the byte on tx_o
    uint8_t byte = 0;

    void start() {
        top->rx_i = 1;
        top->eval_step();
        for (int i = 0; i < POWER_ON_CLOCKS; i++) clock();
    }

    void listen(uint8_t*& out, const uint8_t* end) {
        clock();
        if (heard < 0 && top->tx_o) return;
        if (++heard % CLOCKS_PER_BIT != CLOCKS_PER_BIT / 2) return;
        if (heard / CLOCKS_PER_BIT < 9) {
            byte = byte >> 1 | top->tx_o << 7;
        } else {
            if (out < end && top->tx_o) *out++ = byte;
            heard = -1;
        }
    }

    // Returns whether it stopped with work left.
    bool exchange(const uint8_t* in, size_t count, uint8_t*& out, const uint8_t* end) {
        for (size_t i = 0; i < count; i++) {
            const int bits = 1 << 9 | in[i] << 1;
            for (int tick = 0; tick < 10 * CLOCKS_PER_BIT; tick++) {
                top->rx_i = bits >> tick / CLOCKS_PER_BIT & 1;
                listen(out, end);
            }
        }
        for (int tick = 0; tick < LONGEST_STEP && out < end; tick++) {
            if (tick >= SETTLING && !top->busy_o) return false;
            listen(out, end);
        }
        return true;
    }
};

#elif defined SOCKET

struct Board : Model {
    using Model::Model;

    std::string dumped;

#ifdef DUMPS
    struct Text : VerilatedVcdFile {
        std::string& text;
        explicit Text(std::string& text) : text(text) {}
        bool open(const std::string&) override { return true; }
        void close() override {}
        ssize_t write(const char* bytes, ssize_t count) override {
            text.append(bytes, count);
            return count;
        }
    } text{dumped};
    VerilatedVcdC vcd{&text};
    uint64_t dumps = 0;

    void dump() {
        vcd.dump(dumps++);
        vcd.flush();
    }
#else
    void dump() {}
#endif

    void start() {
        top->eval_step();
        top->rst_i = 1;
        load();
#ifdef DUMPS
        top->trace(&vcd, 99);
        vcd.open("inside");
        vcd.flush();
#endif
    }

    void load() {
        top->load_i = 1;
        top->eval_step();
        top->load_i = 0;
        top->eval_step();
    }

    // The clock rests high. `reply` gets the cycles run and the outputs, and holds the last ones.
    bool run(const uint32_t* in, uint32_t pins, bool held, bool dumps, uint32_t cycles,
             uint32_t* reply) {
        const bool loads = std::memcmp(&top->inputs_i, in, 4 * INPUT_WORDS) || pins != top->pins_i
                        || held != top->rst_i;
        std::memcpy(static_cast<void*>(&top->inputs_i), in, 4 * INPUT_WORDS);
        top->pins_i = pins;
        top->rst_i = held;
        bool changed = false;
        uint32_t ran = 0;
        if (cycles == 0) {
            top->clk_i = 0;
            top->eval_step();
            load();
        } else {
            top->load_i = loads;
            do {
                top->clk_i = 0;
                top->eval_step();
                if (dumps) dump();
                top->clk_i = 1;
                top->load_i = 0;
                top->eval_step();
                changed = !held && std::memcmp(&top->outputs_o, reply + 1, 4 * OUTPUT_WORDS);
            } while (++ran < cycles && !changed);
        }
        reply[0] = ran;
        if (held) std::memset(reply + 1, 0, 4 * OUTPUT_WORDS);
        else std::memcpy(reply + 1, &top->outputs_o, 4 * OUTPUT_WORDS);
        return changed;
    }

    bool exchange(const uint8_t*, size_t, uint8_t*& out, const uint8_t*) {
        std::memcpy(out, &top->retired_o, 4 * RETIRED_WORDS);
        out += 4 * RETIRED_WORDS;
        return false;
    }
};

#else

struct Board : Model {
    using Model::Model;

    void start() {
        top->rst_i = 1;
        top->eval_step();
        clock();
        top->rst_i = 0;
        while (top->busy_o) clock();
    }

    void write(uint16_t address, uint32_t value) {
        top->address_i = address;
        top->data_i = value;
        top->write_i = 1;
        clock();
        top->write_i = top->load_i = 0;
        while (top->busy_o) clock();
    }

    uint32_t read(uint16_t address) {
        top->address_i = address;
        top->read_i = 1;
        clock();
        top->read_i = top->load_i = 0;
        return top->data_o;
    }

    bool exchange(const uint8_t* in, size_t count, uint8_t*& out, const uint8_t*) {
        const auto* word = reinterpret_cast<const uint32_t*>(in);
        auto* reply = reinterpret_cast<uint32_t*>(out);
        for (const uint32_t* end = word + count / 4; word < end;) {
            const uint32_t header = *word++, first = header & 0xffff, length = header >> 16 & 0x7fff;
            const bool writes = header >> 31;
            if (writes && first == INPUTS && length == INPUT_WORDS) {
                // The next clock takes them, whatever else it does.
                std::memcpy(static_cast<void*>(&top->inputs_i), word, 4 * INPUT_WORDS);
                top->load_i = 1;
                word += length;
            } else if (!writes && first == RAN && length == 1 + OUTPUT_WORDS) {
                reply[0] = top->ran_o;
                std::memcpy(reply + 1, &top->outputs_o, 4 * OUTPUT_WORDS);
                reply += length;
            } else {
                for (uint32_t address = first; address < first + length; address++) {
                    if (writes) write(std::min(address, 0xffffu), *word++);
                    else *reply++ = read(std::min(address, 0xffffu));
                }
            }
        }
        out = reinterpret_cast<uint8_t*>(reply);
        return false;
    }
};

#endif

struct Instance {
    Find find;
    void* files;
    std::unique_ptr<Board> board;
    std::string error, taken;

    // Returns null, or why the design has stopped for good.
    template <typename Work>
    const char* attempt(Work work) {
        if (!error.empty()) return error.c_str();
        try {
            work();
            return nullptr;
        } catch (const std::exception& thrown) {
            return (error = thrown.what()).c_str();
        }
    }
};

}  // namespace

bool coreswap_find(const char* name, const char*& answer) {
    const auto& context = *static_cast<Context*>(Verilated::threadContextp());
    return context.find(context.files, name, &answer);
}

bool coreswap_is_muted() { return static_cast<Context*>(Verilated::threadContextp())->muted; }

#pragma GCC visibility push(default)
extern "C" {

void* coreswap_new(Find find, void* files) { return new Instance{find, files}; }

void coreswap_free(void* opaque) {
    auto* instance = static_cast<Instance*>(opaque);
    if (instance->board) Verilated::threadContextp(&instance->board->context);
    delete instance;
}

bool coreswap_is_random() { return IS_RANDOM; }

#ifdef SOCKET
const char* coreswap_run(void* opaque, const uint32_t* in, uint32_t pins, bool held, bool dumps,
                         uint32_t cycles, uint32_t* reply, bool* changed) {
    auto& instance = *static_cast<Instance*>(opaque);
    return instance.attempt([&] {
        Verilated::threadContextp(&instance.board->context);
        *changed = instance.board->run(in, pins, held, dumps, cycles, reply);
    });
}

// What has been dumped since the last call. It lasts until the next.
const char* coreswap_take_dump(void* opaque) {
    auto& instance = *static_cast<Instance*>(opaque);
    instance.taken = instance.board ? std::exchange(instance.board->dumped, {}) : "";
    return instance.taken.c_str();
}
#endif

const char* coreswap_start(void* opaque, const char** plusargs, size_t count, bool muted) {
    auto& instance = *static_cast<Instance*>(opaque);
    return instance.attempt([&] {
        instance.board =
            std::make_unique<Board>(instance.find, instance.files, plusargs, count, muted);
        instance.board->start();
    });
}

// `room` becomes the number of bytes given.
const char* coreswap_exchange(void* opaque, const uint8_t* in, size_t count, uint8_t* out,
                              size_t* room, bool* busy) {
    auto& instance = *static_cast<Instance*>(opaque);
    return instance.attempt([&] {
        Verilated::threadContextp(&instance.board->context);
        uint8_t* next = out;
        *busy = instance.board->exchange(in, count, next, out + *room);
        *room = next - out;
    });
}
}
#pragma GCC visibility pop
