//! From a simulation's options to a machine that is ready.

use std::sync::Arc;

use coreswap_adapters::{Backend, Clocking, Setup};
use coreswap_emu::isa::Arch;
use coreswap_emu::ooo::{self, OutOfOrder};
use coreswap_emu::system::{Launch, LoadError, System};
use coreswap_emu::units::Family;
use coreswap_sim::{NEVER, Threads};

use super::carry_out::{Engine, Exact, Prepared};
use super::conflicts::{self, Conflict};
use super::loose::{self, TimingError};
use super::program::ProgramError;
use super::recordings::{self, RecordingError, Recordings};
use super::waves::{WaveFile, WaveFileError, WaveRun};
use super::{Observer, Options, Program, Simulation};
use crate::gdb::{GdbError, Server};
use crate::machine::{
    BuildOptions, L1Place, Machine, MachineError, MissingPart, Parts, Placement, PlacementError,
    Wishes,
};
use crate::model::{IdleUnitKey, Model};
use crate::untimed::Loose;

/// Why nothing ran. Its message gives the cause and a next step.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct SetupError(Box<Cause>);

#[derive(Debug, thiserror::Error)]
pub enum Cause {
    #[error(transparent)]
    MissingPart(#[from] MissingPart),
    #[error("there is no kind of core named `{name}`; choose one of {kinds}")]
    CoreKind { name: String, kinds: String },
    #[error(transparent)]
    Conflict(#[from] Conflict),
    #[error(
        "a fast-forward cannot reach the model's devices; leave out --fast-forward, or the devices"
    )]
    DevicesUntimed,
    #[error(
        "the program is 64-bit, and the core of `{0}` is RV32; build it with `-march=rv32im -mabi=ilp32` \
         for gcc, or with a riscv32 target and `-mcpu=generic_rv32+m` for Zig, or use `--isa rv32` for \
         a bundled one"
    )]
    WideOnVerilog(String),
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
    Recording(#[from] RecordingError),
    #[error(transparent)]
    Machine(#[from] MachineError),
}

impl SetupError {
    /// Whether a board or the kernel failed, rather than that the input was bad.
    pub fn is_failure(&self) -> bool {
        match &*self.0 {
            Cause::Machine(
                MachineError::Units(_)
                | MachineError::IdleUnit(_)
                | MachineError::OtherCore { .. }
                | MachineError::NarrowCore(_)
                | MachineError::Load(_),
            ) => false,
            Cause::Placement(PlacementError::Board(_) | PlacementError::OtherCaches(_)) => true,
            other => matches!(other, Cause::Machine(_)),
        }
    }
}

pub fn set_up(simulation: Simulation, observer: &dyn Observer) -> Result<Prepared, SetupError> {
    prepare(simulation, observer).map_err(|cause| SetupError(Box::new(cause)))
}

fn prepare(simulation: Simulation, observer: &dyn Observer) -> Result<Prepared, Cause> {
    let Simulation { mut model, program, parts, options } = simulation;
    if let Some(name) = &options.core {
        model.set_core_kind(name).map_err(|kinds| Cause::CoreKind { name: name.clone(), kinds })?;
    }
    parts.verify(&model)?;
    conflicts::check(&options, &program)?;
    model.notices().iter().chain(&model.idle_core_keys()).for_each(|text| observer.notice(text));
    if let Some(kind) = model.own_core().filter(|_| model.out_of_order_cores() == 0)
        && options.hazards != Default::default()
    {
        observer.notice(&format!(
            "the `{kind}` core has no function units, so --hazards has no effect"
        ));
    }
    let loose = loose::settle(&options, &model, observer)?;
    let gdb =
        options.gdb.map(|port| Server::open(port, options.has_boards(), &model)).transpose()?;

    let mut launch = Launch::new(model.cores);
    let captured = Arc::default();
    if !options.host_streams {
        (launch.input, launch.captured) = (Some(Vec::new()), Some(Arc::clone(&captured)));
    }
    let (system, arch) = load(launch, &model, &program, &options)?;
    let engine = match loose {
        Some((threads, quantum)) => {
            observer.interruptible();
            let Model { cores, os_latency, .. } = model;
            Engine::Loose(Loose { system, cores, threads, quantum, os_latency })
        }
        None => {
            Engine::Exact(exact((&model, &parts), (system, arch), gdb, &options, observer)?.into())
        }
    };
    Ok(Prepared { engine, options, captured })
}

fn load(
    mut launch: Launch,
    model: &Model,
    program: &Program,
    options: &Options,
) -> Result<(System, Arch), Cause> {
    let first = program.load(options.bare)?;
    let mut others = Vec::new();
    for other in &options.also {
        others.push((other.load_beside(&first, options.bare)?, other.argv()));
    }
    (launch.bare, launch.platform) = (options.bare, options.platform);
    launch.args = program.argv();
    options.link(&mut launch);
    launch.timeslice = model.timeslice;
    launch.as_first_release = options.backends.iter().any(Backend::replays_first_release);
    if let Some(caches) = model.cache_shapes() {
        launch.describe_caches(model.line_size, caches);
    }
    launch.input = options.stdin.clone().or(launch.input);
    launch.private_below = model.private_below;
    launch.clock_hz = u64::from(model.clock_mhz) * 1_000_000;
    launch.interrupt = Arc::clone(&options.flags.interrupted);
    launch.before_streams = options.before_streams;
    Ok((System::side_by_side(&first, launch, others)?, first.arch()))
}

/// What the in-order cores are to be like, wherever they run.
fn core_setup(model: &Model, parts: &Parts, arch: Arch, options: &Options) -> Result<Setup, Cause> {
    match model.out_of_order_cores() {
        0 => model.check_unchanged(Family::Alu, "only the out-of-order core has such units")?,
        _ => OutOfOrder::supports(arch)?,
    }
    model.check_fpu(arch)?;
    let mut setup = Setup::new(arch);
    (setup.params, setup.units) = (model.core, model.units.clone());
    setup.own_predictor = parts.own_predictor(model, "core.predictor").is_some();
    setup.units.method = options.hazards;
    (setup.clocking, setup.metered) = (options.clocking, options.time_split);
    Ok(setup)
}

fn exact(
    (model, parts): (&Model, &Parts),
    (system, arch): (System, Arch),
    gdb: Option<Server>,
    options: &Options,
    observer: &dyn Observer,
) -> Result<Exact, Cause> {
    let skips = options.fast_forward.unwrap_or(0) > 0;
    if skips && !model.devices.is_empty() {
        return Err(Cause::DevicesUntimed);
    }
    let is_narrow = |backend: &&Backend| backend.block().is_some_and(|core| !core.is_rv64());
    if let Some(narrow) = options.backends.iter().find(is_narrow).filter(|_| arch == Arch::Rv64) {
        return Err(Cause::WideOnVerilog(narrow.to_string()));
    }
    let mut setup = core_setup(model, parts, arch, options)?;
    setup.beyond_rv32ima = system.is_beyond_rv32ima();
    setup.hart_ids = (0..model.cores).map(|core| system.pins(core).hart_id()).collect();
    setup.traces = options.lockstep;
    // Waves show wires, which only the plain way has, and a board's caches would hide its pins.
    let backends = &mut options.backends.clone();
    let waves = options.waves.as_ref().map(|waves| WaveFile::create(waves, backends, model.cores));
    let waves = waves.transpose()?;
    // A core dumps its signals as it runs, so it must not run ahead of the cycle that is written.
    if options.waves.as_ref().is_some_and(|waves| waves.inside) {
        setup.clocking = Clocking::Cycle;
    }
    let l1 =
        if waves.is_some() && options.l1 == L1Place::Auto { L1Place::Host } else { options.l1 };
    let Options { lockstep, check, .. } = *options;
    let wishes =
        Wishes { l1, lockstep, check, record: options.record.is_some(), tohost: system.tohost(0) };
    let (kernel, mut recordings) =
        (recordings::kernel_options(options)?, Recordings::new(options)?);
    let interrupt = &options.flags.interrupted;
    let tap = |boards| recordings.tap(boards);
    observer.interruptible();
    let placement = Placement::new(backends, (model, parts), &setup, wishes, interrupt, tap)?;
    if setup.own_predictor && backends.iter().any(|backend| backend.recording().is_some()) {
        observer.notice("a recording has none of the predictor's own counters");
    }
    placement.notices.iter().for_each(|text| observer.notice(text));
    // A cycle at a time, threads would only wait for each other.
    let alone = gdb.is_some() && matches!(options.threads, Threads::Auto);
    let build = BuildOptions {
        vectorize: options.vectorize && waves.is_none(),
        check,
        debug: gdb.is_some(),
        kernel: if alone { kernel.threads(Threads::Count(1)) } else { kernel },
    };
    let machine = Machine::new((model, parts), system, placement, &setup, build)?;
    options.thread_notice(machine.threads()).iter().for_each(|text| observer.notice(text));
    machine.check_builds()?;
    // The shadows must see what a core itself makes of an instruction that it lacks.
    if !lockstep {
        // A fast-forward may run those in its place.
        if !skips {
            machine.check_extensions(options.max_cycles.unwrap_or(NEVER))?;
        }
        let warning = machine.guard_extensions(!options.has_recordings());
        warning.iter().for_each(|text| observer.notice(text));
    }
    let waves = waves.map(|file| WaveRun::new(file, &machine, observer)).transpose()?;
    Ok(Exact { machine, waves, recordings, gdb, own_parts: model.own_parts() })
}
