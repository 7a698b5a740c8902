//! A machine whose cores a debugger can look into.

use coreswap_adapters::Setup;
use coreswap_emu::inorder::{Debugged, Probe};
use coreswap_emu::system::System;
use coreswap_emu::units::Units;

use super::assembly::Reach;
use super::soft::{MakePredictor, SoftAssembly};
use super::{Machine, Tally, tally};

/// Every core of the model, in one component or one each. Empty unless the run is debugged.
#[derive(Default)]
pub struct DebuggedCores(Vec<Reach<Debugged>>);

impl DebuggedCores {
    pub fn attach(
        soft: &mut SoftAssembly,
        count: usize,
        setup: &Setup,
        units: &Units,
        predictor: MakePredictor,
    ) -> Self {
        let cores = |count| {
            let mut cores = Debugged::new(setup.arch, count, setup.params, units);
            for (core, predictor) in (0..count).zip(std::iter::from_fn(predictor)) {
                cores.set_predictor(core, predictor);
            }
            cores
        };
        if soft.assembly.fuses_all(count) {
            return Self(vec![soft.attach_all(cores(count))]);
        }
        Self((0..count).map(|core| soft.attach_one(cores(1), core)).collect())
    }

    pub fn into_tallies(self, count: usize) -> impl Iterator<Item = Tally> {
        let each = count / self.0.len().max(1);
        let numbers = move |index| (index * each..).take(each).collect();
        self.0.into_iter().enumerate().map(move |(index, reach)| tally(reach, numbers(index)))
    }
}

impl Machine {
    /// A core of a machine that was built with [`BuildOptions::debug`](super::Way::debug).
    pub fn probe(&mut self, core: usize) -> &mut dyn Probe {
        let (reach, index) = match &self.debugged.0[..] {
            [all] => (all, core),
            each => (&each[core], 0),
        };
        reach(&mut self.model.simulator).probe(index)
    }

    pub fn system(&self) -> &System {
        &self.system
    }

    /// Whether the cores take over from a fast-forward.
    pub fn has_skipped(&self) -> bool {
        self.skipped.is_some()
    }
}
