//! Finds a core's own data cache, by the loads that never reach its bus, and holds it to its description.

use std::ops::RangeInclusive;

use coreswap_emu::isa::DataCache;
use coreswap_emu::isa::encode::opcode::OP;
use coreswap_emu::isa::encode::{addi, r_type};
use coreswap_emu::ports::AccessKind::{Load, Store};
use coreswap_hdl::{address, kind, register};

use super::assembler::{Assembler, Core, HANDLER, MTVEC, csrr, csrw, lw, sw};
use super::rig::{self, Trace};
use crate::adapter::handshake::Identity;
use crate::{Batch, Driver, Problem};

/// Cores decide what to cache by the top bits of an address.
const REGION: u32 = 1 << 28;
/// Where a program tells what it has read from `mtvec`.
const REPORT: u32 = address::DEVICES + 0x100;
/// What empties the caches of well-known cores: VexRiscv's instruction, `fence.i`, `fence`, and
/// turning CVA6's off and on, in its two versions.
const INVALIDATIONS: [&[u32]; 5] = [
    &[0x0000_500f],
    &[0x0000_100f],
    &[0x0ff0_000f],
    &[0x7010_5073, 0x7010_d073],
    &[0x7c10_5073, 0x7c10_d073],
];
const POINTER: u32 = 2;
const DATA: u32 = 3;

/// A core's own data cache, with which a run could give wrong results.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum CacheFault {
    #[error(
        "its core has a data cache, which would keep what the host or another core has changed; \
         declare it, by adding these lines to the description:\n\n{0}"
    )]
    Undeclared(String),
    #[error(
        "its core has a data cache that keeps stores to {0:#010x} to itself, where the host and \
         other cores cannot see them; build the core with a write-through cache, or none"
    )]
    WriteBack(u32),
    #[error(
        "its core's data cache keeps a word that was stored to {0:#010x} and never loaded, so \
         nobody can tell what it holds; build the core with a cache that does not allocate so"
    )]
    Allocates(u32),
    #[error(
        "its core's data cache covers {0:#010x}, and from {devices:#010x} up are the devices and \
         the firmware's mailbox; configure the core not to cache those",
        devices = address::DEVICES
    )]
    CoversDevices(u32),
    #[error("its core's data cache covers {0:#010x}; take that out of `data_cache.uncached`")]
    Covers(u32),
    #[error("its core's data cache is not emptied by `data_cache.invalidate`; {0}")]
    NotEmptied(String),
}

struct Prober<'a> {
    driver: &'a mut dyn Driver,
    core: Core,
}

/// Resets the board. Returns the multiple to which its core rounds `mtvec` down, or 0 if that is not
/// known. A core that cannot run the probe passes, since its run will tell more of why.
pub fn probe(driver: &mut dyn Driver) -> Result<u32, Problem> {
    let identity = Identity::read(driver)?;
    if identity.kind != kind::RTL {
        return Ok(0);
    }
    let mut extensions = [0];
    driver.exchange(Batch::default().read(register::PARAMETERS, 1), &mut extensions)?;
    let declared = identity.features(driver)?.data_cache;
    let mut prober = Prober { driver, core: Core { isa: identity.isa, extensions: extensions[0] } };

    let mut samples: Vec<u32> = (0..16).map(|region| region * REGION + 0x0080_0000).collect();
    samples.extend([0x0002_0000, address::DEVICES, address::MAILBOX]);
    let ranges = declared.iter().flat_map(|cache| &cache.uncached);
    samples.extend(ranges.flat_map(|range| [*range.start(), *range.end()]).map(|addr| addr & !3));
    samples.sort_unstable();
    samples.dedup();
    let Some(trace) = prober.survey(&samples)? else { return Ok(0) };
    samples.retain(|&addr| trace.count(Load, addr) == 1);
    if !samples.is_empty() {
        prober.judge(&samples, declared.as_ref())?.map_err(Problem::DataCache)?;
    }
    let kept = trace.memory.get(&REPORT).filter(|&&vector| vector & !0xff == HANDLER);
    Ok(kept.map_or(0, |vector| 1 << (vector & !3 | 0x100).trailing_zeros()))
}

