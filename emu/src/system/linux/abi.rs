//! All that differs between instruction sets in Linux's user ABI, apart from call numbers.

use nix::errno::Errno;

use crate::elf::Program;
use crate::isa::{Arch, mips, ppc405};
use crate::mailbox::Context;

/// How a call reports failure.
enum Failure {
    /// The result is the error number, and these bits of this word are set.
    Bits(usize, u32),
    /// The result is the error number, and this register is 1 instead of 0.
    Register(usize),
    /// The result is the error number, negated.
    Negative,
}

pub struct Abi {
    /// This ABI's column in the table of calls.
    pub column: usize,
    /// Likewise in the table of errors.
    error_column: usize,
    pub machine: &'static str,
    pub number_register: usize,
    pub first_number: u32,
    pub first_argument: usize,
    /// Later arguments are on the stack, after room for these.
    pub register_arguments: usize,
    /// Whether a 64-bit argument starts at an even position.
    pub aligns_pairs: bool,
    result: usize,
    failure: Failure,
    pub stack_pointer: usize,
    /// A register, or on MIPS another word of the context.
    pub thread_pointer: usize,
    /// Entries of the auxiliary vector that describe the processor.
    pub processor_auxv: &'static [(u32, u32)],
    pub map_anonymous: u32,
    pub open: OpenFlags,
    pub stat64: Stat64,
    /// `F_GETLK` and `F_GETLK64`. The two commands that set a lock with 64-bit offsets follow the second.
    pub get_lock: [u32; 2],
    /// `FIONREAD` and `FIONBIO`.
    pub stream_controls: [u32; 2],
    pub limit_files: u32,
    pub limit_threads: u32,
    pub unlimited: u64,
    pub signals: SignalAbi,
}

pub struct OpenFlags {
    pub create: u32,
    pub exclusive: u32,
    pub append: u32,
    pub nonblocking: u32,
    pub directory: u32,
    pub no_follow: u32,
}

/// Offsets in `struct stat64`, or in RISC-V's `struct stat`.
pub struct Stat64 {
    pub bytes: usize,
    /// The low word.
    pub device: usize,
    pub inode: usize,
    /// The link count, user and group follow.
    pub mode: usize,
    pub size: usize,
    pub block_size: usize,
    pub blocks: usize,
    pub times: usize,
    /// The size of a time's seconds, and of the nanoseconds after them.
    pub time_bytes: usize,
}

