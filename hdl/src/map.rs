//! The registers and their fields.

/// What `MAGIC` reads as: "CSWP".
pub const MAGIC: u32 = 0x4353_5750;
/// What `VERSION` reads as. It changes with any change to the meaning of a register.
pub const VERSION: u32 = 3;
/// The oldest version that a host can still use. Each later one only adds abilities.
pub const OLDEST_VERSION: u32 = 1;
/// The most cores that the map has room for.
pub const MAX_CORES: usize = 256;
/// How many registers there are from `INVALIDATE` on.
pub const INVALIDATE_WORDS: usize = 8;

pub(crate) struct Section {
    pub name: &'static str,
    pub doc: &'static str,
    pub entries: &'static [(&'static str, u32, &'static str)],
}

macro_rules! map {
    ($($(#[doc = $doc:literal])+ mod $section:ident: $type:ty {
        $($(#[doc = $meaning:literal])+ $name:ident = $value:expr,)+
    })+) => {
        $($(#[doc = $doc])+ pub mod $section {
            $($(#[doc = $meaning])+ pub const $name: $type = $value;)+
        })+

        pub(crate) const SECTIONS: &[Section] = &[$(Section {
            name: stringify!($section),
            doc: concat!($($doc),+),
            entries: &[$((stringify!($name), $section::$name as u32, concat!($($meaning),+))),+],
        }),+];
    };
}

map! {
    /// Registers, by word address. Others read as 0 and ignore writes.
    mod register: u16 {
        /// Read: 0x43535750.
        MAGIC = 0x0,
        /// Read: the version of this map, 3. Version 2 is the same without `DOUBLEWORDS` and the
        /// abilities after it, and version 1 also without `CACHES`.
        VERSION = 0x1,
        /// Read: the kind of core.
        KIND = 0x2,
        /// Read: the instruction set.
        ISA = 0x3,
        /// Read: how many cores the board holds.
        CORES = 0x4,
        /// Read: what the shell can do.
        ABILITIES = 0x5,
        /// Read: the bits of `PINS` that reach an `RTL` core.
        WIRED_PINS = 0x6,
        /// Read, write: the byte order from the next reset, 1 for big-endian. A board that cannot
        /// change it reads back its own.
        BIG_ENDIAN = 0x8,
        /// Read, write: likewise the core's parameters, a byte each from the lowest: predictor
        /// (0 static, 1 bimodal, 2 gshare, 255 the board's own), misprediction penalty, multiply cycles, divide cycles. An `RTL`
        /// core reads as its extensions instead, a bit for each letter from A, as in `misa`, with
        /// Z for Zicsr, and the `extension` bits.
        PARAMETERS = 0x9,
        /// Write N: clears every input and pin, empties the caches, resets every core, and lets the first N run.
        /// An `RTL` core keeps its `HART_ID`, which it may read in reset.
        RESET = 0xa,
        /// Write N: clocks all cores N times with the inputs held, but stops after the first cycle
        /// that changes an output. 0 only samples the outputs.
        RUN = 0xb,
        /// Read: the bytes in a line of the caches, or 0 if there are none.
        LINE_SIZE = 0x10,
        /// Read: the bytes in each core's instruction cache.
        L1I_SIZE = 0x11,
        /// Read: its ways.
        L1I_WAYS = 0x12,
        /// Read: the bytes in each core's data cache.
        L1D_SIZE = 0x13,
        /// Read: its ways.
        L1D_WAYS = 0x14,
        /// Read: the words that the log can hold.
        LOG_SIZE = 0x15,
        /// Write: the low word for `SKIP_HIGH`.
        SKIP_LOW = 0x20,
        /// Write: lets this many cycles pass, on a board that has said `IDLE`.
        SKIP_HIGH = 0x21,
        /// Write: empties the log and begins a window, on the terms in the `begin` fields.
        BEGIN = 0x22,
        /// Write: how many bytes of `UNITS_TEXT` describe an `IN_ORDER` core's function units from
        /// the next reset; 0 for the default ones.
        UNITS_LENGTH = 0x30,
        /// Read: the CRC-32 of the text that the last reset built its units from, or else 0.
        UNITS_CHECKSUM = 0x31,
        /// Read: four pairs of a first and a last address that a core's own data cache leaves alone.
        /// A pair of zeros is unused.
        UNCACHED = 0x40,
        /// Read: up to eight instructions that empty that cache. Zeros follow them.
        INVALIDATE = 0x48,
        /// Write N: runs the cores on their caches until the window has N cycles, or has to end.
        /// N may not be fewer than it has. If it ends short, commands are ignored until `BEGIN`.
        UNTIL = 0xfd,
        /// Write: the address for the next command.
        ADDRESS = 0xfe,
        /// Write: a command, which acts at the end of the last cycle run.
        COMMAND = 0xff,
        /// Write: the command's next word of data. The 255 registers above are the same.
        DATA = 0x100,
        /// Write: the input words of core 0, then of core 1, and so on.
        INPUTS = 0x1000,
        /// Read: how many cycles the last `RUN` took. One burst reads it with the outputs.
        RAN = 0x1fff,
        /// Read: the output words of each core.
        OUTPUTS = 0x2000,
        /// Read: the counter words of each core.
        COUNTERS = 0x3000,
        /// Read: the tally words of each core.
        TALLIES = 0x4000,
        /// Write: a word of pins for each core, which holds from the next cycle on. That cycle's
        /// outputs stay as they are.
        PINS = 0x5000,
        /// Read: a word for each core. If it waits for an interrupt, its PC plus 1; or else 0.
        SLEEPERS = 0x5100,
        /// Write: for each core, the upper word that goes with the `DCU_DATA` of its inputs.
        UPPER_INPUTS = 0x5200,
        /// Read: for each core whose outputs have `DCU_DOUBLE`, the upper word to store.
        UPPER_OUTPUTS = 0x5300,
        /// Read: the retirement words of each core.
        RETIRED = 0x5400,
        /// Read: how far the window has come. One burst reads it with the log.
        PROGRESS = 0x7fff,
        /// Read: the window's events, in order. Words past its end may read as anything.
        LOG = 0x8000,
        /// Write: 4,096 words of text, lowest byte first. Between semicolons: the name of the hazard
        /// detector, the three counts of units, then the tables in the order of a printed model.
        UNITS_TEXT = 0xf000,
    }

    /// Values of `KIND`.
    mod kind: u32 {
        /// coreswap's in-order core.
        IN_ORDER = 1,
        /// A processor in Verilog, with the same pins and a timing of its own.
        RTL = 2,
        /// Any other Verilog. Its description lays out its input and output words.
        BLOCK = 3,
        /// A device in Verilog, with a device's input and output words.
        DEVICE = 4,
    }

    /// Values of `ISA`.
    mod isa: u32 {
        /// PowerPC 405.
        PPC405 = 1,
        /// MIPS32 release 2.
        MIPS = 2,
        /// RV32I and its extensions.
        RV32 = 3,
        /// RV64I and its extensions.
        RV64 = 4,
    }

    /// Bits of `ABILITIES`.
    mod ability: u32 {
        /// `RUN` may be more than 1.
        RUN_AHEAD = 1 << 0,
        /// `COUNTERS` is there.
        COUNTERS = 1 << 1,
        /// Each core has L1 caches and a mailbox, which `UNTIL` uses in place of `INPUTS`.
        CACHES = 1 << 2,
        /// Those caches never keep a reservation on a line that they have lost. If this is clear,
        /// the host reads `TALLIES` after each window to make sure.
        SOUND_RESERVATIONS = 1 << 3,
        /// The data ports carry doublewords. Without this, an `IN_ORDER` core of `RV32` is RV32IMA.
        DOUBLEWORDS = 1 << 4,
        /// `PINS` and `SLEEPERS` are there.
        PINS = 1 << 5,
        /// Each core has a write-through data cache of its own, as `UNCACHED` and `INVALIDATE` say.
        DATA_CACHE = 1 << 6,
        /// `RETIRED` is there.
        RVFI = 1 << 7,
        /// Each core has atomic instructions, and no pin by which the shell could make them atomic.
        UNMARKED_ATOMICS = 1 << 8,
    }

    /// Bits of an `RTL` core's `PARAMETERS`, above those of the letters.
    mod extension: u32 {
        /// Address generation.
        ZBA = 1 << 26,
        /// Basic bit manipulation.
        ZBB = 1 << 27,
        /// Single bits.
        ZBS = 1 << 28,
        /// Conditional zeroing.
        ZICOND = 1 << 29,
        /// M's multiplications without its divisions.
        ZMMUL = 1 << 30,
    }

    /// Fields of a core's word in `PINS`.
    mod pin_bit: u32 {
        /// The operating system wants the core back.
        PREEMPT = 1 << 0,
        /// Something is wired to the interrupts, so the core may sleep until one comes.
        WIRED = 1 << 1,
        /// RISC-V's `time` is the CLINT's `mtime`.
        CLINT = 1 << 2,
        /// RISC-V's machine software interrupt.
        SOFTWARE = 1 << 3,
        /// RISC-V's machine timer interrupt.
        TIMER = 1 << 7,
        /// A device's interrupt.
        EXTERNAL = 1 << 11,
        /// What `mhartid` reads.
        HART_ID = 0xffff << 16,
    }

    /// A core's input words. ICU is its instruction port and DCU its data port, as on the 405's
    /// PLB. Data is in lanes: bits 8i to 8i+7 hold the byte at offset i.
    mod inputs: usize {
        /// The input control bits.
        CONTROL = 0,
        /// The instruction, with `ICU_ACK`.
        ICU_DATA = 1,
        /// With `DCU_ACK`: the word loaded, or 1 if a conditional store stored.
        DCU_DATA = 2,
        /// The distance from one core's words to the next's.
        WORDS = 3,
    }

    /// Input control bits.
    mod input_bit: u32 {
        /// The fetch is answered in this cycle.
        ICU_ACK = 1 << 0,
        /// With `ICU_ACK`: the address cannot be executed.
        ICU_ERROR = 1 << 1,
        /// The data access is answered in this cycle.
        DCU_ACK = 1 << 2,
    }

    /// A core's output words. They follow from its state alone, and a request stays until its ack.
    mod outputs: usize {
        /// The output control bits.
        CONTROL = 0,
        /// The address to fetch, with `ICU_REQUEST`. With `TRAP`, the last one fetched.
        ICU_ADDRESS = 1,
        /// The address of the first enabled byte, with `DCU_REQUEST`.
        DCU_ADDRESS = 2,
        /// The word to store.
        DCU_DATA = 3,
        /// The address of the instruction behind the data access, or `NO_PC`.
        DCU_PC = 4,
        /// The distance from one core's words to the next's.
        WORDS = 5,
    }

    /// Output control bits.
    mod output_bit: u32 {
        /// The core wants an instruction.
        ICU_REQUEST = 1 << 0,
        /// The core wants a data access.
        DCU_REQUEST = 1 << 1,
        /// The access is a store.
        DCU_WRITE = 1 << 2,
        /// The load reserves, or the store is conditional.
        DCU_RESERVE = 1 << 3,
        /// The byte enables, offset 0 lowest.
        DCU_BYTES = 0xf << 4,
        /// The core gave the fetch up. The shell holds it until its ack, and drops the answer.
        ICU_WITHDRAWN = 1 << 8,
        /// Likewise the data access. Whatever it was, it goes on as a plain load.
        DCU_WITHDRAWN = 1 << 9,
        /// The core raised its trap pin, and asks for nothing more until it is reset.
        TRAP = 1 << 10,
        /// The access is to an aligned doubleword. All of `DCU_BYTES` are set, and `DCU_DATA` is the
        /// lower word.
        DCU_DOUBLE = 1 << 11,
        /// How the core breaks the instruction port's protocol in this cycle, or 0.
        ICU_FAULT = 0x7 << 12,
        /// Likewise the data port's.
        DCU_FAULT = 0x7 << 16,
    }

    /// Values of `ICU_FAULT` and `DCU_FAULT`.
    mod fault: u32 {
        /// A request changed before its answer.
        CHANGED = 1,
        /// A write came as a fetch.
        WRITING_FETCH = 2,
        /// Wishbone: STB is high without CYC.
        STRAY_STROBE = 3,
        /// AXI: a VALID fell before its READY.
        DROPPED_VALID = 4,
        /// AXI4 or AHB-Lite: a transfer's size, alignment, burst, strobes or WLAST is not allowed.
        MALFORMED = 5,
        /// AXI4: a data address does not fit 32 bits.
        WIDE_ADDRESS = 6,
        /// AXI4 or AHB-Lite: an atomic access is of an unknown kind, or another core came into it.
        BROKEN_ATOMIC = 7,
    }

    /// Addresses that a shell knows.
    mod address: u32 {
        /// The device page. No data from here upwards is cached.
        DEVICES = 0xf000_0000,
        /// The firmware, where a core starts.
        FIRMWARE = 0xffff_0000,
        /// The mailbox. Between the firmware's start and this, a core only fetches.
        MAILBOX = 0xffff_f800,
        /// The word after the mailbox.
        DOORBELL = 0xffff_fa00,
        /// `DCU_PC` of a core that does not tell.
        NO_PC = 0xffff_ffff,
    }

    /// A core's counter words: each counter is 64 bits since reset, low word first.
    mod counters: usize {
        /// Instructions run.
        INSTRUCTIONS = 0,
        /// Conditional branches.
        BRANCHES = 2,
        /// Mispredicted branches.
        MISPREDICTIONS = 4,
        /// The distance from one core's words to the next's.
        WORDS = 6,
    }

    /// A core's retirement words, from its RVFI pins. Numbers of 64 bits have their low word first.
    mod retired: usize {
        /// The instructions since reset that did not trap, in 64 bits.
        COUNT = 0,
        /// The retirement bits, for the last cycle run.
        CONTROL = 2,
        /// The address of the instruction.
        PC = 3,
        /// Its word.
        INSTRUCTION = 4,
        /// What it wrote to `REGISTER`, in 64 bits.
        RESULT = 5,
        /// The distance from one core's words to the next's.
        WORDS = 7,
    }

    /// Retirement bits.
    mod retired_bit: u32 {
        /// An instruction retired or trapped.
        VALID = 1 << 0,
        /// It trapped.
        TRAP = 1 << 1,
        /// It is the first of a trap handler.
        HANDLER = 1 << 2,
        /// The general register that it wrote, or 0.
        REGISTER = 0x1f << 8,
    }

    /// Fields of `BEGIN`.
    mod begin_bit: u32 {
        /// How many cycles may follow the first in which anything is sent: a `GET`, `ACK`, `CALL`
        /// or `ALARM`.
        GRACE = 0xffff,
        /// No cycle starts, and `CLEAN` logs no line, once the log has more words than this.
        ROOM = 0x7fff << 16,
    }

    /// Fields of `PROGRESS`.
    mod progress_bit: u32 {
        /// The cycles in this window.
        RAN = 0xffff,
        /// The words in the log.
        LOGGED = 0x7fff << 16,
        /// No cycle can change anything before the next command. A board need never say so.
        IDLE = 1 << 31,
    }

    /// Fields of a command, and of an event's first word. An event's second is an address.
    mod message_bit: u32 {
        /// An event's cycle, as the window's `RAN` at its end.
        STAMP = 0xffff,
        /// A command's rights to the page: 1 to read, 2 to write, 4 to execute.
        RIGHTS = 0x7,
        /// The core.
        CORE = 0xff << 16,
        /// Which command or event it is.
        CODE = 0xf << 24,
        /// It is about the data cache, and not the instruction cache.
        DATA_SIDE = 1 << 28,
        /// See the event.
        FLAG = 1 << 29,
        /// A line's state: 0 invalid, 1 shared, 2 exclusive, 3 modified.
        STATE = 0x3 << 30,
        /// In `MAILBOX` and `CALL`, these bits are the byte enables instead.
        BYTES = 0xf << 28,
        /// In `ALARM`, these are the fault on that side's port, or 0 for a trap.
        FAULT = 0x7 << 29,
    }

    /// Commands.
    mod command: u32 {
        /// Grants a line, in `STATE` and with `RIGHTS`. Its words follow.
        FILL = 0,
        /// Lowers a line to `STATE` at most. A reserved line may put its `ACK` off.
        SNOOP = 1,
        /// Replaces the `RIGHTS` of a line, if it is there, and its words with those that follow.
        REFRESH = 2,
        /// Logs a `CHANGED` for each line of the data cache that has been stored to since its last.
        /// The address is 0.
        CLEAN = 3,
        /// Ends the core's reservation.
        UNRESERVE = 4,
        /// Writes the words that follow to the mailbox, from the address upwards.
        MAILBOX = 5,
        /// Answers the core's `CALL` with the word that follows, and for a doubleword the upper one.
        ANSWER = 6,
    }

    /// Events.
    mod event: u32 {
        /// The cache asks for a line; with `FLAG`, to own it.
        GET = 0,
        /// This line made room for the `GET` before. With `FLAG` it was modified, and its words follow.
        EVICTED = 1,
        /// Answers a `SNOOP`, and has the line left in `STATE`. `FLAG` is as for `EVICTED`.
        ACK = 2,
        /// A `FILL` took effect, in `STATE`.
        FILLED = 3,
        /// The line's words follow.
        CHANGED = 4,
        /// The core broke its bus protocol, or trapped. The address is its `ICU_ADDRESS`.
        ALARM = 5,
        /// The next event, a `MAILBOX` or a `CALL`, is to a doubleword. In place of an address, this
        /// has the upper word to store.
        UPPER = 6,
        /// The firmware used its mailbox. Add 1 for `DCU_WRITE`, after which the data follows, and 2
        /// for `DCU_RESERVE`.
        MAILBOX = 8,
        /// Likewise an access that only the host can answer. Its data and its PC always follow.
        CALL = 12,
    }

    /// A core's tally words. The counts start at reset, and wrap.
    mod tallies: usize {
        /// The accesses that its data cache has answered.
        ACCESSES = 0,
        /// The conditional stores that failed.
        FAILED_STORES = 1,
        /// The reserved line plus 1, or else 0.
        RESERVATION = 2,
        /// The distance from one core's words to the next's.
        WORDS = 3,
    }

    /// Fields of a `DEVICE`'s `PARAMETERS`.
    mod device_parameter_bit: u32 {
        /// It has an interrupt pin.
        INTERRUPT = 1 << 0,
        /// It has an idle pin.
        IDLE = 1 << 1,
        /// It reaches memory over a bus, by aligned words with byte enables.
        BUS = 1 << 2,
        /// The width of `MEMORY_DATA` in bytes, or 0 if it does not use memory.
        MEMORY_BYTES = 0x7ff << 16,
    }

    /// A device's input words.
    mod device_inputs: usize {
        /// Its input control bits.
        CONTROL = 0,
        /// The offset of the word that a core uses, in bytes.
        OFFSET = 1,
        /// The word that it stores.
        STORE = 2,
        /// From here on, what the device has read from memory.
        MEMORY_DATA = 3,
    }

    /// A device's input control bits.
    mod device_input_bit: u32 {
        /// Flips to begin an access, which stays until `ANSWERED` equals this.
        ACCESS = 1 << 0,
        /// The access is a store.
        WRITE = 1 << 1,
        /// Flips to answer the request to memory, in the next cycle.
        MEMORY_ACK = 1 << 2,
        /// The access's byte enables, with the least significant byte lowest.
        BYTES = 0xf << 4,
    }

    /// A device's output words. They follow from its state, and a request stays until its ack.
    mod device_outputs: usize {
        /// Its output control bits.
        CONTROL = 0,
        /// The word that the last access loaded.
        LOAD = 1,
        /// With `MEMORY_REQUEST`, the address of the first byte.
        MEMORY_ADDRESS = 2,
        /// With it, the number of bytes.
        MEMORY_LENGTH = 3,
        /// From here on, with `MEMORY_WRITE`, the bytes to write.
        MEMORY_DATA = 4,
    }

    /// A device's output control bits.
    mod device_output_bit: u32 {
        /// Follows `ACCESS`, once the device has answered.
        ANSWERED = 1 << 0,
        /// That answer was an error.
        ERROR = 1 << 1,
        /// Follows `MEMORY_ACK`, a cycle later.
        MEMORY_ACKED = 1 << 2,
        /// Its interrupt pin is active.
        INTERRUPT = 1 << 3,
        /// With `BUS`, the byte enables of its request to memory.
        MEMORY_BYTES = 0xf << 4,
        /// It wants to read or write memory.
        MEMORY_REQUEST = 1 << 8,
        /// The request is a write.
        MEMORY_WRITE = 1 << 9,
        /// The host gives it no cycles until it has an access or an ack.
        IDLE = 1 << 10,
        /// As a core's `DCU_FAULT`, for its bus to memory.
        MEMORY_FAULT = 7 << 12,
    }
}
