//! What stands right next to cores and answers their ports: L1 caches, or a perfect memory.

mod caches;
mod local;
mod own_caches;
mod perfect;
mod request_queue;
mod trace;
mod uncached;
mod watched;

use std::ops::Range;

pub use caches::{Caches, PrivateCaches};
use coreswap_emu::ports::Memory;
use coreswap_sim::{Commit, Counters, Cycle, Inbox, Outbox, Port};
use local::Local;
pub use own_caches::{Guard, OwnCaches, StaleLine};
pub use perfect::Perfect;
pub use request_queue::RequestQueue;
pub use trace::Trace;
pub use uncached::{Call, DeviceAnswer, UncachedPort};
pub use watched::Watched;

use crate::coherence::{HomeRequest, HomeResponse};

/// The links of any component that holds a [`L1Subsystem`]. Only caches have the last two.
///
/// The first has an element for the system, and then one for each device.
pub const TO_SYSTEM: Outbox<Call> = Outbox::new(0, "to_system");
pub const FROM_DEVICES: Inbox<DeviceAnswer> = Inbox::new(1, "from_devices");
pub const TO_BUS: Outbox<HomeRequest> = Outbox::new(2, "to_bus");
pub const FROM_HOME: Inbox<HomeResponse> = Inbox::new(3, "from_home");

/// The memory side of some cores, within a cycle.
pub trait L1Subsystem: Memory + Exposed + Send + 'static {
    /// Whether it is linked to a home.
    const CACHED: bool;

    fn queue(&mut self) -> &mut RequestQueue;
    /// How many elements one of those ports has.
    fn width(&self, port: &Port) -> usize;
    /// The next cycle at whose end [`L1Subsystem::end_cycle`] has work, as far as is known.
    fn next_event(&self, io: &impl Commit) -> Cycle;
    /// Takes in what arrives in `cycle`, after that cycle's accesses.
    fn end_cycle(&mut self, io: &mut impl Commit, cycle: Cycle);
    /// Sends what has been queued. Returns whether there was anything.
    #[inline(always)]
    fn flush(&mut self, io: &mut impl Commit) -> bool {
        let pending = self.queue().pending;
        if pending {
            self.queue().flush(io);
        }
        pending
    }
    fn report(&self, counters: &mut Counters);
}

/// The memory side of some cores, as the system sees it between cycles.
pub trait Exposed {
    /// The uncached port of the `index`th core here.
    fn uncached(&mut self, index: usize) -> &mut UncachedPort;
    /// Drops every reservation on `addrs` of the space with this id.
    fn unreserve(&mut self, space: u16, addrs: &Range<u32>);
    /// Notices that those addresses have other rights.
    fn remap(&mut self, space: u16, addrs: &Range<u32>);
}
