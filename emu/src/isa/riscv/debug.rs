//! RV32's registers, for a debugger.

use super::Rv32;
use crate::isa::debug::{Inspect, Register};
use crate::mailbox::Context;

pub fn registers() -> Vec<Register> {
    const CPU: &str = "riscv.cpu";
    let mut all = vec![Register::new(CPU, "x0", 0).read_only()];
    all.extend((1..32).map(|x| Register::new(CPU, format!("x{x}"), x)));
    all.push(Register::new(CPU, "pc", Context::PC));
    all
}

impl Inspect for Rv32 {
    fn save(&self) -> Context {
        let mut context = Context::default();
        (1..32).for_each(|x| context.0[usize::from(x)] = self.r[x]);
        context.0[Context::PC] = self.pc;
        context
    }

    fn restore(&mut self, Context(words): &Context) {
        (1..32).for_each(|x| self.r[x] = words[usize::from(x)]);
        self.pc = words[Context::PC];
    }
}
