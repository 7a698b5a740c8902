//! From a run's command line to what a sweep must know of it: its identity and its needs.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};

use clap::{Command, FromArgMatches};
use coreswap_adapters::Backend;
use coreswap_hdl::{Block, BlockError};
use coreswap_sim::Threads;

use super::options::{RunWords, grammar};
use crate::cli::run::RunArgs;
use crate::model::ModelError;
use crate::simulation::ProgramError;
use crate::sweep::{Point, digest, digest_file};
use crate::{Options, Parts, Program, bundled};

/// The options that never change a trace hash. Any that is not listed is taken to.
const NEUTRAL: [&str; 10] = [
    "backend",
    "check",
    "clocking",
    "kernel-share",
    "l1",
    "lockstep",
    "scheduler",
    "threads",
    "time-split",
    "vectorize",
];
/// These count by the model that they add up to.
const OF_THE_MODEL: [&str; 3] = ["model", "set", "cores"];

/// Why a combination cannot run.
#[derive(Debug, thiserror::Error)]
enum Refusal {
    #[error("{0}")]
    Usage(String),
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error(transparent)]
    Program(#[from] ProgramError),
    #[error(transparent)]
    Block(#[from] BlockError),
    #[error("cannot read {}: {source}; name a file that every run can read", .path.display())]
    File { path: PathBuf, source: io::Error },
}

impl From<clap::Error> for Refusal {
    fn from(error: clap::Error) -> Self {
        let text = error.to_string();
        let first = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
        Self::Usage(first.split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

/// Reads each file once, however many runs name it.
pub struct Planner<'a> {
    parts: &'a Parts,
    grammar: Command,
    digests: BTreeMap<PathBuf, String>,
    /// The loader and libraries of each program, by its path, sysroot and environment.
    linked: BTreeMap<(PathBuf, Option<PathBuf>, Vec<OsString>), Vec<PathBuf>>,
    /// For each description, the digest of its core and the files of its Verilog.
    blocks: BTreeMap<String, (String, Vec<PathBuf>)>,
    /// What the user should hear about the models.
    pub notices: BTreeSet<String>,
}

impl<'a> Planner<'a> {
    pub fn new(parts: &'a Parts) -> Self {
        let (digests, linked, blocks, notices) = Default::default();
        Self { parts, grammar: grammar(), digests, linked, blocks, notices }
    }

    pub fn point(&mut self, mut words: RunWords, values: Vec<String>) -> Point {
        // Left to itself, each run would spread over the others' cores.
        if !words.has("threads") {
            words.options.push(("threads".into(), Some("1".into())));
        }
        let mut point = Point { values, args: words.to_args(), ..Point::default() };
        point.refusal = self.examine(&words, &mut point).err().map(|why| why.to_string());
        point.id = digest(point.args.iter().chain(point.files.values()).chain([&point.machine]));
        point
    }

    fn examine(&mut self, words: &RunWords, point: &mut Point) -> Result<(), Refusal> {
        let run = RunArgs::from_arg_matches(&self.grammar.try_get_matches_from_mut(&point.args)?)?;
        if !self.parts.catalog().is_family(&run.model) && run.model.exists() {
            self.watch(&run.model, point)?;
        }
        let mut model = run.load_model(self.parts)?;
        if let Some(kind) = &run.core {
            let unknown =
                |kinds| Refusal::Usage(format!("--core cannot be {kind}; choose one of {kinds}"));
            model.set_core_kind(kind).map_err(unknown)?;
        }
        self.notices.extend(model.notices());
        point.cores = model.cores();

        let mut timed = words.clone();
        timed.options.retain(|(long, value)| match long.as_str() {
            "hazards" => value.as_deref() == Some("none"),
            long => !NEUTRAL.contains(&long) && !OF_THE_MODEL.contains(&long),
        });
        let mut machine = timed.to_args();
        machine.push(model.to_toml());
        if !self.digests.contains_key(&run.program) {
            run.program().load(run.bare)?;
        }
        for program in [&run.program()].into_iter().chain(&run.also) {
            if !bundled::NAMES.iter().any(|name| program.path.as_os_str() == *name) {
                machine.push(self.watch(&program.path, point)?);
                for path in self.linked_files(program, &run)? {
                    machine.push(self.watch(&path, point)?);
                }
            }
        }
        for backend in &run.backend {
            let cores = backend.cores(point.cores).unwrap_or_default();
            if let Some(block) = backend.block() {
                let core = self.rtl_core(block, &description(backend), point)?;
                machine.push(format!("{core} {cores:?}"));
            } else if backend.is_remote() {
                point.seats.push(format!("{cores:?}"));
            }
            if let Some(recording) = backend.recording() {
                self.watch(recording, point)?;
            }
            point.boards.extend(backend.device());
        }
        for backend in model.device_backends() {
            if let Some(block) = backend.block() {
                machine.push(self.rtl_core(block, &description(backend), point)?);
            }
            point.boards.extend(backend.device());
        }
        point.machine = digest(&machine);
        point.host_cores = match run.threads.threads {
            // A board may be a server on this machine, which needs a core too.
            Threads::Count(threads) => {
                Some(threads + point.boards.iter().filter(may_be_served).count())
            }
            _ => None,
        };
        Ok(())
    }

    fn linked_files(&mut self, program: &Program, run: &RunArgs) -> Result<Vec<PathBuf>, Refusal> {
        let key = (program.path.clone(), run.sysroot.clone(), run.env.clone());
        if !self.linked.contains_key(&key) {
            let mut options = Options::default();
            run.apply(&mut options);
            self.linked.insert(key.clone(), program.linked_files(&options)?);
        }
        Ok(self.linked[&key].clone())
    }

    /// Notes that the run reads a file, and returns its digest.
    fn watch(&mut self, path: &Path, point: &mut Point) -> Result<String, Refusal> {
        if !self.digests.contains_key(path) {
            let unreadable = |source| Refusal::File { path: path.into(), source };
            self.digests.insert(path.into(), digest_file(path).map_err(unreadable)?);
        }
        point.files.insert(path.into(), self.digests[path].clone());
        Ok(self.digests[path].clone())
    }

    fn rtl_core(
        &mut self,
        block: &Block,
        name: &str,
        point: &mut Point,
    ) -> Result<String, Refusal> {
        if !self.blocks.contains_key(name) {
            let mut sources = block.sources()?;
            sources.paths.append(&mut sources.data_files);
            sources.paths.append(&mut sources.file_lists);
            sources.paths.extend(Some(PathBuf::from(name)).filter(|path| path.is_file()));
            let core = digest(&[format!("{block:?}"), sources.text]);
            self.blocks.insert(name.into(), (core, sources.paths));
        }
        let (core, paths) = self.blocks[name].clone();
        paths.iter().try_for_each(|path| self.watch(path, point).map(drop))?;
        Ok(core)
    }
}

/// The name or the file that follows `verilator:`.
fn description(backend: &Backend) -> String {
    let text = backend.to_string();
    let head = text.split(',').next().unwrap_or_default();
    head.split_once(':').unwrap_or_default().1.trim_end().into()
}

fn may_be_served(device: &&String) -> bool {
    !device.starts_with("pci:") && !device.starts_with("usb:")
}
