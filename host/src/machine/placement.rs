//! Which backend runs which core, and on which side of the link its L1 caches are.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use coreswap_adapters::{Backend, Board, BoardError, Clocking, DeviceAdapter, Setup, SpecError};
use coreswap_emu::isa::DataCache;
use coreswap_emu::predictor::BranchPredictor;
use coreswap_hdl::Caches;

use super::board_predictor::BoardPredictor;
use super::devices;
use super::registry::Parts;
use crate::model::{Family, Model};

#[derive(Debug, thiserror::Error)]
pub enum PlacementError {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error(transparent)]
    Board(#[from] BoardError),
    #[error(
        "the backends `{first}` and `{second}` both claim core {core}; give each its own range with \
         `cores=`, which is all of them by default"
    )]
    ClaimedTwice { core: usize, first: String, second: String },
    #[error(
        "`{0}` is a device, and no core; name it as the `backend` of a [[device]] in the model file, as \
         docs/accelerators.md shows"
    )]
    DeviceAsCore(String),
    #[error(
        "--lockstep compares the cores on boards with the emulator, and every core here is soft; add \
         a backend such as `--backend emu`, or leave it out"
    )]
    NothingToShadow,
    #[error(
        "the out-of-order core is soft only, and `{backend}` claims core {core}; leave out one of the \
         two, or mix them: `--set ooo.cores=2 --backend emu,cores=2-3` puts two in-order cores on a \
         board beside two out-of-order ones"
    )]
    OutOfOrderOnBoard { core: usize, backend: String },
    #[error("--l1 board cannot be had, since {0}; leave it out")]
    CachesStayHere(Obstacle),
    #[error(
        "--l1 board cannot be had, since {0}; build or serve the board with this run's --model and \
         --set, or use `--l1 auto`"
    )]
    OtherCaches(String),
}

/// Why no board can hold a run's caches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    #[error("the perf family has no L1 caches")]
    Perfect,
    #[error("--lockstep has to see every access of a core")]
    Lockstep,
    #[error("a shell's log has no room for so many cores with lines this long")]
    Crowded,
    #[error("a shell has no room for the memory below `memory.private_below`")]
    PrivateMemory,
    #[error("a shell's caches have only the default for `{0}`")]
    Part(&'static str),
    #[error("a shell's caches do not tell the L2's prefetcher which instruction missed")]
    L2Prefetcher,
    #[error("a core has a data cache of its own, so the host has to see what every core accesses")]
    OwnCache,
}

/// Where the L1 caches of the cores on boards are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum L1Place {
    /// On each board that has the model's; on the host in perf, and under --lockstep or --clocking
    /// cycle; for a Verilated board too, or under --check, unless the board is behind a link
    Auto,
    /// In the model, so that every access crosses the link
    Host,
    /// On the boards, or else fail
    Board,
}

/// The options that bear on where the caches go.
#[derive(Clone, Copy)]
pub struct Wishes {
    pub l1: L1Place,
    pub lockstep: bool,
    pub check: bool,
    /// Whether the boards' traffic is recorded.
    pub record: bool,
    /// Where the system answers the first program in memory, if it does.
    pub tohost: Option<u32>,
}

impl Wishes {
    /// The judge sees only hits on the host, and the model's caches are faster than Verilated ones.
    /// Over a link each hit would take far too long, and a recording must replay as any board does.
    fn prefers_host(&self, backend: &Backend) -> bool {
        let at_hand = !backend.is_remote() && !backend.is_slowed() && !self.record;
        (self.check || backend.block().is_some()) && self.l1 == L1Place::Auto && at_hand
    }
}

/// Whether anything but a core's own stores and system calls can write behind its data `cache`.
pub fn needs_guard(model: &Model, tohost: Option<u32>, cache: &DataCache) -> bool {
    model.cores > 1 || !model.devices.is_empty() || tohost.is_some_and(|addr| cache.covers(addr))
}

