//! `--check`: every commit against the same instructions run in order.
//!
//! The shadow has registers of its own, and is given the answers that the core's accesses got.

use super::pipeline::Core;
use super::slots::Seq;
use crate::isa::renaming::{Class, Outcome, REGISTERS, Renaming, SINK};

/// An instruction committed with other effects than it has in order.
#[derive(Debug, thiserror::Error)]
#[error(
    "the out-of-order core's instruction at PC {pc:#010x} {difference}; this is a bug in coreswap, \
     please report it"
)]
pub struct Divergence {
    pc: u32,
    difference: String,
}

pub struct Shadow<I> {
    pub cpu: I,
    /// The registers, as the core's commits have left them.
    committed: [u64; REGISTERS],
    pub divergence: Option<Divergence>,
    /// The address of each instruction that committed, with its accesses and their answers.
    #[cfg(test)]
    pub log: Vec<super::tests::Commit>,
}

impl<I: Renaming> Shadow<I> {
    pub fn new() -> Self {
        let cpu = I::reset();
        Self {
            committed: std::array::from_fn(|register| cpu.register(register as u8)),
            cpu,
            divergence: None,
            #[cfg(test)]
            log: Vec::new(),
        }
    }

    fn follow(&mut self, core: &Core<I>, seq: Seq, is_last: bool) -> Result<(), String> {
        let (entry, cpu) = (&core.entries[seq], &mut self.cpu);
        if entry.place != cpu.place() {
            return Err(format!("committed at {:x?}, in place of {:x?}", entry.place, cpu.place()));
        }
        let mut expected = None;
        match entry.decoded.shape.class {
            Class::Unfetched => cpu.refuse_fetch(),
            Class::Interrupt => drop(cpu.take_interrupt()),
            _ => expected = Outcome::of(cpu, &entry.decoded.shape.op, core.serial_at).access,
        }
        let has_parts = core.lsq.members.has(seq) || entry.decoded.shape.class.is_serial();
        let parts = || core.lsq.parts[seq].iter().filter(|_| has_parts);
        for (access, answer) in parts() {
            if expected != Some(access) {
                return Err(format!("made {access:x?}, in place of {expected:x?}"));
            }
            let (found, wanted) = (core.lsq.parts[seq].upper, cpu.upper_data());
            if access.is_double() && access.kind.writes() && found != wanted {
                return Err(format!("stored {found:#x} as an upper word, in place of {wanted:#x}"));
            }
            expected = cpu.resume_wide(answer);
        }
        if let Some(access) = expected {
            return Err(format!("left out {access:x?}"));
        }
        #[cfg(test)]
        self.log.push((entry.place.pc, parts().collect()));

        for (&register, tag) in entry.decoded.shape.results().iter().zip(entry.results) {
            self.committed[usize::from(register)] = core.values.get(tag);
        }
        for register in I::UNNAMED.filter(|_| entry.decoded.shape.class.is_serial()) {
            self.committed[usize::from(register)] = core.values.get(core.values.newest(register));
        }
        // The core has already gathered the flags of all that commit in this cycle.
        let status = if is_last { &core.committed } else { &*cpu }.register(I::STATUS);
        self.committed[usize::from(I::STATUS)] = status;
        self.committed[usize::from(SINK)] = cpu.register(SINK);
        let in_order: [u64; REGISTERS] =
            std::array::from_fn(|register| cpu.register(register as u8));
        if in_order == self.committed {
            return Ok(());
        }
        let register = (0..REGISTERS).find(|&at| in_order[at] != self.committed[at]).unwrap_or(0);
        let (found, wanted) = (self.committed[register], in_order[register]);
        Err(format!("left {found:#x} in register {register}, in place of {wanted:#x}"))
    }
}

impl<I: Renaming> Core<I> {
    /// Checks the `count` oldest instructions.
    #[cold]
    #[inline(never)]
    pub fn check_commits(&mut self, count: u32) {
        let Some(mut shadow) = self.shadow.take() else { return };
        for offset in 0..count {
            let seq = self.head.wrapping_add(offset);
            if let Err(difference) = shadow.follow(self, seq, offset + 1 == count) {
                let pc = self.entries[seq].place.pc;
                shadow.divergence.get_or_insert(Divergence { pc, difference });
            }
        }
        self.shadow = Some(shadow);
    }
}
