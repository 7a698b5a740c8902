//! The loop over instructions.

use std::hint::cold_path;
use std::sync::atomic::{Ordering::SeqCst, fence};

use super::foresight::foresee;
use super::port::{Port, plain};
use super::{Core, Ran};
use crate::inorder::DecodeCache;
use crate::isa::handover::{Movable, plant};
use crate::isa::{Effects, Registers, Slow};
use crate::mailbox::{Context, FIRMWARE};
use crate::memory::{PAGE, Rights, Space};
use crate::ports::Access;
use crate::sampling::Place;
use crate::system::Request;

/// Instructions that a core runs on to finish with a reservation.
const ATOMIC_SEQUENCE: u64 = 10_000;

/// On cache lines of its own, since a neighbour on another thread writes its PC in every cycle.
#[repr(align(128))]
pub struct Interpreter<I> {
    cpu: I,
    space: Space,
    port: Port,
    /// The system's answer to the access that the core waits on, and that access's instruction.
    answer: Option<u32>,
    asking_pc: u32,
    /// Whether it has made a request, and not yet gone on.
    asking: bool,
    bare: bool,
}

/// Performs plain accesses on the spot, where their kind and width are still constants.
struct Direct<'a> {
    space: &'a Space,
    racing: bool,
    now: u64,
    answer: Option<u32>,
    other: &'a mut Option<Access>,
    has_other: bool,
}

impl Effects for Direct<'_> {
    #[inline(always)]
    fn now(&self) -> u64 {
        self.now
    }

    #[inline(always)]
    fn access(&mut self, access: Access) {
        self.answer = plain(self.space, &access, self.racing);
        if self.answer.is_none() {
            cold_path();
            (*self.other, self.has_other) = (Some(access), true);
        }
    }

    #[inline(always)]
    fn late(&mut self, _: Registers, _: u8) {}

    #[inline(always)]
    fn slow(&mut self, _: Slow) {}

    #[inline(always)]
    fn branch(&mut self, _: bool, _: bool) {}

    #[inline(always)]
    fn barrier(&mut self) {
        if self.racing {
            fence(SeqCst);
        }
    }
}

impl<I: Movable> Interpreter<I> {
    pub fn new(space: Space, bare: bool, racing: bool) -> Self {
        let port = Port { mailbox: Box::default(), reservation: None, racing };
        Self { cpu: I::reset(), space, port, answer: None, asking_pc: 0, asking: false, bare }
    }

    /// Performs the accesses that remain of the instruction at `pc`, until one needs the system.
    #[inline(never)]
    fn finish(&mut self, mut next: Option<Access>, pc: u32) -> Option<Request> {
        self.asking_pc = pc;
        while let Some(access) = next {
            match self.port.access(I::ARCH, &self.space, access, pc) {
                Ok(answer) => next = self.cpu.resume(answer),
                Err(request) => return Some(request),
            }
        }
        None
    }

    /// Runs until `end`, or until an instruction has an access left. Returns the cycle reached, and the
    /// last instruction's address.
    #[inline(never)]
    fn run_plain(
        cpu: &mut I,
        (space, racing): (&Space, bool),
        decoded: &mut DecodeCache<I>,
        (mut now, end): (u64, u64),
        other: &mut Option<Access>,
    ) -> (u64, u32) {
        while now < end {
            let (page, code) = (cpu.pc() & !(PAGE - 1), space.at(cpu.pc()));
            if !code.rights(page).allow(Rights::EXECUTE) {
                cold_path();
                cpu.refuse_fetch();
                now += 1;
                continue;
            }
            loop {
                // Each fetch reads memory, so code that the guest rewrites is noticed at once.
                let pc = cpu.pc();
                let instruction = decoded.get(pc, code.load(pc));
                let mut effects =
                    Direct { space, racing, now, answer: None, other, has_other: false };
                cpu.execute(&instruction.op, &mut effects);
                now += 1;
                if let Some(answer) = effects.answer {
                    if let Some(next) = cpu.resume(answer) {
                        cold_path();
                        *other = Some(next);
                        return (now, pc);
                    }
                } else if effects.has_other {
                    return (now, pc);
                }
                if now == end || cpu.pc() ^ page >= PAGE {
                    break;
                }
            }
        }
        (now, 0)
    }
}

impl<I: Movable> Core for Interpreter<I> {
    fn run(&mut self, from: u64, instructions: u64) -> Ran {
        let (mut now, end) = (from, from.saturating_add(instructions));
        let mut next = self.answer.take().and_then(|answer| self.cpu.resume(answer));
        let mut pc = self.asking_pc;
        DecodeCache::with(|decoded| {
            loop {
                let request = self.finish(next.take(), pc);
                if request.is_some() || now == end {
                    self.asking = request.is_some();
                    return Ran { instructions: now - from, request };
                }
                let memory = (&self.space, self.port.racing);
                (now, pc) = Self::run_plain(&mut self.cpu, memory, decoded, (now, end), &mut next);
            }
        })
    }

    fn answer(&mut self, lanes: u32) {
        self.answer = Some(lanes);
    }

    fn resume(&mut self, context: Box<Context>) {
        self.port.mailbox = context;
        self.answer(0);
    }

    fn can_leave(&self, overtime: u64) -> bool {
        let pc = self.cpu.pc();
        let in_firmware = pc >= FIRMWARE && self.space.rights(pc).allow(Rights::EXECUTE);
        let reserved = self.port.reservation.is_some() && overtime < ATOMIC_SEQUENCE;
        let word = I::ARCH.swap_lanes(self.space.at(pc).load(pc));
        self.answer.is_none()
            && !in_firmware
            && !reserved
            && self.cpu.can_leave(word, self.bare, overtime)
    }

    fn place(&self) -> Place {
        match self.asking {
            true => Place::Pc(self.asking_pc),
            false => foresee(self.cpu.clone(), &self.space)
                .map_or(Place::Pc(self.cpu.pc()), Place::Spins),
        }
    }

    fn leave(&mut self) -> Box<Context> {
        let pc = self.cpu.pc();
        let way_back =
            self.bare.then(|| self.cpu.way_back(I::ARCH.swap_lanes(self.space.at(pc).load(pc))));
        self.cpu.enter_firmware(self.bare);
        let Some(Request::Doorbell(mut context)) = self.run(0, u64::MAX).request else {
            unreachable!("the firmware saves the registers and rings")
        };
        if let Some(way_back) = way_back {
            plant(way_back, I::ARCH, &self.space, &mut context);
        }
        context
    }
}
