//! The numbers and bits that the core and its firmware agree on.

use crate::mailbox::FIRMWARE;

/// The firmware's exception handler.
pub const HANDLER: u32 = FIRMWARE + 0x100;

pub const ECALL: u32 = 0x0000_0073;
pub const EBREAK: u32 = 0x0010_0073;
pub const MRET: u32 = 0x3020_0073;
pub const WFI: u32 = 0x1050_0073;
pub const FENCE_I: u32 = 0x0000_100f;
/// `slli x0, x0, 31`.
pub const SEMIHOSTING_MARK: u32 = 0x01f0_1013;

/// The fields of `mstatus`.
pub mod status {
    pub const MIE: u32 = 1 << 3;
    pub const MPIE: u32 = 1 << 7;
    /// The mode before a trap, with the value for machine mode.
    pub const MPP: u32 = 3 << 11;
    pub const MPP_SUPERVISOR: u32 = 1 << 11;
    /// The FPU's state, with the value for dirty. With 0, the unit is off.
    pub const FS: u32 = 3 << 13;
    pub const MPRV: u32 = 1 << 17;
    pub const TW: u32 = 1 << 21;
}

pub mod csr {
    pub const FFLAGS: u32 = 0x001;
    pub const FRM: u32 = 0x002;
    pub const FCSR: u32 = 0x003;
    pub const SATP: u32 = 0x180;
    pub const MSTATUS: u32 = 0x300;
    pub const MISA: u32 = 0x301;
    pub const MEDELEG: u32 = 0x302;
    pub const MIDELEG: u32 = 0x303;
    pub const MIE: u32 = 0x304;
    pub const MTVEC: u32 = 0x305;
    pub const MCOUNTEREN: u32 = 0x306;
    pub const MENVCFG: u32 = 0x30a;
    pub const MSTATUSH: u32 = 0x310;
    pub const MENVCFGH: u32 = 0x31a;
    pub const MCOUNTINHIBIT: u32 = 0x320;
    pub const MHPMEVENT3: u32 = 0x323;
    pub const MHPMEVENT31: u32 = 0x33f;
    pub const MSCRATCH: u32 = 0x340;
    pub const MEPC: u32 = 0x341;
    pub const MCAUSE: u32 = 0x342;
    pub const MTVAL: u32 = 0x343;
    pub const MIP: u32 = 0x344;
    pub const PMPCFG0: u32 = 0x3a0;
    pub const PMPCFG15: u32 = 0x3af;
    pub const PMPADDR0: u32 = 0x3b0;
    pub const PMPADDR63: u32 = 0x3ef;
    pub const TSELECT: u32 = 0x7a0;
    pub const TDATA3: u32 = 0x7a3;
    /// This and the next each begin a block of 32 counters. RV32 has their upper halves 0x80 further on.
    pub const MCYCLE: u32 = 0xb00;
    pub const CYCLE: u32 = 0xc00;
    pub const MINSTRET: u32 = 0xb02;
    pub const MINSTRETH: u32 = 0xb82;
    pub const MVENDORID: u32 = 0xf11;
    pub const MIMPID: u32 = 0xf13;
    pub const MHARTID: u32 = 0xf14;
    pub const MCONFIGPTR: u32 = 0xf15;

    /// Whether user mode is denied the register with this number.
    pub fn is_privileged(number: u32) -> bool {
        number >> 8 & 3 != 0
    }

    pub fn is_read_only(number: u32) -> bool {
        number >> 10 == 3
    }

    pub fn is_of_fpu(number: u32) -> bool {
        (FFLAGS..=FCSR).contains(&number)
    }
}

/// Values of `mcause`.
pub mod cause {
    pub const MISALIGNED_JUMP: u32 = 0;
    pub const FETCH_FAULT: u32 = 1;
    pub const ILLEGAL: u32 = 2;
    pub const BREAKPOINT: u32 = 3;
    pub const MISALIGNED_LOAD: u32 = 4;
    pub const LOAD_FAULT: u32 = 5;
    pub const MISALIGNED_STORE: u32 = 6;
    pub const STORE_FAULT: u32 = 7;
    pub const USER_CALL: u32 = 8;
    pub const MACHINE_CALL: u32 = 11;

    /// The interrupts that `mie` enables, the most urgent first: external, software and timer.
    pub const INTERRUPTS: [u32; 3] = [11, 3, 7];
    /// The first interrupt that is left to a platform.
    pub const PREEMPT: u32 = 16;
}
