//! Effects that are written down first and applied afterwards.

use super::{Effects, Registers, Slow};
use crate::ports::Access;
use crate::units::Class;

/// Stands in for the core while a rare instruction runs out of line.
///
/// Handing the core's own [`Effects`] to a function that is not inlined would force them into
/// memory for every instruction, the common ones included.
pub struct Deferred {
    now: u64,
    /// Whoever needs it sets it, since reading it would cost the others.
    pub instructions: u64,
    attention: bool,
    access: Option<Access>,
    late: Option<(Registers, u8)>,
    slow: Option<Slow>,
    branch: Option<(bool, bool)>,
    unit: Option<Class>,
}

impl Deferred {
    #[inline(always)]
    pub fn run(effects: &mut impl Effects, work: impl FnOnce(&mut Self)) {
        let mut deferred = Self {
            now: effects.now(),
            instructions: 0,
            attention: false,
            access: None,
            late: None,
            slow: None,
            branch: None,
            unit: None,
        };
        work(&mut deferred);
        if let Some(access) = deferred.access {
            effects.access(access);
        }
        if let Some((registers, cycles)) = deferred.late {
            effects.late(registers, cycles);
        }
        if let Some(operation) = deferred.slow {
            effects.slow(operation);
        }
        if let Some(class) = deferred.unit {
            effects.occupy(class);
        }
        if let Some((taken, static_guess)) = deferred.branch {
            effects.branch(taken, static_guess);
        }
        if deferred.attention {
            effects.attention();
        }
    }
}

impl Effects for Deferred {
    fn now(&self) -> u64 {
        self.now
    }

    fn instructions(&self) -> u64 {
        self.instructions
    }

    fn attention(&mut self) {
        self.attention = true;
    }

    fn access(&mut self, access: Access) {
        self.access = Some(access);
    }

    fn late(&mut self, registers: Registers, cycles: u8) {
        self.late = Some((registers, cycles));
    }

    fn slow(&mut self, operation: Slow) {
        self.slow = Some(operation);
    }

    fn occupy(&mut self, class: Class) {
        self.unit = Some(class);
    }

    fn branch(&mut self, taken: bool, static_guess: bool) {
        self.branch = Some((taken, static_guess));
    }
}
