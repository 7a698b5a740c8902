//! Bare metal: flat RAM and the device page, and for RISC-V also `tohost`, semihosting and `virt`.

mod call;
mod htif;
pub mod page;
pub mod semihosting;
mod virt;
mod watched_page;

use std::ops::Range;

use call::{Call, Console, Part, Stop};
use htif::Htif;
use page::DevicePage;
use semihosting::Semihosting;
use virt::{Virt, hint};

use super::fault::Fault;
use super::instruction::{Culprit, Mode};
use super::streams::Streams;
use super::{
    DEVICE_PAGE, Effect, Launch, LoadError, Outcome, Platform, Request, SEMIHOSTING, builds,
};
use crate::device_page::is_on_device_page;
use crate::elf::Program;
use crate::isa::riscv::lacking;
use crate::isa::{Design, Features, Refusal, Trap};
use crate::mailbox::Context;
use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind, Pins, UNKNOWN_PC};

const A0: usize = 10;
const A1: usize = 11;

pub struct Bare {
    spaces: Vec<Space>,
    /// The machine's number for each core.
    numbers: Vec<usize>,
    console: Console,
    devices: Devices,
}

struct Devices {
    program: Program,
    page: DevicePage,
    semihosting: Semihosting,
    htif: Option<Htif>,
    virt: Option<Virt>,
    uses_semihosting: bool,
}

impl Bare {
    /// `spaces` and `numbers` have an entry for each core.
    pub fn new(
        program: &Program,
        spaces: &[Space],
        numbers: &[usize],
        launch: Launch,
    ) -> Result<Self, LoadError> {
        let (arch, boundary) = (program.arch(), launch.private_below);
        load(program, &spaces[0], boundary..DEVICE_PAGE);
        for local in spaces.iter().filter_map(Space::local) {
            load(program, &local.space, 0..boundary);
        }
        let devices = Devices {
            program: program.clone(),
            page: DevicePage::new(arch, spaces.len()),
            semihosting: Semihosting::new(program, &launch),
            htif: arch.is_riscv().then(|| Htif::new(program, spaces)).flatten(),
            virt: match launch.platform {
                Platform::Page => None,
                Platform::Virt => Some(Virt::new(program, spaces, &launch)?),
            },
            uses_semihosting: program.uses_semihosting(),
        };
        let console = Console::new(Streams::new(&launch));
        Ok(Self { spaces: spaces.to_vec(), numbers: numbers.to_vec(), console, devices })
    }

    pub fn pins(&self, core: usize) -> Pins {
        let unwired = Pins::default().with_hart_id(core as u16);
        self.devices.virt.as_ref().map_or(unwired, |virt| virt.clint.pins(core))
    }

    pub fn serve(
        &mut self,
        now: u64,
        (core, design, features): (usize, Design, &Features),
        request: Request,
        effects: &mut Vec<Effect>,
    ) -> Option<Outcome> {
        self.call(now, core, effects, |devices, call| match request {
            Request::Doorbell(context) => devices.doorbell(call, design, context),
            Request::Device { access, pc } | Request::BadAddress { access, pc } => devices
                .access(call, (design, features), Part::of(access, 0))
                .map_err(|stop| (stop, pc)),
            Request::Double { access, upper, pc } => devices
                .access(call, (design, features), Part::of(access, upper))
                .map_err(|stop| (stop, pc)),
            Request::Halted { last_fetch } => {
                Err((Fault::of_halt(last_fetch, &devices.program, call.space).into(), UNKNOWN_PC))
            }
        })
    }

