//! The numbers and bits that the core and its firmware agree on.

use crate::mailbox::FIRMWARE;

/// The firmware's exception handler.
pub const HANDLER: u32 = FIRMWARE + 0x100;

pub const ECALL: u32 = 0x0000_0073;
pub const EBREAK: u32 = 0x0010_0073;
pub const MRET: u32 = 0x3020_0073;
pub const WFI: u32 = 0x1050_0073;

/// The field of `mstatus` that holds the mode before a trap, with the value for machine mode.
pub const MPP: u32 = 3 << 11;

pub mod csr {
    pub const MSTATUS: u32 = 0x300;
    pub const MISA: u32 = 0x301;
    pub const MIE: u32 = 0x304;
    pub const MTVEC: u32 = 0x305;
    pub const MSTATUSH: u32 = 0x310;
    pub const MSCRATCH: u32 = 0x340;
    pub const MEPC: u32 = 0x341;
    pub const MCAUSE: u32 = 0x342;
    pub const MTVAL: u32 = 0x343;
    pub const MIP: u32 = 0x344;
    pub const MCYCLE: u32 = 0xb00;
    pub const MCYCLEH: u32 = 0xb80;
    pub const CYCLE: u32 = 0xc00;
    pub const TIME: u32 = 0xc01;
    pub const CYCLEH: u32 = 0xc80;
    pub const TIMEH: u32 = 0xc81;
    pub const MVENDORID: u32 = 0xf11;
    pub const MHARTID: u32 = 0xf14;

    /// Whether user mode is denied the register with this number.
    pub fn is_privileged(number: u32) -> bool {
        number >> 8 & 3 != 0
    }
}

/// Values of `mcause`.
pub mod cause {
    pub const MISALIGNED_JUMP: u32 = 0;
    pub const FETCH_FAULT: u32 = 1;
    pub const ILLEGAL: u32 = 2;
    pub const BREAKPOINT: u32 = 3;
    pub const MISALIGNED_LOAD: u32 = 4;
    pub const MISALIGNED_STORE: u32 = 6;
    pub const USER_CALL: u32 = 8;
    pub const MACHINE_CALL: u32 = 11;
}
