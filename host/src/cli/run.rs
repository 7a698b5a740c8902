//! `coreswap run`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Instant;

use coreswap_adapters::{Clocking, Setup};
use coreswap_emu::ooo::{self, OutOfOrder};
use coreswap_emu::system::{Launch, LoadError, Outcome, System};
use coreswap_emu::units::Family;
use coreswap_sim::NEVER;

use super::args::{ClockingArg, CoreKind, RunArgs, Switch};
use super::program::{self, ProgramError};
use super::watch::Watch;
use super::{load_model, say, status, summary};
use crate::machine::{Event, Machine, MachineError, Placement, PlacementError, Way};
use crate::model::{IdleUnitKey, Model, ModelError};
use crate::stats::{Stats, StatsError, StatsFile};

/// Why nothing ran.
#[derive(Debug, thiserror::Error)]
enum SetupError {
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
    Stats(#[from] StatsError),
    #[error("--stats would overwrite {}, which this run reads; choose another file", .0.display())]
    StatsOverInput(PathBuf),
    #[error(transparent)]
    Machine(#[from] MachineError),
}

pub fn run(args: &RunArgs) -> u8 {
    let mut watch = Watch::default();
    let (mut machine, stats_file) = match set_up(args, &watch) {
        Ok(ready) => ready,
        Err(error) => {
            say(&error);
            return match error {
                SetupError::Machine(MachineError::Units(_) | MachineError::IdleUnit(_)) => {
                    status::BAD_INPUT
                }
                SetupError::Machine(_)
                | SetupError::Placement(
                    PlacementError::Board(_) | PlacementError::OtherCaches(_),
                ) => watch.failure(),
                _ => status::BAD_INPUT,
            };
        }
    };
    watch.start();
    let started = Instant::now();
    let (exit_status, message) = simulate(&mut machine, args.max_cycles, &watch);
    let elapsed = started.elapsed();

    let stats = Stats::new(exit_status, &machine.finish(), elapsed);
    let written = stats_file.map_or(Ok(()), |file| file.write(&stats));
    message.iter().for_each(say);
    say(summary::describe(&stats, args.time_split == Switch::On));
    written.map_or_else(
        |error| {
            say(error);
            status::FAILED
        },
        |()| exit_status,
    )
}

fn set_up(args: &RunArgs, watch: &Watch) -> Result<(Machine, Option<StatsFile>), SetupError> {
    let model = choose_model(args)?;
    let program = program::load(&args.program, args.isa, args.bare.then_some(&args.args))?;
    let mut others = Vec::new();
    for also in &args.also {
        let other = program::load_beside(&also.program, &program, args.bare.then_some(&also.args))?;
        others.push((other, arguments(&also.program, &also.args)));
    }
    let stats_file = args.stats.as_deref().map(StatsFile::prepare).transpose()?;
    let more = args.also.iter().map(|also| &also.program);
    for input in [&args.program, &args.model].into_iter().chain(more) {
        if stats_file.as_ref().is_some_and(|file| file.is(input)) {
            return Err(SetupError::StatsOverInput(input.clone()));
        }
    }

    let mut launch = Launch::new(model.cores);
    launch.bare = args.bare;
    launch.args = arguments(&args.program, &args.args);
    launch.env = args.env.iter().map(|text| text.as_encoded_bytes().to_vec()).collect();
    launch.private_below = model.private_below;
    launch.clock_hz = u64::from(model.clock_mhz) * 1_000_000;
    watch.attend(&mut launch);
    let system = System::side_by_side(&program, launch, others)?;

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
    let wishes = (args.l1, args.lockstep);
    let placement = Placement::new(&args.backend, &model, &setup, wishes, watch.catch_signals())?;
    placement.notices.iter().for_each(say);
    let way = Way {
        vectorize: args.vectorize == Switch::On,
        check: args.check,
        kernel: args.threads.options(),
    };
    let machine = Machine::new(&model, system, placement, &setup, way)?;
    args.threads.notice(machine.threads()).iter().for_each(say);
    Ok((machine, stats_file))
}

/// The model, with the cores that the other options ask for.
fn choose_model(args: &RunArgs) -> Result<Model, ModelError> {
    let mut model = load_model(&args.model, &args.overrides)?;
    if args.overrides.cores.is_none() {
        model.cores = model.cores.max(1 + args.also.len());
    }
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

/// Returns the exit status, and what to tell the user about it.
fn simulate(machine: &mut Machine, max_cycles: Option<u64>, watch: &Watch) -> (u8, Option<String>) {
    loop {
        let (status, message) = match machine.run(max_cycles.unwrap_or(NEVER), watch.attention()) {
            Ok(Event::Notice(text)) => {
                say(text);
                continue;
            }
            Ok(Event::Attention) => match watch.look_up(machine.now()) {
                None => continue,
                Some(signal) => (status::SIGNAL + signal, "interrupted".to_owned()),
            },
            Ok(Event::Ended(Outcome::Exited(status))) => return (status, None),
            Ok(Event::Ended(Outcome::Killed { signal, message })) => {
                (status::SIGNAL + signal, message)
            }
            Ok(Event::Ended(Outcome::Deadlock(message))) => (status::FAILED, message),
            Ok(Event::Ended(other)) => (status::FAILED, format!("{other:?}")),
            Ok(Event::ReachedLimit) => {
                let limit = machine.now();
                let message =
                    format!("stopped by --max-cycles {limit}; raise it to let the program finish");
                (status::MAX_CYCLES, message)
            }
            Err(error) => (watch.failure(), error.to_string()),
        };
        return (status, Some(message));
    }
}
