//! Puts into words where the cores are, and why they cannot go on.

use std::fmt::Write;

use super::bare::Bare;
use super::fault::locate;
use super::guest::Guest;
use super::linux::Process;
use super::{System, builds};
use crate::isa::{Arch, riscv};
use crate::sampling::{Loop, Place, Spin};

/// With more lines than this, cores in one function share a line. No more are ever shown.
const MOST_LINES: usize = 12;
/// The most ranges of cores that a line spells out.
const MOST_RANGES: usize = 8;
/// How far before and after a core's last fetch it may be, if it has a cache or fetches ahead.
const REACH: u32 = 64;

impl System {
    /// Whether a core's program has ended.
    pub fn has_ended(&self, core: usize) -> bool {
        self.guests[self.seats[core].0].end().is_some()
    }

    /// Whether a core has no thread, or its program has ended.
    pub fn is_idle(&self, core: usize) -> bool {
        let (guest, index) = self.seats[core];
        self.has_ended(core) || self.guests[guest].thread_on(index).is_none()
    }

    /// A few lines that say where the cores are, each after a line break. `places` has one for each core.
    pub fn whereabouts(&self, places: &[Place]) -> String {
        let mut groups = self.group(places, Guest::spell_place);
        if groups.len() > MOST_LINES {
            groups = self.group(places, Guest::spell_roughly);
        }
        let shown = if groups.len() > MOST_LINES { MOST_LINES - 1 } else { groups.len() };
        let mut others: Vec<usize> = groups.drain(shown..).flat_map(|(_, cores)| cores).collect();
        others.sort_unstable();
        groups.extend((!others.is_empty()).then(|| ("elsewhere".to_owned(), others)));
        let mut text = String::new();
        for (place, cores) in groups {
            let (guest, index) = self.seats[cores[0]];
            let thread = self.guests[guest].process().filter(|_| cores.len() == 1);
            let thread = thread.and_then(|process| process.name_on(index));
            let thread = thread.map(|name| format!(", {name}")).unwrap_or_default();
            _ = write!(text, "\n  {}{thread}: {place}", spell_cores(&cores));
        }
        // What the cores wait for says it already.
        let waits = |place: &Place| matches!(place, Place::Spins(spin) if spin.kind == Loop::Wait);
        if !places.iter().any(waits) && self.polled_device(places).is_none() {
            let hint = self.guests.iter().filter_map(Guest::metal).find_map(|bare| bare.hint(None));
            text.extend(hint.map(|hint| format!("\n  ({hint})")));
        }
        let mut bare = self.guests.iter().filter(|guest| guest.metal().is_some());
        let hidden = bare.find_map(|guest| builds::hidden_by_handler(&guest.program));
        text.extend(hidden.map(|hidden| format!("\n  ({hidden})")));
        text + &self
            .guests
            .iter()
            .filter_map(Guest::process)
            .map(Process::threads_off_cores)
            .collect::<String>()
    }

    /// The cores by what `spell` says of them, in the order of their first.
    fn group(
        &self,
        places: &[Place],
        spell: fn(&Guest, usize, Place) -> String,
    ) -> Vec<(String, Vec<usize>)> {
        let mut groups: Vec<(String, Vec<usize>)> = Vec::new();
        for (core, (&place, &(program, index))) in places.iter().zip(&self.seats).enumerate() {
            let guest = &self.guests[program];
            let mut text = match self.is_idle(core) {
                true if guest.end().is_some() => "idle, since its program has ended".to_owned(),
                true => "idle".to_owned(),
                false => spell(guest, index, place),
            };
            if self.guests.len() > 1 {
                _ = write!(text, " [program {program}, {}]", guest.name);
            }
            match groups.iter_mut().find(|(other, _)| *other == text) {
                Some((_, cores)) => cores.push(core),
                None => groups.push((text, vec![core])),
            }
        }
        groups
    }

    /// Advice for a core that polls where `virt` would have a device.
    fn polled_device(&self, places: &[Place]) -> Option<String> {
        places.iter().zip(&self.seats).find_map(|(place, &(guest, _))| match place {
            Place::Spins(Spin { kind: Loop::Poll(addr), .. }) => {
                self.guests[guest].metal()?.hint(Some(*addr))
            }
            _ => None,
        })
    }

