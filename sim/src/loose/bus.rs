//! Transactions to addressed targets, and the constraints on their timing.

use std::ops::Range;
use std::sync::{Mutex, PoisonError, RwLock};

use super::context::Context;
use super::state::Condition;

/// What must hold between the initiator's clock and its peers' at a transaction. The peers are the target's
/// scheduler and those of the [ranges](Bus::add_range) at the address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timing {
    /// How far a peer may be behind, and ahead.
    behind: Option<u64>,
    ahead: Option<u64>,
    instant: bool,
}

impl Timing {
    /// Nothing.
    pub const NO_SYNC: Self = Self { behind: None, ahead: None, instant: false };
    /// No peer is behind: the initiator waits for them, at no cost in simulated time.
    pub const SYNC_WAIT: Self = Self::wait_window(0);
    /// No peer is ahead: they are held, while the initiator lets simulated time pass to catch up.
    pub const SYNC_CATCH_UP: Self = Self::catch_up_window(0);
    /// Both, so all the clocks are equal.
    pub const FULL_SYNC: Self = Self::full_window(0);
    /// After the transaction, the initiator waits until its peers have reacted: until they have finished
    /// the work of its instant, or of their own if that is later.
    pub const SYNC_INSTANT: Self = Self { instant: true, ..Self::NO_SYNC };

    /// As [`Timing::SYNC_WAIT`], but a peer may be so far behind.
    pub const fn wait_window(window: u64) -> Self {
        Self { behind: Some(window), ..Self::NO_SYNC }
    }

    /// As [`Timing::SYNC_CATCH_UP`], but a peer may be so far ahead.
    pub const fn catch_up_window(window: u64) -> Self {
        Self { ahead: Some(window), ..Self::NO_SYNC }
    }

    /// Both windows.
    pub const fn full_window(window: u64) -> Self {
        Self { behind: Some(window), ahead: Some(window), instant: false }
    }
}

/// Serves transactions, one at a time, on the initiator's thread. Closures are targets.
pub trait Target<T>: Send {
    /// `offset` is from the start of the target's addresses.
    fn transact(&mut self, offset: u64, transaction: &mut T, initiator: &Context);
}

impl<T, F: FnMut(u64, &mut T, &Context) + Send> Target<T> for F {
    fn transact(&mut self, offset: u64, transaction: &mut T, initiator: &Context) {
        self(offset, transaction, initiator);
    }
}

struct Mapping<'a, T> {
    addrs: Range<u64>,
    scheduler: usize,
    target: Mutex<Box<dyn Target<T> + 'a>>,
}

/// Routes transactions by address.
pub struct Bus<'a, T> {
    id: usize,
    targets: Vec<Mapping<'a, T>>,
    ranges: RwLock<Vec<(Range<u64>, usize)>>,
}

/// While this lives, only its process can use the bus. That process should not let time pass meanwhile,
/// since others hold their clocks while they wait.
#[must_use = "the section ends when this is dropped"]
pub struct AtomicSection<'a>(&'a Context, usize);

impl Drop for AtomicSection<'_> {
    fn drop(&mut self) {
        self.0.shared.change(|state| state.end_atomic(self.1));
    }
}

impl<'a, T> Bus<'a, T> {
    pub(crate) fn new(id: usize) -> Self {
        Self { id, targets: Vec::new(), ranges: RwLock::default() }
    }

    /// Adds a target that belongs to a scheduler. Where targets overlap, the last one answers.
    pub fn map(&mut self, addrs: Range<u64>, affinity: usize, target: impl Target<T> + 'a) {
        self.targets.push(Mapping {
            addrs,
            scheduler: affinity,
            target: Mutex::new(Box::new(target)),
        });
    }

    /// Makes a scheduler a peer of transactions to `addrs`, as when it shares a word of memory. This may be
    /// called during a run.
    pub fn add_range(&self, addrs: Range<u64>, scheduler: usize) {
        self.ranges.write().unwrap_or_else(PoisonError::into_inner).push((addrs, scheduler));
    }

    /// Undoes [`Bus::add_range`].
    pub fn remove_range(&self, addrs: Range<u64>, scheduler: usize) {
        let mut ranges = self.ranges.write().unwrap_or_else(PoisonError::into_inner);
        ranges.retain(|range| (&range.0, range.1) != (&addrs, scheduler));
    }

    /// Starts an atomic section, once nobody else uses the bus.
    pub async fn begin_atomic<'c>(&self, cx: &'c Context) -> AtomicSection<'c> {
        cx.demand(Condition::BusEmpty(self.id)).await;
        AtomicSection(cx, self.id)
    }

    /// Hands a transaction to the target at `addr`. If there is none, the run ends with an error.
    ///
    /// # Panics
    /// If a peer's scheduler does not exist.
    pub async fn transact(&self, cx: &Context, addr: u64, transaction: &mut T, timing: Timing) {
        self.carry(cx, addr, Some(transaction), timing).await;
    }

    /// Meets `timing` as a transaction to `addr` would, without one.
    pub async fn synchronise(&self, cx: &Context, addr: u64, timing: Timing) {
        self.carry(cx, addr, None, timing).await;
    }

    async fn carry(&self, cx: &Context, addr: u64, transaction: Option<&mut T>, timing: Timing) {
        let Some(mapping) = self.targets.iter().rfind(|mapping| mapping.addrs.contains(&addr))
        else {
            cx.shared.change(|state| state.unmapped(cx.process, self.id, addr));
            return std::future::pending().await;
        };
        let mut peers = Vec::new();
        if timing != Timing::NO_SYNC {
            let ranges = self.ranges.read().unwrap_or_else(PoisonError::into_inner);
            peers
                .extend(ranges.iter().filter(|range| range.0.contains(&addr)).map(|range| range.1));
            peers.push(mapping.scheduler);
        }
        let others = || peers.iter().copied().filter(|&peer| peer != cx.scheduler);

        if let Some(window) = timing.ahead {
            // The pins last through the transaction, or a peer could slip ahead just before it.
            let limit = cx.shared.change(|state| {
                let limit = others()
                    .map(|peer| state.clock(peer))
                    .fold(cx.now().saturating_add(window), u64::max);
                others().for_each(|peer| state.pin(cx.process, peer, limit));
                limit
            });
            if let behind @ 1.. = (limit - cx.now()).saturating_sub(window) {
                cx.wait(behind).await;
            }
        }
        if let Some(window) = timing.behind {
            for peer in others() {
                cx.demand(Condition::Reaches(peer, cx.now().saturating_sub(window))).await;
            }
        }
        let mut instants = Vec::new();
        if timing.instant {
            cx.shared.change(|state| {
                instants.extend(peers.iter().map(|&peer| (peer, state.clock(peer).max(cx.now()))));
                instants.iter().for_each(|&(peer, instant)| state.pin(cx.process, peer, instant));
            });
        }

        if let Some(transaction) = transaction {
            cx.demand(Condition::BusOpen(self.id)).await;
            let mut target = mapping.target.lock().unwrap_or_else(PoisonError::into_inner);
            target.transact(addr - mapping.addrs.start, transaction, cx);
            drop(target);
            cx.shared.change(|state| state.end_transaction(self.id));
        }
        if timing.ahead.is_some() || timing.instant {
            cx.shared.change(|state| state.unpin(cx.process));
        }
        for (peer, instant) in instants {
            cx.demand(Condition::Settles(peer, instant)).await;
        }
    }
}
