//! The loop over instructions.

use std::hint::cold_path;
use std::sync::atomic::{Ordering::SeqCst, fence};

use super::foresight::foresee;
use super::port::{Port, plain};
use super::{Core, Ran};
use crate::inorder::DecodeCache;
use crate::isa::handover::{Code, Movable, plant};
use crate::isa::{Arch, Effects, Registers, Slow};
use crate::mailbox::{Context, FIRMWARE};
use crate::memory::{PAGE, Rights, Space};
use crate::ports::{Access, AccessKind, Fetched, Pins};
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
    answer: Option<u64>,
    asking_pc: u32,
    /// Whether it has made a request, and not yet gone on.
    asking: bool,
    bare: bool,
    /// How many it has run.
    instructions: u64,
    /// Whether it has met an instruction that is not aligned to a word. Until then, fetching is simpler.
    is_compressed: bool,
}

/// What the loop over plain instructions seldom needs, and so keeps out of the host's registers.
struct Aside {
    /// An access that is not plain.
    access: Option<Access>,
    /// What the count of instructions is ahead of the cycle.
    lead: u64,
}

/// Performs plain accesses on the spot, where their kind and width are still constants.
struct Direct<'a> {
    space: &'a Space,
    racing: bool,
    now: u64,
    has_doubles: bool,
    answer: Option<u64>,
    aside: &'a mut Aside,
    /// Whether the loop must end.
    stops: bool,
}

impl Direct<'_> {
    #[inline(always)]
    fn set_aside(&mut self, access: Access) {
        cold_path();
        (self.aside.access, self.stops) = (Some(access), true);
    }
}

impl Effects for Direct<'_> {
    #[inline(always)]
    fn now(&self) -> u64 {
        self.now
    }

    #[inline(always)]
    fn access(&mut self, access: Access) {
        match self.has_doubles && access.is_double() && access.kind == AccessKind::Store {
            true => self.set_aside(access),
            false => self.store(access, 0),
        }
    }

    #[inline(always)]
    fn store(&mut self, access: Access, upper: u32) {
        self.answer = plain(self.space, &access, self.has_doubles.then_some(upper), self.racing);
        if self.answer.is_none() {
            self.set_aside(access);
        }
    }

    #[inline(always)]
    fn instructions(&self) -> u64 {
        self.now.wrapping_add(self.aside.lead)
    }

    #[inline(always)]
    fn attention(&mut self) {
        self.stops = true;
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
        Self {
            cpu: I::reset(),
            space,
            port,
            answer: None,
            asking_pc: 0,
            asking: false,
            bare,
            instructions: 0,
            is_compressed: false,
        }
    }

    fn code(&self) -> Code {
        let at = |pc| I::ARCH.instruction_at(&self.space, pc);
        Code { before: at(self.cpu.pc().wrapping_sub(4)), next: at(self.cpu.pc()) }
    }

    /// Performs the accesses that remain of the instruction at `pc`, until one needs the system.
    #[inline(never)]
    fn finish(&mut self, mut next: Option<Access>, pc: u32) -> Option<Request> {
        self.asking_pc = pc;
        while let Some(access) = next {
            match self.port.access(I::ARCH, &self.space, (access, self.cpu.upper_data()), pc) {
                Ok(answer) => next = self.cpu.resume_wide(answer),
                Err(request) => return Some(request),
            }
        }
        None
    }

    /// Runs until `end`, or until an instruction has an access left or asks for attention. Without
    /// `HALVES`, it also stops before one that is not aligned to a word. Returns the cycle reached, and
    /// the last instruction's address.
    #[inline(never)]
    fn run_plain<const HALVES: bool>(
        cpu: &mut I,
        (space, racing): (&Space, bool),
        decoded: &mut DecodeCache<I>,
        (mut now, end): (u64, u64),
        aside: &mut Aside,
    ) -> (u64, u32) {
        let has_doubles = I::ARCH.is_riscv();
        while now < end && (HALVES || cpu.pc() & 2 == 0) {
            let (page, code) = (cpu.pc() & !(PAGE - 1), space.at(cpu.pc()));
            let straddles = HALVES && cpu.pc() - page == PAGE - 2;
            let last = straddles.then(|| I::ARCH.fetch(space, cpu.pc()));
            if !code.rights(page).allow(Rights::EXECUTE) || last == Some(Fetched::Refused) {
                cold_path();
                cpu.refuse_fetch();
                (now, aside.lead) = (now + 1, aside.lead.wrapping_sub(1));
                continue;
            }
            // Each fetch reads memory, so code that the guest rewrites is noticed at once.
            let word = code.page_reader(page);
            let load = |pc: u32| match HALVES {
                true => {
                    ((u64::from(word(pc.wrapping_add(2))) << 32 | u64::from(word(pc)))
                        >> (8 * (pc & 2))) as u32
                }
                false => word(pc),
            };
            let mut lanes =
                if let Some(Fetched::Word(lanes)) = last { lanes } else { load(cpu.pc()) };
            let mut pc = cpu.pc();
            loop {
                let instruction = decoded.get(pc, lanes);
                let mut effects =
                    Direct { space, racing, now, has_doubles, answer: None, aside, stops: false };
                cpu.execute(&instruction.op, &mut effects);
                now += 1;
                if let Some(answer) = effects.answer {
                    if let Some(next) = cpu.resume_wide(answer) {
                        cold_path();
                        aside.access = Some(next);
                        return (now, pc);
                    }
                } else if effects.stops {
                    return (now, pc);
                }
                let leaves = match HALVES {
                    true => cpu.pc().wrapping_sub(page) >= PAGE - 2,
                    false => (cpu.pc() ^ page) & !(PAGE - 4) != 0,
                };
                if now == end || leaves {
                    break;
                }
                pc = cpu.pc();
                lanes = load(pc);
            }
        }
        (now, 0)
    }
}

