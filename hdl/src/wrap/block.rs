//! The description of a block that is no processor: its ports, and the paths between them.

use super::names::{self, reset_is_low};
use super::netlist::{self, Direction, Module, Paths};
use super::outline::{Outline, Pin};
use super::{Wrap, WrapError, print};
use crate::Sources;
use crate::yosys::DROP_CHECKS;

/// Flattens to single bits where that is cheap, so that a path is found only where one exists.
/// Memories stay as ports, whose reads are all asynchronous with any register after them.
const PASSES: &str = "opt -nodffe -nosdff; pmuxtree; simplemap; opt_expr; opt_clean";
const FLATTEN: &str =
    "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy; proc; flatten";

const UNTRACED: &str = "\
# Yosys could not read this block, so its clock is a guess, and each output is taken to depend on
# every input. Make sure that it has one clock, whose rising edge alone it uses, and no latch.
";

impl Wrap {
    pub(super) fn describe_block(&self, sources: &Sources) -> Result<String, WrapError> {
        let passes = format!("{FLATTEN}; {DROP_CHECKS}; {PASSES}");
        let module = Module::parse_top(&self.netlist(sources, &passes)?)?;
        let pin = |(name, port): (&String, &netlist::Port)| Pin {
            name: name.clone(),
            direction: port.direction,
            width: port.bits.len(),
        };
        let pins: Vec<_> = module.ports.iter().map(pin).collect();
        refuse_inouts(&pins)?;
        let paths = Paths::trace(&module)?;
        let reset = self.find_reset(&module, &paths)?;
        let reset = reset.as_deref();
        let reset_pin = reset.map(|reset| reset.trim_start_matches('!'));
        let depends_on = |name: &str| paths.inputs_reaching(&module.ports[name], reset_pin);
        Ok(self.print_block(&pins, paths.clock.as_deref(), reset, depends_on))
    }

    /// Without a netlist, from the ports alone.
    pub(super) fn describe_ports(
        &self,
        Outline { pins, .. }: &Outline,
    ) -> Result<String, WrapError> {
        refuse_inouts(pins)?;
        let clock = names::clock(pins).map(|pin| pin.name.as_str());
        let reset = self.reset_among(pins)?.filter(|_| clock.is_some() || self.reset.is_some());
        let reset =
            reset.map(|(pin, is_low)| format!("{}{}", if is_low { "!" } else { "" }, pin.name));
        let inputs =
            pins.iter().filter(|it| it.direction == Direction::Input && Some(&*it.name) != clock);
        let inputs: Vec<_> = inputs.map(|pin| pin.name.clone()).collect();
        Ok(UNTRACED.to_owned()
            + &self.print_block(pins, clock, reset.as_deref(), |_| inputs.clone()))
    }

    fn find_reset(&self, module: &Module, paths: &Paths) -> Result<Option<String>, WrapError> {
        let single = |name: &str| {
            let is_bit =
                |port: &netlist::Port| port.direction == Direction::Input && port.bits.len() == 1;
            module.ports.get(name).is_some_and(is_bit) && paths.clock.as_deref() != Some(name)
        };
        let spell = |name: &str, low: bool| format!("{}{name}", if low { "!" } else { "" });
        match self.reset.as_deref() {
            Some("none") => Ok(None),
            Some(given) if single(given.trim_start_matches('!')) => Ok(Some(given.to_owned())),
            Some(given) => Err(WrapError::NoSuchReset(given.to_owned())),
            None => {
                let by_name =
                    module.ports.keys().filter_map(|name| Some((name, reset_is_low(name)?)));
                let by_use = paths.clears.iter().map(|(name, low)| (name, *low));
                let found = by_use.chain(by_name).find(|(name, _)| single(name));
                Ok(found.filter(|_| paths.clock.is_some()).map(|(name, low)| spell(name, low)))
            }
        }
    }

    fn print_block(
        &self,
        pins: &[Pin],
        clock: Option<&str>,
        reset: Option<&str>,
        depends_on: impl Fn(&str) -> Vec<String>,
    ) -> String {
        let mut text = self.head(false);
        text.extend(clock.map(|clock| format!("clock = {clock:?}\n")));
        let guessed = if self.reset.is_none() { "  # a guess; `!` means active low" } else { "" };
        text.extend(reset.map(|reset| format!("reset = {reset:?}{guessed}\n")));
        text += &self.settings("");
        let shells = [clock, reset.map(|reset| reset.trim_start_matches('!'))];
        for direction in [Direction::Input, Direction::Output] {
            for Pin { name, width, .. } in pins.iter().filter(|pin| pin.direction == direction) {
                if !shells.contains(&Some(name)) {
                    text += &print::port(name, direction, *width, &depends_on(name));
                }
            }
        }
        text
    }
}

fn refuse_inouts(pins: &[Pin]) -> Result<(), WrapError> {
    let inout = pins.iter().find(|pin| pin.direction == Direction::Inout);
    inout.map_or(Ok(()), |pin| Err(WrapError::Inout(pin.name.clone())))
}
