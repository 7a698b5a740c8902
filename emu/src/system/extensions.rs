//! Programs that use an extension, on cores in Verilog that have neither it nor a trap for it.
//!
//! Such a core halts, or runs the instruction as another. To hold one is no fault, though: it may never
//! run, or only on other cores. So a program is refused only if a [rehearsal](super::rehearsal) shows that
//! it must get there. Otherwise the core is given a *tripwire* in the instruction's place: a store to a
//! bad address, which ends the run if it is ever run.

use super::fault::{Fault, SIGILL, locate};
use super::guest::Guest;
use super::instruction::spell;
use super::{LoadError, Outcome, Request, System, builds, rehearsal};
use crate::isa::riscv::lacking;
use crate::isa::{Arch, Design, Trap};
use crate::mailbox::Context;
use crate::ports::UNKNOWN_PC;

/// The instructions that one core must not be given.
#[derive(Clone, Copy, Debug)]
pub struct Tripwires(Design);

impl Tripwires {
    /// What the core gets when it fetches `lanes` from `addr`.
    pub fn replace(self, addr: u32, lanes: u32) -> u32 {
        lacking::extension(self.0, lanes).map_or(lanes, |_| lacking::tripwire(addr))
    }
}

fn remedy(extension: &str, arch: Arch, design: Design) -> String {
    if !lacking::is_emulated(extension) {
        return builds::remedy(arch, design);
    }
    let letter = extension.to_ascii_lowercase();
    format!(
        "build the program and its libraries without it (no `+{letter}` in -mcpu, no `{letter}` in \
         -march), or, if the core has it after all, add it to `isa` in the description"
    )
}

/// `how` comes before the words "illegal instruction".
fn lack(word: u32, extension: &str, (arch, design): (Arch, Design), how: &str) -> Fault {
    let cause = format!("{how}illegal instruction {}", spell(arch, word));
    let advice =
        format!("the core lacks the {extension} extension, so {}", remedy(extension, arch, design));
    Fault::new(SIGILL, cause, advice)
}

impl System {
    /// For once every core has been [introduced](System::introduce).
    ///
    /// # Errors
    ///
    /// If a program is certain to run an instruction that its core lacks and cannot trap on, well
    /// within a run of so many `cycles`.
    pub fn check_extensions(&self, cycles: u64) -> Result<(), LoadError> {
        self.guests.iter().try_for_each(|guest| guest.check_extensions(cycles))
    }

    /// What to keep from a core so that it stops at an instruction that it lacks. `None` if it lacks none,
    /// or if it may be meant to trap on them.
    pub fn tripwires(&self, core: usize) -> Option<Tripwires> {
        let (guest, index) = self.seats[core];
        let guest = &self.guests[guest];
        guest.cannot_trap(index).then_some(Tripwires(guest.designs[index]))
    }

    /// A warning for a core without tripwires, if its program holds an instruction that it might run wrongly.
    pub fn unguarded(&self, core: usize) -> Option<String> {
        let (guest, index) = self.seats[core];
        let guest = &self.guests[guest];
        let (pc, word, extension) = guest.lacking(index).next()?;
        Some(format!(
            "{} holds the instruction {} at {}, and core {core}'s description lists neither the \
             {extension} extension nor traps; if the core runs it without trapping, the results are \
             wrong, which --lockstep would show",
            guest.name,
            spell(Arch::Rv32, word),
            locate(&guest.program, pc)
        ))
    }
}

impl Guest {
    fn lists_no_traps(&self, core: usize) -> bool {
        let design = self.designs[core];
        self.program.arch() == Arch::Rv32 && design != Design::InOrder && !design.lists(b'Z')
    }

    /// A program that sets `mtvec`, as Linux's firmware does, counts on traps whatever the description says.
    fn cannot_trap(&self, core: usize) -> bool {
        self.bare
            && self.lists_no_traps(core)
            && !self.program.code().any(|(_, word)| lacking::sets_vector(word))
    }