pub struct SignalAbi {
    /// Signals 1 to 31, without `SIG`.
    pub names: [&'static str; 31],
    pub set_bytes: u32,
    /// `SIG_BLOCK`; unblocking and setting follow it.
    pub block: u32,
    /// The offsets of the handler, flags and mask in `struct sigaction`.
    pub action: [usize; 3],
    /// The offsets of the flags and size in `stack_t`.
    pub stack: [usize; 2],
    /// The offset of `si_code`.
    pub info_code: usize,
    pub frame: Frame,
}

/// A signal handler's frame: room for the callee, a `siginfo_t`, then a `ucontext_t`.
pub struct Frame {
    pub info: usize,
    /// This and the following offsets are within the `ucontext_t`.
    pub mask: usize,
    pub registers: usize,
    pub register_bytes: usize,
    /// Pairs of a context word and its offset.
    pub special: &'static [(usize, usize)],
    /// Likewise for the FPU's words, which are never wider than they are in the context.
    pub float: &'static [(usize, usize)],
    /// Where RISC-V's 32 doubles go, and `fcsr` after them.
    pub doubles: Option<usize>,
    /// Where a pointer to the registers goes.
    pub registers_pointer: Option<usize>,
    pub context_bytes: usize,
    pub return_address: usize,
    /// The context words that take the handler's address.
    pub entry: &'static [usize],
    /// Calls `rt_sigreturn`. Unwinders recognise a signal frame by these very words.
    pub trampoline: [u32; 2],
}

/// Signals as x86-64 numbers them, which is how outcomes report them.
pub const COMMON_SIGNALS: [&str; 31] = [
    "HUP", "INT", "QUIT", "ILL", "TRAP", "ABRT", "BUS", "FPE", "KILL", "USR1", "SEGV", "USR2",
    "PIPE", "ALRM", "TERM", "STKFLT", "CHLD", "CONT", "STOP", "TSTP", "TTIN", "TTOU", "URG",
    "XCPU", "XFSZ", "VTALRM", "PROF", "WINCH", "IO", "PWR", "SYS",
];

const POWERPC: Abi = Abi {
    column: 0,
    error_column: 0,
    machine: "ppc",
    number_register: 0,
    first_number: 0,
    first_argument: 3,
    register_arguments: 6,
    aligns_pairs: true,
    result: 3,
    failure: Failure::Bits(ppc405::slot::CR, 0x1000_0000),
    stack_pointer: 1,
    thread_pointer: 2,
    // The cache block sizes, then the features: 32-bit, an MMU, and multiply-accumulate.
    processor_auxv: &[(19, 32), (20, 32), (21, 0), (16, 0x8600_0000)],
    map_anonymous: 0x20,
    open: OpenFlags {
        create: 0x40,
        exclusive: 0x80,
        append: 0x400,
        nonblocking: 0x800,
        directory: 0x4000,
        no_follow: 0x8000,
    },
    stat64: Stat64 {
        bytes: 104,
        device: 4,
        inode: 8,
        mode: 16,
        size: 48,
        block_size: 56,
        blocks: 64,
        times: 72,
        time_bytes: 4,
    },
    get_lock: [5, 12],
    stream_controls: [0x4004_667f, 0x8004_667e],
    limit_files: 7,
    limit_threads: 6,
    unlimited: 0xffff_ffff,
    signals: SignalAbi {
        names: COMMON_SIGNALS,
        set_bytes: 8,
        block: 0,
        action: [0, 4, 12],
        stack: [4, 8],
        info_code: 8,
        frame: Frame {
            info: 80,
            mask: 52,
            registers: 192,
            register_bytes: 4,
            special: &[
                (Context::PC, 320),
                (ppc405::slot::CTR, 332),
                (ppc405::slot::LR, 336),
                (ppc405::slot::XER, 340),
                (ppc405::slot::CR, 344),
            ],
            float: &[],
            doubles: None,
            registers_pointer: Some(48),
            context_bytes: 1184,
            return_address: ppc405::slot::LR,
            entry: &[Context::PC],
            trampoline: [0x3800_00ac, 0x4400_0002],
        },
    },
};

/// `sc_fpregs` has 8 bytes for each register, and a double fills its even one's. FCSR is last.
const MIPS_FLOAT_FRAME: [(usize, usize); 33] = {
    let (mut words, mut index) = ([(mips::slot::FCSR, 556); 33], 0);
    while index < 32 {
        words[index] = (mips::slot::FLOATS + index, 296 + index / 2 * 16 + index % 2 * 4);
        index += 1;
    }
    words
};

const MIPS_O32: Abi = Abi {
    column: 1,
    error_column: 1,
    machine: "mips",
    number_register: 2,
    first_number: 4000,
    first_argument: 4,
    register_arguments: 4,
    aligns_pairs: true,
    result: 2,
    failure: Failure::Register(7),
    stack_pointer: 29,
    thread_pointer: mips::slot::TLS,
    processor_auxv: &[(16, 0)],
    map_anonymous: 0x800,
    open: OpenFlags {
        create: 0x100,
        exclusive: 0x400,
        append: 0x8,
        nonblocking: 0x80,
        directory: 0x1_0000,
        no_follow: 0x2_0000,
    },
    stat64: Stat64 {
        bytes: 104,
        device: 0,
        inode: 16,
        mode: 24,
        size: 56,
        block_size: 88,
        blocks: 96,
        times: 64,
        time_bytes: 4,
    },
    get_lock: [14, 33],
    stream_controls: [0x467f, 0x667e],
    limit_files: 5,
    limit_threads: 8,
    unlimited: 0x7fff_ffff,
    signals: SignalAbi {
        names: [
            "HUP", "INT", "QUIT", "ILL", "TRAP", "ABRT", "EMT", "FPE", "KILL", "BUS", "SEGV",
            "SYS", "PIPE", "ALRM", "TERM", "USR1", "USR2", "CHLD", "PWR", "WINCH", "URG", "IO",
            "STOP", "TSTP", "CONT", "TTIN", "TTOU", "VTALRM", "PROF", "XCPU", "XFSZ",
        ],
        set_bytes: 16,
        block: 1,
        action: [4, 0, 8],
        stack: [8, 4],
        info_code: 4,
        frame: Frame {
            info: 24,
            mask: 616,
            registers: 40,
            register_bytes: 8,
            special: &[(Context::PC, 32), (mips::slot::HI, 576), (mips::slot::LO, 584)],
            float: &MIPS_FLOAT_FRAME,
            doubles: None,
            registers_pointer: None,
            context_bytes: 744,
            return_address: 31,
            // Position-independent code finds its globals through $25.
            entry: &[Context::PC, 25],
            trampoline: [0x2402_1061, 0x0000_000c],
        },
    },
};

const RISCV32: Abi = Abi {
    column: 2,
    error_column: 0,
    machine: "riscv32",
    number_register: 17,
    first_number: 0,
    first_argument: 10,
    register_arguments: 6,
    aligns_pairs: false,
    result: 10,
    failure: Failure::Negative,
    stack_pointer: 2,
    thread_pointer: 4,
    // A bit for each of the letters I, M, A, F, D and C.
    processor_auxv: &[(16, 0x112d)],
    map_anonymous: 0x20,
    open: OpenFlags {
        create: 0x40,
        exclusive: 0x80,
        append: 0x400,
        nonblocking: 0x800,
        directory: 0x1_0000,
        no_follow: 0x2_0000,
    },
    // On RV32 only newlib asks for this, and lays it out as RV64 does.
    stat64: Stat64 {
        bytes: 128,
        device: 0,
        inode: 8,
        mode: 16,
        size: 48,
        block_size: 56,
        blocks: 64,
        times: 72,
        time_bytes: 8,
    },
    get_lock: [5, 12],
    stream_controls: [0x541b, 0x5421],
    limit_files: 7,
    limit_threads: 6,
    unlimited: 0xffff_ffff,
    signals: SignalAbi {
        names: COMMON_SIGNALS,
        set_bytes: 8,
        block: 0,
        action: [0, 4, 8],
        stack: [4, 8],
        info_code: 8,
        frame: Frame {
            info: 0,
            mask: 20,
            registers: 160,
            register_bytes: 4,
            // The PC takes the place of x0.
            special: &[(Context::PC, 160)],
            float: &[],
            doubles: Some(288),
            registers_pointer: None,
            context_bytes: 816,
            return_address: 1,
            entry: &[Context::PC],
            trampoline: [0x08b0_0893, 0x0000_0073],
        },
    },
};

const RISCV64: Abi = Abi {
    column: 3,
    machine: "riscv64",
    get_lock: [5, 5],
    unlimited: u64::MAX,
    signals: SignalAbi {
        action: [0, 8, 16],
        stack: [8, 16],
        frame: Frame {
            mask: 40,
            registers: 176,
            register_bytes: 8,
            special: &[(Context::PC, 176)],
            doubles: Some(432),
            context_bytes: 960,
            ..RISCV32.signals.frame
        },
        ..RISCV32.signals
    },
    ..RISCV32
};

/// For programs that use only I, M and A, which cores in Verilog run too.
const RISCV32_IMA: Abi = Abi { processor_auxv: &[(16, 0x1101)], ..RISCV32 };

/// Errors up to `ERANGE` have one number everywhere. Of the rest, these can arise, and MIPS has its own.
const ERRORS: &[(Errno, [u32; 2])] = &[
    (Errno::EAGAIN, [11, 11]),
    (Errno::ENAMETOOLONG, [36, 78]),
    (Errno::ENOSYS, [38, 89]),
    (Errno::ENOTEMPTY, [39, 93]),
    (Errno::ELOOP, [40, 90]),
    (Errno::EOVERFLOW, [75, 79]),
    (Errno::EOPNOTSUPP, [95, 122]),
    (Errno::ETIMEDOUT, [110, 145]),
    (Errno::EDQUOT, [122, 1133]),
];

impl Abi {
    pub fn of(program: &Program) -> &'static Self {
        match program.arch() {
            Arch::Ppc405 => &POWERPC,
            Arch::Mips | Arch::Mipsel => &MIPS_O32,
            Arch::Rv32 if program.suits_first_release() => &RISCV32_IMA,
            Arch::Rv32 => &RISCV32,
            Arch::Rv64 => &RISCV64,
        }
    }

    /// Makes `context` return from its system call with `result`.
    pub fn set_result(&self, arch: Arch, context: &mut Context, result: Result<u64, Errno>) {
        let mut value = result.unwrap_or_else(|errno| self.error_number(errno).into());
        match self.failure {
            Failure::Bits(word, bits) if result.is_err() => context.0[word] |= bits,
            Failure::Bits(word, bits) => context.0[word] &= !bits,
            Failure::Register(register) => context.0[register] = result.is_err().into(),
            Failure::Negative if result.is_err() => value = value.wrapping_neg(),
            Failure::Negative => {}
        }
        arch.set_register(context, self.result, value);
    }

    fn error_number(&self, errno: Errno) -> u32 {
        match ERRORS.iter().find(|(known, _)| *known == errno) {
            Some((_, numbers)) => numbers[self.error_column],
            None if (1..=Errno::ERANGE as u32).contains(&(errno as u32)) => errno as u32,
            None => Errno::EIO as u32,
        }
    }
}
