//! `coreswap experiment table1`: Table 1 of Penry et al., with the published figures beside ours.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, Write};
use std::time::Instant;

use clap::Args;
use coreswap_adapters::Backend;

use super::trial::{ExperimentError, simulate};
use crate::cli::say;
use crate::numbers::rate;
use crate::report::Figures;

#[derive(Args)]
pub struct Table1 {
    /// The numbers of cores
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "1,2,4,8",
        value_parser = clap::value_parser!(u16).range(1..=256))]
    cores: Vec<u16>,
    /// The board for each two cores; give one for each, or a single emu for all
    #[arg(long, value_name = "SPEC", default_value = "emu")]
    board: Vec<Backend>,
    /// The keys that radix sorts
    #[arg(long, value_name = "N", default_value_t = 32768)]
    radix: u32,
    /// The log2 of the FFT's points
    #[arg(long, value_name = "N", default_value_t = 8)]
    fft: u32,
}

struct Mode {
    title: &'static str,
    /// The options of every run, and those that a run on boards adds.
    options: [&'static str; 2],
    /// The fastest of so many runs counts.
    tries: usize,
}

const MODES: [Mode; 2] = [
    Mode {
        title: "The paper's mode",
        options: ["--vectorize off --threads 1", "--clocking cycle --l1 host"],
        tries: 1,
    },
    Mode {
        title: "The fastest mode",
        options: ["--vectorize on --threads auto", "--clocking ahead --l1 auto"],
        tries: 3,
    },
];

/// For 1, 2, 4 and 8 cores: radix's cycles/s in software and on boards, its speed-up, % driver and
/// % adapter, then the FFT's first three. The speed-ups are as printed, not worked out anew.
#[rustfmt::skip]
const PUBLISHED: [(&str, [[f64; 8]; 4]); 3] = [
    ("perf", [
        [37314., 160978., 4.31, 68.7, 10.8, 37461., 162920., 4.35],
        [17277.,  71316., 4.13, 56.5, 17.8, 17312.,  72329., 4.18],
        [ 7496.,  38363., 5.12, 46.7, 22.7,  7481.,  39049., 5.22],
        [ 3136.,  17930., 5.72, 40.8, 27.3,  3130.,  18229., 5.82],
    ]),
    ("bus", [
        [24720.,  41860., 1.69, 12.7,  7.0, 24858.,  41974., 1.69],
        [11544.,  21494., 1.86, 12.7,  7.7, 11731.,  21664., 1.85],
        [ 5074.,   9759., 1.92, 11.5,  9.9,  5154.,   9873., 1.92],
        [ 2205.,   4278., 1.90,  9.4, 11.6,  2146.,   4359., 2.03],
    ]),
    ("grid", [
        [22210.,  31692., 1.43,  9.4,  5.3, 22348.,  31898., 1.43],
        [ 9551.,  12341., 1.29,  7.5,  5.3,  9584.,  12408., 1.29],
        [ 3951.,   4761., 1.21,  5.7,  6.1,  3983.,   4767., 1.20],
        [ 1649.,   2092., 1.27,  4.7,  6.3,  1604.,   2101., 1.31],
    ]),
];

const HEADING: &str = "\
| Model | Radix, software | Radix, boards | Speed-up | % driver | % adapter | FFT, software | FFT, boards | Speed-up |
| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: |
";

/// Prints a Markdown table for each mode. Runs go one at a time, so that none slows another.
pub fn print(args: &Table1) -> Result<(), ExperimentError> {
    let boards = args.cores.iter().map(|&cores| boards(&args.board, cores));
    let boards = boards.collect::<Result<Vec<_>, _>>()?;
    let mut tables = MODES.map(|Mode { title, .. }| format!("### {title}\n\n{HEADING}"));
    let started = Instant::now();
    for (model, published) in PUBLISHED {
        for (&cores, boards) in args.cores.iter().zip(&boards) {
            let name = format!("{cores}-way {}", model.to_uppercase());
            let radix = measure(("radix", args.radix), model, cores, boards)?;
            let fft = measure(("fft", args.fft), model, cores, boards)?;
            let theirs = published.get(cores.ilog2() as usize).filter(|_| cores.is_power_of_two());
            for (table, (radix, fft)) in tables.iter_mut().zip(radix.iter().zip(&fft)) {
                *table += &row(&name, radix, fft, theirs);
            }
            say(format_args!("{name} is done, after {:.0} s", started.elapsed().as_secs_f64()));
        }
    }
    let boards: Vec<_> = args.board.iter().map(|board| format!("`{board}`")).collect();
    let text = format!(
        "Speeds are cycles/s, and the paper's figures are in brackets. Boards: {}. `radix` sorts {} \
         keys, and `fft` takes 2^{} points.\n\n{}",
        boards.join(", "),
        args.radix,
        args.fft,
        tables.join("\n")
    );
    Ok(io::stdout().write_all(text.as_bytes())?)
}

/// The options that put two cores on each board.
fn boards(given: &[Backend], cores: u16) -> Result<Vec<String>, ExperimentError> {
    let needed = usize::from(cores.div_ceil(2));
    if given.iter().any(|board| board.names_cores() || board.is_soft()) {
        return Err(ExperimentError::NoWholeBoard);
    }
    if given.len() < needed && given.iter().any(Backend::is_remote) {
        return Err(ExperimentError::FewBoards { cores, needed });
    }
    let pairs = (0..cores).step_by(2).zip(given.iter().cycle());
    let option =
        |(first, board)| format!("--backend={board},cores={first}-{}", (cores - 1).min(first + 1));
    Ok(pairs.map(option).collect())
}

/// For each mode, the runs in software and on boards. All must agree to the cycle.
fn measure(
    (program, size): (&'static str, u32),
    model: &str,
    cores: u16,
    boards: &[String],
) -> Result<Vec<[Figures; 2]>, ExperimentError> {
    let (mut pairs, mut timings) = (Vec::new(), BTreeSet::new());
    for Mode { options: [common, clocking], tries, .. } in MODES {
        let software: Vec<_> =
            common.split(' ').chain(["--model", model]).map(OsString::from).collect();
        let more = clocking.split(' ').chain(boards.iter().map(String::as_str)).map(OsString::from);
        let hardware: Vec<_> = software.iter().cloned().chain(more).collect();
        let mut run = |options| {
            let run = simulate(program, &size.to_string(), cores, options)?;
            timings.insert((run.cycles, run.trace_hash.clone()));
            Ok::<_, ExperimentError>(run)
        };
        let mut best = [run(&software)?, run(&hardware)?];
        for _ in 1..tries {
            for (best, again) in best.iter_mut().zip([run(&software)?, run(&hardware)?]) {
                if again.speed() > best.speed() {
                    *best = again;
                }
            }
        }
        pairs.push(best);
    }
    if timings.len() == 1 { Ok(pairs) } else { Err(ExperimentError::Inexact { program, cores }) }
}

fn row(name: &str, radix: &[Figures; 2], fft: &[Figures; 2], theirs: Option<&[f64; 8]>) -> String {
    let speeds = |[software, boards]: &[Figures; 2]| {
        [software.speed(), boards.speed(), boards.speed() / software.speed()]
    };
    let time = &radix[1].seconds;
    let shares = [time.driver, time.adapter].map(|part| 100.0 * part / time.simulate);
    let mut line = format!("| {name} |");
    for (column, ours) in speeds(radix).into_iter().chain(shares).chain(speeds(fft)).enumerate() {
        let show = |figure: f64| match column {
            2 | 7 => format!("{figure:.2}"),
            3 | 4 => format!("{figure:.1}"),
            _ => rate(figure as u64, 1.0),
        };
        let theirs = theirs.map(|row| format!(" ({})", show(row[column]))).unwrap_or_default();
        line += &format!(" {}{theirs} |", show(ours));
    }
    line + "\n"
}