    /// The program's instructions that a core without traps lacks, with their addresses and extensions.
    fn lacking(&self, core: usize) -> impl Iterator<Item = (u32, u32, &'static str)> {
        let (design, code) =
            (self.designs[core], self.lists_no_traps(core).then(|| self.program.code()));
        let lacks = move |(pc, word)| Some((pc, word, lacking::extension(design, word)?));
        code.into_iter().flatten().filter_map(lacks)
    }

    fn check_extensions(&self, cycles: u64) -> Result<(), LoadError> {
        let cores = 0..self.designs.len();
        if !cores.clone().all(|core| self.lists_no_traps(core))
            || !self.cannot_trap(0)
            || self.lacking(0).next().is_none()
        {
            return Ok(());
        }
        let Some((core, pc, word, extension)) =
            rehearsal::first_lacking(self.program.entry, &self.spaces, &self.designs, cycles)
        else {
            return Ok(());
        };
        Err(LoadError::Extension(format!(
            "{} needs the {extension} extension for its instruction {} at {}, and core {} has \
             neither that nor a trap for it; {}",
            self.name,
            spell(Arch::Rv32, word),
            locate(&self.program, pc),
            self.numbers[core],
            remedy(extension, Arch::Rv32, self.designs[core])
        )))
    }

    /// How the run ends if a core has trapped on an instruction that it lacks, and the host cannot stand in.
    pub fn trapped_on_lacking(&self, core: usize, request: &Request) -> Option<Outcome> {
        let (design, Request::Doorbell(context)) = (self.designs[core], request) else {
            return None;
        };
        let pc = context.0[Context::PC];
        if design == Design::InOrder || self.is_firmware(pc) {
            return None;
        }
        let arch = self.program.arch();
        let word = arch.instruction_at(&self.spaces[core], pc);
        let extension = match word & 3 {
            3 => lacking::extension(design, word).filter(|name| !lacking::is_emulated(name))?,
            // Zeroed memory is no compressed instruction.
            _ => (word != 0 && lacking::lacks(design, "C")).then_some("C")?,
        };
        let is_illegal = arch.trap(&mut context.clone()) == Trap::Illegal;
        let fault = is_illegal.then(|| lack(word, extension, (arch, design), ""))?;
        Some(fault.outcome(&format!("core {}", self.numbers[core]), pc, &self.program))
    }

    /// How the run ends if `request` shows that a core has met an instruction that it lacks.
    pub fn met_lacking(&self, core: usize, request: &Request) -> Option<Outcome> {
        let design = self.designs[core];
        let suspects: Vec<_> = match *request {
            Request::BadAddress { access, .. }
                if lacking::is_tripwire(&access) && self.cannot_trap(core) =>
            {
                self.lacking(core)
                    .filter(|it| lacking::tripwire_addr(it.0) == access.addr)
                    .collect()
            }
            // A core may have fetched the next instruction before it halts.
            Request::Halted { last_fetch } => {
                let lacks = |pc: u32| {
                    let word = self.spaces[core].at(pc).load(pc);
                    Some((pc, word, lacking::extension(design, word)?))
                };
                vec![lacks(last_fetch.wrapping_sub(4)).or_else(|| lacks(last_fetch))?]
            }
            _ => return None,
        };
        let halted =
            if let Request::Halted { .. } = request { "trap pin raised at the " } else { "" };
        let (fault, pc) = match suspects[..] {
            [(pc, word, extension)] => {
                (lack(word, extension, (self.program.arch(), design), halted), pc)
            }
            // Instructions that are 4 KiB apart share a tripwire, and copied code is not in the file.
            _ => {
                let name = |&(pc, word, extension): &(u32, u32, &str)| {
                    format!(
                        ", {} of {extension} at {}",
                        spell(Arch::Rv32, word),
                        locate(&self.program, pc)
                    )
                };
                let names: String = suspects.iter().take(4).map(name).collect();
                let cause = format!(
                    "illegal instruction of an extension{}",
                    names.replacen(",", ", one of", 1)
                );
                let advice = "the core lacks it, so build for the `isa` in its description";
                (Fault::new(SIGILL, cause, advice), UNKNOWN_PC)
            }
        };
        Some(fault.outcome(&format!("core {}", self.numbers[core]), pc, &self.program))
    }
}
