//! MIPS's registers, for a debugger.

use super::control::status;
use super::float::F0;
use super::float::fcsr::{self, number};
use super::op::{HI, LO};
use super::{Flow, Mips, slot};
use crate::isa::debug::{Inspect, Register};
use crate::mailbox::{Context, FIRMWARE};

/// A word that the firmware does not use.
const FIR: usize = slot::FCSR + 1;

pub fn registers(big: bool) -> Vec<Register> {
    const CPU: &str = "mips.cpu";
    const CP0: &str = "mips.cp0";
    const FPU: &str = "mips.fpu";
    let mut all = vec![Register::new(CPU, "r0", 0).read_only()];
    all.extend((1..32).map(|r| Register::new(CPU, format!("r{r}"), r)));
    all.extend([
        Register::new(CPU, "lo", slot::LO),
        Register::new(CPU, "hi", slot::HI),
        Register::new(CPU, "pc", Context::PC),
        Register::new(CP0, "status", slot::STATUS).read_only(),
        Register::new(CP0, "badvaddr", slot::BAD_VADDR).read_only(),
        Register::new(CP0, "cause", slot::CAUSE).read_only(),
    ]);
    let float = |f| Register::new(FPU, format!("f{f}"), float_slot(f, big));
    all.extend((0..32).map(|f| float(f).of_kind("ieee_single")));
    all.push(Register::new(FPU, "fcsr", slot::FCSR));
    all.push(Register::new(FPU, "fir", FIR).read_only());
    all
}

/// A context holds doubles as memory does.
fn float_slot(f: u8, big: bool) -> usize {
    slot::FLOATS + usize::from(f ^ u8::from(big))
}

/// The integer words of the register file, with their slots.
fn filed() -> impl Iterator<Item = (u8, usize)> {
    (1..32).zip(1..).chain([(HI, slot::HI), (LO, slot::LO)])
}

impl<const BIG: bool> Mips<BIG> {
    /// Until a thread first uses the FPU, what is in there is another's.
    fn owns_fpu(&self) -> bool {
        !self.cp0.in_user_mode() || self.cp0.status & status::CU1 != 0
    }
}

impl<const BIG: bool> Inspect for Mips<BIG> {
    /// gdb takes a branch and its delay slot for one instruction.
    fn can_stop(&self) -> bool {
        self.flow.pc < FIRMWARE && !self.flow.in_delay_slot()
    }

    fn save(&self) -> Context {
        let Context(mut words) = Context::default();
        filed().for_each(|(register, slot)| words[slot] = self.r[register]);
        (words[Context::PC], words[slot::STATUS]) = (self.flow.pc, self.cp0.status);
        (words[slot::CAUSE], words[slot::BAD_VADDR]) = (self.cp0.cause, self.cp0.bad_vaddr);
        words[FIR] = fcsr::read(&self.r, number::FIR);
        if self.owns_fpu() {
            (0..32).for_each(|f| words[float_slot(f, BIG)] = self.r[F0 + f]);
            words[slot::FCSR] = fcsr::read(&self.r, number::FCSR);
        }
        Context(words)
    }

    fn restore(&mut self, Context(words): &Context) {
        filed().for_each(|(register, slot)| self.r[register] = words[slot]);
        self.flow = Flow::at(words[Context::PC]);
        if !self.owns_fpu() {
            if words[slot::FLOATS..=slot::FCSR].iter().all(|&word| word == 0) {
                return;
            }
            self.cp0.status |= status::CU1;
        }
        (0..32).for_each(|f| self.r[F0 + f] = words[float_slot(f, BIG)]);
        // Only an instruction can trap.
        _ = fcsr::write(&mut self.r, number::FCSR, words[slot::FCSR]);
    }
}
