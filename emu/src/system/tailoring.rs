//! What the system does for a core in Verilog that has [`Features`].

use super::fault::locate;
use super::guest::{Guest, load_firmware};
use super::{LoadError, System};
use crate::isa::Features;
use crate::isa::riscv::encode::opcode;
use crate::isa::riscv::tailored::{self, Needs};
use crate::isa::riscv::vectors;
use crate::mailbox::Context;

/// A core's features, and its own firmware if it needs one.
#[derive(Clone, Default)]
pub struct Tailoring {
    pub features: Features,
    firmware: Option<(u32, Needs)>,
    /// Whether it has been sent there.
    has_entered: bool,
}

impl System {
    /// Says what a core has, after it has been [introduced](System::introduce) and before its first
    /// request. Its machine must then call [`System::redirect`] and [`System::adapt`].
    ///
    /// # Errors
    ///
    /// If there is no room for the firmware of one more kind of core.
    pub fn describe(&mut self, core: usize, features: Features) -> Result<(), LoadError> {
        let (guest, index) = self.seats[core];
        self.guests[guest].describe(index, features)
    }

    /// What a core has been [described](System::describe) to have.
    pub fn features(&self, core: usize) -> &Features {
        &self.tailoring(core).features
    }

    /// The answer to a core's doorbell, if that only sends it to its own firmware. Nobody else need
    /// hear of such a ring.
    pub fn redirect(&mut self, core: usize) -> Option<Box<Context>> {
        let (entry, (guest, index)) = (self.firmware_entry(core)?, self.seats[core]);
        let guest = &mut self.guests[guest];
        let is_first = !std::mem::replace(&mut guest.tailorings[index].has_entered, true);
        is_first.then(|| guest.program.arch().start(entry, true).into())
    }

    /// Readies a context for a core's own firmware, just before it goes into the mailbox.
    pub fn adapt(&self, core: usize, context: &mut Context) {
        if self.tailoring(core).firmware.is_some() {
            tailored::adapt(self.program_of(core).arch(), context);
        }
    }

    /// Where a bare-metal program on this core finds the system's answers in memory, if it does.
    pub fn tohost(&self, core: usize) -> Option<u32> {
        self.runs_bare(core).then(|| self.program_of(core).address_of("tohost")).flatten()
    }

    /// Names the addresses of a core's program, with their symbols.
    pub fn namer(&self, core: usize) -> impl Fn(u32) -> String + Send + use<> {
        let program = self.program_of(core).clone();
        move |addr| locate(&program, addr)
    }

    /// Warnings of what a core would do otherwise than its program expects.
    pub fn misgivings(&self, core: usize) -> impl Iterator<Item = String> {
        self.misplaced_handler(core).into_iter().chain(self.unmarked_atomics(core))
    }

    fn unmarked_atomics(&self, core: usize) -> Option<String> {
        let (program, is_alone) =
            (self.program_of(core), self.guests[self.seats[core].0].numbers.len() == 1);
        if is_alone || !self.features(core).has_unmarked_atomics {
            return None;
        }
        let (pc, _) = program.code().find(|&(_, word)| word & 0x7f == opcode::AMO)?;
        Some(format!(
            "core {core} has atomic instructions but no pin that marks them, so they are not atomic \
             between cores, and the program has one at {}; name that pin, as docs/buses.md shows, or \
             build the core without A so that the host stands in",
            locate(program, pc)
        ))
    }

    /// If a core's program gives `mtvec` a handler whose address the core would round down.
    fn misplaced_handler(&self, core: usize) -> Option<String> {
        let (program, alignment) = (self.program_of(core), self.features(core).vector_alignment);
        if alignment <= 4 || !self.runs_bare(core) {
            return None;
        }
        let handler = vectors::handlers(program.code()).find(|at| at % alignment >= 4)? & !3;
        Some(format!(
            "core {core} rounds `mtvec` down to a multiple of {alignment}, and the program sets it to \
             {}, so a trap would go to {:#010x}; align the handler with `.balign {alignment}`",
            locate(program, handler),
            handler - handler % alignment
        ))
    }

    /// Where a core's own firmware begins.
    pub(crate) fn firmware_entry(&self, core: usize) -> Option<u32> {
        self.tailoring(core).firmware.as_ref().map(|&(base, _)| tailored::entry(base))
    }

    fn tailoring(&self, core: usize) -> &Tailoring {
        let (guest, index) = self.seats[core];
        &self.guests[guest].tailorings[index]
    }
}

impl Guest {
    fn describe(&mut self, core: usize, features: Features) -> Result<(), LoadError> {
        let needs = Needs::of(self.program.arch(), self.designs[core], &features, self.bare);
        let firmware = needs.map(|needs| self.install(needs)).transpose()?;
        self.tailorings[core] = Tailoring { features, firmware, has_entered: false };
        Ok(())
    }

    /// Cores with the same needs share a firmware.
    fn install(&self, needs: Needs) -> Result<(u32, Needs), LoadError> {
        let installed = || self.tailorings.iter().filter_map(|it| it.firmware.as_ref());
        if let Some(same) = installed().find(|(_, other)| *other == needs) {
            return Ok(same.clone());
        }
        let mut bases = (0..).map_while(tailored::base);
        let base = bases.find(|&base| installed().all(|it| it.0 != base)).ok_or_else(|| {
            LoadError::Platform(format!(
                "there is no room for the firmware of over {} kinds of core; use fewer descriptions",
                (0..).map_while(tailored::base).count()
            ))
        })?;
        load_firmware(&self.spaces[0], self.program.arch(), base, &needs.image(base));
        Ok((base, needs))
    }
}
