//! The command line.

mod board;
mod experiment;
mod grammar;
mod model;
mod run;
mod sweep;
mod watch;
mod wrap;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::FromArgMatches;
use grammar::{Cli, Command};

use crate::{Parts, status};

/// Runs the `coreswap` command. The first of `args` is the command's name.
pub fn main(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    command(args.into_iter().collect(), Parts::default())
}

/// Runs the whole `coreswap` command on this process's arguments, with more parts than its own.
///
/// Sweeps start this same executable, so their runs have those parts too.
pub fn main_with(parts: Parts) -> ExitCode {
    command(std::env::args_os().collect(), parts)
}

fn command(words: Vec<OsString>, parts: Parts) -> ExitCode {
    let matches = grammar::with_parts(&parts).try_get_matches_from(&words);
    let status = match matches.and_then(|it| Cli::from_arg_matches(&it)).map(|cli| cli.command) {
        Ok(Command::Run(args)) => run::run(&args, &words[2..], parts),
        Ok(Command::Model { model, overrides, dot }) => {
            model::print_model(&parts, &model, &overrides, dot)
        }
        Ok(Command::Board(command)) => board::run(&command, &parts),
        Ok(Command::Experiment(experiment)) => experiment::run(&experiment),
        Ok(Command::Sweep(args)) => sweep::sweep(&args, &parts),
        Ok(Command::Report { folder }) => sweep::report(&folder),
        Ok(Command::SweepTask { folder, runs }) => sweep::task(&folder, &runs),
        Ok(Command::Completions { shell }) => print_completions(shell, &parts),
        Ok(Command::Wrap(args)) => wrap::wrap(args),
        Err(mut error) => {
            grammar::advise(&mut error, &words);
            // A closed pipe leaves nobody to tell.
            _ = error.print();
            if error.use_stderr() { status::BAD_INPUT } else { 0 }
        }
    };
    status.into()
}

/// Tells the user something. Unlike `eprintln!`, this survives a closed pipe.
fn say(message: impl Display) {
    watch::hide_progress();
    _ = io::stderr().write_all(format!("coreswap: {message}\n").as_bytes());
}

fn print_completions(shell: clap_complete::Shell, parts: &Parts) -> u8 {
    // The generator would offer hidden commands too.
    let (all, mut script) = (grammar::with_parts(parts), Vec::new());
    let shown = all.get_subcommands().filter(|command| !command.is_hide_set()).cloned();
    let mut grammar = clap::Command::new("coreswap").version(env!("CARGO_PKG_VERSION"));
    grammar = grammar.subcommands(shown);
    clap_complete::generate(shell, &mut grammar, "coreswap", &mut script);
    print(String::from_utf8(script))
}

#[derive(Debug, thiserror::Error)]
#[error("cannot print: {0}; send the output somewhere else")]
struct PrintError(io::Error);

/// A reader that has gone away, as `head` does, is no error.
fn write_out(text: &str) -> Result<(), PrintError> {
    match io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(PrintError(error)),
        _ => Ok(()),
    }
}

/// Prints a command's result, or says why its input gave none. Returns the exit status.
fn print(result: Result<String, impl Display>) -> u8 {
    match result.map(|text| write_out(&text)) {
        Ok(Ok(())) => 0,
        Ok(Err(error)) => {
            say(error);
            status::FAILED
        }
        Err(error) => {
            say(error);
            status::BAD_INPUT
        }
    }
}
