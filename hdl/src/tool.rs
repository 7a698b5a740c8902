//! Running other people's programs.

use std::ffi::OsStr;
use std::io;
use std::path::Path;
use std::process::{Command, ExitStatus};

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
    #[error("`{}` failed ({status}), and said:\n{}", .tool.name, .said.trim_end())]
    Failed { tool: Tool, status: ExitStatus, said: String },
}

impl Tool {
    /// Runs it in `folder`, and returns its standard output and its standard error.
    pub fn run(
        self,
        folder: &Path,
        args: impl IntoIterator<Item = impl AsRef<OsStr>>,
    ) -> Result<(String, String), ToolError> {
        let output = Command::new(self.name).args(args).current_dir(folder).output();
        let output = output.map_err(|source| ToolError::Missing { tool: self, source })?;
        let [out, errors] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into());
        match output.status {
            status if status.success() => Ok((out, errors)),
            status => Err(ToolError::Failed { tool: self, status, said: out + errors.as_str() }),
        }
    }
}
