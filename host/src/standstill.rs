//! What to say of the cores when a run is cut short, or cannot go on.

use coreswap_emu::sampling::Place;
use coreswap_emu::system::System;

/// For a run with a limit, which stuck cores do not end.
pub const RUNS_ON: &str =
    "no core can go on; the run goes on to its limit all the same, or to Ctrl-C";

/// Where the cores are when a run is cut short.
pub struct Standing {
    pub is_stuck: bool,
    /// It follows a message's first line, and begins with why they are stuck if they are.
    pub text: String,
}

impl Standing {
    pub fn going(system: &System, places: &[Place]) -> Self {
        let places_text = system.whereabouts(places);
        let working = (0..places.len()).any(|core| !system.is_idle(core));
        let doubt = working && seem_parked(system, places);
        let hint =
            if doubt { "\n  (there is a jump to itself nearby, so they may be stuck)" } else { "" };
        Self { is_stuck: false, text: places_text + hint }
    }

    pub fn stuck(system: &System, places: &[Place]) -> Self {
        Self { is_stuck: true, text: describe(system, places) }
    }
}

/// For cores of which each is idle or spins.
pub fn describe(system: &System, places: &[Place]) -> String {
    system.why_stuck(places) + &system.whereabouts(places)
}

/// Whether every core is idle, spins, or is close to a jump to itself and does not tell its PC.
pub fn seem_parked(system: &System, places: &[Place]) -> bool {
    let is_hidden = |place: &Place| matches!(place, Place::Fetch(_) | Place::Line(_));
    places.iter().any(is_hidden)
        && places.iter().enumerate().all(|(core, &place)| {
            system.is_idle(core)
                || matches!(place, Place::Spins(_))
                || system.may_be_parked(core, place)
        })
}

/// For cores of which some are in Verilog, and only seem to spin.
pub fn suspect(system: &System, places: &[Place]) -> String {
    format!(
        "the cores may be stuck: for a long time none has written anything or moved on, as far as can \
         be seen; a core in Verilog does not tell its PC, so the run goes on{}",
        system.whereabouts(places)
    )
}
