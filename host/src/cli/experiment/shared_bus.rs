//! `coreswap experiment shared-bus`: the experiment of Minai et al.

use std::ffi::OsString;
use std::io::{self, Write};

use clap::Args;

use super::trial::{ExperimentError, simulate};
use crate::numbers::grouped;
use crate::report::Figures;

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

/// Prints a Markdown table, each row as soon as it is known.
pub fn print(args: &SharedBus) -> Result<(), ExperimentError> {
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
