//! Looking at cores now and then, to notice those that can never go on.
//!
//! Cores are watched only in *spans* of [`SPAN`] cycles, which are the same in every run. So watching costs
//! next to nothing, stops no core, and finds the same wherever a core is. If every core that has work
//! [spins](Spin) through one span, then memory stays as it is, and none of them will ever leave its loop.

mod sampled;
mod sampler;
mod spin;
#[cfg(test)]
mod tests;

pub use sampled::Sampled;
pub(crate) use sampled::Tap;
pub use sampler::Sampler;
pub(crate) use spin::Step;
pub use spin::{Loop, Spin};

/// The cycles in a span.
pub const SPAN: u64 = 256;
/// A span ends at every multiple of this. Before the first there are more, for short runs.
pub const PERIOD: u64 = 1 << 17;

/// The end of the span that holds cycle `now`, or else of the next one.
fn span_end(now: u64) -> u64 {
    let step = match now {
        PERIOD.. => PERIOD,
        _ => ((now + 1).next_power_of_two() / 8).max(2 * SPAN),
    };
    (now / step * step).saturating_add(step)
}

/// What has been seen of a core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sighting {
    /// It spun through the span that ends here.
    Spins(Spin),
    /// A core in Verilog asked for RAM for the first time, at this address or its line.
    LeftFirmware(u32),
    /// A core in Verilog has reached a multiple of [`PERIOD`].
    Passed {
        /// For how many periods it has stayed in one place and written nothing, as far as its board shows.
        still_for: u32,
        /// That place.
        place: Place,
    },
}

/// Where a core is, as closely as it tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// At this instruction.
    Pc(u32),
    /// In a loop that it cannot leave by itself.
    Spins(Spin),
    /// It last fetched this word.
    Fetch(u32),
    /// Its cache last fetched this line.
    Line(u32),
    /// It has not told.
    Unknown,
}

/// Whoever watches the cores. They go by the model's numbers, and may be on several threads.
pub trait Watcher: Send + Sync {
    /// Takes what was seen in `cycle`. The core may have run on for a window since.
    fn saw(&self, core: usize, cycle: u64, sighting: Sighting);
    /// What a core in Verilog is given when it fetches `lanes` from `addr`.
    fn instruction(&self, _core: usize, _addr: u32, lanes: u32) -> u32 {
        lanes
    }
}