impl<I: Movable> Core for Interpreter<I> {
    fn run(&mut self, from: u64, instructions: u64) -> Ran {
        let (mut now, end) = (from, from.saturating_add(instructions));
        let access = self.answer.take().and_then(|answer| self.cpu.resume_wide(answer));
        let (mut aside, mut pc) =
            (Aside { access, lead: self.instructions.wrapping_sub(from) }, self.asking_pc);
        DecodeCache::with(|decoded| {
            loop {
                let request = self.finish(aside.access.take(), pc);
                if request.is_some() || now == end || self.cpu.is_asleep() {
                    self.asking = request.is_some();
                    self.instructions = now.wrapping_add(aside.lead);
                    return Ran { instructions: now - from, request };
                }
                let must_wait = self.cpu.wants_interrupt() && !self.cpu.take_interrupt();
                self.is_compressed |= self.cpu.pc() & 2 != 0;
                let run = match I::ARCH {
                    Arch::Rv64 => Self::run_plain::<true>,
                    Arch::Rv32 if self.is_compressed => Self::run_plain::<true>,
                    _ => Self::run_plain::<false>,
                };
                let (memory, until) =
                    ((&self.space, self.port.racing), if must_wait { now + 1 } else { end });
                (now, pc) = run(&mut self.cpu, memory, decoded, (now, until), &mut aside);
            }
        })
    }

    fn answer(&mut self, lanes: u32) {
        self.answer_double(lanes.into());
    }

    fn answer_double(&mut self, lanes: u64) {
        self.answer = Some(lanes);
    }

    fn set_pins(&mut self, pins: Pins) {
        self.cpu.set_pins(pins);
    }

    fn is_asleep(&self) -> bool {
        self.cpu.is_asleep()
    }

    fn rouse(&mut self) {
        self.cpu.rouse();
    }

    fn resume(&mut self, context: Box<Context>) {
        self.port.mailbox = context;
        self.answer(0);
    }

    fn can_leave(&self, overtime: u64) -> bool {
        let pc = self.cpu.pc();
        let in_firmware = pc >= FIRMWARE && self.space.rights(pc).allow(Rights::EXECUTE);
        let reserved =
            self.port.reservation.is_some() && overtime < ATOMIC_SEQUENCE && !self.is_asleep();
        self.answer.is_none()
            && !in_firmware
            && !reserved
            && self.cpu.can_leave(self.code(), self.bare, overtime)
    }

    fn place(&self) -> Place {
        match self.asking {
            true => Place::Pc(self.asking_pc),
            false => foresee(self.cpu.clone(), &self.space)
                .map_or(Place::Pc(self.cpu.pc()), Place::Spins),
        }
    }

    fn leave(&mut self) -> Box<Context> {
        let way_back = self.bare.then(|| self.cpu.way_back(self.code(), self.instructions));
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
