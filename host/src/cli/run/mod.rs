//! `coreswap run`.

mod also;
mod args;
mod outputs;
mod summary;
mod threads;
mod waves;

use std::ffi::OsString;
use std::fmt::Display;

pub use args::RunArgs;
use args::Switch;
use outputs::Outputs;

use super::watch::{Watch, opening};
use super::{say, status};
use crate::{Parts, Run, Simulation};

/// `words` are what `args` were parsed from.
pub fn run(args: &RunArgs, words: &[OsString], parts: Parts) -> u8 {
    let refuse = |error: &dyn Display| {
        say(error);
        status::BAD_INPUT
    };
    let model = match args.load_model(&parts) {
        Ok(model) => model,
        Err(error) => return refuse(&error),
    };
    let outputs = match Outputs::prepare(args, &model) {
        Ok(outputs) => outputs,
        Err(error) => return refuse(&error),
    };
    let mut watch = Watch::default();
    let backends: Vec<_> = args.backend.iter().chain(model.device_backends()).cloned().collect();
    let simulation = Simulation::new(model, args.program()).parts(parts).options(|options| {
        args.apply(options);
        watch.attend(options);
    });
    let prepared = match opening(&backends, || simulation.prepare(&watch)) {
        Ok(prepared) => prepared,
        Err(error) if error.is_failure() => {
            say(error);
            return watch.failure();
        }
        Err(error) => return refuse(&error),
    };
    watch.start();
    let Run { stats, message, .. } = prepared.run(&watch);

    let written = outputs.write(&stats, words, message.as_deref());
    message.iter().for_each(say);
    say(summary::describe(&stats, args.time_split == Switch::On));
    written.inspect_err(|error| say(error)).map_or(status::FAILED, |()| stats.exit_status)
}
