//! Figures beside their targets, in Markdown.

use std::fmt;

#[derive(Clone, Copy)]
pub enum Goal {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
    /// The figure is only for comparison.
    None,
}

/// A number and its unit.
#[derive(Clone, Copy)]
pub struct Figure(pub f64, pub &'static str);

impl Figure {
    pub fn ratio(of: f64, to: f64) -> Self {
        Self(of / to, "×")
    }

    /// By how much `of` exceeds `to`.
    pub fn excess(of: f64, to: f64) -> Self {
        Self(100.0 * (of / to - 1.0), "%")
    }
}

#[derive(Default)]
pub struct Table {
    rows: Vec<[String; 5]>,
}

impl Table {
    /// Adds the gain of two threads, as a share of the host's. The times are those on one thread, on two,
    /// and of two runs on one thread each, side by side.
    pub fn gain(&mut self, what: &str, [one, two, pair]: [f64; 3], least: f64) {
        let (gain, host_gain) = (one / two, 2.0 * one / pair);
        self.row(
            format!("{what}, 2 threads: gain against that of two runs side by side"),
            Figure(100.0 * gain / host_gain, "%"),
            Goal::AtLeast(least),
            format!("{gain:.2}× against {host_gain:.2}×; {two:.2} against {one:.2} s"),
        );
    }

    /// Adds a row. `basis` gives the measurements that the figure comes from.
    pub fn row(&mut self, measure: String, Figure(value, unit): Figure, goal: Goal, basis: String) {
        let judge = |words, limit, met| {
            (format!("{words} {limit}{unit}"), if met { "met" } else { "**missed**" })
        };
        let (target, verdict) = match goal {
            Goal::AtLeast(limit) => judge("at least", limit, value >= limit),
            Goal::AtMost(limit) => judge("at most", limit, value <= limit),
            Goal::Under(limit) => judge("under", limit, value < limit),
            Goal::None => (String::new(), ""),
        };
        let decimals = if value.abs() < 10.0 { 2 } else { 1 };
        let figure = format!("{value:.decimals$}{unit}");
        self.rows.push([measure, figure, target, verdict.into(), basis]);
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "| Measure | Figure | Target | Verdict | From |")?;
        writeln!(f, "| --- | ---: | --- | --- | --- |")?;
        self.rows.iter().try_for_each(|row| writeln!(f, "| {} |", row.join(" | ")))
    }
}
