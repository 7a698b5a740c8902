//! An instruction set without timing, run from one data access to the next.

use super::halves::Halves;
use crate::isa::riscv::encode::addi;
use crate::isa::riscv::lacking;
use crate::isa::shadow::{Doubts, Lost, Shadowed};
use crate::isa::untimed::Untimed;
use crate::isa::{Arch, Design, Isa, Mips, Ppc405, Rv32, Rv64};
use crate::mailbox::{DOORBELL, FIRMWARE};
use crate::memory::Space;
use crate::ports::{Access, Fetched, Pins};
use crate::system::System;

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
    /// Where its core's firmware begins.
    entry: u32,
    /// Instructions that only its core has, and that change nothing but that core's cache.
    ignored: Vec<u32>,
    halves: Halves,
    pins: Pins,
    /// Those that have been high at any time since its last answer.
    pub raised: Pins,
    pub at: Position,
}

impl Emulator {
    pub fn new(number: usize, design: Design, system: &System) -> Self {
        let (arch, cache) = (system.program_of(number).arch(), &system.features(number).data_cache);
        let words = cache.iter().flat_map(|cache| cache.invalidate.iter().copied());
        Self {
            cpu: reset(arch, FIRMWARE),
            entry: system.firmware_entry(number).unwrap_or(FIRMWARE),
            ignored: words
                .filter(|&word| lacking::is_absent(arch, word) && word & 0x7f != lacking::SYSTEM)
                .collect(),
            halves: Halves::default(),
            arch,
            design,
            space: system.space_of(number).clone(),
            pins: Pins::default(),
            raised: Pins::default(),
            at: Position::default(),
        }
    }

    pub fn set_pins(&mut self, pins: Pins) {
        // A core in Verilog is preempted through its timer's pin.
        let preempts = self.design != Design::InOrder && pins.has(Pins::PREEMPT);
        let pins = if preempts { pins.with(Pins::TIMER, true) } else { pins };
        (self.pins, self.raised) = (pins, self.raised.with(pins, true));
        self.cpu.set_pins(self.raised);
    }

    pub fn upper_data(&self) -> u32 {
        self.cpu.upper_data()
    }

    /// Runs up to the next access, or until `steps` instructions have run since the last answer.
    pub fn advance(&mut self, steps: u64, seen: Option<&Access>) -> Result<(), Lost> {
        if self.at.next.is_none() {
            self.cpu.advance(
                &mut self.at,
                steps,
                (self.design, &self.ignored),
                seen,
                &self.space,
            )?;
            self.split();
        }
        Ok(())
    }

    fn split(&mut self) {
        if let Some(whole) = self.at.next.filter(|_| self.design != Design::InOrder) {
            self.at.next = Some(self.halves.split(whole, self.cpu.upper_data()));
        }
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    pub fn answer(&mut self, lanes: u64) {
        let lanes = match self.at.next.map_or(Ok(lanes), |half| self.halves.join(&half, lanes)) {
            Ok(lanes) => lanes,
            Err(upper) => return self.at.next = Some(upper),
        };
        if std::mem::replace(&mut self.raised, self.pins) != self.pins {
            self.cpu.set_pins(self.pins);
        }
        self.at.next = self.cpu.resume(lanes);
        self.split();
        (self.at.steps, self.at.program_pc, self.at.doubts.may_halt) = (0, None, false);
    }

    /// Starts afresh at the firmware's load from the doorbell. All that a thread is comes through
    /// the mailbox after that, so it does not matter how the core got there.
    pub fn rejoin(&mut self) {
        (self.cpu, self.at) = (reset(self.arch, self.entry), Position::default());
        self.halves = Halves::default();
        self.cpu.set_pins(self.raised);
        while self.advance(BOOT_STEPS, None).is_ok()
            && self.at.next.is_some_and(|access| access.addr != DOORBELL)
        {
            self.answer(0);
        }
    }
}

fn reset(arch: Arch, entry: u32) -> Box<dyn Cpu> {
    match arch {
        Arch::Ppc405 => Box::new(Ppc405::reset()),
        Arch::Mips => Box::new(Mips::<true>::reset()),
        Arch::Mipsel => Box::new(Mips::<false>::reset()),
        Arch::Rv32 => Box::new(Rv32::reset_at(entry)),
        Arch::Rv64 => Box::new(Rv64::reset_at(entry)),
    }
}

/// Hides the instruction set.
trait Cpu: Send {
    fn advance(
        &mut self,
        at: &mut Position,
        steps: u64,
        core: (Design, &[u32]),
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
        (design, ignored): (Design, &[u32]),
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
                let word = if ignored.contains(&word) { addi(0, 0, 0) } else { word };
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