    pub fn next_timer(&self) -> Option<u64> {
        let Devices { htif, virt, .. } = &self.devices;
        let draft = htif.as_ref().and_then(Htif::next_timer).map(|(due, _)| due);
        draft.into_iter().chain(virt.as_ref().and_then(|virt| virt.clint.next_timer())).min()
    }

    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) -> Option<Outcome> {
        self.devices.virt.iter_mut().for_each(|virt| virt.clint.tick(now, effects));
        while let Some((due, core)) = self.devices.htif.as_ref()?.next_timer()
            && due <= now
        {
            let outcome = self.call(now, core, effects, |devices, call| {
                let finished = devices.htif.iter_mut().try_for_each(|htif| htif.finish(call));
                finished.map_err(|stop| (stop, UNKNOWN_PC))
            });
            if outcome.is_some() {
                return outcome;
            }
        }
        None
    }

    /// Whether it is a RISC-V program that might have had `virt`, and has not.
    pub fn could_have_virt(&self) -> bool {
        self.devices.program.arch().is_riscv() && self.devices.virt.is_none()
    }

    /// Advice to add `virt`, if the program polls one of its devices at `polled`, or has written to one.
    pub fn hint(&self, polled: Option<u32>) -> Option<String> {
        let program = &self.devices.program;
        let device = match polled {
            _ if !self.could_have_virt() => None,
            Some(addr) => hint::device_at(program, addr),
            None => hint::device_written(program, &self.spaces[0]),
        };
        device.map(hint::advice)
    }

    /// Whether the program has a `tohost` that is not served.
    pub fn has_private_tohost(&self) -> bool {
        let Devices { program, htif, .. } = &self.devices;
        program.arch().is_riscv() && htif.is_none() && program.defines("tohost")
    }

    /// Lets `serve` act for a core. If it stops, it says at which instruction.
    fn call(
        &mut self,
        now: u64,
        core: usize,
        effects: &mut Vec<Effect>,
        serve: impl FnOnce(&mut Devices, &mut Call) -> Result<(), (Stop, u32)>,
    ) -> Option<Outcome> {
        let (old, space, console) = (effects.len(), &self.spaces[core], &mut self.console);
        let served = serve(&mut self.devices, &mut Call { now, core, space, console, effects });
        for effect in &effects[old..] {
            if let (Effect::Written(_, addrs), Some(htif)) = (effect, &mut self.devices.htif) {
                htif.page.written(core, addrs);
            }
        }
        let outcome = match served.err()? {
            (Stop::Interrupted, _) => return None,
            (Stop::End(outcome), _) => outcome,
            (Stop::Fault(fault), pc) => {
                fault.outcome(&format!("core {}", self.numbers[core]), pc, &self.devices.program)
            }
        };
        effects.extend(self.hint(None).map(Effect::Notice));
        if matches!(outcome, Outcome::Exited(1..)) {
            effects.extend(builds::hidden_by_handler(&self.devices.program).map(Effect::Notice));
        }
        Some(outcome)
    }
}

impl Devices {
    fn access(
        &mut self,
        call: &mut Call,
        (design, features): (Design, &Features),
        part: Part,
    ) -> Result<(), Stop> {
        let (access, core) = (part.access, call.core);
        let answer = match (&mut self.htif, &mut self.virt) {
            _ if access == Access::double(AccessKind::Store, SEMIHOSTING, access.data) => {
                let lanes = self.semihosting.call(call, access.data, (part.data >> 32) as u32)?;
                Effect::AnswerDouble { core, lanes }
            }
            _ if is_on_device_page(access.addr) => self.page.access(call, &access)?,
            (_, Some(virt))
                if Virt::holds(access.addr)
                    && features.caches(access.addr)
                    && access.kind == AccessKind::Load =>
            {
                part.answer(core, virt.refill(call, design, &part)?)
            }
            (_, Some(virt)) if Virt::holds(access.addr) => {
                part.answer(core, virt.access(call, design, &part)?)
            }
            (Some(htif), _) if htif.page.holds(access.addr) && access.kind.writes() => {
                part.answer(core, htif.store(call, &part)?.into())
            }
            _ => return Err(bad_address(&access, call.space).into()),
        };
        call.effects.push(answer);
        Ok(())
    }

