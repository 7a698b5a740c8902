//! What can go wrong in building or running a model.

use crate::Cycle;

/// A model that cannot be built, or a run that cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum Error {
    #[error("nothing is connected to {}; wire or link every port", .ports.join(", "))]
    Unconnected { ports: Vec<String> },
    #[error("{port} is connected twice; only an inbox takes several senders")]
    ConnectedTwice { port: String },
    #[error(
        "{component} has no port {port}; list it in PORTS at its own index, and mind its width"
    )]
    NoSuchPort { component: String, port: String },
    #[error("the link from {port} has no delay; give it at least 1 cycle, or use a wire")]
    NoDelay { port: String },
    #[error(
        "{output} cannot depend on {input}: the first must be a signal that the component drives, \
         and the second one that it reads"
    )]
    BadDependency { output: String, input: String },
    #[error(
        "combinational loop: {}, and round again; drive one of these from state, in `start`",
        .signals.join(" decides ")
    )]
    Loop { signals: Vec<String> },
    #[error("cycle {cycle}: {signal} {rule}")]
    Broken { cycle: Cycle, signal: String, rule: Rule },
    #[error("cycle {cycle}: the signals never settle; look for a loop that `depends` leaves out")]
    Unsettled { cycle: Cycle },
    #[error("{source}")]
    Component { name: String, source: Box<dyn std::error::Error + Send + Sync> },
}

/// A rule that the checking mode enforces.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the rules")]
pub enum Rule {
    #[error(
        "was set twice; set it once, in `phase` if `depends` names it and otherwise in `start`"
    )]
    SetTwice,
    #[error("changed after it was known; `depends` must name every input that decides it")]
    Changed,
    #[error("was read too early; read it in `end`, or in `phase` after naming it in `depends`")]
    ReadTooEarly,
    #[error(
        "was left unknown; set it every cycle, in `phase` if `depends` names it and otherwise in \
         `start`"
    )]
    LeftUnknown,
    #[error("is high with no data offered; enable only what is offered")]
    EnableWithoutData,
}
