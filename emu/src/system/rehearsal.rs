//! Running the start of a bare-metal RV32 program on the side, to learn what it is certain to do.
//!
//! Each core runs alone, on its own copy of what it writes. That is what the real run does too, unless
//! cores share a word that one writes, or ask for the time or a lock. Then nothing is certain.

use std::collections::{HashMap, HashSet};

use super::bare::page::{CONSOLE, CORE, CORES};
use crate::device_page::DEVICE_PAGE;
use crate::isa::riscv::lacking;
use crate::isa::untimed::Untimed;
use crate::isa::{Design, Isa, Rv32};
use crate::memory::Space;
use crate::ports::{Access, AccessKind};

/// Instructions for all cores together: some hundredths of a second.
const LONGEST: u64 = 1 << 20;
/// In cycles. A run with a limit may end before a slow core gets far.
const SLOWEST_START: u64 = 1 << 16;
const SLOWEST_INSTRUCTION: u64 = 64;

/// A core, and the address, word and extension of an instruction.
type Lacking = (usize, u32, u32, &'static str);

struct Rehearsal<'a> {
    space: &'a Space,
    core: u32,
    cores: u32,
    /// By word.
    written: HashMap<u32, u32>,
    read: HashSet<u32>,
}

/// An instruction that a core lacks, if no core can end the run before one such has been reached,
/// and it lasts for so many `cycles`.
pub fn first_lacking(
    entry: u32,
    spaces: &[Space],
    designs: &[Design],
    cycles: u64,
) -> Option<Lacking> {
    let in_time = cycles.saturating_sub(SLOWEST_START) / SLOWEST_INSTRUCTION;
    let instructions = in_time.min(LONGEST / spaces.len() as u64);
    let (mut first, mut rehearsals) = (None, Vec::new());
    for (core, (space, &design)) in spaces.iter().zip(designs).enumerate() {
        let (written, read) = Default::default();
        let mut rehearsal =
            Rehearsal { space, core: core as u32, cores: spaces.len() as u32, written, read };
        first = first.or(rehearsal.run(entry, design, instructions)?);
        rehearsals.push(rehearsal);
    }
    let disturbs = |writer: &Rehearsal, reader: &Rehearsal| {
        writer.core != reader.core && writer.written.keys().any(|addr| reader.read.contains(addr))
    };
    let shared = rehearsals.iter().any(|a| rehearsals.iter().any(|b| disturbs(a, b)));
    first.filter(|_| !shared)
}

impl Rehearsal<'_> {
    /// `Some(None)` if the core ends in a jump to itself, and `None` if its end is not certain.
    fn run(&mut self, entry: u32, design: Design, instructions: u64) -> Option<Option<Lacking>> {
        let mut cpu = Rv32::started_at(entry);
        for _ in 0..instructions {
            let pc = Some(cpu.pc()).filter(|&pc| pc < DEVICE_PAGE)?;
            let word = self.load(pc);
            if let Some(extension) = lacking::extension(design, word) {
                return Some(Some((self.core as usize, pc, word, extension)));
            }
            let (op, mut access) = (Rv32::decode(word).0, None);
            // Cores differ in their control registers.
            if word & 0x7f == lacking::SYSTEM {
                return None;
            }
            cpu.execute(&op, &mut Untimed(&mut access));
            while let Some(next) = access {
                access = cpu.resume(self.access(&next)?);
            }
            if cpu.pc() == pc && word & 0x7f != lacking::JALR {
                return Some(None);
            }
        }
        None
    }

    fn load(&mut self, addr: u32) -> u32 {
        self.read.insert(addr & !3);
        self.peek(addr)
    }

    fn peek(&self, addr: u32) -> u32 {
        self.written.get(&(addr & !3)).copied().unwrap_or_else(|| self.space.at(addr).load(addr))
    }

    fn access(&mut self, access: &Access) -> Option<u32> {
        Some(match (access.kind, access.addr.checked_sub(DEVICE_PAGE)) {
            (AccessKind::Load, None) => self.load(access.addr),
            (AccessKind::Store, None) => {
                let word = self.peek(access.addr) & !access.mask() | access.data & access.mask();
                self.written.insert(access.addr & !3, word);
                0
            }
            (AccessKind::Store, Some(CONSOLE)) => 0,
            (AccessKind::Load, Some(CORE)) => self.core,
            (AccessKind::Load, Some(CORES)) => self.cores,
            _ => return None,
        })
    }
}
