//! A core's way to the system: its mailbox, the doorbell, the device page, devices and bad addresses.

use coreswap_emu::cache::Counts;
use coreswap_emu::cache::protocol::Side;
use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::Context;
use coreswap_emu::ports::Access;
use coreswap_emu::system::{DEVICE_PAGE, Request};
use coreswap_sim::{Counters, Cycle};

use super::{RequestQueue, Trace};

/// A request on its way to the system.
pub struct Call {
    pub core: usize,
    pub request: Request,
}

/// A device's answer to an access, as the data port carries it.
#[derive(Clone, Copy)]
pub struct DeviceAnswer {
    pub core: usize,
    pub lanes: u64,
}

enum Wait {
    None,
    ForSystem,
    Answered(u64),
}

pub struct UncachedPort {
    core: usize,
    arch: Arch,
    /// It sits beside the L1, so the firmware's accesses take one cycle.
    mailbox: Box<Context>,
    wait: Wait,
    requests: u64,
    pub trace: Trace,
}

impl UncachedPort {
    pub fn new(core: usize, arch: Arch) -> Self {
        let (mailbox, trace) = Default::default();
        Self { core, arch, mailbox, wait: Wait::None, requests: 0, trace }
    }

    /// Whether a data address belongs here, rather than in a cache.
    #[inline(always)]
    pub fn owns(addr: u32) -> bool {
        addr >= DEVICE_PAGE
    }

    /// Takes an access that is not to memory, or that memory forbids, with the upper word if it is
    /// to a doubleword.
    pub fn access(
        &mut self,
        now: Cycle,
        (&access, upper): (&Access, u32),
        pc: u32,
        queue: &mut RequestQueue,
    ) -> Option<u64> {
        match self.wait {
            Wait::None => self.trace.note_access(now, &access),
            Wait::ForSystem => return None,
            Wait::Answered(lanes) => {
                self.wait = Wait::None;
                return Some(lanes);
            }
        }
        if let Some(device) = queue.device_for(&access) {
            self.wait = Wait::ForSystem;
            let request = match access.is_double() {
                true => Request::Double { access, upper, pc },
                false => Request::Device { access, pc },
            };
            queue.tell_device(now, device, Call { core: self.core, request });
            return None;
        }
        let Self { arch, mailbox, .. } = self;
        let answer = match access.is_double() {
            true => Request::unless_mailbox_double(*arch, mailbox, (access, upper), pc),
            false => Request::unless_mailbox(*arch, mailbox, access, pc).map(u64::from),
        };
        let request = match answer {
            Ok(lanes) => return Some(lanes),
            Err(request) => request,
        };
        self.wait = Wait::ForSystem;
        self.requests += 1;
        queue.tell_system(now, Call { core: self.core, request });
        None
    }

    /// Whether it has taken an access, and not yet given the answer.
    pub fn is_busy(&self) -> bool {
        !matches!(self.wait, Wait::None)
    }

    pub fn answer(&mut self, lanes: u64) {
        self.wait = Wait::Answered(lanes);
    }

    pub fn resume(&mut self, context: Box<Context>) {
        self.mailbox = context;
        self.answer(0);
    }

    /// The prefix of this core's counters.
    pub fn name(&self) -> String {
        format!("core{}", self.core)
    }

    pub fn report_cache(&self, side: Side, counts: &Counts, counters: &mut Counters) {
        for (name, count) in counts.named(side) {
            counters.add_for(&self.name(), name, count);
        }
    }

    /// The mailbox in lanes, and the answer for the core, once the system has given one. This is
    /// for an uncached port that only follows one on a board.
    pub fn take_answer(&mut self) -> Option<(impl Iterator<Item = u32>, u64)> {
        let Wait::Answered(lanes) = self.wait else { return None };
        self.wait = Wait::None;
        Some((self.mailbox.0.iter().map(|&word| self.arch.swap_lanes(word)), lanes))
    }

    pub fn report(&self, counters: &mut Counters) {
        counters.add_for(&self.name(), "os.requests", self.requests);
    }
}
