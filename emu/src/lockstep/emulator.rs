//! An instruction set without timing, run from one data access to the next.

use crate::isa::shadow::{Doubts, Lost, Shadowed};
use crate::isa::untimed::Untimed;
use crate::isa::{Arch, Design, Mips, Ppc405, Rv32, Rv64};
use crate::mailbox::{DOORBELL, FIRMWARE};
use crate::memory::Space;
use crate::ports::{Access, Fetched, Pins};

/// More instructions than any firmware runs from reset to the doorbell.
const BOOT_STEPS: u64 = 1000;

/// Where an emulator stands.
#[derive(Default)]
pub struct Position {
    /// The access that it waits to have answered.
    pub next: Option<Access>,
    /// The address of the last instruction that it ran.
    pub pc: u32,
    /// Likewise outside the firmware, if that was since its last answer.
    pub program_pc: Option<u32>,
    /// The instructions that it has run since its last answer.
    pub steps: u64,
    pub doubts: Doubts,
}

pub struct Emulator {
    cpu: Box<dyn Cpu>,
    arch: Arch,
    design: Design,
    space: Space,
    pins: Pins,
    /// Those that have been high at any time since its last answer.
    pub raised: Pins,
    pub at: Position,
}

impl Emulator {
    pub fn new(arch: Arch, design: Design, space: &Space) -> Self {
        Self {
            cpu: reset(arch),
            arch,
            design,
            space: space.clone(),
            pins: Pins::default(),
            raised: Pins::default(),
            at: Position::default(),
        }
    }

    pub fn set_pins(&mut self, pins: Pins) {
        (self.pins, self.raised) = (pins, self.raised.with(pins, true));
        self.cpu.set_pins(self.raised);
    }

    pub fn upper_data(&self) -> u32 {
        self.cpu.upper_data()
    }

    /// Runs up to the next access, or until `steps` instructions have run since the last answer.
    pub fn advance(&mut self, steps: u64, seen: Option<&Access>) -> Result<(), Lost> {
        self.cpu.advance(&mut self.at, steps, self.design, seen, &self.space)
    }

    pub fn answer(&mut self, lanes: u64) {
        if std::mem::replace(&mut self.raised, self.pins) != self.pins {
            self.cpu.set_pins(self.pins);
        }
        self.at.next = self.cpu.resume(lanes);
        (self.at.steps, self.at.program_pc, self.at.doubts.may_halt) = (0, None, false);
    }

    /// Starts afresh at the firmware's load from the doorbell. All that a thread is comes through
    /// the mailbox after that, so it does not matter how the core got there.
    pub fn rejoin(&mut self) {
        (self.cpu, self.at) = (reset(self.arch), Position::default());
        self.cpu.set_pins(self.raised);
        while self.advance(BOOT_STEPS, None).is_ok()
            && self.at.next.is_some_and(|access| access.addr != DOORBELL)
        {
            self.answer(0);
        }
    }
}

fn reset(arch: Arch) -> Box<dyn Cpu> {
    fn boxed<I: Shadowed>() -> Box<dyn Cpu> {
        Box::new(I::reset())
    }
    match arch {
        Arch::Ppc405 => boxed::<Ppc405>(),
        Arch::Mips => boxed::<Mips<true>>(),
        Arch::Mipsel => boxed::<Mips<false>>(),
        Arch::Rv32 => boxed::<Rv32>(),
        Arch::Rv64 => boxed::<Rv64>(),
    }
}

/// Hides the instruction set.
trait Cpu: Send {
    fn advance(
        &mut self,
        at: &mut Position,
        steps: u64,
        design: Design,
        seen: Option<&Access>,
        space: &Space,
    ) -> Result<(), Lost>;

    fn resume(&mut self, answer: u64) -> Option<Access>;
    fn upper_data(&self) -> u32;
    fn set_pins(&mut self, pins: Pins);
}

impl<I: Shadowed> Cpu for I {
    fn advance(
        &mut self,
        at: &mut Position,
        steps: u64,
        design: Design,
        seen: Option<&Access>,
        space: &Space,
    ) -> Result<(), Lost> {
        while at.next.is_none() && at.steps < steps {
            // Only the core knows before which instruction it takes an interrupt.
            if self.wants_interrupt() {
                return Err(Lost);
            }
            at.pc = self.pc();
            at.program_pc = if at.pc < FIRMWARE { Some(at.pc) } else { at.program_pc };
            at.steps += 1;
            if let Fetched::Word(lanes) = I::ARCH.fetch(space, at.pc) {
                let word = I::ARCH.swap_lanes(lanes);
                self.follow(word, design, seen, &mut at.doubts, &mut Untimed(&mut at.next))?;
            } else {
                self.refuse_fetch();
                at.doubts.may_halt = true;
            }
        }
        Ok(())
    }

    fn resume(&mut self, answer: u64) -> Option<Access> {
        self.resume_wide(answer)
    }

    fn upper_data(&self) -> u32 {
        I::upper_data(self)
    }

    fn set_pins(&mut self, pins: Pins) {
        I::set_pins(self, pins);
    }
}