    fn doorbell(
        &mut self,
        call: &mut Call,
        design: Design,
        mut context: Box<Context>,
    ) -> Result<(), (Stop, u32)> {
        let trap = self.program.arch().trap(&mut context);
        if trap == Trap::Reset {
            *context = self.start(call, design);
        } else {
            let past = if trap == Trap::SystemCall { 4 } else { 0 };
            let pc = context.0[Context::PC].wrapping_sub(past);
            self.stand_in(call, design, (trap, pc), &mut context).map_err(|stop| (stop, pc))?;
        }
        call.effects.push(Effect::Resume { core: call.core, context });
        Ok(())
    }

    fn start(&self, call: &mut Call, design: Design) -> Context {
        let arch = self.program.arch();
        let mut context = arch.start_bare(self.program.entry, design);
        // A program for QEMU or Spike may count on this. Any other has zeros, as it always had.
        if self.virt.is_some() || self.htif.is_some() || self.uses_semihosting {
            arch.set_register(&mut context, A0, call.core as u64);
        }
        let has_handler = || self.program.code().any(|(_, word)| lacking::sets_vector(word));
        if self.uses_semihosting
            && design != Design::InOrder
            && (!design.lists(b'Z') || has_handler())
        {
            call.notice(
                "the program holds semihosting calls, which a core in Verilog can make only if it has \
                 traps (`_zicsr`) and the program leaves `mtvec` alone; otherwise use `tohost`, the \
                 UART of --platform virt or the device page",
            );
        }
        context
    }

    /// Does what a core could not, or else says what is wrong with the instruction at `pc`.
    fn stand_in(
        &mut self,
        call: &mut Call,
        design: Design,
        (trap, pc): (Trap, u32),
        context: &mut Context,
    ) -> Result<(), Stop> {
        let (arch, space) = (self.program.arch(), call.space);
        let culprit = Culprit { pc, program: &self.program, space, mode: Mode::Bare };
        let mut emulate = || arch.trap_and_emulate(trap, context, space);
        let emulated = match &self.htif {
            // Only untimed cores run while the system does, and they never need this help.
            Some(htif) if design != Design::InOrder => htif.page.unwatched(space, emulate),
            _ => emulate(),
        };
        match emulated {
            Ok(written) => {
                call.effects.extend(written.map(|addrs| Effect::Written(space.id(), addrs)))
            }
            Err(Refusal::Trap(Trap::Breakpoint)) if culprit.is_semihosting() => {
                let [operation, parameter] = [A0, A1].map(|at| arch.register(context, at) as u32);
                arch.set_register(context, A0, self.semihosting.call(call, operation, parameter)?);
                context.0[Context::PC] = pc.wrapping_add(4);
            }
            Err(Refusal::BadAddress(access)) => return Err(bad_address(&access, space).into()),
            Err(Refusal::Trap(trap)) => return Err(Fault::of_trap(trap, &culprit).into()),
        }
        Ok(())
    }
}

fn bad_address(access: &Access, space: &Space) -> Fault {
    let advice = format!(
        "RAM ends at {DEVICE_PAGE:#010x} and the stack pointer starts at 0, so set it first, \
             or run a Linux program without --bare"
    );
    Fault { advice, ..Fault::of_access(access, space) }
}

/// Makes `addrs` RAM, which holds the part of the program that belongs there.
fn load(program: &Program, space: &Space, addrs: Range<u32>) {
    space.set_rights(
        addrs.start,
        addrs.len() as u32,
        Rights::READ | Rights::WRITE | Rights::EXECUTE,
    );
    // Start-up code may copy its data from the load address, or expect it in place.
    let copies = program.segments.iter().map(|segment| (segment.physical, segment));
    for (start, segment) in copies.chain(program.segments.iter().map(|it| (it.addrs.start, it))) {
        let contents = program.contents(segment);
        let offset = |addr: u32| (addr.saturating_sub(start) as usize).min(contents.len());
        if start as usize + contents.len() <= DEVICE_PAGE as usize {
            space.write(start.max(addrs.start), &contents[offset(addrs.start)..offset(addrs.end)]);
        }
    }
}
