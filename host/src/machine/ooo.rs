//! Putting the out-of-order cores into a model.

use coreswap_emu::isa::Arch;
use coreswap_emu::ooo::{OutOfOrder, Setup, SetupError};
use coreswap_emu::ports::Cores;
use coreswap_emu::units::Units;
use coreswap_sim::{Counters, Simulator};

use super::assembly::Reach;
use super::soft::SoftAssembly;
use crate::model::Model;

/// The out-of-order cores: those from core 0 on, in one component or one each.
pub struct OutOfOrderCores(Vec<Reach<OutOfOrder>>);

impl OutOfOrderCores {
    pub fn attach(
        soft: &mut SoftAssembly,
        model: &Model,
        arch: Arch,
        units: &Units,
        check: bool,
    ) -> Result<Self, SetupError> {
        let mut setup = Setup::default();
        (setup.params, setup.units) = (model.ooo, units.clone());
        (setup.line_size, setup.check) = (model.line_size, check);
        let count = model.out_of_order_cores();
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
                for (name, count) in cores.report(index, now) {
                    counters.add_for(&format!("core{number}"), name, count);
                }
            }
        }
    }
}
