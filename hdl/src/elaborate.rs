//! Checking that a design's one file of Verilog elaborates, before anyone takes it elsewhere.

use std::io;
use std::sync::atomic::AtomicBool;

use crate::yosys::Job;
use crate::{Design, Sources, ToolError, Verilator, YosysError};

const ONE_FILE: &str = "coreswap_design.v";
const LINT: &str = "--lint-only";

/// Verilog that does not elaborate, or that could not be checked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum ElaborationError {
    #[error(transparent)]
    Verilator(#[from] ToolError),
    #[error(transparent)]
    Yosys(YosysError),
    #[error("a pin is not as wide as its job; correct the description. Verilator said:\n{0}")]
    Width(String),
    #[error(
        "its sources elaborate apart, but not as one file; list only Verilog, and name each \
         included file in quotes. {0}"
    )]
    OneFile(ToolError),
    #[error("cannot use a temporary folder: {0}; set TMPDIR to one with room")]
    Files(#[from] io::Error),
}

impl Design<'_> {
    /// [`Design::verilog`], once Verilator has elaborated it, or Yosys if there is no Verilator.
    pub fn elaborated(
        &self,
        sources: &Sources,
        interrupt: &AtomicBool,
    ) -> Result<String, ElaborationError> {
        let text = self.verilog(sources);
        let alone = sources.as_one_file(ONE_FILE, &text);
        let verilator = match Verilator::find() {
            Ok(verilator) => verilator,
            Err(unusable) => {
                let passes = format!("hierarchy -check -top {}; proc", self.top());
                let mut job = Job::new(&alone, self.top(), passes);
                job.one_dialect = true;
                return match job.netlist(interrupt) {
                    Ok(_) => Ok(text),
                    Err(YosysError::Tool(ToolError::Missing { .. })) => Err(unusable.into()),
                    Err(error) => Err(ElaborationError::Yosys(error)),
                };
            }
        };
        let folder = tempfile::tempdir()?;
        let work = folder.path();
        // The files go first as they are, so that an error has its own file and line.
        let files = Verilator::stage(self, sources, work)?;
        if let Some(pins) = verilator.run(LINT, self.top(), files, work, interrupt)? {
            return Err(ElaborationError::Width(pins));
        }
        let files = Verilator::stage_sources(&alone, work)?;
        match verilator.run(LINT, self.top(), files, work, interrupt) {
            Ok(_) => Ok(text),
            Err(error @ ToolError::Failed { .. }) => Err(ElaborationError::OneFile(error)),
            Err(error) => Err(error.into()),
        }
    }
}
