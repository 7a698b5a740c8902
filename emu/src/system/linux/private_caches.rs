//! Instruction caches inside RTL cores, which no coherence protocol reaches.
//!
//! The firmware empties one when told to. That is slow, so it is told only after code has changed.

use super::{Args, Process, Reply};
use crate::isa::Arch;
use crate::mailbox::Context;

pub struct PrivateCaches {
    arch: Arch,
    /// For each core, the number of changes to code when it last flushed.
    flushed_at: Vec<Option<u64>>,
}

impl PrivateCaches {
    pub fn new(arch: Arch, cores: usize) -> Self {
        Self { arch, flushed_at: vec![None; cores] }
    }

    /// Adds a flush to the context that `core` is about to load, if it has missed a change.
    pub fn refresh(&mut self, core: usize, code_changes: u64, context: &mut Context) {
        if self.flushed_at[core].replace(code_changes) != Some(code_changes) {
            self.arch.ask_for_flush(context);
        }
    }
}

impl Process {
    /// Other cores flush when they next trap, since nothing interrupts those that have such a cache.
    pub(super) fn riscv_flush_icache(&mut self, _: Args) -> Reply {
        self.memory.code_changes += 1;
        Ok(0)
    }
}
