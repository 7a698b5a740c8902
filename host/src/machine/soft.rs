//! Putting soft cores into a model, where the lookout can see them.

use std::rc::Rc;
use std::sync::Arc;

use coreswap_emu::inorder::{CoreParams, InOrder, Solo};
use coreswap_emu::isa::{Arch, Isa, IsaVisitor};
use coreswap_emu::ports::Cores;
use coreswap_emu::predictor::BranchPredictor;
use coreswap_emu::sampling::{Sampled, Watcher};
use coreswap_emu::units::Units;

use super::assembly::{Assembly, Reach};
use super::finish::{Tally, tally};
use super::progress::{Locator, locator};

/// An [`Assembly`] that takes soft cores.
pub struct SoftAssembly<'a, 'b> {
    pub assembly: &'a mut Assembly<'b>,
    pub arch: Arch,
    pub watcher: Arc<dyn Watcher>,
    pub locators: Vec<Locator>,
}

impl SoftAssembly<'_, '_> {
    /// As [`Assembly::attach_all`].
    pub fn attach_all<C: Cores>(&mut self, cores: C) -> Reach<C> {
        let numbers = (0..cores.count()).collect();
        self.attach(cores, numbers, |assembly, cores| assembly.attach_all("cores", cores))
    }

    /// As [`Assembly::attach_one`].
    pub fn attach_one<C: Cores>(&mut self, core: C, number: usize) -> Reach<C> {
        self.attach(core, vec![number], |assembly, core| assembly.attach_one(core, number))
    }

    fn attach<C: Cores>(
        &mut self,
        cores: C,
        numbers: Vec<usize>,
        add: impl FnOnce(&mut Assembly, Sampled<C>) -> Reach<Sampled<C>>,
    ) -> Reach<C> {
        let cores = Sampled::new(cores, self.arch, numbers.clone(), Arc::clone(&self.watcher));
        let reach = Rc::new(add(self.assembly, cores));
        let again = Rc::clone(&reach);
        self.locators.push(locator(move |simulator| again(simulator), numbers));
        Box::new(move |simulator| &mut reach(simulator).cores)
    }
}

/// Makes the predictor of an in-order core, if that is not built in.
pub type MakePredictor<'a> = &'a dyn Fn() -> Option<Box<dyn BranchPredictor>>;

/// Attaches the in-order cores with these numbers.
pub struct InOrderCores<'a, 'b, 'c> {
    pub soft: &'a mut SoftAssembly<'b, 'c>,
    pub numbers: &'a [usize],
    pub params: CoreParams,
    pub units: &'a Units,
    pub predictor: MakePredictor<'a>,
}

impl IsaVisitor for InOrderCores<'_, '_, '_> {
    type Output = Vec<Tally>;

    fn visit<I: Isa>(self) -> Vec<Tally> {
        let Self { soft, numbers, params, units, predictor } = self;
        if numbers.len() > 1 && soft.assembly.fuses_all(numbers.len()) {
            let mut cores = InOrder::<I>::with_units(numbers.len(), params, units);
            for (core, predictor) in (0..numbers.len()).zip(std::iter::from_fn(predictor)) {
                cores.set_predictor(core, predictor);
            }
            return vec![tally(soft.attach_all(cores), numbers.to_vec())];
        }
        let attach = |&number| {
            let mut core = Solo::<I>::with_units(params, units);
            predictor().into_iter().for_each(|predictor| core.set_predictor(predictor));
            tally(soft.attach_one(core, number), vec![number])
        };
        numbers.iter().map(attach).collect()
    }
}
