//! The control and status registers of machine mode.
//!
//! What the specification makes optional reads as zero: memory protection, triggers, event counters
//! and the core's maker.

use super::control::status::{FS, MIE, MPIE, MPP, MPP_SUPERVISOR, MPRV, TW};
use super::control::{HANDLER, cause, csr};
use super::storage::is_physical;
use crate::mailbox::FIRMWARE;
use crate::ports::Pins;

/// The letters A, B, C, D, F, I, M and U.
const EXTENSIONS: u64 = 0x0010_112f;
/// In `mie` and `mip`.
const INTERRUPTS: u32 = Pins::EXTERNAL.bits() | Pins::TIMER.bits() | Pins::SOFTWARE.bits();
/// In `mcounteren`: `cycle`, `time` and `instret`.
const COUNTERS: u32 = 7;
/// Where a core fetches in place of an address past 4 GiB. Nothing may execute that page, so the
/// fetch is refused, and the PC needs no more bits.
pub const UNFETCHABLE: u32 = FIRMWARE + 0x8000;

/// What a core has counted before the instruction that is running.
#[derive(Clone, Copy)]
pub struct Counts {
    pub cycles: u64,
    pub instructions: u64,
}

/// One register in a block of counters.
#[derive(Clone, Copy)]
pub struct Counter {
    pub index: u32,
    /// 32 for RV32's upper halves.
    pub shift: u32,
}

impl Counter {
    const CYCLE: u32 = 0;
    pub const TIME: u32 = 1;
    const INSTRET: u32 = 2;

    pub fn of<const XLEN: u32>(number: u32) -> Option<Self> {
        let (block, index, is_upper) = (number & !0x9f, number & 31, number & 0x80 != 0);
        let exists = block == csr::CYCLE || block == csr::MCYCLE && index != Self::TIME;
        (exists && (XLEN == 32 || !is_upper))
            .then_some(Self { index, shift: 32 * u32::from(is_upper) })
    }
}

#[derive(Clone, Default)]
pub struct Csrs<const XLEN: u32> {
    pub user_mode: bool,
    pub status: u32,
    pub vector: u32,
    pub scratch: u64,
    pub epc: u64,
    pub cause: u64,
    pub value: u64,
    /// `mie` and `mcounteren`.
    pub enabled: u32,
    pub counters: u32,
    /// What `mcycle` and `minstret` are ahead of the core's own counts.
    cycle_offset: u64,
    instret_offset: u64,
    /// Whether the program has used `instret`, and so would notice if it jumped.
    pub counts_instructions: bool,
    pub pins: Pins,
    /// Whether `mepc` has been set since the last `mret`.
    pub needs_epc: bool,
    /// In `wfi`.
    pub asleep: bool,
    /// Whether the program last asked for supervisor mode in MPP, which reads as user mode.
    pub wants_supervisor: bool,
    /// The address at which an `ebreak` would be a semihosting call.
    pub semihosting_at: Option<u32>,
    /// The address that [`UNFETCHABLE`] stands for.
    pub far_pc: Option<u64>,
}

impl<const XLEN: u32> Csrs<XLEN> {
    /// The firmware starts a bare-metal program without a CSR instruction, so `mtvec` must point
    /// at its handler already.
    pub fn reset() -> Self {
        Self { status: MPP, vector: HANDLER, counters: COUNTERS, ..Self::default() }
    }

    /// The interrupts that end a `wfi`.
    pub fn pending(&self) -> u32 {
        self.pins.bits() & self.enabled
    }

    /// The cause of the interrupt that is due.
    pub fn interrupt(&self) -> Option<u32> {
        if self.user_mode && self.pins.has(Pins::PREEMPT) {
            return Some(cause::PREEMPT);
        }
        let due = if self.user_mode || self.status & MIE != 0 { self.pending() } else { 0 };
        cause::INTERRUPTS.into_iter().find(|code| due >> code & 1 != 0)
    }

    #[inline(always)]
    pub fn is_fpu_dirty(&self) -> bool {
        self.status & FS == FS
    }

    /// The address to fetch from after a jump to `target`.
    #[inline(always)]
    pub fn fetchable(&mut self, target: u64) -> u32 {
        if is_physical::<XLEN>(target) {
            return target as u32;
        }
        std::hint::cold_path();
        self.far_pc = Some(target);
        UNFETCHABLE
    }

    /// The core counts the instruction that is running, but `instret` must not.
    pub fn uncount(&mut self) {
        self.instret_offset = self.instret_offset.wrapping_sub(1);
    }

