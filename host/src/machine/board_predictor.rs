//! A registered predictor inside an emulated board, whose registers cannot carry its counters.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use coreswap_emu::predictor::{Branch, BranchPredictor};
use coreswap_sim::Counters;

/// Clones are the same predictor: the board has one, and the machine keeps another to read.
#[derive(Clone)]
pub struct BoardPredictor(Arc<Mutex<Box<dyn BranchPredictor>>>);

impl BoardPredictor {
    pub fn new(predictor: Box<dyn BranchPredictor>) -> Self {
        Self(Arc::new(Mutex::new(predictor)))
    }

    fn lock(&self) -> MutexGuard<'_, Box<dyn BranchPredictor>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl BranchPredictor for BoardPredictor {
    fn predict(&mut self, branch: Branch) -> bool {
        self.lock().predict(branch)
    }

    fn update(&mut self, branch: Branch, taken: bool) {
        self.lock().update(branch, taken);
    }

    fn report(&self, counters: &mut Counters) {
        self.lock().report(counters);
    }
}
