//! Putting the adapter into a model, with or without shadows for its cores.

use std::rc::Rc;

use coreswap_adapters::Adapter;
use coreswap_emu::lockstep::{Coverage, Lockstep};
use coreswap_emu::system::System;
use coreswap_sim::Simulator;

use super::assembly::{Assembly, Reach};

/// Reads how much the shadows have checked.
pub type Gauge = Box<dyn Fn(&mut Simulator) -> Coverage>;

/// As [`Assembly::attach`], with a shadow for each of the adapter's cores.
pub fn attach(assembly: &mut Assembly, cores: Adapter, system: &System) -> (Reach<Adapter>, Gauge) {
    let (numbers, designs) = (cores.numbers(), cores.designs());
    let reach =
        Rc::new(assembly.attach("adapter", Lockstep::new(cores, &designs, system), &numbers));
    let again = Rc::clone(&reach);
    (
        Box::new(move |simulator| reach(simulator).cores()),
        Box::new(move |simulator| again(simulator).coverage()),
    )
}
