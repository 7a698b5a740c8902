//! Running other people's programs.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::diagnostics::errors_first;

const POLL: Duration = Duration::from_millis(5);

/// A program on the `PATH`.
#[derive(Clone, Copy, Debug)]
pub struct Tool {
    /// Its name.
    pub name: &'static str,
    /// The command that installs it.
    pub install: &'static str,
}

/// A tool that would not start, or that failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ToolError {
    #[error("cannot run `{}`: {source}; install it with `{}`", .tool.name, .tool.install)]
    Missing { tool: Tool, source: io::Error },
    #[error("`{}` failed ({status}), and said:\n{}", .tool.name, errors_first(.said))]
    Failed { tool: Tool, status: ExitStatus, said: String },
    #[error("`{}` was interrupted", .0.name)]
    Interrupted(Tool),
    #[error(
        "`{}` is version {found}, and {needed} or later is needed; put a newer one first on the PATH",
        .tool.name
    )]
    TooOld { tool: Tool, found: String, needed: u32 },
}

impl ToolError {
    /// All the output of a tool that failed.
    pub(crate) fn said(&self) -> &str {
        if let Self::Failed { said, .. } = self { said } else { "" }
    }
}

impl Tool {
    /// Runs it in `folder`, and returns its standard output and its standard error.
    pub fn run(
        self,
        folder: &Path,
        args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<(String, String), ToolError> {
        self.run_unless(&AtomicBool::new(false), folder, args)
    }

    /// Like [`Tool::run`], but kills it once `interrupt` is raised.
    pub fn run_unless(
        self,
        interrupt: &AtomicBool,
        folder: &Path,
        args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<(String, String), ToolError> {
        self.finish(self.command(folder, args), interrupt)
    }

    pub(crate) fn command(
        self,
        folder: &Path,
        args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Command {
        let mut command = Command::new(self.name);
        command.args(args).current_dir(folder).stdin(Stdio::null());
        command
    }

    /// Runs what [`Tool::command`] gave.
    pub(crate) fn finish(
        self,
        mut command: Command,
        interrupt: &AtomicBool,
    ) -> Result<(String, String), ToolError> {
        let missing = |source| ToolError::Missing { tool: self, source };
        let mut child =
            command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(missing)?;
        let readers = [drain(child.stdout.take()), drain(child.stderr.take())];
        let status = loop {
            match child.try_wait().map_err(missing)? {
                _ if interrupt.load(Relaxed) => {
                    // The same signal may have ended it already.
                    _ = child.kill().and_then(|()| child.wait());
                    return Err(ToolError::Interrupted(self));
                }
                Some(status) => break status,
                None => thread::sleep(POLL),
            }
        };
        let [out, errors] = readers.map(|reader| reader.join().unwrap_or_default());
        match status.success() {
            true => Ok((out, errors)),
            false => Err(ToolError::Failed { tool: self, status, said: out + errors.as_str() }),
        }
    }
}

fn drain(pipe: Option<impl Read + Send + 'static>) -> JoinHandle<String> {
    thread::spawn(move || {
        let mut bytes = Vec::new();
        // What came before a failed read is still worth showing.
        _ = pipe.map(|mut pipe| pipe.read_to_end(&mut bytes));
        String::from_utf8_lossy(&bytes).into()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passes_on_what_a_tool_says_and_stops_when_told() {
        let shell = Tool { name: "sh", install: "" };
        let failed = shell.run("/".as_ref(), ["-c", "echo broken >&2; exit 3"]).unwrap_err();
        assert!(failed.to_string().ends_with("broken"), "{failed}");
        let stopped = shell.run_unless(&true.into(), "/".as_ref(), ["-c", "exec sleep 60"]);
        assert!(matches!(stopped, Err(ToolError::Interrupted(_))));
    }
}
