//! The numbers and bits that the core and its firmware agree on.

/// The offset of the general exception handler from EBase.
pub const GENERAL_VECTOR: u32 = 0x180;
/// The bits of HWREna that have a register behind them: 0 to 3, and 29.
pub const HARDWARE_REGISTERS: u32 = 0x2000_000f;

/// Coprocessor 0's registers, as an instruction's low half names them: number and select.
pub mod cp0 {
    pub const USER_LOCAL: u32 = 4 << 11 | 2;
    pub const HWR_ENA: u32 = 7 << 11;
    pub const BAD_VADDR: u32 = 8 << 11;
    pub const BAD_INSTR: u32 = 8 << 11 | 1;
    pub const COUNT: u32 = 9 << 11;
    pub const STATUS: u32 = 12 << 11;
    pub const CAUSE: u32 = 13 << 11;
    pub const EPC: u32 = 14 << 11;
    pub const EBASE: u32 = 15 << 11 | 1;
    pub const ERROR_EPC: u32 = 30 << 11;
}

/// The Status register.
pub mod status {
    pub const IE: u32 = 1;
    pub const EXL: u32 = 1 << 1;
    pub const ERL: u32 = 1 << 2;
    pub const UM: u32 = 1 << 4;
    pub const IM: u32 = 0xff << 8;
    pub const BEV: u32 = 1 << 22;
    pub const CU0: u32 = 1 << 28;
    pub const CU1: u32 = 1 << 29;
}

/// The Cause register, and the exception codes in it.
pub mod cause {
    pub const BD: u32 = 1 << 31;
    pub const COPROCESSOR_SHIFT: u32 = 28;
    pub const CODE_SHIFT: u32 = 2;
    /// What software can ask for: a stopped counter, an interrupt vector, and two interrupts.
    pub const REQUESTS: u32 = 1 << 27 | 1 << 23 | 3 << 8;

    /// The first hardware interrupt. Status has its mask in the same place.
    pub const IP2: u32 = 1 << 10;

    pub const INTERRUPT: u32 = 0;
    pub const LOAD_ADDRESS: u32 = 4;
    pub const STORE_ADDRESS: u32 = 5;
    pub const FETCH_BUS_ERROR: u32 = 6;
    pub const SYSTEM_CALL: u32 = 8;
    pub const BREAKPOINT: u32 = 9;
    pub const RESERVED: u32 = 10;
    pub const UNUSABLE: u32 = 11;
    pub const OVERFLOW: u32 = 12;
    pub const TRAP: u32 = 13;
    pub const FLOATING_POINT: u32 = 15;
}
