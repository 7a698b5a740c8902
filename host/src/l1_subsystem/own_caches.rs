//! The rule for a data cache inside a core, which no snoop reaches: no word that it may hold changes
//! behind it.
//!
//! Such a core may hold each word that it has loaded since its firmware last emptied the cache. Another
//! agent can write one only after the protocol has taken its line away, so all threads agree on the order.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use coreswap_emu::isa::DataCache;
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::{DEVICE_PAGE, System};
use coreswap_sim::Cycle;
use rustc_hash::FxHashMap;

#[derive(Debug, thiserror::Error)]
#[error(
    "cycle {cycle}: {writer} changed {place}, which core {core} may hold in its own data cache, where \
     it would go on reading the old value; keep what they share where that core does not cache \
     ({uncached}), or use a core without a data cache"
)]
pub struct StaleLine {
    cycle: Cycle,
    writer: String,
    place: String,
    core: usize,
    uncached: String,
}

struct Holder {
    core: usize,
    cache: DataCache,
    space: Space,
    name: Box<dyn Fn(u32) -> String + Send>,
    /// Its copies, by address.
    words: FxHashMap<u32, u32>,
}

impl Holder {
    #[cold]
    fn stale(&self, cycle: Cycle, writer: String, addr: u32) -> StaleLine {
        let ranges = self.cache.uncached.iter().filter(|range| *range.start() < DEVICE_PAGE);
        let ranges: Vec<_> = ranges
            .map(|it| format!("{:#010x} to {:#010x}", it.start(), (DEVICE_PAGE - 1).min(*it.end())))
            .collect();
        let uncached = if ranges.is_empty() { "no RAM".into() } else { ranges.join(", ") };
        StaleLine { cycle, writer, place: (self.name)(addr), core: self.core, uncached }
    }
}

/// What each core with such a cache may hold.
#[derive(Clone)]
pub struct OwnCaches(Arc<Mutex<Vec<Holder>>>);

impl OwnCaches {
    /// For those of a system's first `cores` that have one.
    pub fn new(system: &System, cores: usize) -> Self {
        let holder = |core| {
            Some(Holder {
                core,
                cache: system.features(core).data_cache.clone()?,
                space: system.space_of(core).clone(),
                name: Box::new(system.namer(core)),
                words: FxHashMap::default(),
            })
        };
        Self(Arc::new(Mutex::new((0..cores).filter_map(holder).collect())))
    }

    fn each(
        &self,
        visit: impl FnMut(&mut Holder) -> Result<(), StaleLine>,
    ) -> Result<(), StaleLine> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).iter_mut().try_for_each(visit)
    }

    /// Takes note that a core has rung the doorbell, and so will empty its cache before it goes on.
    pub fn empty(&self, core: usize) {
        let mut holders = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        holders.iter_mut().filter(|it| it.core == core).for_each(|it| it.words.clear());
    }

    /// Judges what the system or a device has just written.
    pub fn written(
        &self,
        cycle: Cycle,
        writer: &str,
        (space, addrs): (u16, &Range<u32>),
    ) -> Result<(), StaleLine> {
        self.each(|holder| {
            let Holder { space: memory, words, .. } = &*holder;
            let differs = |addr: &u32| words.get(addr).is_some_and(|&it| it != memory.load(*addr));
            let addrs = addrs.start & !3..addrs.end;
            let changed = match addrs.len() / 4 < words.len() {
                _ if memory.id() != space => None,
                true => addrs.step_by(4).find(differs),
                false => words.keys().copied().filter(|at| addrs.contains(at) && differs(at)).min(),
            };
            changed.map_or(Ok(()), |addr| Err(holder.stale(cycle, writer.into(), addr)))
        })
    }

    /// Judges an access to one word of shared memory.
    fn accessed(
        &self,
        (cycle, core): (Cycle, usize),
        space: u16,
        access: &Access,
        lanes: u32,
    ) -> Result<(), StaleLine> {
        let addr = access.addr & !3;
        self.each(|holder| {
            let is_own = holder.core == core;
            if access.kind == AccessKind::Load && is_own && holder.cache.covers(addr) {
                holder.words.insert(addr, lanes);
            } else if access.kind.writes()
                && holder.space.id() == space
                && let Some(word) = holder.words.get_mut(&addr)
            {
                let new = *word & !access.mask() | access.data & access.mask();
                if std::mem::replace(word, new) != new && !is_own {
                    return Err(holder.stale(cycle, format!("core {core}"), addr));
                }
            }
            Ok(())
        })
    }
}

/// Holds one component's cores to the rule.
pub struct Guard {
    caches: OwnCaches,
    /// Each core's number and memory.
    seats: Vec<(usize, Space)>,
    pub breach: Option<StaleLine>,
}

impl Guard {
    pub fn new(caches: &OwnCaches, numbers: &[usize], spaces: &[Space]) -> Self {
        let seats = numbers.iter().map(|&core| (core, spaces[core].clone())).collect();
        Self { caches: caches.clone(), seats, breach: None }
    }

    /// Hears of a data access by the `index`th core here, with the upper word of a doubleword that it
    /// stores, and of its answer if it has one.
    pub fn accessed(
        &mut self,
        index: usize,
        cycle: Cycle,
        (access, upper): (&Access, u32),
        answer: Option<u64>,
    ) {
        let (core, space) = &self.seats[index];
        let is_private = space.local().is_some_and(|local| access.addr < local.below);
        if access.addr >= DEVICE_PAGE || is_private {
            return;
        }
        let rights = space.rights(access.addr);
        let takes_effect = match (access.kind, answer) {
            // The system makes such a store, before it answers.
            (AccessKind::Store, _) if !rights.allow(Rights::WRITE) => answer.is_none(),
            (AccessKind::StoreConditional, Some(0)) | (_, None) => false,
            _ => true,
        };
        if !takes_effect || !rights.allow(Rights::READ) || self.breach.is_some() {
            return;
        }
        let lanes = answer.unwrap_or(0);
        let lower = Access { bytes: access.bytes & 0xf, ..*access };
        let upper = Access { addr: access.addr + 4, data: upper, ..lower };
        let words = [(lower, lanes as u32), (upper, (lanes >> 32) as u32)];
        let mut words = words.iter().take(1 + usize::from(access.is_double()));
        let judge =
            |(access, lanes): &_| self.caches.accessed((cycle, *core), space.id(), access, *lanes);
        self.breach = words.try_for_each(judge).err();
    }
}
