//! What the firmware and the host keep in a [`Context`](crate::mailbox::Context), beside registers.

use crate::isa::Arch;
use crate::mailbox::Context;

/// `mcause` and `mtval`, saved but not reloaded.
pub const CAUSE: usize = 33;
pub const VALUE: usize = 34;
/// How the firmware goes on once the doorbell is answered: one of the four below.
pub const ACTION: usize = 35;
/// The reservation of an emulated `lr.w`: its address plus 1, or 0, and the value that it loaded.
pub const RESERVED: usize = 36;
pub const LOADED: usize = 37;
/// What `mstatus` is set to before `mret`, which picks the mode on a core that has two.
pub const STATUS: usize = 38;

/// Return to the program with `mret`.
pub const RETURN: u32 = 0;
/// The same, after setting `mtvec` and emptying the core's instruction cache.
pub const REFRESH: u32 = 1;
/// Jump to the program, with no CSR instruction.
pub const JUMP: u32 = u32::MAX;
/// The same, after setting `mtvec`.
pub const VECTOR_AND_JUMP: u32 = JUMP - 1;

/// RV32's `fcsr`, and its 32 floating-point registers, which count once a thread has used them.
pub const FCSR: usize = 39;
pub const FLOATS: usize = 40;
/// Where such a thread goes on, once the firmware has reloaded them.
pub const FLOAT_PC: usize = 104;

/// RV64's registers leave two words: the PC, and one that holds all else.
pub mod wide {
    use crate::mailbox::Context;

    /// From its lowest byte: the cause, `fcsr`, and the lower half of `mstatus`.
    pub const PACKED: usize = 33;
    pub const FCSR_SHIFT: u32 = 8;
    pub const STATUS_SHIFT: u32 = 16;
    pub const FLOATS: usize = 64;
    /// After a fault that ends the thread, `mtval` takes the place of f31.
    pub const VALUE: usize = FLOATS + 62;

    /// The lower word of a general register. x16 makes way for the PC, and takes the place of x0.
    pub const fn general(number: usize) -> usize {
        if 2 * number == Context::PC { 0 } else { 2 * number }
    }
}

pub fn double(context: &Context, slot: usize) -> u64 {
    u64::from(context.0[slot + 1]) << 32 | u64::from(context.0[slot])
}

pub fn set_double(context: &mut Context, slot: usize, value: u64) {
    context.0[slot..][..2].copy_from_slice(&[value as u32, (value >> 32) as u32]);
}

/// A thread's floating-point registers and `fcsr`.
#[derive(Clone, Default)]
pub struct Floats {
    pub registers: [u64; 32],
    pub fcsr: u8,
}

impl Floats {
    pub fn of(arch: Arch, context: &Context) -> Self {
        let (first, fcsr) = match arch {
            Arch::Rv64 => (wide::FLOATS, context.0[wide::PACKED] >> wide::FCSR_SHIFT),
            _ => (FLOATS, context.0[FCSR]),
        };
        let registers = std::array::from_fn(|number| double(context, first + 2 * number));
        Self { registers, fcsr: fcsr as u8 }
    }

    pub fn put(&self, arch: Arch, context: &mut Context) {
        let (first, word, shift) = match arch {
            Arch::Rv64 => (wide::FLOATS, wide::PACKED, wide::FCSR_SHIFT),
            _ => (FLOATS, FCSR, 0),
        };
        context.0[word] = context.0[word] & !(0xff << shift) | u32::from(self.fcsr) << shift;
        for (number, &value) in self.registers.iter().enumerate() {
            set_double(context, first + 2 * number, value);
        }
    }
}
