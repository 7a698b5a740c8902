//! Putting soft cores into a model, where the lookout can see them.

use std::rc::Rc;
use std::sync::Arc;

use coreswap_emu::isa::Arch;
use coreswap_emu::ports::Cores;
use coreswap_emu::sampling::{Sampled, Watcher};

use super::assembly::{Assembly, Reach};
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