/// The caches that a board of so many cores needs for a model.
pub fn board_caches(model: &Model, cores: usize) -> Result<Caches, Obstacle> {
    if model.family == Family::Perf {
        return Err(Obstacle::Perfect);
    }
    if model.private_below != 0 {
        return Err(Obstacle::PrivateMemory);
    }
    let of_l1d = |key: &&str| matches!(*key, "l1d.replacement" | "l1d.prefetcher" | "l1d.mshrs");
    if let Some(key) = model.changed_keys().find(of_l1d) {
        return Err(Obstacle::Part(key));
    }
    if model.l2_parts.prefetcher != 0 {
        return Err(Obstacle::L2Prefetcher);
    }
    let Model { line_size, l1i, l1d, .. } = *model;
    let caches = Caches::from_registers([line_size, l1i.size, l1i.ways, l1d.size, l1d.ways]);
    caches.fit(cores).then_some(caches).ok_or(Obstacle::Crowded)
}

/// How a board's caches differ from those wanted, if they do.
fn difference(board: &Backend, found: Option<Caches>, wanted: Caches) -> Option<String> {
    let Some(found) = found else { return Some(format!("board `{board}` has no caches")) };
    let differing = |shape: Caches| {
        let same = found.registers().into_iter().zip(wanted.registers()).map(|(a, b)| a == b);
        let keys = Caches::KEYS.into_iter().zip(shape.registers()).zip(same);
        let keys = keys.filter(|(_, same)| !same).map(|((key, value), _)| format!("{key}={value}"));
        keys.collect::<Vec<_>>().join(" ")
    };
    (found != wanted).then(|| {
        format!("board `{board}` has {}, and the model {}", differing(found), differing(wanted))
    })
}

pub struct Placement {
    /// The boards of the model's devices in Verilog, in order.
    pub devices: Vec<DeviceAdapter>,
    pub soft: Vec<usize>,
    /// The boards whose cores use caches in the model.
    pub boards: Vec<Board>,
    /// Those whose cores use the board's own.
    pub cached: Vec<Board>,
    /// The registered predictors that boards have been given, with their cores.
    pub predictors: Vec<(usize, BoardPredictor)>,
    /// Whether the emulator shadows the cores on boards.
    pub lockstep: bool,
    /// What the user should hear.
    pub notices: Vec<String>,
}

