//! Firmware for a core in Verilog that needs more than the usual one does.
//!
//! It uses the mailbox as that does, and adds what the core calls for: emptying its data cache, a
//! timer interrupt to preempt it, an FPU without doubles, or at 64 bits, `mtvec` and `fence.i`. A
//! core starts in the usual firmware, and its first doorbell sends it here to ring again.

use super::{BEQ, BGE, Size, T0, csrr, csrw, load, rv32, rv64, store, unless};
use crate::isa::riscv::control::status::{FS, MPIE};
use crate::isa::riscv::control::{FENCE_I, MRET, csr};
use crate::isa::riscv::encode::opcode::{LOAD_FP, OP_IMM, STORE_FP};
use crate::isa::riscv::encode::{addi, i_type, jal, jalr, lui, s_type};
use crate::isa::riscv::slot;
use crate::isa::{Arch, Design, Features};
use crate::mailbox::{Context, DOORBELL, FIRMWARE, MAILBOX, slot_addr};
use crate::ports::Pins;

/// Where the first such firmware is, and the room for each.
const FIRST: u32 = FIRMWARE + 0x2000;
const ROOM: u32 = 0x800;
/// Some cores take interrupts only through a table, with a word for each cause.
const VECTORS: u32 = 32;
/// Waits for a write buffer, since the host reads memory once the doorbell rings.
const FENCE: u32 = 0x0ff0_000f;

/// What such a firmware adds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Needs {
    arch: Arch,
    invalidate: Vec<u32>,
    preempts: bool,
    /// The size of the FPU's registers, if there is one.
    floats: Option<Size>,
}

/// Where the `index`th of a program's tailored firmwares is, if there is room for it.
pub fn base(index: usize) -> Option<u32> {
    (FIRST..MAILBOX).step_by(ROOM as usize).nth(index)
}

/// Where a core enters the one at `base`, as if from reset.
pub fn entry(base: u32) -> u32 {
    base + 4 * VECTORS
}

impl Needs {
    /// `None` if the usual firmware will do.
    pub fn of(arch: Arch, design: Design, features: &Features, bare: bool) -> Option<Self> {
        let invalidate = features.data_cache.iter().flat_map(|it| it.invalidate.clone()).collect();
        let floats = [(b'D', Size::Double), (b'F', Size::Word)];
        let floats = floats.into_iter().find(|it| design.lists(it.0)).map(|it| it.1);
        let preempts = !bare && features.pins.has(Pins::PREEMPT);
        let is_needed = arch == Arch::Rv64
            || features.data_cache.is_some()
            || preempts
            || floats == Some(Size::Word);
        // A core without traps never comes back to any firmware.
        (is_needed && design.lists(b'Z')).then_some(Self { arch, invalidate, preempts, floats })
    }

    /// The words from `base` on.
    pub fn image(&self, base: u32) -> Vec<u32> {
        let (save, reload) = match self.arch {
            Arch::Rv64 => (rv64::save(self.save_floats()), rv64::reload(self.reload_floats())),
            _ => (self.save_rv32(), Vec::new()),
        };
        let mut start = vec![lui(1, base + 0x800), addi(1, 1, base), csrw(csr::MTVEC)];
        if self.arch == Arch::Rv64 {
            // Without the sign that `lui` extends.
            start.splice(2..2, [1, 5].map(|shift| i_type(OP_IMM, shift, 1, 1, 32)));
        }
        if self.preempts {
            start.extend([addi(1, 0, Pins::TIMER.bits()), csrw(csr::MIE)]);
        }
        // Either width's cause is in one of these, at the last instruction of `save`.
        start.extend([addi(1, 0, u32::MAX), addi(2, 0, u32::MAX), jal(0, 4 * save.len() as u32)]);

        let handler = VECTORS + start.len() as u32;
        let mut code: Vec<u32> = (0..VECTORS).map(|at| jal(0, 4 * (handler - at))).collect();
        code.extend(start.into_iter().chain(save));
        code.extend([FENCE, load(Size::Word, 1, DOORBELL)]);
        code.extend(&self.invalidate);
        match self.arch {
            Arch::Rv64 => code.extend([FENCE_I].into_iter().chain(self.with_mpie(reload))),
            _ => code.extend(self.with_mpie(self.reload_rv32())),
        }
        debug_assert!(code.len() <= ROOM as usize / 4);
        code
    }

