//! Function units: when an operation may start, and when its result is ready. Every core uses them.

mod spec;

pub use coreswap_sim::hazard::Method;
use coreswap_sim::hazard::{self, Table, Unit};
pub use spec::{Class, Family, UnitSpec};

use crate::params::CoreParams;

/// Why units cannot be built.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages say it")]
pub enum UnitError {
    /// `class` is the table at fault, unless it is all of the unit's together.
    #[error("in the `{}` unit: {cause}", family.name())]
    Table { family: Family, class: Option<Class>, cause: hazard::Error },
    #[error("a core has from 1 to {} `{}` units", UnitSpec::MAX_COUNT, .0.name())]
    Count(Family),
}

/// One core's units. Build them once, and clone them for each core.
#[derive(Clone, Debug)]
pub struct Units {
    pools: [Pool; Family::ALL.len()],
    latencies: [u8; Class::ALL.len()],
    /// For each class, the cycles from its start until it is in no other operation's way.
    reaches: [u8; Class::ALL.len()],
}

/// The units of one kind.
#[derive(Clone, Debug)]
enum Pool {
    /// No two operations can collide, so it is enough to count those of the latest cycle.
    Pipelined {
        count: u8,
        cycle: u64,
        started: u8,
    },
    One(Unit),
    Several(Box<[Unit]>),
}

impl Units {
    /// Idle units. `params` gives the latencies of integer multiplication and division.
    ///
    /// # Errors
    ///
    /// If a table is malformed, or something is past its limit.
    pub fn new(spec: &UnitSpec, params: CoreParams) -> Result<Self, UnitError> {
        let (mut latencies, mut reaches) = ([0; Class::ALL.len()], [0; Class::ALL.len()]);
        let given = |class| match class {
            Class::Multiply => Some(params.multiply_cycles),
            Class::Divide => Some(params.divide_cycles),
            _ => None,
        };
        let text = |&class: &Class| match (&spec.tables[class as usize], given(class)) {
            (text, Some(cycles)) => {
                text.replace("*latency", &format!("*{}", Table::MAX_CYCLES.min(cycles.into())))
            }
            (text, None) => text.clone(),
        };
        let mut pool = |family: Family| {
            let (classes, count) = (family.classes(), spec.counts[family as usize]);
            if !(1..=UnitSpec::MAX_COUNT).contains(&count) {
                return Err(UnitError::Count(family));
            }
            let table = Table::parse(classes.iter().map(text)).map_err(|cause| {
                let fails = |class: &Class| Table::parse([text(class)]).is_err();
                UnitError::Table { family, class: classes.iter().copied().find(fails), cause }
            })?;
            for (first, &class) in classes.iter().enumerate() {
                let forbidden =
                    (0..classes.len()).fold(1, |all, later| all | table.forbidden(first, later));
                reaches[class as usize] = forbidden.ilog2() as u8 + 1;
                latencies[class as usize] = given(class).unwrap_or(table.cycles(first) as u8);
            }
            if classes.iter().all(|&class| reaches[class as usize] == 1) {
                return Ok(Pool::Pipelined { count, cycle: 0, started: 0 });
            }
            let unit = Unit::new(&table, spec.method).map_err(|cause| UnitError::Table {
                family,
                class: None,
                cause,
            })?;
            Ok(match count {
                1 => Pool::One(unit),
                _ => Pool::Several(vec![unit; count.into()].into()),
            })
        };
        let pools = [pool(Family::Alu)?, pool(Family::MulDiv)?, pool(Family::Fpu)?];
        Ok(Self { pools, latencies, reaches })
    }

    /// The default units, for a core with these parameters.
    pub fn standard(mut params: CoreParams) -> Self {
        params.divide_cycles = params.divide_cycles.max(1);
        Self::new(&UnitSpec::default(), params).expect("the default tables are well formed")
    }

    /// The cycles from an operation's start to the first in which another can use its result.
    #[inline(always)]
    pub(crate) fn latency(&self, class: Class) -> u8 {
        self.latencies[class as usize]
    }

    /// The cycles from an operation's start until it is in no other's way.
    pub(crate) fn reach(&self, class: Class) -> u8 {
        self.reaches[class as usize]
    }

    /// Starts an operation in cycle `now`, in the first unit that can take it. False if none can.
    ///
    /// `now` must never go back.
    #[inline(always)]
    pub(crate) fn try_start(&mut self, class: Class, now: u64) -> bool {
        let (family, operation) = class.place();
        match &mut self.pools[family as usize] {
            Pool::Pipelined { count, cycle, started } => {
                let before = if *cycle == now { *started } else { 0 };
                (*cycle, *started) = (now, before + u8::from(before < *count));
                before < *count
            }
            Pool::One(unit) => unit.try_start(operation, now),
            Pool::Several(units) => try_each(units, operation, now),
        }
    }

    /// Starts an operation in the first cycle from `cycle` on in which it can, and returns that.
    #[inline(always)]
    pub(crate) fn start_soonest(&mut self, class: Class, mut cycle: u64) -> u64 {
        while !self.try_start(class, cycle) {
            cycle += 1;
        }
        cycle
    }
}

#[inline(never)]
fn try_each(units: &mut [Unit], operation: usize, now: u64) -> bool {
    units.iter_mut().any(|unit| unit.try_start(operation, now))
}
