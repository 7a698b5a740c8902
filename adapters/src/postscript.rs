//! What an emulated board with caches tells of its cores, in the words that follow its log.
//!
//! The host reads those words anyway, and the register map lets them be anything. So this costs no
//! trip, changes no batch, and means nothing to a host or board that does not know of it.

use std::sync::{Mutex, MutexGuard, PoisonError};

use coreswap_emu::sampling::{Loop, SPAN, Sighting, Spin, Watcher};

const MARK: u32 = u32::from_le_bytes(*b"CSPS");
/// The mark, and the end of a span or 0. Then come the PCs, and two words for each core's spin.
const HEADER: usize = 3;

fn encode(spin: Spin) -> [u32; 2] {
    // Older hosts and boards know only PCs that leave two bits, and 0 there means no spin.
    let halfword = (spin.pc & 2) << 1;
    match spin.kind {
        Loop::Poll(addr) => [spin.pc | 1, addr],
        Loop::Wait => [spin.pc | 2, halfword | 1],
        Loop::Trap => [spin.pc | 2, halfword | 2],
        _ => [spin.pc | 2, halfword],
    }
}

fn decode(&[first, second]: &[u32; 2]) -> Option<Spin> {
    let kind = match (first & 3, second & !4) {
        (1 | 3, _) => return Some(Spin::new(first & !1, Loop::Poll(second))),
        (2, 0) => Loop::Idle,
        (2, 1) => Loop::Wait,
        (2, 2) => Loop::Trap,
        _ => return None,
    };
    Some(Spin::new(first & !3 | second >> 1 & 2, kind))
}

/// The board's side: the end of the latest span in which any core spun, and each core's words for it.
pub struct Writer(Mutex<(u64, Vec<[u32; 2]>)>);

impl Writer {
    pub fn new(cores: usize) -> Self {
        Self(Mutex::new((0, vec![[0; 2]; cores])))
    }

    fn latest(&self) -> MutexGuard<'_, (u64, Vec<[u32; 2]>)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fills the start of `room`, if that is enough.
    pub fn write(&self, pcs: impl Iterator<Item = u32>, room: &mut [u32]) {
        let (end, spins) = &*self.latest();
        let Some(words) = room.get_mut(..HEADER + 3 * spins.len()) else { return };
        let (header, rest) = words.split_at_mut(HEADER);
        header.copy_from_slice(&[MARK, *end as u32, (end >> 32) as u32]);
        let (places, rest) = rest.split_at_mut(spins.len());
        places.iter_mut().zip(pcs).for_each(|(word, pc)| *word = pc);
        rest.copy_from_slice(spins.as_flattened());
    }
}

impl Watcher for Writer {
    fn saw(&self, core: usize, cycle: u64, sighting: Sighting) {
        let (end, spins) = &mut *self.latest();
        if let Sighting::Spins(spin) = sighting
            && cycle >= *end
        {
            if std::mem::replace(end, cycle) != cycle {
                spins.fill([0; 2]);
            }
            spins[core] = encode(spin);
        }
    }
}

/// The host's side.
#[derive(Default)]
pub struct Reader {
    /// After the last window, or none if it did not tell.
    pub pcs: Vec<u32>,
    /// The end of the last span that was passed on.
    heard: u64,
}

impl Reader {
    /// Takes what followed a window's log, and passes new spins on with their cores' indexes and their span's end.
    #[inline]
    pub fn read(&mut self, words: &[u32], cores: usize, mut spun: impl FnMut(usize, u64, Spin)) {
        self.pcs.clear();
        let Some(&[MARK, low, high, ref rest @ ..]) = words.get(..HEADER + 3 * cores) else {
            return;
        };
        let (end, (pcs, spins)) = (u64::from(high) << 32 | u64::from(low), rest.split_at(cores));
        self.pcs.extend_from_slice(pcs);
        if end > self.heard && end >= SPAN {
            self.heard = end;
            for (index, words) in spins.as_chunks().0.iter().enumerate() {
                decode(words).into_iter().for_each(|spin| spun(index, end, spin));
            }
        }
    }
}

#[test]
fn a_spin_keeps_the_address_of_a_compressed_instruction() {
    for pc in [0x1000, 0x1002] {
        for kind in [Loop::Idle, Loop::Wait, Loop::Trap, Loop::Poll(5)] {
            assert_eq!(decode(&encode(Spin::new(pc, kind))), Some(Spin::new(pc, kind)));
        }
    }
}
