//! L1 subsystem with `--check`'s witness, or the guard of cores' own data caches, at its ports.

use coreswap_emu::ports::{Access, AccessKind, Fetched, Memory, UNKNOWN_PC, WIDEST_FETCH};

use super::{L1Subsystem, RequestQueue};
use crate::check::Witness;

trait Queueing: Memory {
    fn queue(&mut self) -> &mut RequestQueue;
}

impl<N: L1Subsystem> Queueing for N {
    fn queue(&mut self) -> &mut RequestQueue {
        L1Subsystem::queue(self)
    }
}

/// One type for every L1 subsystem, so that each core's loop is compiled only once more.
pub struct Watched<'a>(&'a mut dyn Queueing);

impl<'a> Watched<'a> {
    pub fn new(l1s: &'a mut impl L1Subsystem) -> Self {
        Self(l1s)
    }

    /// Makes a request, and tells the witness its outcome.
    #[inline]
    fn watch<T: Copy>(
        &mut self,
        request: impl FnOnce(&mut dyn Memory) -> T,
        tell: impl FnOnce(&mut Witness, T),
    ) -> T {
        self.0.queue().tell_witness(Witness::catch_up);
        let outcome = request(self.0);
        self.0.queue().tell_witness(|witness| tell(witness, outcome));
        outcome
    }
}

impl Memory for Watched<'_> {
    fn fetch(&mut self, core: usize, now: u64, addr: u32) -> Option<Fetched> {
        self.watch(
            |memory| memory.fetch(core, now, addr),
            |witness, answer| {
                if let Some(Fetched::Word(_)) = answer {
                    witness.fetched(core, now, addr);
                }
            },
        )
    }

    fn fetch_words(
        &mut self,
        core: usize,
        now: u64,
        addr: u32,
        count: u8,
        words: &mut [u32; WIDEST_FETCH],
    ) -> Option<bool> {
        self.watch(
            |memory| memory.fetch_words(core, now, addr, count, words),
            |witness, allowed| {
                if allowed == Some(true) {
                    witness.fetched(core, now, addr);
                    witness.fetched(core, now, addr + 4 * (u32::from(count) - 1));
                }
            },
        )
    }

    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        let answer = self.watch(
            |memory| memory.access(core, now, access, pc),
            |witness, answer| witness.accessed(core, now, (access, 0), answer.map(u64::from)),
        );
        self.0.queue().tell_guard(core, now, (access, 0), answer.map(u64::from));
        answer
    }

    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        let answer = self.watch(
            |memory| memory.access_double(core, now, access, upper, pc),
            |witness, answer| witness.accessed(core, now, (access, upper), answer),
        );
        self.0.queue().tell_guard(core, now, (access, upper), answer);
        answer
    }

    fn speculate_double(
        &mut self,
        core: usize,
        now: u64,
        load: &Access,
        pc: u32,
    ) -> Option<Option<u64>> {
        self.watch(
            |memory| memory.speculate_double(core, now, load, pc),
            |witness, answer| {
                if let Some(lanes @ Some(_)) = answer {
                    let load = Access { kind: AccessKind::Load, ..*load };
                    witness.accessed(core, now, (&load, 0), lanes);
                }
            },
        )
    }

    fn speculate(&mut self, core: usize, now: u64, load: &Access) -> Option<Fetched> {
        self.speculate_from(core, now, load, UNKNOWN_PC)
    }

    fn request_line(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> bool {
        self.0.request_line(core, now, access, pc)
    }

    fn speculate_from(&mut self, core: usize, now: u64, load: &Access, pc: u32) -> Option<Fetched> {
        self.watch(
            |memory| memory.speculate_from(core, now, load, pc),
            |witness, answer| {
                if let Some(Fetched::Word(lanes)) = answer {
                    let load = Access { kind: AccessKind::Load, ..*load };
                    witness.accessed(core, now, (&load, 0), Some(lanes.into()));
                }
            },
        )
    }

    fn limit(&self) -> u64 {
        self.0.limit()
    }

    fn lookahead(&self) -> u64 {
        self.0.lookahead()
    }

    fn promise(&self) -> u64 {
        self.0.promise()
    }
}
