//! A list of register writes and reads.

pub(crate) mod payload;

use coreswap_hdl::{inputs, outputs, register};

use crate::pins::Inputs;

/// Set in the header of a write, whose data follows it.
const WRITE: u32 = 1 << 31;
const MAX_BURST: usize = 0x7fff;

/// Bursts of register writes and reads, which a board performs in order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Batch {
    /// Each burst has a header: the write bit, 15 bits of length and 16 of address.
    words: Vec<u32>,
    reads: usize,
}

/// One burst over consecutive registers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation<'a> {
    /// Writes these values, from this address upwards.
    Write(u16, &'a [u32]),
    /// Reads this many registers, from this address upwards.
    Read(u16, usize),
}

impl Batch {
    /// Adds a burst of writes.
    ///
    /// # Panics
    /// If it is longer than 32,767 words.
    pub fn write(&mut self, address: u16, values: &[u32]) -> &mut Self {
        self.begin(WRITE, address, values.len());
        self.words.extend(values);
        self
    }

    /// Adds a burst of reads.
    ///
    /// # Panics
    /// If it is longer than 32,767 words.
    pub fn read(&mut self, address: u16, count: usize) -> &mut Self {
        self.begin(0, address, count);
        self.reads += count;
        self
    }

    /// Moves all of `other`'s bursts to the end of this.
    pub(crate) fn append(&mut self, other: &mut Self) {
        self.words.append(&mut other.words);
        self.reads += std::mem::take(&mut other.reads);
    }

    /// Empties it, and keeps its allocation.
    pub(crate) fn clear(&mut self) {
        self.words.clear();
        self.reads = 0;
    }

    fn begin(&mut self, direction: u32, address: u16, len: usize) {
        assert!(len <= MAX_BURST, "a burst of {len} words is too long");
        self.words.push(direction | header(address, len));
    }

    /// The length of the reply, in words.
    pub fn reads(&self) -> usize {
        self.reads
    }

    /// The bursts as a link carries them.
    #[inline]
    pub(crate) fn words(&self) -> &[u32] {
        &self.words
    }

    /// The bursts, in order.
    #[inline]
    pub fn operations(&self) -> impl Iterator<Item = Operation<'_>> {
        let mut rest = self.words.as_slice();
        std::iter::from_fn(move || {
            let &header = rest.split_off_first()?;
            let (address, len) = (header as u16, (header >> 16) as usize & MAX_BURST);
            Some(match header & WRITE {
                0 => Operation::Read(address, len),
                _ => Operation::Write(address, rest.split_off(..len)?),
            })
        })
    }

    /// The batch of every cycle: write the inputs of `cores` cores, write `RUN`, then read `RAN` and
    /// their outputs.
    pub(crate) fn cycle(cores: usize) -> Self {
        let mut batch = Self::default();
        batch.write(register::INPUTS, &vec![0; cores * inputs::WORDS]);
        batch.write(register::RUN, &[0]).read(register::RAN, 1 + cores * outputs::WORDS);
        batch
    }

    /// Likewise with the upper words of doublewords: those of the inputs just before `RUN`, and those of
    /// the outputs last.
    pub(crate) fn wide_cycle(cores: usize) -> Self {
        let mut batch = Self::default();
        batch.write(register::INPUTS, &vec![0; cores * inputs::WORDS]);
        batch.write(register::UPPER_INPUTS, &vec![0; cores]).write(register::RUN, &[0]);
        batch.read(register::RAN, 1 + cores * outputs::WORDS).read(register::UPPER_OUTPUTS, cores);
        batch
    }

    /// The bursts, for their data to be changed in place.
    #[inline(always)]
    pub(crate) fn words_mut(&mut self) -> &mut [u32] {
        &mut self.words
    }

    /// The inputs and the value for `RUN`, if this has the shape of [`Batch::cycle`].
    #[inline(always)]
    pub(crate) fn as_cycle(&self, cores: usize) -> Option<(&[Inputs], u32)> {
        let [write, inputs @ .., run, cycles, read] = self.words.as_slice() else { return None };
        let matches = inputs.len() == cores * inputs::WORDS
            && *write == WRITE | header(register::INPUTS, inputs.len())
            && *run == WRITE | header(register::RUN, 1)
            && *read == header(register::RAN, 1 + cores * outputs::WORDS);
        matches.then_some((inputs.as_chunks().0, *cycles))
    }

    /// The inputs, their upper words and the value for `RUN`, if this has the shape of
    /// [`Batch::wide_cycle`].
    #[inline(always)]
    pub(crate) fn as_wide_cycle(&self, cores: usize) -> Option<(&[Inputs], &[u32], u32)> {
        let (first, rest) = self.words.split_at_checked(1 + cores * inputs::WORDS)?;
        let [write, inputs @ ..] = first else { return None };
        let [write_uppers, uppers @ .., run, cycles, read, read_uppers] = rest else { return None };
        let matches = uppers.len() == cores
            && *write == WRITE | header(register::INPUTS, inputs.len())
            && *write_uppers == WRITE | header(register::UPPER_INPUTS, cores)
            && *run == WRITE | header(register::RUN, 1)
            && *read == header(register::RAN, 1 + cores * outputs::WORDS)
            && *read_uppers == header(register::UPPER_OUTPUTS, cores);
        matches.then_some((inputs.as_chunks().0, uppers, *cycles))
    }
}

#[inline(always)]
fn header(address: u16, len: usize) -> u32 {
    (len as u32) << 16 | u32::from(address)
}
