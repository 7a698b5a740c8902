//! `coreswap experiment`: published experiments, repeated.

mod shared_bus;
mod table1;
mod trial;

use std::io;

use clap::Subcommand;
use shared_bus::SharedBus;
use table1::Table1;
use trial::ExperimentError;

use super::say;
use crate::status;

#[derive(Subcommand)]
pub enum Experiment {
    /// FFT, LU and radix on out-of-order cores with local memories and one bus (Minai et al.)
    SharedBus(SharedBus),
    /// Speed in software and on boards, for perf, bus and grid (Table 1 of Penry et al.)
    Table1(Table1),
}

pub fn run(experiment: &Experiment) -> u8 {
    let result = match experiment {
        Experiment::SharedBus(args) => shared_bus::print(args),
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
