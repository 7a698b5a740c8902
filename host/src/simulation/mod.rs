//! A run, from a model and a program to its statistics.

mod carry_out;
mod conflicts;
mod loose;
mod options;
mod program;
mod recordings;
mod set_up;
mod supervisor;
mod waves;

pub use carry_out::Prepared;
use coreswap_adapters::Backend;
use coreswap_sim::{Cycle, Threads};
pub use options::{Options, Timing, WaveOptions};
pub use program::Program;
pub(crate) use program::ProgramError;
pub(crate) use recordings::RECORD;
pub use set_up::SetupError;
pub use supervisor::{Flags, Observer};
pub(crate) use waves::WAVES;

use crate::machine::Parts;
use crate::model::Model;
use crate::stats::Stats;

/// A model with a program on it, and how to run that.
///
/// ```
/// use coreswap::model::Model;
/// use coreswap::{Program, Simulation};
///
/// let model = Model::load("bus".as_ref(), &["cores=4".into()])?;
/// let simulation = Simulation::new(model, Program::new("fft").args(["6"]));
/// let soft = simulation.clone().run()?;
/// assert!(soft.stdout.ends_with(b"PASSED\n"));
/// assert!(soft.stats.counters["core3.l1d.misses"] > 0);
///
/// let on_a_board = simulation.backend("emu".parse()?).run()?;
/// assert_eq!(on_a_board.stats.cycles, soft.stats.cycles);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct Simulation {
    model: Model,
    program: Program,
    parts: Parts,
    options: Options,
}

/// What a run came to.
#[derive(Debug)]
#[non_exhaustive]
pub struct Run {
    /// Its exit status, cycles and counters.
    pub stats: Stats,
    /// Unless the program exited by itself, what ended the run.
    pub message: Option<String>,
    /// What the program wrote to its standard output, unless [`Options::host_streams`] is set.
    pub stdout: Vec<u8>,
    /// Likewise its standard error.
    pub stderr: Vec<u8>,
    /// What the command would have said on the way, unless an [`Observer`] heard it.
    pub notices: Vec<String>,
}

impl Simulation {
    /// With the built-in parts and the default [`Options`].
    pub fn new(model: Model, program: Program) -> Self {
        Self { model, program, parts: Parts::default(), options: Options::default() }
    }

    /// Supplies the parts that the model names.
    pub fn parts(self, parts: Parts) -> Self {
        Self { parts, ..self }
    }

    /// Changes any of the options. The methods below are short for the usual ones.
    pub fn options(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.options);
        self
    }

    /// Puts cores on a board, as in `"emu,cores=0-1".parse()?`. Call it once for each board.
    pub fn backend(self, backend: Backend) -> Self {
        self.options(|options| options.backends.push(backend))
    }

    /// Uses so many host threads.
    pub fn threads(self, count: usize) -> Self {
        self.options(|options| options.threads = Threads::Count(count))
    }

    /// Verifies the kernel's rules and the memory system's while running.
    pub fn check(self) -> Self {
        self.options(|options| options.check = true)
    }

    /// Stops after so many cycles, with status 124.
    pub fn max_cycles(self, cycles: Cycle) -> Self {
        self.options(|options| options.max_cycles = Some(cycles))
    }

    /// Gives the program this standard input.
    pub fn stdin(self, input: impl Into<Vec<u8>>) -> Self {
        self.options(|options| options.stdin = Some(input.into()))
    }

    /// Runs to the end. A program that faults, or a board that fails on the way, still gives a [`Run`].
    ///
    /// # Errors
    /// If nothing could run.
    pub fn run(self) -> Result<Run, SetupError> {
        let notes = supervisor::Notes::default();
        let run = self.prepare(&notes)?.run(&notes);
        Ok(Run { notices: notes.take(), ..run })
    }

    /// The first half of [`Simulation::run`]: loads the program, opens the boards and builds the machine.
    ///
    /// # Errors
    /// Likewise.
    pub fn prepare(self, observer: &dyn Observer) -> Result<Prepared, SetupError> {
        set_up::set_up(self, observer)
    }
}
