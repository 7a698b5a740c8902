//! `coreswap experiment`: published experiments, repeated.

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::{Command, Stdio};

use clap::{Args, Subcommand};

use super::table1::{self, Table1};
use super::{say, status};
use crate::numbers::grouped;
use crate::report::Figures;

#[derive(Subcommand)]
pub enum Experiment {
    /// FFT, LU and radix on out-of-order cores with local memories and one bus (Minai et al.)
    SharedBus(SharedBus),
    /// Speed in software and on boards, for perf, bus and grid (Table 1 of Penry et al.)
    Table1(Table1),
}

#[derive(Args)]
pub struct SharedBus {
    /// The numbers of cores; speed-ups are over the first
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "1,2,4,8,16",
        value_parser = clap::value_parser!(u16).range(1..=256))]
    cores: Vec<u16>,
    /// More options for each `coreswap run`, such as --set bus.width=4
    #[arg(last = true)]
    options: Vec<OsString>,
}

const MACHINE: &str = "--bare --isa mips --core ooo --set memory.private_below=0x80000000";
const PROGRAMS: [(&str, &str); 3] = [("fft", "14"), ("lu", "128"), ("radix", "131072")];
const HEADING: &str = "\
| Program | Cores | Cycles | Speed-up | IPC of a core | Bus use | Shared accesses |
| --- | ---: | ---: | ---: | ---: | ---: | ---: |
";

#[derive(Debug, thiserror::Error)]
pub enum ExperimentError {
    #[error("cannot go on with the experiment: {0}")]
    Io(#[from] io::Error),
    #[error("{program} failed with --cores {cores}; it said:\n{said}")]
    Run { program: &'static str, cores: u16, status: u8, said: String },
    #[error("the run counted no `{0}`; leave out the option that takes away the bus")]
    NoCounter(&'static str),
    #[error("each --board gets two cores; give no `soft`, and leave out `cores=`")]
    NoWholeBoard,
    #[error("{cores} cores need {needed} boards; give --board that often, or fewer --cores")]
    FewBoards { cores: u16, needed: usize },
    #[error(
        "{program} with --cores {cores} gave other cycles on boards than in software; try `coreswap board check`"
    )]
    Inexact { program: &'static str, cores: u16 },
}

pub fn run(experiment: &Experiment) -> u8 {
    let result = match experiment {
        Experiment::SharedBus(args) => shared_bus(args),
        Experiment::Table1(args) => table1::print(args),
    };
    match result {
        Ok(()) => 0,
        Err(ExperimentError::Io(error)) if error.kind() == io::ErrorKind::BrokenPipe => 0,
        Err(error) => {
            say(&error);
            match error {
                ExperimentError::Io(_) | ExperimentError::Inexact { .. } => status::FAILED,
                ExperimentError::Run { status, .. } => status,
                _ => status::BAD_INPUT,
            }
        }
    }
}

/// Prints a Markdown table, each row as soon as it is known.
fn shared_bus(args: &SharedBus) -> Result<(), ExperimentError> {
    let mut heading = HEADING;
    let options: Vec<_> = MACHINE.split(' ').map(Into::into).chain(args.options.clone()).collect();
    for (program, size) in PROGRAMS {
        let mut baseline = None;
        for &cores in &args.cores {
            let Figures { cycles, counters, .. } = simulate(program, size, cores, &options)?;
            let count = |name| {
                counters
                    .get(name)
                    .map(|&count| count as f64)
                    .ok_or(ExperimentError::NoCounter(name))
            };
            let (time, instructions) = (cycles as f64, count("instructions")?);
            let speed_up = *baseline.get_or_insert(time) / time;
            let ipc = instructions / time / f64::from(cores);
            let bus = 100.0 * count("bus.request_cycles")?.max(count("bus.reply_cycles")?) / time;
            let shared = 100.0 * count("l1d.accesses")? / instructions;
            writeln!(
                io::stdout(),
                "{}| {program} | {cores} | {} | {speed_up:.2} | {ipc:.2} | {bus:.1}% | {shared:.1}% |",
                std::mem::take(&mut heading),
                grouped(cycles),
            )?;
        }
    }
    Ok(())
}

/// In a process of its own, since a guest owns the standard output.
pub fn simulate(
    program: &'static str,
    size: &str,
    cores: u16,
    options: &[OsString],
) -> Result<Figures, ExperimentError> {
    let folder = tempfile::tempdir()?;
    let stats = folder.path().join("stats.json");
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["run", program]).args(options);
    command.args(["--cores", &cores.to_string(), "--stats"]).arg(&stats).args(["--", size]);
    let output = command.stdin(Stdio::null()).output()?;
    if !output.status.success() {
        let status = output.status.code().map_or(status::FAILED, |code| code as u8);
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).trim().into();
        return Err(ExperimentError::Run { program, cores, status, said });
    }
    Ok(serde_json::from_slice(&std::fs::read(stats)?).map_err(io::Error::from)?)
}
