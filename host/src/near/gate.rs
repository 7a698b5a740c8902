//! A core's way to the system: its mailbox, the doorbell, the device page and bad addresses.

use coreswap_emu::cache::Counts;
use coreswap_emu::cache::protocol::Side;
use coreswap_emu::isa::Arch;
use coreswap_emu::mailbox::{Context, DOORBELL, FIRMWARE, MAILBOX};
use coreswap_emu::memory::PAGE;
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::{DEVICE_PAGE, Request};
use coreswap_sim::{Counters, Cycle};

use super::{Post, Trace};

/// A request on its way to the system.
pub struct Call {
    pub core: usize,
    pub request: Request,
}

enum Wait {
    None,
    ForSystem,
    Answered(u32),
}

pub struct Gate {
    core: usize,
    arch: Arch,
    /// It sits beside the L1, so the firmware's accesses take one cycle.
    mailbox: Box<Context>,
    wait: Wait,
    requests: u64,
    pub trace: Trace,
}

impl Gate {
    pub fn new(core: usize, arch: Arch) -> Self {
        let (mailbox, trace) = Default::default();
        Self { core, arch, mailbox, wait: Wait::None, requests: 0, trace }
    }

    /// Whether a data address belongs here, rather than in a cache.
    #[inline(always)]
    pub fn owns(addr: u32) -> bool {
        addr >= DEVICE_PAGE
    }

    /// Takes an access that is not to memory, or that memory forbids.
    pub fn access(&mut self, now: Cycle, access: &Access, pc: u32, post: &mut Post) -> Option<u32> {
        match self.wait {
            Wait::None => self.trace.note_access(now, access),
            Wait::ForSystem => return None,
            Wait::Answered(lanes) => {
                self.wait = Wait::None;
                return Some(lanes);
            }
        }
        let (access, firmware) = (*access, pc >= FIRMWARE);
        let request = match access.addr {
            MAILBOX..DOORBELL if firmware => return Some(self.use_mailbox(&access)),
            DOORBELL if firmware => Request::Doorbell(self.mailbox.clone()),
            addr if addr & !(PAGE - 1) == DEVICE_PAGE => Request::Device { access, pc },
            _ if access == Access::halt(access.data) => Request::Halted { last_fetch: access.data },
            _ => Request::BadAddress { access, pc },
        };
        self.wait = Wait::ForSystem;
        self.requests += 1;
        post.tell_system(now, Call { core: self.core, request });
        None
    }

    fn use_mailbox(&mut self, access: &Access) -> u32 {
        let word = &mut self.mailbox.0[(access.addr - MAILBOX) as usize / 4];
        let lanes = self.arch.swap_lanes(*word);
        match access.kind {
            AccessKind::Load | AccessKind::LoadReserved => lanes,
            AccessKind::Store => {
                *word = self.arch.swap_lanes(lanes & !access.mask() | access.data & access.mask());
                0
            }
            // Nothing uncached is ever reserved.
            AccessKind::StoreConditional => 0,
        }
    }

    pub fn answer(&mut self, lanes: u32) {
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
    /// for a gate that only follows one on a board.
    pub fn take_answer(&mut self) -> Option<(impl Iterator<Item = u32>, u32)> {
        let Wait::Answered(lanes) = self.wait else { return None };
        self.wait = Wait::None;
        Some((self.mailbox.0.iter().map(|&word| self.arch.swap_lanes(word)), lanes))
    }

    pub fn report(&self, counters: &mut Counters) {
        counters.add_for(&self.name(), "os.requests", self.requests);
    }
}
