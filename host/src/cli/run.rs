//! `coreswap run`.

use std::ffi::OsString;
use std::path::Path;
use std::time::{Duration, Instant};

use coreswap_adapters::{Clocking, Setup};
use coreswap_emu::ooo::{self, OutOfOrder};
use coreswap_emu::system::{Launch, LoadError, Outcome, System};
use coreswap_emu::units::Family;
use coreswap_sim::{Cycle, NEVER, Threads};

use super::args::{ClockingArg, CoreKind, RunArgs, Switch};
use super::outputs::Outputs;
use super::program::{self, ProgramError};
use super::tapes::{self, TapeError, Tapes};
use super::timing::{self, TimingError};
use super::watch::Watch;
use super::waves::{WaveFileError, WaveRun};
use super::{load_model, say, status, summary};
use crate::gdb::{GdbError, Server};
use crate::machine::{
    Event, L1Place, Machine, MachineError, Placement, PlacementError, Totals, Way,
};
use crate::model::{IdleUnitKey, Model, ModelError};
use crate::output::{OutputError, OutputFile};
use crate::stats::Stats;
use crate::untimed::{Ending, Loose};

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
enum Ready {
    Exact(Box<(Machine, Option<WaveRun>, Tapes, Option<Server>)>),
    Loose(Loose),
}

/// `words` are what `args` were parsed from.
pub fn run(args: &RunArgs, words: &[OsString]) -> u8 {
    let mut watch = Watch::default();
    let (ready, outputs) = match set_up(args, &watch) {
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
    let (ending, totals, elapsed) = carry_out(ready, args, &watch);
    let (exit_status, message) = verdict(ending, totals.cycles, &watch);

    let stats = Stats::new(exit_status, &totals, elapsed);
    let written = outputs.write(&stats, words, message.as_deref());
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

fn set_up(args: &RunArgs, watch: &Watch) -> Result<(Ready, Outputs), SetupError> {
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
    let wishes = (l1, args.lockstep);
    let (kernel, mut tapes) = (tapes::kernel_options(args)?, Tapes::new(outputs.record.take())?);
    let tap = |boards| tapes.tap(boards);
    let placement =
        Placement::new(&args.backend, &model, &setup, wishes, watch.catch_signals(), tap)?;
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
    Ok((Ready::Exact(Box::new((machine, waves, tapes, gdb))), outputs))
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

fn simulate(machine: &mut Machine, limit: Cycle, watch: &Watch) -> Ending {
    loop {
        return match machine.run(limit, watch.attention()) {
            Ok(Event::Notice(text)) => {
                say(text);
                continue;
            }
            Ok(Event::Attention) => match watch.look_up(machine.now()) {
                None => continue,
                Some(signal) => Ending::Signal(signal),
            },
            Ok(Event::Ended(outcome)) => Ending::Guest(outcome),
            Ok(Event::ReachedLimit) => Ending::ReachedLimit,
            Err(error) => Ending::Failed(error.to_string()),
        };
    }
}

/// Returns how the run ended, what it came to, and its wall time.
fn carry_out(ready: Ready, args: &RunArgs, watch: &Watch) -> (Ending, Totals, Duration) {
    let (limit, mut started) = (args.max_cycles.unwrap_or(NEVER), Instant::now());
    match ready {
        Ready::Loose(loose) => {
            let (ending, totals) = loose.run(limit, watch);
            (ending, totals, started.elapsed())
        }
        Ready::Exact(parts) => {
            let (mut machine, mut waves, tapes, gdb) = *parts;
            let skip = args.timing.fast_forward.filter(|&instructions| instructions > 0);
            let ending = skip.and_then(|instructions| machine.fast_forward(instructions, watch));
            if let Some(Ending::Guest(_)) = ending {
                say("the program ended before the fast-forward did, so nothing was timed");
            } else if skip.is_some() {
                // Like the counters, the seconds describe the exact part alone.
                started = Instant::now();
            }
            let ending = ending.or_else(|| gdb?.serve(&mut machine, limit, watch));
            let simulate = |machine: &mut Machine, limit| simulate(machine, limit, watch);
            let mut ending = ending.unwrap_or_else(|| match &mut waves {
                Some(waves) => waves.simulate(&mut machine, limit, simulate),
                None => simulate(&mut machine, limit),
            });
            let elapsed = started.elapsed();
            if let Some(Err(error)) = waves.map(WaveRun::finish) {
                ending = Ending::Failed(error.to_string());
            }
            let totals = machine.finish();
            (tapes.finish(ending, totals.cycles), totals, elapsed)
        }
    }
}

/// The exit status, and what to tell the user about it.
fn verdict(ending: Ending, cycles: Cycle, watch: &Watch) -> (u8, Option<String>) {
    let (status, message) = match ending {
        Ending::Guest(Outcome::Exited(status)) => return (status, None),
        Ending::Guest(Outcome::Killed { signal, message }) => (status::SIGNAL + signal, message),
        Ending::Guest(Outcome::Deadlock(message)) => (status::FAILED, message),
        Ending::Guest(other) => (status::FAILED, format!("{other:?}")),
        Ending::ReachedLimit => {
            let message =
                format!("stopped by --max-cycles {cycles}; raise it to let the program finish");
            (status::MAX_CYCLES, message)
        }
        Ending::Signal(signal) => (status::SIGNAL + signal, "interrupted".to_owned()),
        Ending::Failed(message) => (watch.failure(), message),
    };
    (status, Some(message))
}
