//! The commands.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, Parser, Subcommand};

use super::model::Overrides;
use super::run::RunArgs;
use crate::Parts;

/// A cycle-level chip-multiprocessor simulator in which one flag swaps any core for one on a board
#[derive(Parser)]
#[command(name = "coreswap", version, after_help = "Try: coreswap run fft --cores 4 --backend emu")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run a program on a model
    Run(Box<RunArgs>),
    /// Run every combination of some options, and write a table and a report
    Sweep(super::sweep::SweepArgs),
    /// Write a sweep's results.csv and report.html anew, from the runs that have ended
    Report {
        /// The sweep's --out
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    #[command(hide = true)]
    SweepTask { folder: PathBuf, runs: Vec<String> },
    /// Print the description of a Verilog module: a processor's buses, or a block's ports and paths
    Wrap(super::wrap::WrapArgs),
    /// Print a model whole, with comments, ready to edit
    Model {
        /// bus, perf, grid, or a model file
        #[arg(default_value = "bus")]
        model: PathBuf,
        #[command(flatten)]
        overrides: Overrides,
        /// Print a drawing of it instead, for Graphviz
        #[arg(long)]
        dot: bool,
    },
    /// Find, test or serve boards
    #[command(subcommand)]
    Board(super::board::Command),
    /// Repeat a published experiment, and print its table
    #[command(subcommand)]
    Experiment(super::experiment::Experiment),
    /// Print a shell's completions, as in: source <(coreswap completions bash)
    Completions { shell: clap_complete::Shell },
}

/// The whole grammar, in which `--core` knows the kinds that there are.
pub fn with_parts(parts: &Parts) -> clap::Command {
    let kinds = PossibleValuesParser::new(parts.catalog().names.cores.clone());
    let with_kinds = |command: clap::Command| {
        command.mut_args(
            |arg| if arg.get_id() == "core" { arg.value_parser(kinds.clone()) } else { arg },
        )
    };
    Cli::command().mut_subcommands(|command| match command.get_name() {
        "run" | "sweep" => with_kinds(command),
        _ => command,
    })
}

/// Adds a tip where the guest's arguments seem to lack their `--`.
pub fn advise(error: &mut clap::Error, words: &[OsString]) {
    let takes_program = words.get(1).is_some_and(|command| command == "run" || command == "sweep");
    let Some(ContextValue::String(stray)) = error.get(ContextKind::InvalidArg) else { return };
    if takes_program && error.kind() == ErrorKind::UnknownArgument && !stray.starts_with("--") {
        let tip = "the program's own arguments come last, after '--': coreswap run fft -- 10";
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
}
