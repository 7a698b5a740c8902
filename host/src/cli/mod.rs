//! The command line.

mod also;
mod args;
mod board;
mod board_build;
mod board_caches;
mod experiment;
mod program;
mod run;
mod summary;
mod threads;
mod timing;
mod watch;
mod wrap;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use args::{Cli, Command, Overrides};
use clap::Parser;

use crate::model::{Model, ModelError};

/// Exit statuses that are not the guest's own.
mod status {
    pub const BAD_INPUT: u8 = 2;
    pub const MAX_CYCLES: u8 = 124;
    pub const FAILED: u8 = 125;
    pub const SIGNAL: u8 = 128;
}

/// Runs the `coreswap` command. The first of `args` is the command's name.
pub fn main(args: impl IntoIterator<Item = OsString>) -> ExitCode {
    let status = match Cli::try_parse_from(args).map(|cli| cli.command) {
        Ok(Command::Run(args)) => run::run(&args),
        Ok(Command::Model { model, overrides }) => print_model(&model, &overrides),
        Ok(Command::Board(command)) => board::run(&command),
        Ok(Command::Experiment(experiment)) => experiment::run(&experiment),
        Ok(Command::Wrap(args)) => wrap::wrap(args),
        Err(error) => {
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

fn load_model(name: &Path, overrides: &Overrides) -> Result<Model, ModelError> {
    Model::load(name, &overrides.texts()).inspect(|model| model.notices().iter().for_each(say))
}

fn print_model(name: &Path, overrides: &Overrides) -> u8 {
    print(load_model(name, overrides).map(|model| model.to_toml()))
}

/// Prints a command's result, or says why its input gave none. Returns the exit status.
fn print(result: Result<String, impl Display>) -> u8 {
    match result.map(|text| io::stdout().write_all(text.as_bytes())) {
        Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => {
            say(format_args!("cannot print: {error}; send the output somewhere else"));
            status::FAILED
        }
        Ok(_) => 0,
        Err(error) => {
            say(error);
            status::BAD_INPUT
        }
    }
}