    /// Has `reload` turn interrupts on, which a core without a user mode needs.
    fn with_mpie(&self, mut reload: Vec<u32>) -> Vec<u32> {
        let at = reload.iter().position(|&word| word == csrw(csr::MSTATUS));
        if let Some(at) = at.filter(|_| self.preempts) {
            reload.insert(at, i_type(OP_IMM, 6, 1, 1, MPIE));
        }
        reload
    }

    fn save_rv32(&self) -> Vec<u32> {
        let mut code = rv32::save_registers();
        code.push(csrr(csr::MSTATUS));
        code.extend(super::if_fpu_is_on(self.save_floats()));
        code.extend(rv32::save_cause());
        code
    }

    fn reload_rv32(&self) -> Vec<u32> {
        let lw = |register, slot| load(Size::Word, register, slot_addr(slot));
        let jump: Vec<u32> = rv32::reload().chain([lw(T0, Context::PC), jalr(0, T0)]).collect();
        let mut code = vec![lw(1, slot::ACTION)];
        code.extend(unless(BEQ, &[FENCE_I]).into_iter().chain(unless(BGE, &jump)));
        code.extend([lw(1, slot::STATUS), csrw(csr::MSTATUS)]);
        code.extend(super::if_fpu_is_on(self.reload_floats()));
        code.extend([lw(1, Context::PC), csrw(csr::MEPC)]);
        code.extend(rv32::reload().chain([MRET]));
        code
    }

    /// The word of the first floating-point register in the mailbox, and the address of `fcsr`.
    fn float_slots(&self) -> (usize, u32) {
        match self.arch {
            Arch::Rv64 => (slot::wide::FLOATS, rv64::FCSR),
            _ => (slot::FLOATS, slot_addr(slot::FCSR)),
        }
    }

    fn save_floats(&self) -> Vec<u32> {
        let (first, fcsr) = self.float_slots();
        let at = |f: u32| slot_addr(first) + 8 * f;
        match self.floats {
            None => Vec::new(),
            Some(Size::Double) => super::save_floats(first, fcsr),
            // A single has ones above it, for the cores that have doubles.
            Some(size) => {
                let boxed = |f| {
                    [s_type(STORE_FP, size as u32, 0, f, at(f)), store(Size::Word, 1, at(f) + 4)]
                };
                let end = [csrr(csr::FCSR), store(Size::Byte, 1, fcsr)];
                [addi(1, 0, u32::MAX)]
                    .into_iter()
                    .chain((0..32).flat_map(boxed))
                    .chain(end)
                    .collect()
            }
        }
    }

    fn reload_floats(&self) -> Vec<u32> {
        let (first, fcsr) = self.float_slots();
        let Some(size) = self.floats else { return Vec::new() };
        let register = |f| i_type(LOAD_FP, size as u32, f, 0, slot_addr(first) + 8 * f);
        (0..32).map(register).chain([load(Size::Byte, 1, fcsr), csrw(csr::FCSR)]).collect()
    }
}

/// Takes back the way round by which the usual firmware reloads the FPU.
pub fn adapt(arch: Arch, context: &mut Context) {
    if arch == Arch::Rv32 && rv32::resumes_at(context) != context.0[Context::PC] {
        debug_assert_ne!(context.0[slot::STATUS] & FS, 0);
        (context.0[Context::PC], context.0[slot::ACTION]) =
            (rv32::resumes_at(context), slot::REFRESH);
    }
}
