//! A seeded fault injector for one direction of a byte link.

/// Flips, drops and repeats bytes, and chooses where a stream is split.
pub struct Noise {
    state: u64,
    /// The mean distance between faults, in bytes; 0 for none.
    pub period: u64,
    /// Whether the faults are exactly `period` apart, so that no longer frame ever gets through.
    pub regular: bool,
    pub faults: u64,
    passed: u64,
}

impl Noise {
    pub fn new(seed: u64, period: u64) -> Self {
        Self { state: seed, period, regular: false, faults: 0, passed: 0 }
    }

    /// A number below `bound`.
    pub fn below(&mut self, bound: u64) -> u64 {
        self.state = self.state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.state >> 33) % bound
    }

    pub fn damage(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        for &byte in bytes {
            self.passed += 1;
            let due = |noise: &mut Self| match noise.regular {
                true => noise.passed.is_multiple_of(noise.period),
                false => noise.below(noise.period) == 0,
            };
            if self.period == 0 || !due(self) {
                out.push(byte);
                continue;
            }
            self.faults += 1;
            match self.below(8) {
                0..3 => out.push(byte ^ 1 << self.below(8)),
                3..5 => {}
                5 => out.extend([byte, byte]),
                6 => out.extend([bytes, &[byte]].concat()),
                _ => return out,
            }
        }
        out
    }
}