    /// Why no core can go on, and what to try, given that each is idle or spins.
    pub fn why_stuck(&self, places: &[Place]) -> String {
        let any = |wanted: fn(Loop) -> bool| {
            places.iter().any(|place| matches!(place, Place::Spins(spin) if wanted(spin.kind)))
        };
        let going = || self.guests.iter().filter(|guest| guest.end().is_none());
        let any_bare = |wanted: fn(&Bare) -> bool| going().filter_map(Guest::metal).any(wanted);
        let polled =
            self.polled_device(places).map(|hint| format!("nothing can end the wait: {hint}"));
        let advice = if going().filter_map(Guest::process).any(Process::is_short_of_cores) {
            "a thread that waits for a core gets none, since with no `os.timeslice` or no interrupt pin \
             threads switch only at system calls; give every thread a core"
        } else if any(|kind| kind == Loop::Trap) {
            "an exception's handler raises one itself, so check where the program points its vector"
        } else if any_bare(Bare::has_private_tohost) {
            "`tohost` is not served in private memory, so link it above `memory.private_below`"
        } else if let Some(advice) = &polled {
            advice
        } else if any(|kind| kind == Loop::Wait) && any_bare(Bare::could_have_virt) {
            "nothing can end the wait, since no interrupts are due; for a timer and software \
             interrupts, add --platform virt"
        } else if any(|kind| kind == Loop::Wait) {
            "nothing can end the wait, since no interrupts are due; check that the program enables \
             one, and that a timer, a device or another core will raise it"
        } else if any(|kind| matches!(kind, Loop::Poll(_))) {
            "nothing can end the wait, since no core is left to write what is polled, and all that \
             is below 0xf0000000 is plain memory; look for a missing store or too few cores"
        } else if self.is_bare() && self.arch().is_riscv() {
            "a bare-metal program ends by storing its status to 0xf0000004, by semihosting, or by \
             `tohost` if its file has that symbol"
        } else if self.is_bare() {
            "a bare-metal program ends by storing its status to 0xf0000004"
        } else {
            "look at the source there"
        };
        format!("the cores are stuck: each is idle, or in a loop that it can never leave; {advice}")
    }

    /// Whether there is a jump to itself so close to a core's last fetch that it may be stuck there.
    pub fn may_be_parked(&self, core: usize, place: Place) -> bool {
        let (Place::Fetch(addr) | Place::Line(addr)) = place else { return false };
        let word = |at: u32| self.space_of(core).at(at).load(at);
        let mut near = (addr.saturating_sub(REACH) & !3..addr.saturating_add(REACH)).step_by(4);
        self.arch() == Arch::Rv32
            && near.any(|at| riscv::inert::closes_idle_loop(word(at.wrapping_sub(4)), word(at)))
    }
}

impl Guest {
    fn spell_addr(&self, core: usize, addr: u32) -> String {
        match self.process().and_then(|process| process.last_call(core)) {
            _ if !self.is_firmware(addr) => locate(&self.program, addr),
            Some(call) => format!("{addr:#010x} (firmware; its last system call was at {call})"),
            None => format!("{addr:#010x} (firmware)"),
        }
    }

    pub fn spell_place(&self, core: usize, place: Place) -> String {
        let at = |addr| self.spell_addr(core, addr);
        match place {
            Place::Pc(pc) => format!("PC {}", at(pc)),
            Place::Fetch(addr) => format!("last fetch from {}", at(addr)),
            Place::Line(addr) => format!("last fetch by its cache from the line at {}", at(addr)),
            Place::Unknown => "no fetch seen".to_owned(),
            Place::Spins(spin) => {
                let what = match spin.kind {
                    Loop::Idle => "a jump to itself or an idle loop".to_owned(),
                    Loop::Wait => "waiting for an interrupt".to_owned(),
                    Loop::Poll(addr) => format!("polling {}", locate(&self.program, addr)),
                    Loop::Trap => "trapping to itself".to_owned(),
                };
                format!("PC {}, {what}", at(spin.pc))
            }
        }
    }

    fn spell_roughly(&self, core: usize, place: Place) -> String {
        let addr = match place {
            Place::Pc(addr) | Place::Fetch(addr) | Place::Line(addr) => addr,
            Place::Spins(spin) => spin.pc,
            Place::Unknown => return self.spell_place(core, place),
        };
        match self.program.symbol(addr) {
            _ if self.is_firmware(addr) => "in the firmware".to_owned(),
            Some(symbol) => format!("in {}", symbol.split('+').next().unwrap_or_default()),
            None => format!("PC {:#010x} to {:#010x}", addr & !0xff, addr | 0xff),
        }
    }
}

/// As in `core 3`, or `cores 0, 2-255`. `cores` rise.
fn spell_cores(cores: &[usize]) -> String {
    let spell = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    let ranges: Vec<String> = cores.chunk_by(|a, b| a + 1 == *b).map(spell).collect();
    match cores.len() {
        1 => format!("core {}", ranges[0]),
        count if ranges.len() > MOST_RANGES => {
            format!("{count} cores ({}, ...)", ranges[..3].join(", "))
        }
        _ => format!("cores {}", ranges.join(", ")),
    }
}
