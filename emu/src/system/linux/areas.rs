//! Which addresses are mapped, and to what. Their rights are kept in the address space itself.

use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backing {
    /// Private memory that starts as zeroes.
    Anonymous,
    /// Contents that cannot be made again: a file's, or shared anonymous memory.
    Kept,
    /// A copy of a file that [`SharedFiles`](super::shared::SharedFiles) keeps in step with it.
    SharedFile,
}

/// Disjoint ranges by their start. Like neighbours are merged.
#[derive(Default)]
pub struct Areas(BTreeMap<u32, (u32, Backing)>);

impl Areas {
    /// The mapped parts of `range`, from the top down.
    pub fn within(&self, range: Range<u32>) -> impl Iterator<Item = (Range<u32>, Backing)> {
        let clip = move |(&start, &(end, backing)): (&u32, &(u32, Backing))| {
            (start.max(range.start)..end.min(range.end), backing)
        };
        self.0.range(..range.end).rev().map(clip).take_while(|(part, _)| !part.is_empty())
    }

    pub fn is_free(&self, range: Range<u32>) -> bool {
        self.within(range).next().is_none()
    }

    pub fn is_mapped(&self, range: Range<u32>) -> bool {
        range.len() == self.within(range).map(|(part, _)| part.len()).sum()
    }

    /// The highest free `len` bytes in `region`.
    pub fn find_free(&self, region: Range<u32>, len: u32) -> Option<u32> {
        let mut top = region.end;
        for (part, _) in self.within(region.clone()) {
            if top - part.end >= len {
                break;
            }
            top = part.start;
        }
        top.checked_sub(len).filter(|&start| start >= region.start)
    }

    pub fn insert(&mut self, range: Range<u32>, backing: Backing) {
        if range.is_empty() {
            return;
        }
        self.remove(range.clone());
        let below = self.0.range(..range.start).next_back();
        let start = below.filter(|(_, area)| **area == (range.start, backing));
        let start = start.map_or(range.start, |(&start, _)| start);
        let end = match self.0.get(&range.end) {
            Some(&(end, above)) if above == backing => {
                self.0.remove(&range.end);
                end
            }
            _ => range.end,
        };
        self.0.insert(start, (end, backing));
    }

    pub fn remove(&mut self, range: Range<u32>) {
        if range.is_empty() {
            return;
        }
        self.split(range.start);
        self.split(range.end);
        self.0.extract_if(range, |_, _| true).for_each(drop);
    }

    fn split(&mut self, at: u32) {
        if let Some((_, area)) = self.0.range_mut(..at).next_back()
            && area.0 > at
        {
            let upper = *area;
            area.0 = at;
            self.0.insert(at, upper);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::system::linux::identity::Random;

    #[test]
    fn agrees_with_a_flat_table() {
        const SIZE: u32 = 64;
        let (mut areas, mut flat) = (Areas::default(), [None; SIZE as usize]);
        let mut random = Random::default();
        for _ in 0..5000 {
            let mut bytes = [0; 3];
            random.fill(&mut bytes);
            let [start, len, choice] = bytes.map(u32::from);
            let (start, len) = (start % (SIZE - 8), 1 + len % 8);
            let free = |start: u32| flat[start as usize..][..len as usize] == vec![None; len as _];
            assert_eq!(areas.is_free(start..start + len), free(start));
            assert_eq!(areas.find_free(4..60, len), (4..=60 - len).rev().find(|&at| free(at)));
            let cells = &mut flat[start as usize..][..len as usize];
            assert_eq!(areas.is_mapped(start..start + len), !cells.contains(&None));
            let backing = [Backing::Anonymous, Backing::Kept].get(choice as usize % 4).copied();
            cells.fill(backing);
            match backing {
                Some(backing) => areas.insert(start..start + len, backing),
                None => areas.remove(start..start + len),
            }
            areas.remove(start + 1..start + 1);
            let runs = flat.chunk_by(PartialEq::eq).filter(|run| run[0].is_some());
            assert!(
                runs.rev()
                    .map(|run| (run.len(), run[0]))
                    .eq(areas.within(0..SIZE).map(|(part, backing)| (part.len(), Some(backing))))
            );
        }
    }
}
