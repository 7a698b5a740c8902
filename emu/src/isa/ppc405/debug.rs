//! The 405's registers, for a debugger.

use super::condition::{ConditionRegister, Xer};
use super::op::{CTR, LR};
use super::{Ppc405, slot};
use crate::isa::debug::{Inspect, Register};
use crate::mailbox::Context;

pub fn registers() -> Vec<Register> {
    const CORE: &str = "power.core";
    let mut all: Vec<_> = (0..32).map(|r| Register::new(CORE, format!("r{r}"), r)).collect();
    all.extend([
        Register::new(CORE, "pc", Context::PC),
        Register::new(CORE, "msr", slot::MSR).read_only(),
        Register::new(CORE, "cr", slot::CR),
        Register::new(CORE, "lr", slot::LR).of_kind("code_ptr"),
        Register::new(CORE, "ctr", slot::CTR),
        Register::new(CORE, "xer", slot::XER),
    ]);
    all
}

/// The words of the register file, with their slots.
fn filed() -> impl Iterator<Item = (u8, usize)> {
    (0..32).zip(0..).chain([(LR, slot::LR), (CTR, slot::CTR)])
}

impl Inspect for Ppc405 {
    fn save(&self) -> Context {
        let Context(mut words) = Context::default();
        filed().for_each(|(register, slot)| words[slot] = self.r[register]);
        (words[Context::PC], words[slot::MSR]) = (self.pc, self.supervisor.msr);
        (words[slot::CR], words[slot::XER]) = (self.cr.value(), self.xer.value());
        Context(words)
    }

    fn restore(&mut self, Context(words): &Context) {
        filed().for_each(|(register, slot)| self.r[register] = words[slot]);
        self.pc = words[Context::PC];
        self.cr = ConditionRegister::from_value(words[slot::CR]);
        self.xer = Xer::from_value(words[slot::XER]);
    }
}
