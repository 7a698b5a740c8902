//! Reading names in any of the usual styles.

use super::netlist::Direction;
use super::outline::Pin;

/// In lower case. Both `irq_timer_i` and `timerInterrupt` have the word "timer".
pub fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), '_');
    for c in name.chars() {
        if c.is_ascii_uppercase() && last.is_ascii_lowercase() {
            spaced.push('_');
        }
        spaced.push(c.to_ascii_lowercase());
        last = c;
    }
    let words = spaced.split(|c: char| !c.is_ascii_alphanumeric());
    words.filter(|word| !word.is_empty()).map(Into::into).collect()
}

/// Its words run together, with and without what may only mark its direction. The barest is last.
pub fn spellings(pin: &Pin) -> Vec<String> {
    let marks =
        if pin.direction == Direction::Input { ["i", "in", "io"] } else { ["o", "out", "io"] };
    let name = pin.name.to_ascii_lowercase();
    // Chisel and SpinalHDL put these between a channel and its fields.
    let parts: Vec<_> = name.split('_').filter(|it| !matches!(*it, "bits" | "payload")).collect();
    let is_mark =
        |part: Option<&&str>| part.is_some_and(|part| marks.contains(part)) && parts.len() > 1;
    let (front, back) = (usize::from(is_mark(parts.first())), usize::from(is_mark(parts.last())));
    let cuts = [(0, 0), (0, back), (front, 0), (front, back)];
    cuts.map(|(front, back)| parts[front..parts.len() - back].concat()).into()
}

/// The barest of its spellings.
pub fn bare(pin: &Pin) -> String {
    spellings(pin).pop().unwrap_or_default()
}

/// The one-bit input that is most plainly named as a clock.
pub fn clock(pins: &[Pin]) -> Option<&Pin> {
    let is_clock = |pin: &&Pin| ["clk", "clock"].iter().any(|ending| bare(pin).ends_with(ending));
    single_inputs(pins).filter(is_clock).min_by_key(|pin| bare(pin).len())
}

/// Likewise a reset, and whether it is active low.
pub fn reset(pins: &[Pin]) -> Option<(&Pin, bool)> {
    let by_end = |pin: &Pin| {
        let name = bare(pin);
        let ends = |endings: [&str; 2]| endings.iter().any(|ending| name.ends_with(ending));
        let is_reset = ends(["reset", "rst"]) && !ends(["burst", "first"]);
        (is_reset || ends(["resetn", "rstn"])).then_some(!is_reset)
    };
    let resets =
        single_inputs(pins).filter_map(|pin| Some((pin, reset_is_low(&pin.name).or(by_end(pin))?)));
    resets.min_by_key(|(pin, _)| bare(pin).len())
}

pub fn single_inputs(pins: &[Pin]) -> impl Iterator<Item = &Pin> {
    pins.iter().filter(|pin| pin.direction == Direction::Input && pin.width == 1)
}

/// Whether a pin is named as an active-low reset, or `None` if it is not named as a reset at all.
pub fn reset_is_low(name: &str) -> Option<bool> {
    let name = name.to_ascii_lowercase();
    let (before, after) = name.split_once("reset").or_else(|| name.split_once("rst"))?;
    let (before, after) = (before.rsplit('_').next()?, after.replace('_', ""));
    let low = before == "n" || ["n", "ni", "b", "l"].contains(&after.as_str());
    let plain = ["", "a", "s", "n", "p", "h", "sys"].contains(&before);
    (plain && (low || ["", "i", "in"].contains(&after.as_str()))).then_some(low)
}

#[test]
fn resets_are_known_by_their_usual_names() {
    for name in ["rst", "RESET", "rst_i", "i_rst", "arst", "wb_rst_i"] {
        assert_eq!(reset_is_low(name), Some(false), "{name}");
    }
    for name in ["rst_n", "rst_ni", "resetn", "S_AXI_ARESETN", "nRST", "i_reset_n"] {
        assert_eq!(reset_is_low(name), Some(true), "{name}");
    }
    for name in ["first", "burst", "reset_vector", "data"] {
        assert_eq!(reset_is_low(name), None, "{name}");
    }
}