    pub fn instret(&self, instructions: u64) -> u64 {
        instructions.wrapping_add(self.instret_offset)
    }

    /// `None` if the present mode has no such register.
    pub fn read(&mut self, number: u32, counts: Counts) -> Option<u64> {
        if self.user_mode && csr::is_privileged(number) {
            return None;
        }
        if let Some(Counter { index, shift }) = Counter::of::<XLEN>(number) {
            self.counts_instructions |= index == Counter::INSTRET;
            let allowed = !self.user_mode || self.counters >> index & 1 != 0;
            return allowed.then(|| self.count(index, counts) >> shift);
        }
        Some(match number {
            csr::MSTATUS => {
                let user_width = if XLEN == 64 { 2 << 32 } else { 0 };
                u64::from(self.is_fpu_dirty()) << (XLEN - 1) | user_width | u64::from(self.status)
            }
            csr::MISA => u64::from(XLEN / 32) << (XLEN - 2) | EXTENSIONS,
            csr::MIE => self.enabled.into(),
            csr::MIP => (self.pins.bits() & INTERRUPTS).into(),
            csr::MTVEC => self.vector.into(),
            csr::MCOUNTEREN => self.counters.into(),
            csr::MSCRATCH => self.scratch,
            csr::MEPC => self.epc,
            csr::MCAUSE => self.cause,
            csr::MTVAL => self.value,
            csr::MHARTID => self.pins.hart_id().into(),
            csr::MVENDORID..=csr::MIMPID | csr::MCONFIGPTR | csr::MENVCFG => 0,
            csr::MCOUNTINHIBIT | csr::MHPMEVENT3..=csr::MHPMEVENT31 => 0,
            csr::PMPADDR0..=csr::PMPADDR63 | csr::TSELECT..=csr::TDATA3 => 0,
            csr::PMPCFG0..=csr::PMPCFG15 if XLEN == 32 || number.is_multiple_of(2) => 0,
            csr::MSTATUSH | csr::MENVCFGH if XLEN == 32 => 0,
            // Start-up code for the `virt` machine clears these to keep supervisor mode out of its way.
            csr::SATP | csr::MEDELEG | csr::MIDELEG if self.pins.has(Pins::CLINT) => 0,
            _ => return None,
        })
    }

    /// Sets a register that could be read. `named` has the bits that the instruction meant to change.
    ///
    /// The architecture ignores writes to the bits that a core leaves out. `None` refuses the write.
    pub fn write(&mut self, number: u32, value: u64, named: u64, counts: Counts) -> Option<()> {
        let low = value as u32;
        match number {
            _ if csr::is_read_only(number) => return None,
            csr::SATP | csr::MEDELEG | csr::MIDELEG if value != 0 => return None,
            csr::MSTATUS => {
                self.status =
                    low & (MIE | MPIE | FS | MPRV | TW) | if low & MPP == MPP { MPP } else { 0 };
                if named as u32 & MPP != 0 {
                    self.wants_supervisor = low & MPP == MPP_SUPERVISOR;
                }
            }
            csr::MIE => self.enabled = low & INTERRUPTS,
            csr::MTVEC => self.vector = low & !2,
            csr::MCOUNTEREN => self.counters = low & COUNTERS,
            csr::MSCRATCH => self.scratch = value,
            csr::MEPC => (self.epc, self.needs_epc) = (value & !1, true),
            csr::MCAUSE => self.cause = value,
            csr::MTVAL => self.value = value,
            _ => Counter::of::<XLEN>(number)
                .into_iter()
                .for_each(|it| self.set_count(it, value, counts)),
        }
        Some(())
    }

    fn count(&self, index: u32, counts: Counts) -> u64 {
        match index {
            Counter::CYCLE => counts.cycles.wrapping_add(self.cycle_offset),
            Counter::TIME => counts.cycles,
            Counter::INSTRET => self.instret(counts.instructions),
            _ => 0,
        }
    }

    fn set_count(&mut self, Counter { index, shift }: Counter, value: u64, counts: Counts) {
        let kept = self.count(index, counts) & !(u64::MAX >> (64 - XLEN) << shift);
        let count = kept | value << shift;
        match index {
            Counter::CYCLE => self.cycle_offset = count.wrapping_sub(counts.cycles),
            // The next instruction reads what this one wrote.
            Counter::INSTRET => self.instret_offset = count.wrapping_sub(counts.instructions + 1),
            _ => {}
        }
    }
}
