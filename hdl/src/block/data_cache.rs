//! A description's `[data_cache]`.

use serde::Deserialize;

use crate::{address, register};

const MOST_RANGES: usize = (register::INVALIDATE - register::UNCACHED) as usize / 2;
const MOST_WORDS: usize = crate::INVALIDATE_WORDS;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Table {
    write: String,
    invalidate: Vec<u32>,
    uncached: Ranges,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "`uncached` is [FIRST, LAST], or a list of such pairs")]
enum Ranges {
    One([u32; 2]),
    Several(Vec<[u32; 2]>),
}

/// A write-through cache inside a core.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DataCache {
    invalidate: Vec<u32>,
    uncached: Vec<[u32; 2]>,
}

impl DataCache {
    pub fn parse(table: &Table) -> Result<Self, String> {
        if table.write != "through" {
            return Err(format!(
                "`data_cache.write` is {:?}, and only \"through\" can be run, since the host has to \
                 see every store; build the core with a write-through cache, or none",
                table.write
            ));
        }
        let is_whole = |word: &u32| word & 3 == 3;
        if !(1..=MOST_WORDS).contains(&table.invalidate.len())
            || !table.invalidate.iter().all(is_whole)
        {
            return Err(format!(
                "set `data_cache.invalidate` to the 32-bit instructions, 1 to {MOST_WORDS} of them, \
                 that empty the cache"
            ));
        }
        let uncached = match &table.uncached {
            Ranges::One(range) => vec![*range],
            Ranges::Several(ranges) => ranges.clone(),
        };
        if uncached.len() > MOST_RANGES || uncached.iter().any(|[first, last]| first >= last) {
            return Err(format!(
                "set `data_cache.uncached` to a first and a higher last address, or to up to \
                 {MOST_RANGES} such pairs"
            ));
        }
        if !uncached.iter().any(|&[first, last]| first <= address::DEVICES && last == u32::MAX) {
            return Err(format!(
                "`data_cache.uncached` must hold [{:#x}, 0xffffffff], where programs find their \
                 devices and the firmware its mailbox; configure the core not to cache those",
                address::DEVICES
            ));
        }
        Ok(Self { invalidate: table.invalidate.clone(), uncached })
    }

    pub fn registers(&self) -> impl Iterator<Item = (u16, u32)> {
        let ranges = (register::UNCACHED..).zip(self.uncached.as_flattened().iter().copied());
        ranges.chain((register::INVALIDATE..).zip(self.invalidate.iter().copied()))
    }
}
