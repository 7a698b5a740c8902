//! RISC-V's registers, for a debugger.

use super::Riscv;
use super::control::HANDLER;
use super::control::status::FS;
use super::firmware::rv32::FLOAT_ENTRY;
use super::float::{F0, FCSR};
use super::slot::{self, Floats, wide};
use crate::isa::debug::{Inspect, Register};
use crate::isa::{Arch, Isa};
use crate::mailbox::Context;

const CPU: &str = "riscv.cpu";
const FPU: &str = "riscv.fpu";

pub fn registers(arch: Arch) -> Vec<Register> {
    let (bits, is_wide) = (8 * arch.word_bytes(), arch == Arch::Rv64);
    let general = |x| {
        let slot = if is_wide { wide::general(x) } else { x };
        Register::new(CPU, format!("x{x}"), slot).with_bits(bits).in_field(0, bits)
    };
    let mut all = vec![general(0).in_field(0, 0).read_only()];
    all.extend((1..32).map(general));
    all.push(Register::new(CPU, "pc", Context::PC).with_bits(bits));

    let (floats, fcsr, shift) = match is_wide {
        true => (wide::FLOATS, wide::PACKED, wide::FCSR_SHIFT),
        false => (slot::FLOATS, slot::FCSR, 0),
    };
    all.extend((0..32).map(|f| {
        let register = Register::new(FPU, format!("f{f}"), floats + 2 * f);
        register.with_bits(64).in_field(0, 64).of_kind("ieee_double")
    }));
    let fields = [("fflags", 0, 5), ("frm", 5, 3), ("fcsr", 0, 8)];
    all.extend(
        fields.map(|(name, low, bits)| Register::new(FPU, name, fcsr).in_field(shift + low, bits)),
    );
    all
}

impl<const XLEN: u32> Riscv<XLEN> {
    /// Whether the FPU still holds another thread's registers, which the firmware would replace at the first use.
    fn is_fpu_unused(&self) -> bool {
        self.csrs.status & FS == 0 && self.csrs.vector == HANDLER
    }
}

impl<const XLEN: u32> Inspect for Riscv<XLEN> {
    fn save(&self) -> Context {
        let mut context = Context::default();
        (1..32).for_each(|x| Self::ARCH.set_register(&mut context, x.into(), self.r[x]));
        context.0[Context::PC] = self.pc;
        if !self.is_fpu_unused() {
            let registers = std::array::from_fn(|number| self.r[F0 + number as u8]);
            Floats { registers, fcsr: self.r[FCSR] as u8 }.put(Self::ARCH, &mut context);
        }
        context
    }

    fn restore(&mut self, context: &Context) {
        (1..32).for_each(|x| self.r[x] = Self::ARCH.register(context, x.into()));
        self.pc = context.0[Context::PC];
        let Floats { registers, fcsr } = Floats::of(Self::ARCH, context);
        if self.is_fpu_unused() {
            if registers == [0; 32] && fcsr == 0 {
                return;
            }
            self.csrs.status |= FS;
            self.csrs.vector = if XLEN == 32 { FLOAT_ENTRY } else { HANDLER };
        }
        (F0..).zip(registers).for_each(|(register, value)| self.r[register] = value);
        self.r[FCSR] = fcsr.into();
    }
}
