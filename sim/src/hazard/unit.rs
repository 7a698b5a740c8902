//! A unit that is told the cycle, with a detector that is chosen at run time.

use super::{Automaton, CollisionMatrix, CompoundTable, Detector, Error, LazyAutomaton, Table};
use crate::Cycle;

/// A way to detect hazards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    /// A [`LazyAutomaton`].
    #[default]
    LazyFsa,
    /// An [`Automaton`].
    Fsa,
    /// A [`CollisionMatrix`].
    Dcm,
    /// A [`CompoundTable`].
    Crt,
    /// Resources are ignored: an operation may start in every cycle.
    None,
}

impl Method {
    /// Every method, the default first.
    pub const ALL: [Self; 5] = [Self::LazyFsa, Self::Fsa, Self::Dcm, Self::Crt, Self::None];

    /// The method's short name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::LazyFsa => "lazy-fsa",
            Self::Fsa => "fsa",
            Self::Dcm => "dcm",
            Self::Crt => "crt",
            Self::None => "none",
        }
    }
}

/// One pipelined unit. It costs nothing in the cycles in which it is not asked.
///
/// Time never goes back: a cycle before the latest one asked about counts as taken.
#[derive(Clone, Debug)]
pub struct Unit {
    /// The cycle that the detector is in.
    cycle: Cycle,
    detector: Chosen,
}

#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is quicker to test than one packed into a field.
enum Chosen {
    LazyFsa(LazyAutomaton),
    Fsa(Automaton),
    Dcm(CollisionMatrix),
    Crt(CompoundTable),
    None,
}

impl Unit {
    /// A unit that is idle from cycle 0. Clone it for more of the kind.
    ///
    /// # Errors
    ///
    /// If the method is [`Method::Fsa`] and the automaton is too large.
    pub fn new(table: &Table, method: Method) -> Result<Self, Error> {
        let detector = match method {
            Method::LazyFsa => Chosen::LazyFsa(LazyAutomaton::new(table)),
            Method::Fsa => Chosen::Fsa(Automaton::new(table)?),
            Method::Dcm => Chosen::Dcm(CollisionMatrix::new(table)),
            Method::Crt => Chosen::Crt(CompoundTable::new(table)),
            Method::None => Chosen::None,
        };
        Ok(Self { cycle: 0, detector })
    }

    /// Starts `operation` in cycle `now` if it may, and says whether it did.
    #[inline(always)]
    pub fn try_start(&mut self, operation: usize, now: Cycle) -> bool {
        let Some(gap) = now.checked_sub(self.cycle) else { return false };
        let started = match &mut self.detector {
            Chosen::LazyFsa(detector) => try_after(detector, gap, operation),
            Chosen::None => true,
            other => other.try_after(gap, operation),
        };
        self.cycle = now + Cycle::from(started);
        started
    }

    /// Starts `operation` in the first cycle from `from` on in which it may, and returns that.
    #[inline]
    pub fn start_soonest(&mut self, operation: usize, from: Cycle) -> Cycle {
        let mut cycle = from.max(self.cycle);
        while !self.try_start(operation, cycle) {
            cycle += 1;
        }
        cycle
    }
}

impl Chosen {
    /// Out of line, to keep what is inlined into a component small.
    #[inline(never)]
    fn try_after(&mut self, gap: u64, operation: usize) -> bool {
        match self {
            Self::LazyFsa(detector) => try_after(detector, gap, operation),
            Self::Fsa(detector) => try_after(detector, gap, operation),
            Self::Dcm(detector) => try_after(detector, gap, operation),
            Self::Crt(detector) => try_after(detector, gap, operation),
            Self::None => true,
        }
    }
}

#[inline(always)]
fn try_after(detector: &mut impl Detector, gap: u64, operation: usize) -> bool {
    detector.idle(gap);
    let allowed = detector.allows(operation);
    if allowed {
        detector.start(operation);
    }
    allowed
}
