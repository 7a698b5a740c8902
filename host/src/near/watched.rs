//! Near memory with `--check`'s witness at its ports.

use coreswap_emu::ports::{Access, AccessKind, Fetched, Memory, WIDEST_FETCH};

use super::{Near, Post};
use crate::check::Witness;

trait Posting: Memory {
    fn post(&mut self) -> &mut Post;
}

impl<N: Near> Posting for N {
    fn post(&mut self) -> &mut Post {
        Near::post(self)
    }
}

/// One type for every near memory, so that each core's loop is compiled only once more.
pub struct Watched<'a>(&'a mut dyn Posting);

impl<'a> Watched<'a> {
    pub fn new(near: &'a mut impl Near) -> Self {
        Self(near)
    }

    /// Makes a request, and tells the witness its outcome.
    #[inline]
    fn watch<T: Copy>(
        &mut self,
        request: impl FnOnce(&mut dyn Memory) -> T,
        tell: impl FnOnce(&mut Witness, T),
    ) -> T {
        self.0.post().tell_witness(Witness::catch_up);
        let outcome = request(self.0);
        self.0.post().tell_witness(|witness| tell(witness, outcome));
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
        self.watch(
            |memory| memory.access(core, now, access, pc),
            |witness, answer| witness.accessed(core, now, access, answer),
        )
    }

    fn speculate(&mut self, core: usize, now: u64, load: &Access) -> Option<Fetched> {
        self.watch(
            |memory| memory.speculate(core, now, load),
            |witness, answer| {
                if let Some(Fetched::Word(lanes)) = answer {
                    let load = Access { kind: AccessKind::Load, ..*load };
                    witness.accessed(core, now, &load, Some(lanes));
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
