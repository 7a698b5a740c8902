//! The stores of a core with a data cache of its own, whose write buffer may merge and reorder them.

use crate::memory::Space;
use crate::ports::Access;

/// More stores than any write buffer holds back.
const DEEPEST: usize = 256;

/// A store that the emulator has made, less the bytes that the core has made since.
#[derive(Clone, Copy)]
pub struct Posted {
    pub access: Access,
    pub pc: u32,
    /// Whether only the core knows the data.
    pub is_doubtful: bool,
}

/// Oldest first.
#[derive(Default)]
pub struct WriteBuffer(pub Vec<Posted>);

fn byte_of(access: &Access, lane: u8) -> Option<u8> {
    (access.bytes >> lane & 1 != 0).then(|| access.data.to_le_bytes()[usize::from(lane)])
}

impl WriteBuffer {
    pub fn is_overfull(&self) -> bool {
        self.0.len() > DEEPEST
    }

    /// If each byte of `actual` has been posted, takes those off with the ones that they replace.
    pub fn retire(&mut self, actual: &Access) -> bool {
        let is_here = |posted: &Posted| posted.access.addr & !3 == actual.addr & !3;
        let find = |lane| {
            self.0.iter().position(|posted| {
                let byte = byte_of(&posted.access, lane).filter(|_| is_here(posted));
                byte.is_some() && (posted.is_doubtful || byte == byte_of(actual, lane))
            })
        };
        let lanes = (0..4).filter(|&lane| byte_of(actual, lane).is_some());
        let found: Option<Vec<_>> = lanes.map(|lane| Some((lane, find(lane)?))).collect();
        let Some(found) = found else { return false };
        for (lane, last) in found {
            for posted in self.0[..=last].iter_mut().filter(|posted| is_here(posted)) {
                posted.access.bytes &= !(1 << lane);
            }
        }
        self.0.retain(|posted| posted.access.bytes != 0);
        true
    }

    /// Takes off the stores that would change nothing. A merged store may have stood for them.
    pub fn forget_silent(&mut self, space: &Space) {
        self.0.retain(|Posted { access, is_doubtful, .. }| {
            let held = space.at(access.addr).load(access.addr);
            !is_doubtful && (held ^ access.data) & access.mask() != 0
        });
    }

    /// What a load that hits finds in the word at `addr`, unless only the core knows.
    pub fn load(&self, space: &Space, addr: u32) -> Option<u32> {
        let mut here = self.0.iter().filter(|posted| posted.access.addr & !3 == addr & !3);
        here.try_fold(space.at(addr).load(addr), |word, Posted { access, is_doubtful, .. }| {
            (!is_doubtful).then(|| word & !access.mask() | access.data & access.mask())
        })
    }
}
