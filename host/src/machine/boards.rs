//! Connecting a run's boards, and putting their cores into the model.

use std::sync::Arc;

use coreswap_adapters::{Adapter, Board, BoardError, CachedAdapter, Setup};
use coreswap_emu::isa::{Design, Features};
use coreswap_emu::memory::Space;
use coreswap_emu::sampling::Watcher;
use coreswap_emu::system::System;

use super::assembly::{Assembly, Reach};
use super::lockstep::{self, Gauge};

/// Boards that have been checked and reset.
pub struct Connected {
    /// An adapter for each core that can run on any thread, and how many of those each board has.
    apart: Vec<Adapter>,
    divided: Vec<usize>,
    /// One for all others whose caches are in the model.
    together: Option<Adapter>,
    cached: Option<CachedAdapter>,
}

/// The ways to the boards in a model.
#[derive(Default)]
pub struct Boards {
    /// Each with the numbers of its cores.
    pub adapters: Vec<(Reach<Adapter>, Vec<usize>)>,
    /// How many of those each board has.
    pub shares: Vec<usize>,
    pub cached: Option<Reach<CachedAdapter>>,
    pub lockstep: Option<Gauge>,
}

impl Connected {
    /// `cached` hold their cores' caches, and the others do not. With `divides`, cores get an adapter
    /// each where their boards allow.
    pub fn new(
        (boards, cached): (Vec<Board>, Vec<Board>),
        divides: bool,
        setup: &Setup,
        spaces: &[Space],
    ) -> Result<Self, BoardError> {
        let (mut alone, mut divided, mut whole) = (Vec::new(), Vec::new(), Vec::new());
        for board in boards {
            match if divides { board.divide() } else { Err(board) } {
                Ok(parts) => {
                    divided.push(parts.len());
                    alone.extend(parts);
                }
                Err(board) => whole.push(board),
            }
        }
        let apart = alone.into_iter().map(|board| Adapter::connect(vec![board], setup));
        let space = |core: usize| spaces[core].clone();
        Ok(Self {
            apart: apart.collect::<Result<_, _>>()?,
            divided,
            together: (!whole.is_empty()).then(|| Adapter::connect(whole, setup)).transpose()?,
            cached: (!cached.is_empty())
                .then(|| CachedAdapter::connect(cached, setup, &space))
                .transpose()?,
        })
    }

    /// Each core's number, and what its board says of it.
    pub fn cores(&self) -> Vec<(usize, Design, Features)> {
        let adapters = self.apart.iter().chain(&self.together);
        let said = adapters.map(|adapter| (adapter.designs(), adapter.features()));
        let said = said.chain(self.cached.iter().map(|it| (it.designs(), it.features())));
        let cores = said.flat_map(|(designs, features)| designs.into_iter().zip(features));
        cores.map(|((core, design), (_, features))| (core, design, features)).collect()
    }

    /// Whether any board holds its cores' caches.
    pub fn has_caches(&self) -> bool {
        self.cached.is_some()
    }

    /// What the user should hear before the run.
    pub fn notices(&self) -> Vec<String> {
        self.cached.iter().flat_map(CachedAdapter::notices).collect()
    }

    /// With `shadowed`, which no core that is apart can be, the cores run in lockstep with its programs.
    pub fn attach(
        self,
        assembly: &mut Assembly,
        watcher: &Arc<dyn Watcher>,
        shadowed: Option<&System>,
    ) -> Boards {
        let mut boards = Boards { shares: self.divided, ..Boards::default() };
        for mut core in self.apart {
            core.watch(watcher);
            let numbers = core.numbers();
            boards.adapters.push((assembly.attach_one(core, numbers[0]), numbers));
        }
        if let Some(mut cores) = self.together {
            cores.watch(watcher);
            let numbers = cores.numbers();
            let reach = match shadowed {
                Some(system) => {
                    let (reach, gauge) = lockstep::attach(assembly, cores, system);
                    boards.lockstep = Some(gauge);
                    reach
                }
                None => assembly.attach("adapter", cores, &numbers),
            };
            boards.adapters.push((reach, numbers));
            boards.shares.push(1);
        }
        if let Some(mut cores) = self.cached {
            cores.watch(watcher);
            boards.cached = Some(assembly.attach_cached(cores));
        }
        boards
    }
}