impl Placement {
    /// Cores that no backend claims are soft. `interrupt` ends any wait for a board. `tap` gets the
    /// boards before anything is said to them.
    pub fn new(
        backends: &[Backend],
        (model, parts): (&Model, &Parts),
        setup: &Setup,
        wishes: Wishes,
        interrupt: &Arc<AtomicBool>,
        tap: impl FnOnce(Vec<Board>) -> Vec<Board>,
    ) -> Result<Self, PlacementError> {
        let backends = &backends.iter().flat_map(Backend::boards).collect::<Vec<_>>();
        let mut claims: Vec<Option<&Backend>> = vec![None; model.cores];
        for backend in backends {
            if backend.block().is_some_and(|block| block.is_device()) {
                return Err(PlacementError::DeviceAsCore(backend.to_string()));
            }
            for core in backend.cores(model.cores)? {
                if core < model.out_of_order_cores() && !backend.is_soft() {
                    let backend = backend.to_string();
                    return Err(PlacementError::OutOfOrderOnBoard { core, backend });
                }
                if let Some(first) = claims[core].replace(backend) {
                    let (first, second) = (first.to_string(), backend.to_string());
                    return Err(PlacementError::ClaimedTwice { core, first, second });
                }
            }
        }
        // A round trip for every cycle leaves a board's caches nothing to save.
        let in_vain = wishes.l1 == L1Place::Auto && setup.clocking == Clocking::Cycle;
        let Wishes { l1, lockstep, .. } = wishes;
        let l1 = if in_vain { L1Place::Host } else { l1 };
        let (boards, cached, predictors, notices) = Default::default();
        let mut placement = Self {
            devices: devices::connect(model, setup, interrupt)?,
            soft: (0..model.cores).collect(),
            boards,
            cached,
            predictors,
            lockstep,
            notices,
        };
        let (mut opened, mut wants) = (Vec::new(), Vec::new());
        for backend in backends.iter().filter(|backend| !backend.is_soft()) {
            let claimed = backend.cores(model.cores)?;
            let wanted = match lockstep {
                true => Err(Obstacle::Lockstep),
                false => board_caches(model, claimed.len()),
            };
            let l1 = if wishes.prefers_host(backend) { L1Place::Host } else { l1 };
            let wanted = placement.settle(l1, wanted)?;
            placement.soft.retain(|core| !claimed.contains(core));
            let mut predictors: Vec<Box<dyn BranchPredictor>> = Vec::new();
            for &core in claimed.iter().filter(|_| backend.is_emulated()) {
                let Some(own) = parts.own_predictor(model, "core.predictor") else { break };
                let shared = BoardPredictor::new(own);
                predictors.push(Box::new(shared.clone()));
                placement.predictors.push((core, shared));
            }
            opened.extend(backend.open_with(
                setup.arch,
                claimed,
                (wanted, predictors),
                interrupt,
            )?);
            wants.push((backend, wanted));
        }
        let (mut opened, mut shapes, mut is_guarded) = (tap(opened), Vec::new(), false);
        for (board, &(backend, wanted)) in opened.iter_mut().zip(&wants) {
            let is_asked = wanted.is_some() || wishes.prefers_host(backend);
            shapes.push(if is_asked { board.caches()? } else { None });
            is_guarded |=
                board.data_cache()?.is_some_and(|it| needs_guard(model, wishes.tohost, &it));
        }
        for ((board, found), (backend, mut wanted)) in opened.into_iter().zip(shapes).zip(wants) {
            if is_guarded && wanted.is_some() {
                wanted = placement.settle(l1, Err(Obstacle::OwnCache))?;
            }
            placement.add(backend, board, l1, (found, wanted))?;
        }
        if wishes.check && !placement.cached.is_empty() {
            let advice = if l1 == L1Place::Board { "" } else { "; `--l1 host` shows it those too" };
            placement.notices.push(format!(
                "--check sees the messages of the caches on a board, but not their hits{advice}"
            ));
        }
        if placement.soft.len() == model.cores {
            if lockstep {
                return Err(PlacementError::NothingToShadow);
            }
            if l1 == L1Place::Board {
                placement.notices.push("every core is soft, so --l1 board has no effect".into());
            }
        }
        Ok(placement)
    }

    /// The caches to look for on a board, if any.
    fn settle(
        &mut self,
        l1: L1Place,
        wanted: Result<Caches, Obstacle>,
    ) -> Result<Option<Caches>, PlacementError> {
        match (l1, wanted) {
            (L1Place::Host, _) => Ok(None),
            (_, Ok(caches)) => Ok(Some(caches)),
            (L1Place::Board, Err(obstacle)) => Err(PlacementError::CachesStayHere(obstacle)),
            (L1Place::Auto, Err(Obstacle::Perfect | Obstacle::Lockstep)) => Ok(None),
            (L1Place::Auto, Err(obstacle)) => {
                self.explain(&obstacle.to_string());
                Ok(None)
            }
        }
    }

    fn add(
        &mut self,
        backend: &Backend,
        board: Board,
        l1: L1Place,
        (found, wanted): (Option<Caches>, Option<Caches>),
    ) -> Result<(), PlacementError> {
        if let Some(wanted) = wanted {
            match difference(backend, found, wanted) {
                None => {
                    self.cached.push(board);
                    return Ok(());
                }
                Some(how) if l1 == L1Place::Board => return Err(PlacementError::OtherCaches(how)),
                Some(how) => self.explain(&how),
            }
        }
        self.boards.push(board);
        Ok(())
    }

    fn explain(&mut self, reason: &str) {
        let notice = format!(
            "the L1 caches stay on the host, which takes more round trips, since {reason}; \
             `--l1 host` silences this"
        );
        if !self.notices.contains(&notice) {
            self.notices.push(notice);
        }
    }
}
