//! The numbers and bits that the core and its firmware agree on.

pub const RESET_PC: u32 = 0xffff_fffc;

/// Special-purpose registers.
pub mod spr {
    pub const XER: u32 = 0x001;
    pub const LR: u32 = 0x008;
    pub const CTR: u32 = 0x009;
    pub const SRR0: u32 = 0x01a;
    pub const SRR1: u32 = 0x01b;
    pub const USPRG0: u32 = 0x100;
    pub const USER_SPRG4: u32 = 0x104;
    pub const USER_SPRG7: u32 = 0x107;
    pub const READ_TBL: u32 = 0x10c;
    pub const READ_TBU: u32 = 0x10d;
    pub const SPRG0: u32 = 0x110;
    pub const SPRG7: u32 = 0x117;
    pub const WRITE_TBL: u32 = 0x11c;
    pub const WRITE_TBU: u32 = 0x11d;
    pub const PVR: u32 = 0x11f;
    pub const ESR: u32 = 0x3d4;
    pub const DEAR: u32 = 0x3d5;
    pub const EVPR: u32 = 0x3d6;
    pub const SRR2: u32 = 0x3de;
    pub const SRR3: u32 = 0x3df;
    /// Set in the number of every register that only the supervisor may use.
    pub const PRIVILEGED: u32 = 0x010;
}

/// The machine state register.
pub mod msr {
    pub const WE: u32 = 0x4_0000;
    pub const CE: u32 = 0x2_0000;
    pub const EE: u32 = 0x8000;
    pub const PR: u32 = 0x4000;
    pub const FP: u32 = 0x2000;
    pub const ME: u32 = 0x1000;
    pub const DE: u32 = 0x200;
    pub const IR: u32 = 0x20;
    pub const DR: u32 = 0x10;
}

/// The exception syndrome register, which tells program exceptions apart.
pub mod esr {
    pub const ILLEGAL: u32 = 0x0800_0000;
    pub const PRIVILEGED: u32 = 0x0400_0000;
    pub const TRAP: u32 = 0x0200_0000;
}

/// Offsets of exception handlers from EVPR.
pub mod vector {
    pub const INSTRUCTION_STORAGE: u32 = 0x400;
    pub const EXTERNAL: u32 = 0x500;
    pub const ALIGNMENT: u32 = 0x600;
    pub const PROGRAM: u32 = 0x700;
    pub const FPU_UNAVAILABLE: u32 = 0x800;
    pub const SYSTEM_CALL: u32 = 0xc00;
}
