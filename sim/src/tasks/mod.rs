//! Scheduling a cycle's calls onto threads, after section 2 of Penry et al. Nothing here runs them.

mod cluster;
mod dsc;
mod graph;
mod list;
mod sync;
#[cfg(test)]
mod tests;

pub use graph::{Graph, Task, Traits};
use list::Threads;
pub use sync::{Synchronised, synchronise};

/// A strategy for giving tasks to threads. None changes a result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheduler {
    /// LIST: longest path first, each task in the earliest free slot of any thread.
    List,
    /// LOCKAVOID: as LIST, on a thread that needs no lock, or else skewed away from its rivals.
    LockAvoid,
    /// INSTCLUSTER: a component's calls stay together, and so do components with many signals between.
    InstCluster,
    /// IDSC: clusters along the critical path, on threads that already run their components.
    Idsc,
    /// GUIDED: whole tiles, as [`Builder::guide`](crate::Builder::guide) names them.
    Guided,
}

impl Scheduler {
    /// Every strategy, those that keep data on one thread first.
    pub const ALL: [Self; 5] =
        [Self::InstCluster, Self::Guided, Self::Idsc, Self::LockAvoid, Self::List];

    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::List => "list",
            Self::LockAvoid => "lockavoid",
            Self::InstCluster => "instcluster",
            Self::Idsc => "idsc",
            Self::Guided => "guided",
        }
    }

    /// A slot for each task.
    pub(crate) fn schedule(self, graph: &Graph, threads: usize) -> Vec<Slot> {
        let given = |given: Vec<usize>| list::schedule(graph, threads, Threads::Given(&given));
        match self {
            Self::List => list::schedule(graph, threads, Threads::Earliest),
            Self::LockAvoid => list::schedule(graph, threads, Threads::AvoidingLocks),
            Self::InstCluster => given(cluster::by_instance(graph, threads)),
            Self::Idsc => given(dsc::assign(graph, threads)),
            Self::Guided => given(cluster::by_tile(graph, threads)),
        }
    }
}

/// Where and when a task is meant to run. Time counts from the start of its section.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slot {
    pub thread: usize,
    pub start: u64,
}
