//! A list of register writes and reads.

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
        self.words.push(WRITE | header(address, values.len()));
        self.words.extend(values);
        self
    }

    /// Adds a burst of reads.
    ///
    /// # Panics
    /// If it is longer than 32,767 words.
    pub fn read(&mut self, address: u16, count: usize) -> &mut Self {
        self.words.push(header(address, count));
        self.reads += count;
        self
    }

    /// The length of the reply, in words.
    pub fn reads(&self) -> usize {
        self.reads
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

    /// The encoded bursts, so that a batch that is sent every cycle can be changed in place.
    #[inline]
    pub(crate) fn words_mut(&mut self) -> &mut [u32] {
        &mut self.words
    }
}

fn header(address: u16, len: usize) -> u32 {
    assert!(len <= MAX_BURST, "a burst of {len} words is too long");
    (len as u32) << 16 | u32::from(address)
}
