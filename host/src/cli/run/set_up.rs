//! From `run`'s options to a machine that is ready.

use std::ffi::OsString;
use std::path::Path;

use coreswap_adapters::{Clocking, Setup};
use coreswap_emu::ooo::{self, OutOfOrder};
use coreswap_emu::system::{Launch, LoadError, System};
use coreswap_emu::units::Family;
use coreswap_sim::Threads;

use super::args::{ClockingArg, CoreKind, RunArgs, Switch};
use super::outputs::Outputs;
use super::program::{self, ProgramError};
use super::tapes::{self, TapeError, Tapes};
use super::timing::{self, TimingError};
use super::waves::{WaveFileError, WaveRun};
use crate::cli::model::load_model;
use crate::cli::say;
use crate::cli::watch::{Watch, opening};
use crate::gdb::{GdbError, Server};
use crate::machine::{L1Place, Machine, MachineError, Placement, PlacementError, Way, Wishes};
use crate::model::{IdleUnitKey, Model, ModelError};
use crate::output::{OutputError, OutputFile};
use crate::untimed::Loose;

/// Why nothing ran.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    IdleUnit(#[from] IdleUnitKey),
    #[error(transparent)]
    Program(#[from] ProgramError),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    OutOfOrder(#[from] ooo::SetupError),
    #[error(transparent)]
    Placement(#[from] PlacementError),
    #[error(transparent)]
    Timing(#[from] TimingError),
    #[error(transparent)]
    Gdb(#[from] GdbError),
    #[error(transparent)]
    Waves(#[from] WaveFileError),
    #[error(transparent)]
    Tapes(#[from] TapeError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error(transparent)]
    Machine(#[from] MachineError),
}

/// A run that is set up.
pub enum Ready {
    Exact(Box<Exact>),
    Loose(Loose),
}

pub struct Exact {
    pub machine: Machine,
    pub waves: Option<WaveRun>,
    pub tapes: Tapes,
    pub gdb: Option<Server>,
}

impl SetupError {
    /// Whether a board or the kernel failed, rather than the user's input.
    pub fn is_failure(&self) -> bool {
        match self {
            Self::Machine(MachineError::Units(_) | MachineError::IdleUnit(_)) => false,
            Self::Placement(PlacementError::Board(_) | PlacementError::OtherCaches(_)) => true,
            other => matches!(other, Self::Machine(_)),
        }
    }
}

pub fn set_up(args: &RunArgs, watch: &Watch) -> Result<(Ready, Outputs), SetupError> {
    let model = choose_model(args)?;
    let loose = timing::loose(args, &model)?;
    let boards = args.backend.iter().any(|backend| !backend.is_soft());
    let listen = |port| Server::open(port, boards, model.out_of_order_cores() > 0);
    let gdb = args.gdb.map(listen).transpose()?;
    let program = program::load(&args.program, args.isa, args.bare.then_some(&args.args))?;
    let mut others = Vec::new();
    for also in &args.also {
        let other = program::load_beside(&also.program, &program, args.bare.then_some(&also.args))?;
        others.push((other, arguments(&also.program, &also.args)));
    }
    let mut outputs = Outputs::prepare(args, &model)?;

    let mut launch = Launch::new(model.cores);
    launch.bare = args.bare;
    launch.args = arguments(&args.program, &args.args);
    launch.env = args.env.iter().map(|text| text.as_encoded_bytes().to_vec()).collect();
    launch.private_below = model.private_below;
    launch.clock_hz = u64::from(model.clock_mhz) * 1_000_000;
    watch.attend(&mut launch);
    let system = System::side_by_side(&program, launch, others)?;
    if let Some((threads, quantum)) = loose {
        watch.catch_signals();
        let loose =
            Loose { system, cores: model.cores, threads, quantum, os_latency: model.os_latency };
        return Ok((Ready::Loose(loose), outputs));
    }

    let mut setup = Setup::new(program.arch());
    setup.params = model.core;
    match model.out_of_order_cores() {
        0 => model.check_unchanged(Family::Alu, "only the out-of-order core has such units")?,
        _ => OutOfOrder::supports(program.arch())?,
    }
    model.check_fpu(program.arch())?;
    setup.units = model.units.clone();
    setup.units.method = args.hazards;
    setup.clocking = match args.clocking {
        ClockingArg::Ahead => Clocking::Ahead,
        ClockingArg::Cycle => Clocking::Cycle,
    };
    setup.metered = args.time_split == Switch::On;
    // Waves show wires, which only the plain way has, and a board's caches would hide its pins.
    let waves = outputs.waves.take().map(OutputFile::draft).transpose()?;
    let l1 = if waves.is_some() && args.l1 == L1Place::Auto { L1Place::Host } else { args.l1 };
    let wishes =
        Wishes { l1, lockstep: args.lockstep, check: args.check, record: args.record.is_some() };
    let (kernel, mut tapes) = (tapes::kernel_options(args)?, Tapes::new(outputs.record.take())?);
    let tap = |boards| tapes.tap(boards);
    let placement = opening(&args.backend, || {
        Placement::new(&args.backend, &model, &setup, wishes, watch.catch_signals(), tap)
    })?;
    placement.notices.iter().for_each(say);
    // A cycle at a time, threads would only wait for each other.
    let alone = gdb.is_some() && matches!(args.threads.threads, Threads::Auto);
    let way = Way {
        vectorize: args.vectorize == Switch::On && waves.is_none(),
        check: args.check,
        debug: gdb.is_some(),
        kernel: if alone { kernel.threads(Threads::Count(1)) } else { kernel },
    };
    let machine = Machine::new(&model, system, placement, &setup, way)?;
    args.threads.notice(machine.threads()).iter().for_each(say);
    let waves = waves.map(|draft| WaveRun::new(&args.waves, draft, &machine)).transpose()?;
    Ok((Ready::Exact(Box::new(Exact { machine, waves, tapes, gdb })), outputs))
}

/// The model, with the cores that the other options ask for.
fn choose_model(args: &RunArgs) -> Result<Model, ModelError> {
    let mut model = load_model(&args.model, &args.overrides)?;
    model.cores = args.cores_in(&model);
    match args.core {
        Some(CoreKind::Inorder) => model.ooo_cores = 0,
        Some(CoreKind::Ooo) if model.ooo_cores == 0 => model.ooo_cores = model.cores,
        _ => {}
    }
    model.idle_core_keys().iter().for_each(say);
    Ok(model)
}

/// A guest's arguments, after its file's name alone.
fn arguments(program: &Path, args: &[OsString]) -> Vec<Vec<u8>> {
    let name = program.file_name().unwrap_or_default();
    let all = [name].into_iter().chain(args.iter().map(AsRef::as_ref));
    all.map(|text| text.as_encoded_bytes().to_vec()).collect()
}
