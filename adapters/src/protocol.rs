//! The frames of `docs/protocol.md`, to bytes and back.

use coreswap_hdl::link::{ESCAPE, ESCAPE_BIT, FLAG};

/// The header and the CRC.
const OVERHEAD: usize = 8;

/// The word before a payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub kind: u8,
    pub number: u8,
    /// The payload's length in words.
    pub len: usize,
}

impl Header {
    pub fn from_word(word: u32) -> Self {
        Self { kind: word as u8, number: (word >> 8) as u8, len: (word >> 16) as usize }
    }

    pub fn to_word(self) -> u32 {
        u32::from(self.kind) | u32::from(self.number) << 8 | (self.len as u32) << 16
    }
}

/// Appends a frame to `bytes`.
pub fn encode(kind: u8, number: u8, payload: &[u32], bytes: &mut Vec<u8>) {
    bytes.push(FLAG);
    let start = bytes.len();
    bytes.extend(Header { kind, number, len: payload.len() }.to_word().to_le_bytes());
    bytes.extend(payload.iter().flat_map(|word| word.to_le_bytes()));
    bytes.extend(crc32fast::hash(&bytes[start..]).to_le_bytes());
    let plain = start..bytes.len();
    for at in plain.clone() {
        match bytes[at] {
            byte @ (FLAG | ESCAPE) => bytes.extend([ESCAPE, byte ^ ESCAPE_BIT]),
            byte => bytes.push(byte),
        }
    }
    bytes.drain(plain);
    bytes.push(FLAG);
}

/// What lay between two flags.
#[derive(Debug, PartialEq, Eq)]
pub enum Frame<'a> {
    Intact(Header, &'a [[u8; 4]]),
    Damaged,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Hunting,
    Collecting,
    Escaped,
}

/// Finds the frames in a stream of bytes, whatever else is in it.
pub struct Decoder {
    state: State,
    bytes: Vec<u8>,
    most_bytes: usize,
}

impl Decoder {
    /// A payload of more than `capacity` words counts as damage.
    pub fn new(capacity: usize) -> Self {
        Self { state: State::Hunting, bytes: Vec::new(), most_bytes: OVERHEAD + 4 * capacity }
    }

    /// Takes bytes from the front of `input`, up to the end of the next frame if there is one.
    pub fn next(&mut self, input: &mut &[u8]) -> Option<Frame<'_>> {
        while let Some(&byte) = input.split_off_first() {
            match (self.state, byte) {
                (State::Hunting, FLAG) => {
                    self.bytes.clear();
                    self.state = State::Collecting;
                }
                (State::Hunting, _) => {}
                (_, FLAG) if self.bytes.is_empty() => self.state = State::Collecting,
                (_, FLAG) => {
                    self.state = State::Hunting;
                    return Some(self.judge().unwrap_or(Frame::Damaged));
                }
                (State::Collecting, ESCAPE) => self.state = State::Escaped,
                (state, _) => {
                    // One byte too many is kept, which no length can match.
                    if self.bytes.len() <= self.most_bytes {
                        let flip = if state == State::Escaped { ESCAPE_BIT } else { 0 };
                        self.bytes.push(byte ^ flip);
                    }
                    self.state = State::Collecting;
                }
            }
        }
        None
    }

    fn judge(&self) -> Option<Frame<'_>> {
        let (covered, crc) = self.bytes.split_last_chunk()?;
        let ([header, payload @ ..], []) = covered.as_chunks() else { return None };
        let header = Header::from_word(u32::from_le_bytes(*header));
        (header.len == payload.len() && crc32fast::hash(covered) == u32::from_le_bytes(*crc))
            .then_some(Frame::Intact(header, payload))
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    const CAPACITY: usize = 24;
    type Plain = (u8, u8, Vec<u32>);

    /// Flags and escapes are where a decoder goes wrong, so they are common here.
    fn byte() -> impl Strategy<Value = u8> {
        prop_oneof![any::<u8>(), Just(FLAG), Just(ESCAPE), Just(FLAG ^ ESCAPE_BIT), Just(0)]
    }

    fn frame() -> impl Strategy<Value = Plain> {
        let word = [byte(), byte(), byte(), byte()].prop_map(u32::from_le_bytes);
        (byte(), byte(), vec(word, 0..=CAPACITY))
    }

    fn bytes_of((kind, number, payload): &Plain) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode(*kind, *number, payload, &mut bytes);
        bytes
    }

    fn intact(bytes: &[u8], chunk: usize) -> Vec<Plain> {
        let (mut decoder, mut found) = (Decoder::new(CAPACITY), Vec::new());
        for mut input in bytes.chunks(chunk) {
            while let Some(frame) = decoder.next(&mut input) {
                if let Frame::Intact(header, payload) = frame {
                    let words = payload.iter().copied().map(u32::from_le_bytes).collect();
                    found.push((header.kind, header.number, words));
                }
            }
        }
        found
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn frames_survive_any_splitting(frames in vec(frame(), 1..5), chunk in 1..200usize) {
            let bytes: Vec<u8> = frames.iter().flat_map(bytes_of).collect();
            prop_assert_eq!(intact(&bytes, chunk), frames);
        }

        #[test]
        fn noise_costs_at_most_one_frame(noise in vec(byte(), 0..300), frame in frame()) {
            let found = intact(&[noise, bytes_of(&frame), bytes_of(&frame)].concat(), 7);
            prop_assert!(!found.is_empty() && found.iter().all(|found| *found == frame));
        }

        #[test]
        fn a_fault_never_makes_another_frame(
            frame in frame(), at: prop::sample::Index, with in vec(byte(), 0..3),
        ) {
            let mut bytes = bytes_of(&frame);
            let at = at.index(bytes.len());
            bytes.splice(at..=at, with);
            prop_assert!(intact(&bytes, 64).iter().all(|found| *found == frame));
        }
    }

    #[test]
    fn a_frame_over_the_capacity_is_damaged_and_not_stored() {
        let mut decoder = Decoder::new(CAPACITY);
        for len in [CAPACITY + 1, 10_000] {
            let bytes = bytes_of(&(2, 1, vec![0; len]));
            assert_eq!(decoder.next(&mut bytes.as_slice()), Some(Frame::Damaged));
            assert!(decoder.bytes.len() <= decoder.most_bytes + 1);
        }
    }
}
