//! What stands right next to cores and answers their ports: L1 caches, or a perfect memory.

mod caches;
mod gate;
mod local;
mod perfect;
mod post;
mod trace;
mod watched;

use std::ops::Range;

pub use caches::{Caches, Pair};
use coreswap_emu::ports::Memory;
use coreswap_sim::{Commit, Counters, Cycle, Inbox, Outbox};
pub use gate::{Call, Gate};
use local::Local;
pub use perfect::Perfect;
pub use post::Post;
pub use trace::Trace;
pub use watched::Watched;

use crate::coherence::{Down, Up};

/// The links of any component that holds a [`Near`]. Only caches have the last two.
pub const TO_SYSTEM: Outbox<Call> = Outbox::new(0, "to_system");
pub const TO_BUS: Outbox<Up> = Outbox::new(1, "to_bus");
pub const FROM_HOME: Inbox<Down> = Inbox::new(2, "from_home");

/// The memory side of some cores, within a cycle.
pub trait Near: Memory + Exposed + Send + 'static {
    /// Whether it is linked to a home.
    const CACHED: bool;

    fn post(&mut self) -> &mut Post;
    /// The next cycle at whose end [`Near::end_cycle`] has work, as far as is known.
    fn next_event(&self, io: &impl Commit) -> Cycle;
    /// Takes in what arrives in `cycle`, after that cycle's accesses.
    fn end_cycle(&mut self, io: &mut impl Commit, cycle: Cycle);
    /// Sends what has been posted. Returns whether there was anything.
    #[inline(always)]
    fn flush(&mut self, io: &mut impl Commit) -> bool {
        let pending = self.post().pending;
        if pending {
            self.post().flush(io);
        }
        pending
    }
    fn report(&self, counters: &mut Counters);
}

/// The memory side of some cores, as the system sees it between cycles.
pub trait Exposed {
    /// The gate of the `index`th core here.
    fn gate(&mut self, index: usize) -> &mut Gate;
    /// Drops every reservation on `addrs` of the space with this id.
    fn unreserve(&mut self, space: u16, addrs: &Range<u32>);
    /// Notices that those addresses have other rights.
    fn remap(&mut self, space: u16, addrs: &Range<u32>);
}