impl Prober<'_> {
    /// `None` unless the core gets to the end.
    fn run(&mut self, write: impl FnOnce(&mut Assembler)) -> Result<Option<Trace>, Problem> {
        let mut program = Assembler::new(self.core);
        write(&mut program);
        let trace = rig::run(self.driver, &program.finish(), false)?;
        Ok(trace.failure.is_none().then_some(trace))
    }

    /// Loads twice from each address, and then tries `mtvec`'s low bits.
    fn survey(&mut self, addrs: &[u32]) -> Result<Option<Trace>, Problem> {
        let has_traps = self.core.has_traps();
        self.run(|program| {
            for &addr in addrs {
                load(program, addr).push([lw(DATA, POINTER, 0)]);
            }
            if has_traps {
                program.address(POINTER, REPORT).address(DATA, HANDLER + 0xfc);
                // A core that cannot read it back traps to where it was.
                program.push([
                    csrr(4, MTVEC),
                    csrw(MTVEC, DATA),
                    csrr(DATA, MTVEC),
                    csrw(MTVEC, 4),
                ]);
                program.push([sw(DATA, POINTER, 0)]);
            }
        })
    }

    /// `cached` has at least one address.
    fn judge(
        &mut self,
        cached: &[u32],
        declared: Option<&DataCache>,
    ) -> Result<Result<(), CacheFault>, Problem> {
        let (hit, miss) = (cached[0], cached[0] + 0x400);
        let stores = self.run(|program| {
            load(program, hit).push([sw(POINTER, POINTER, 0), sw(POINTER, POINTER, 0x400)]);
            // Time for the second to leave a write buffer.
            program.push([addi(0, 0, 0); 32]).push([lw(DATA, POINTER, 0x400)]);
        })?;
        let lacks = |kind, addr| stores.as_ref().is_some_and(|trace| trace.count(kind, addr) == 0);
        let device = cached.iter().find(|&&addr| addr >= address::DEVICES);
        Ok(Err(match (declared, device) {
            _ if lacks(Store, hit) || lacks(Store, miss) => CacheFault::WriteBack(hit),
            _ if lacks(Load, miss) => CacheFault::Allocates(miss),
            (_, Some(&addr)) => CacheFault::CoversDevices(addr),
            (None, _) => CacheFault::Undeclared(format!(
                "[data_cache]\nwrite = \"through\"\n{}\nuncached = {}",
                self.find_invalidation(hit)?
                    .unwrap_or("invalidate = []  # list the instructions that empty it".into()),
                spell_uncached(cached)
            )),
            (Some(cache), _) => match cached.iter().find(|&&addr| !cache.covers(addr)) {
                Some(&addr) => CacheFault::Covers(addr),
                None if self.empties(&cache.invalidate, hit)? => return Ok(Ok(())),
                None => CacheFault::NotEmptied(
                    self.find_invalidation(hit)?
                        .map_or("look in the core's manual for what does".into(), |line| {
                            format!("write `{line}`")
                        }),
                ),
            },
        }))
    }

    /// Two lines are tried, since an instruction may drop only one.
    fn empties(&mut self, words: &[u32], addr: u32) -> Result<bool, Problem> {
        let addrs = [addr, addr + 0x140];
        let trace = self.run(|program| {
            addrs.into_iter().for_each(|addr| _ = load(program, addr));
            program.push(words.iter().copied());
            addrs.into_iter().for_each(|addr| _ = load(program, addr));
        })?;
        Ok(trace.is_some_and(|trace| addrs.iter().all(|&addr| trace.count(Load, addr) > 1)))
    }

    /// The line of a description that empties the cache.
    fn find_invalidation(&mut self, addr: u32) -> Result<Option<String>, Problem> {
        for words in INVALIDATIONS {
            if self.empties(words, addr)? {
                let words: Vec<_> = words.iter().map(|word| format!("{word:#010x}")).collect();
                return Ok(Some(format!("invalidate = [{}]", words.join(", "))));
            }
        }
        Ok(None)
    }
}

/// Loads 0 from `addr`. The pointer then depends on that, so no later access can join this one.
fn load(program: &mut Assembler, addr: u32) -> &mut Assembler {
    let add = r_type(OP, (0, 0), POINTER, POINTER, DATA);
    program.address(POINTER, addr).push([addi(DATA, 0, 0), lw(DATA, POINTER, 0), add])
}

/// The regions in which none of `cached` lies.
fn spell_uncached(cached: &[u32]) -> String {
    let mut ranges: Vec<RangeInclusive<u32>> = Vec::new();
    for region in (0..16).filter(|&region| cached.iter().all(|addr| addr / REGION != region)) {
        let first = region * REGION;
        let joined = ranges.pop_if(|range| *range.end() + 1 == first);
        ranges.push(joined.map_or(first, |range| *range.start())..=first + (REGION - 1));
    }
    let pair =
        |range: &RangeInclusive<u32>| format!("[{:#010x}, {:#010x}]", range.start(), range.end());
    match &ranges[..] {
        [one] => pair(one),
        several => format!("[{}]", several.iter().map(pair).collect::<Vec<_>>().join(", ")),
    }
}
