//! Putting the out-of-order cores into a model.

use coreswap_emu::ooo::{OutOfOrder, Setup, SetupError};
use coreswap_emu::ports::Cores;
use coreswap_emu::units::Units;
use coreswap_sim::{Counters, Simulator};

use super::assembly::Reach;
use super::registry::Parts;
use super::soft::SoftAssembly;
use crate::counters::add_under;
use crate::model::Model;

/// The out-of-order cores: those from core 0 on, in one component or one each.
pub struct OutOfOrderCores(Vec<Reach<OutOfOrder>>);

impl OutOfOrderCores {
    pub fn attach(
        soft: &mut SoftAssembly,
        (model, parts): (&Model, &Parts),
        units: &Units,
        check: bool,
    ) -> Result<Self, SetupError> {
        let mut setup = Setup::default();
        (setup.params, setup.units) = (model.ooo, units.clone());
        (setup.line_size, setup.check) = (model.line_size, check);
        setup.predictor = parts.own_predictor(model, "ooo.predictor");
        setup.overlap_misses = model.mshrs > 1;
        let (arch, count) = (soft.arch, model.out_of_order_cores());
        if soft.assembly.fuses_all(count) {
            let cores = OutOfOrder::new(arch, count, &setup)?;
            return Ok(Self(vec![soft.attach_all(cores)]));
        }
        let attach = |core| Ok(soft.attach_one(OutOfOrder::new(arch, 1, &setup)?, core));
        (0..count).map(attach).collect::<Result<_, _>>().map(Self)
    }

    pub fn report(&self, simulator: &mut Simulator, counters: &mut Counters) {
        let (now, mut numbers) = (simulator.now(), 0..);
        for reach in &self.0 {
            let cores = reach(simulator);
            for (index, number) in (0..cores.count()).zip(&mut numbers) {
                add_under(counters, Some(&format!("core{number}")), "", |own| {
                    cores
                        .report(index, now)
                        .into_iter()
                        .for_each(|(name, count)| own.add(name, count));
                    cores.own_counters(index, own);
                });
            }
        }
    }
}
