//! Guessing conditional branches.

const COUNTERS: usize = 512;

/// The two-bit counters of [`Predictor::Bimodal`](super::Predictor::Bimodal).
pub struct Bimodal([u8; COUNTERS]);

impl Bimodal {
    /// Every branch starts as weakly not taken.
    pub fn new() -> Self {
        Self([1; COUNTERS])
    }

    /// Guesses the branch at `pc`, then learns its outcome.
    #[inline]
    pub fn guess_and_learn(&mut self, pc: u32, taken: bool) -> bool {
        let counter = &mut self.0[(pc >> 2) as usize % COUNTERS];
        let guess = *counter >= 2;
        *counter = if taken { (*counter + 1).min(3) } else { counter.saturating_sub(1) };
        guess
    }
}
