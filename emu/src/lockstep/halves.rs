//! A doubleword as a core in Verilog moves it: a word at a time, the lower first.

use crate::ports::{Access, AccessKind};

/// The access that an emulator waits to have answered, as such a core's port shows it.
#[derive(Default)]
pub struct Halves {
    /// The upper word's access, while the lower one is under way.
    upper: Option<Access>,
    /// The lower word's answer, while the upper one is.
    lower: Option<u32>,
}

impl Halves {
    /// The first access for `whole`. `upper` is the word that a doubleword stores at the higher address.
    pub fn split(&mut self, whole: Access, upper: u32) -> Access {
        if !whole.is_double() {
            return whole;
        }
        let kind = if whole.kind.writes() { AccessKind::Store } else { AccessKind::Load };
        self.upper = Some(Access { kind, bytes: 0xf, addr: whole.addr + 4, data: upper });
        Access { bytes: 0xf, ..whole }
    }

    /// Takes the answer to `half`. Gives the emulator's answer, or else the access that is left.
    pub fn join(&mut self, half: &Access, lanes: u64) -> Result<u64, Access> {
        let has_failed = half.kind == AccessKind::StoreConditional && lanes == 0;
        match (self.upper.take().filter(|_| !has_failed), self.lower.take()) {
            (Some(upper), _) => {
                self.lower = Some(lanes as u32);
                Err(upper)
            }
            (None, Some(lower)) => Ok(lanes << 32 | u64::from(lower)),
            (None, None) => Ok(lanes),
        }
    }
}

/// Whether `actual` may only come of a bus that reads a whole doubleword for any load: it is the word
/// below the `expected` load, or the one beside the `last`.
pub fn is_other_word(actual: &Access, expected: Option<Access>, last: Option<Access>) -> bool {
    let above = expected.filter(|_| actual.addr & 4 == 0);
    let is_beside = |it: Access| it.kind == AccessKind::Load && it.addr & !3 == actual.addr ^ 4;
    actual.kind == AccessKind::Load && above.into_iter().chain(last).any(is_beside)
}
