//! Options that cannot be had, alone or together, whatever the model.

use coreswap_adapters::Backend;
use coreswap_sim::Threads;

use super::{Options, Program, RECORD, WAVES};
use crate::output::{OutputError, OutputFile};

#[derive(Debug, thiserror::Error)]
pub enum Conflict {
    #[error("cannot use {0} threads; choose from 1 to {most}", most = Threads::MOST)]
    Threads(usize),
    #[error("{0} cannot be used with {1}; leave out one of them")]
    Together(&'static str, &'static str),
    #[error(transparent)]
    Output(#[from] OutputError),
}

pub fn check(options: &Options, program: &Program) -> Result<(), Conflict> {
    if let Threads::Count(count) = options.threads
        && !(1..=Threads::MOST).contains(&count)
    {
        return Err(Conflict::Threads(count));
    }
    if options.bare && !options.env.is_empty() {
        return Err(Conflict::Together("--bare", "--env"));
    }
    if options.bare && options.sysroot.is_some() {
        return Err(Conflict::Together("--bare", "--sysroot"));
    }
    if options.gdb.is_some() && options.waves.is_some() {
        return Err(Conflict::Together("--gdb", "--waves"));
    }
    let programs = [program].into_iter().chain(&options.also).map(|it| it.path.as_path());
    let inputs = programs.chain(options.backends.iter().filter_map(Backend::recording));
    let mut taken: Vec<_> =
        inputs.filter(|path| path.exists()).map(|path| (path, "reads")).collect();
    let waves = options.waves.as_ref().map(|waves| (WAVES, &waves.path));
    for (purpose, path) in waves.into_iter().chain(options.record.iter().map(|it| (RECORD, it))) {
        let file = OutputFile::prepare(purpose, path)?;
        taken.iter().try_for_each(|(other, uses)| file.spare(other, uses))?;
        taken.push((path, "also writes"));
    }
    Ok(())
}
