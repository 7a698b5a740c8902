//! One run of an experiment, and what can end the experiment.

use std::ffi::OsString;
use std::io;
use std::process::{Command, Stdio};

use crate::report::Figures;
use crate::status;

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
