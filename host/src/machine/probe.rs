//! Finding out, before a run, whether a registered core passes on all that RV32GC and RV64GC need.
//!
//! One that does not would make half of each doubleword, or garble an instruction, without any error.

use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::ports::{Access, AccessKind, Cores, Fetched, Memory};
use coreswap_sim::Cycle;

/// `lui t0, 2`, `csrs mstatus, t0`, `c.nop`, and across two words `fsd f0, 64(zero)`.
const PROGRAM: [u32; 4] = [0x0000_22b7, 0x3002_a073, 0x3027_0001, 0x0001_0400];
const STORED_AT: u32 = 64;
/// The slowest core gets that far.
const PATIENCE: Cycle = 100_000;

/// Whether the core's first data access was the right one, once it has made any.
struct Probe(Option<bool>);

impl Memory for Probe {
    fn fetch(&mut self, _core: usize, _now: u64, addr: u32) -> Option<Fetched> {
        let word = PROGRAM.get(addr.wrapping_sub(FIRMWARE) as usize / 4);
        Some(word.map_or(Fetched::Refused, |&word| Fetched::Word(word)))
    }

    fn access(&mut self, _core: usize, _now: u64, _access: &Access, _pc: u32) -> Option<u32> {
        self.0.get_or_insert(false);
        None
    }

    fn access_double(&mut self, _: usize, _: u64, access: &Access, _: u32, _: u32) -> Option<u64> {
        self.0.get_or_insert(*access == Access::double(AccessKind::Store, STORED_AT, 0));
        None
    }

    fn limit(&self) -> u64 {
        if self.0.is_some() { 0 } else { PATIENCE }
    }
}

/// `core` is a spare RISC-V one, just out of reset.
pub fn runs_gc(mut core: impl Cores) -> bool {
    let (mut probe, mut now) = (Probe(None), 0);
    while now < probe.limit()
        && let Ok(progress) = core.run(&mut probe, now)
    {
        now = progress.reached.max(now + 1);
    }
    probe.0 == Some(true)
}
