//! What a run writes when it has ended: `--stats` and `--report`.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::args::RunArgs;
use crate::model::Model;
use crate::output::{OutputError, OutputFile, Purpose};
use crate::report;
use crate::stats::Stats;

const STATS: Purpose = Purpose { contents: "statistics", option: "--stats" };
const REPORT: Purpose = Purpose { contents: "the report", option: "--report" };

pub struct Outputs {
    stats: Option<OutputFile>,
    report: Option<OutputFile>,
    cores: usize,
}

impl Outputs {
    pub fn prepare(args: &RunArgs, model: &Model) -> Result<Self, OutputError> {
        let prepare = |purpose, path: &Option<PathBuf>| {
            path.as_ref().map(|path| OutputFile::prepare(purpose, path)).transpose()
        };
        let (stats, report) = (prepare(STATS, &args.stats)?, prepare(REPORT, &args.report)?);
        let more = args.also.iter().map(|also| &also.program);
        let inputs = [&args.program, &args.model].into_iter().chain(more);
        for input in inputs.map(PathBuf::as_path).filter(|path| Path::exists(path)) {
            stats.iter().chain(&report).try_for_each(|file| file.spare(input, "reads"))?;
        }
        if let (Some(report), Some(stats)) = (&report, &args.stats) {
            report.spare(stats, "writes its statistics to")?;
        }
        Ok(Self { stats, report, cores: model.cores })
    }

    /// `words` follow `coreswap run`, and `message` tells why the program did not finish.
    pub fn write(
        &self,
        stats: &Stats,
        words: &[OsString],
        message: Option<&str>,
    ) -> Result<(), OutputError> {
        let json = || serde_json::to_string_pretty(stats).expect("every key is a string") + "\n";
        let written = self.stats.as_ref().map_or(Ok(()), |file| file.write(&json()));
        let Some(file) = &self.report else { return written };
        let figures = serde_json::from_str(&json()).expect("a report reads what a run writes");
        let words: Vec<_> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        let page = report::page(&report::command_line(&words), self.cores, &figures, message);
        written.and(file.write(&page))
    }
}
