//! Guessing a processor's instruction set. A missing extension only costs speed or a refusal, and a
//! false one gives wrong results, so the guess is a cautious one.

use std::collections::BTreeSet;

use super::names::words;
use super::outline::Outline;
use super::{Wrap, print};

/// Parameters, as their words run together.
const MULTIPLIERS: [&str; 3] = ["enablemul", "enablediv", "rv32m"];
const COMPRESSED: [&str; 4] = ["compressed", "compressedisa", "extensionc", "rvc"];

pub struct Features {
    pub isa: String,
    pub has_traps: bool,
    pub has_data_cache: bool,
}

/// Adds to `parameters` the lines that give it M, where that is a matter of a switch.
pub fn guess(
    outline: &Outline,
    wrap: &Wrap,
    has_wide_pin: bool,
    parameters: &mut String,
) -> Features {
    let inside: BTreeSet<_> = outline.names.iter().flat_map(|name| words(name)).collect();
    let has = |marks: &[&str]| marks.iter().any(|mark| inside.contains(*mark));
    let named = |marks: &'static [&str]| {
        let all =
            outline.parameters.iter().filter(move |it| marks.contains(&&*words(it.0).concat()));
        all.map(|(name, value)| (name, wrap.parameter(name).map(u64::from).or(*value)))
    };

    let switches: Vec<_> = named(&MULTIPLIERS).collect();
    let mut has_m = !switches.is_empty()
        || has(&["multdiv", "muldiv"])
        || (has(&["mul", "mult", "multiplier"]) && has(&["div", "divider"]));
    for (name, _) in switches.into_iter().filter(|(_, value)| *value == Some(0)) {
        match wrap.parameter(name).is_none() && words(name)[0] == "enable" {
            true => {
                *parameters += &format!("{} = 1  # the bundled programs need M\n", print::key(name))
            }
            false => has_m = false,
        }
    }
    let has_c = match named(&COMPRESSED).next() {
        Some((_, value)) => value != Some(0),
        None => has(&["decompressor", "compressed"]),
    };
    // The host stands in for instructions by way of the trap that they raise.
    let has_traps = has(&["mtvec"]) && has(&["illegal", "legal"]);
    let is_wide = named(&["xlen"]).next().map_or(has_wide_pin, |(_, value)| value == Some(64));

    let parts = [
        (is_wide, "rv64i"),
        (!is_wide, "rv32i"),
        (has_m, "m"),
        (has_c, "c"),
        (has_traps || is_wide, "_zicsr"),
    ];
    let isa = parts.into_iter().filter_map(|(is_there, part)| is_there.then_some(part)).collect();
    let is_cache = |name: &String| {
        ["dcache", "datacache"].iter().any(|it| words(name).concat().starts_with(it))
    };
    Features { isa, has_traps, has_data_cache: outline.names.iter().any(is_cache) }
}
