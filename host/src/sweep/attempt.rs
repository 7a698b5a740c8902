//! One run of a sweep, as a child process.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::folder::{self, STATS};
use super::{Folder, FolderError, Point, digest_file};
use crate::status;

const STDERR: &str = "stderr";
const LAST_SIGNAL: u8 = 64;

pub enum Start<'a> {
    Running(Attempt<'a>),
    /// It has an outcome already.
    Ended,
    /// Another process is running it, such as a Slurm task of an earlier sweep.
    Elsewhere,
}

pub struct Attempt<'a> {
    pub point: &'a Point,
    folder: &'a Folder,
    child: Child,
    _lock: File,
}

impl<'a> Attempt<'a> {
    pub fn start(folder: &'a Folder, point: &'a Point) -> Result<Start<'a>, FolderError> {
        let place = folder.of(point);
        fs::create_dir_all(&place).map_err(FolderError::writing(&place))?;
        let Some(lock) = folder::lock(&place)? else { return Ok(Start::Elsewhere) };
        if folder.has_ended(point) {
            return Ok(Start::Ended);
        }
        folder::remove(&place.join(STATS))?;
        let spawned = changed_input(folder, point).map_or_else(
            || {
                spawn(folder, point).map_err(|error| {
                    format!("cannot start the run: {error}; if coreswap was replaced, sweep again")
                })
            },
            Err,
        );
        match spawned {
            Ok(child) => Ok(Start::Running(Self { point, folder, child, _lock: lock })),
            Err(error) => folder.fail(point, status::FAILED, error).map(|()| Start::Ended),
        }
    }

    /// Records the outcome if the run has ended, and returns whether it has.
    pub fn poll(&mut self) -> Result<bool, FolderError> {
        let Self { folder, point, .. } = *self;
        match self.child.try_wait() {
            Ok(None) => return Ok(false),
            Ok(Some(ended)) => self.record(ended)?,
            Err(error) => folder.fail(point, status::FAILED, format!("lost the run: {error}"))?,
        }
        Ok(true)
    }

    /// Ends the run. It leaves no outcome, unless it has just succeeded.
    pub fn give_up(mut self) -> Result<(), FolderError> {
        self.stop().filter(ExitStatus::success).map_or(Ok(()), |ended| self.record(ended))
    }

    /// The run gets the time to hand its boards back.
    fn stop(&mut self) -> Option<ExitStatus> {
        if let Ok(None) = self.child.try_wait() {
            _ = kill(Pid::from_raw(self.child.id() as i32), Signal::SIGTERM);
        }
        self.child.wait().ok()
    }

    fn record(&self, ended: ExitStatus) -> Result<(), FolderError> {
        let Self { folder, point, .. } = *self;
        if let Some(error) = changed_input(folder, point) {
            return folder.fail(point, status::FAILED, error);
        }
        let Some(code) = ended.code().map(|code| code as u8) else {
            let signal = ended.signal().unwrap_or_default() as u8;
            let error = format!("signal {signal} ended the simulator; it may have lacked memory");
            return folder.fail(point, status::SIGNAL + signal, error);
        };
        let place = folder.of(point);
        let may_be_ours = matches!(code, status::MAX_CYCLES | status::FAILED)
            || (1..=LAST_SIGNAL).contains(&code.wrapping_sub(status::SIGNAL));
        let is_the_programs = !may_be_ours && place.join(STATS).exists();
        let said = if is_the_programs { None } else { last_message(&place.join(STDERR)) };
        let error = match code {
            0 => String::new(),
            _ => said.unwrap_or_else(|| format!("the program exited with status {code}")),
        };
        folder.record(point, code, error)
    }
}

impl Drop for Attempt<'_> {
    fn drop(&mut self) {
        self.stop();
    }
}

fn changed_input(folder: &Folder, point: &Point) -> Option<String> {
    let (path, _) = point.files.iter().find(|&(path, planned)| {
        digest_file(&folder.plan.directory.join(path)).ok().as_ref() != Some(planned)
    })?;
    Some(format!("{} has changed since the sweep began; sweep again", path.display()))
}

fn spawn(folder: &Folder, point: &Point) -> io::Result<Child> {
    let place = folder.of(point);
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["run", "--stats"]).arg(place.join(STATS)).args(&point.args);
    command.current_dir(&folder.plan.directory).stdin(Stdio::null());
    command.stdout(File::create(place.join("stdout"))?).stderr(File::create(place.join(STDERR))?);
    // Ctrl-C then reaches the sweep alone, which cannot mistake it for a run's failure.
    command.process_group(0);
    #[cfg(target_os = "linux")]
    #[allow(unsafe_code, reason = "a killed sweep must not leave runs that hold cores and boards")]
    // SAFETY: the closure makes one system call, and neither allocates nor takes a lock.
    unsafe {
        command.pre_exec(|| Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGTERM)?));
    }
    command.spawn()
}

/// What coreswap said last, before its summary. The guest's errors are in the same file.
fn last_message(path: &Path) -> Option<String> {
    const TAIL: u64 = 1 << 14;
    let (mut file, mut tail) = (File::open(path).ok()?, Vec::new());
    file.seek(SeekFrom::Start(file.metadata().ok()?.len().saturating_sub(TAIL))).ok()?;
    file.read_to_end(&mut tail).ok()?;
    let text = String::from_utf8_lossy(&tail);
    let before_summary = text.rsplit_once("coreswap: exit status").map_or(&*text, |(head, _)| head);
    Some(before_summary.rsplit_once("coreswap: ")?.1.trim().to_owned())
}
