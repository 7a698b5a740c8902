//! Bare metal: flat RAM and the device page.

use std::ops::{Range, RangeInclusive};

use nix::errno::Errno;

use super::fault::{self, Fault};
use super::instruction::{Culprit, Mode};
use super::streams::{Sink, StreamError, Streams};
use super::{DEVICE_PAGE, Effect, Launch, Outcome, Request};
use crate::elf::Program;
use crate::isa::riscv::lacking;
use crate::isa::{Design, Refusal, Trap};
use crate::mailbox::Context;
use crate::memory::{Rights, Space};
use crate::ports::{Access, AccessKind, Pins, UNKNOWN_PC};

pub const CONSOLE: u32 = 0x00;
const EXIT: u32 = 0x04;
pub const CORE: u32 = 0x08;
pub const CORES: u32 = 0x0c;
const CYCLE_LOW: u32 = 0x10;
const CYCLE_HIGH: u32 = 0x14;
const LOCKS: RangeInclusive<u32> = 0x100..=0x1fc;

pub struct Bare {
    program: Program,
    spaces: Vec<Space>,
    /// The machine's number for each core.
    numbers: Vec<usize>,
    streams: Streams,
    locks: [bool; 64],
}

/// Why an access to the device page gets no answer.
enum Unanswered {
    NoSuchDevice,
    Interrupted,
    End(Outcome),
}

impl Bare {
    /// `spaces` and `numbers` have an entry for each core.
    pub fn new(program: &Program, spaces: &[Space], numbers: &[usize], launch: Launch) -> Self {
        let boundary = launch.private_below;
        load(program, &spaces[0], boundary..DEVICE_PAGE);
        for local in spaces.iter().filter_map(Space::local) {
            load(program, &local.space, 0..boundary);
        }
        Self {
            program: program.clone(),
            spaces: spaces.to_vec(),
            numbers: numbers.to_vec(),
            streams: Streams::new(&launch),
            locks: [false; 64],
        }
    }

    pub fn pins(&self, core: usize) -> Pins {
        Pins::default().with_hart_id(core as u16)
    }

    pub fn serve(
        &mut self,
        now: u64,
        (core, design): (usize, Design),
        request: Request,
        effects: &mut Vec<Effect>,
    ) -> Option<Outcome> {
        let (arch, space) = (self.program.arch(), &self.spaces[core]);
        let (fault, pc) = match request {
            Request::Doorbell(mut context) => {
                let trap = arch.trap(&mut context);
                if trap == Trap::Reset {
                    *context = arch.start_bare(self.program.entry, design);
                    effects.push(Effect::Resume { core, context });
                    return None;
                }
                let past = if trap == Trap::SystemCall { 4 } else { 0 };
                let pc = context.0[Context::PC].wrapping_sub(past);
                let culprit = Culprit { pc, program: &self.program, space, mode: Mode::Bare };
                match arch.trap_and_emulate(trap, &mut context, space) {
                    Ok(written) => {
                        effects.extend(written.map(|addrs| Effect::Written(space.id(), addrs)));
                        effects.push(Effect::Resume { core, context });
                        return None;
                    }
                    Err(Refusal::BadAddress(access)) => (bad_address(&access, space), pc),
                    // The program is in machine mode, so what it asked for does not exist.
                    Err(Refusal::Trap(Trap::Privileged))
                        if trap == Trap::Illegal && !lacking::is_ours(space.at(pc).load(pc)) =>
                    {
                        (Fault::of_trap(trap, &culprit), pc)
                    }
                    Err(Refusal::Trap(trap)) => (Fault::of_trap(trap, &culprit), pc),
                }
            }
            Request::Device { access, pc } => match self.device(now, core, &access) {
                Ok(lanes) => {
                    effects.push(Effect::Answer { core, lanes });
                    return None;
                }
                Err(Unanswered::NoSuchDevice) => (no_such_device(&access), pc),
                Err(Unanswered::Interrupted) => return None,
                Err(Unanswered::End(outcome)) => return Some(outcome),
            },
            Request::Halted { last_fetch } => {
                (Fault::of_halt(last_fetch, &self.program, space), UNKNOWN_PC)
            }
            Request::BadAddress { access, pc } | Request::Double { access, pc, .. } => {
                (bad_address(&access, space), pc)
            }
        };
        Some(fault.outcome(&format!("core {}", self.numbers[core]), pc, &self.program))
    }

    fn device(&mut self, now: u64, core: usize, access: &Access) -> Result<u32, Unanswered> {
        let offset = access.addr.wrapping_sub(DEVICE_PAGE) & !3;
        let lock = LOCKS.contains(&offset).then(|| (offset - LOCKS.start()) as usize / 4);
        if access.kind.writes() {
            let low_byte = self.program.arch().stored_value(access) as u8;
            match (offset, lock) {
                (CONSOLE, _) => self.print(low_byte)?,
                (EXIT, _) => return Err(Unanswered::End(Outcome::Exited(low_byte))),
                (_, Some(lock)) => self.locks[lock] = false,
                _ => return Err(Unanswered::NoSuchDevice),
            }
            return Ok((access.kind == AccessKind::StoreConditional).into());
        }
        let value = match (offset, lock) {
            (CORE, _) => core as u32,
            (CORES, _) => self.numbers.len() as u32,
            (CYCLE_LOW, _) => now as u32,
            (CYCLE_HIGH, _) => (now >> 32) as u32,
            (_, Some(lock)) => std::mem::replace(&mut self.locks[lock], true).into(),
            _ => return Err(Unanswered::NoSuchDevice),
        };
        Ok(self.program.arch().swap_lanes(value))
    }

    fn print(&self, byte: u8) -> Result<(), Unanswered> {
        self.streams.write(Sink::Output, &[byte]).map_err(|error| match error {
            StreamError::Interrupted => Unanswered::Interrupted,
            StreamError::Host(Errno::EPIPE) => Unanswered::End(fault::closed_pipe()),
            StreamError::Host(errno) => Unanswered::End(Outcome::Killed {
                signal: fault::SIGPIPE,
                message: format!("cannot write the guest's output ({errno}); send it elsewhere"),
            }),
        })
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

fn no_such_device(access: &Access) -> Fault {
    let verb = if access.kind.writes() { "store" } else { "load" };
    Fault::new(
        fault::SIGSEGV,
        format!("bad address {:#010x} (no device takes a {verb} there)", access.addr),
        "the device page takes stores at offsets 0x0 and 0x4, loads from 0x8 to 0x14, and both \
         from 0x100 to 0x1fc",
    )
}
