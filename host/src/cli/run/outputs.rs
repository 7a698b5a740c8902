//! The files that a run writes.

use std::ffi::OsString;
use std::path::PathBuf;

use coreswap_adapters::Backend;

use super::args::RunArgs;
use crate::model::Model;
use crate::output::{OutputError, OutputFile, Purpose};
use crate::report;
use crate::simulation::{RECORD, WAVES};
use crate::stats::Stats;

const STATS: Purpose = Purpose { contents: "statistics", option: "--stats" };
const REPORT: Purpose = Purpose { contents: "the report", option: "--report" };

pub struct Outputs {
    stats: Option<OutputFile>,
    report: Option<OutputFile>,
    cores: usize,
}

impl Outputs {
    pub fn prepare<'a>(args: &'a RunArgs, model: &Model) -> Result<Self, OutputError> {
        let more = args.also.iter().map(|also| &also.path);
        let inputs = [&args.program, &args.model]
            .into_iter()
            .chain(more)
            .map(PathBuf::as_path)
            .chain(args.backend.iter().filter_map(Backend::recording));
        let mut taken: Vec<_> =
            inputs.filter(|path| path.exists()).map(|path| (path, "reads")).collect();
        let mut prepare = |purpose, path: &'a Option<PathBuf>| {
            let Some(path) = path else { return Ok(None) };
            let file = OutputFile::prepare(purpose, path)?;
            taken.iter().try_for_each(|(other, uses)| file.spare(other, uses))?;
            taken.push((path, "also writes"));
            Ok::<_, OutputError>(Some(file))
        };
        let (stats, report) = (prepare(STATS, &args.stats)?, prepare(REPORT, &args.report)?);
        // The run writes these two as it goes.
        prepare(WAVES, &args.waves.waves)?;
        prepare(RECORD, &args.record)?;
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
        let written = self.stats.as_ref().map_or(Ok(()), |file| file.write(json()));
        let Some(file) = &self.report else { return written };
        let figures = serde_json::from_str(&json()).expect("a report reads what a run writes");
        let words: Vec<_> = words.iter().map(|word| word.to_string_lossy().into_owned()).collect();
        let page = report::page(&report::command_line(&words), self.cores, &figures, message);
        written.and(file.write(&page))
    }
}
