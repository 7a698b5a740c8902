//! `--waves`: the model's connections, cycle by cycle.
//!
//! The run is stepped from outside and looked at between cycles, so nothing is paid when this is off.

mod fields;
mod file;
mod inside;

use std::fs::File;
use std::io;
use std::ops::Range;

use coreswap_sim::{Connection, Cycle, NEVER, Simulator, Value};
use fields::{Field, Fields};
pub use file::Format;
use file::{Signal, WaveFile};
use inside::Dump;
pub use inside::Source;

use crate::coherence::{HomeRequest, HomeResponse, Line, Reply, SliceRequest};
use crate::interconnect::mesh::{Flit, Packet};
use crate::l1_subsystem::{Call, DeviceAnswer};
use crate::machine::{DataAnswer, DataRequest, FetchRequest, Instructions};
use crate::memory::MemoryRequest;

#[derive(Debug, thiserror::Error)]
#[error("--waves-only {pattern} matches no signal; this model has, for example, {}", .examples.join(", "))]
pub struct NoMatch {
    pattern: String,
    examples: Vec<String>,
}

/// A kind of connection. `read` gives values for its first fields, and the rest keep theirs.
struct Kind {
    is_link: bool,
    fields: Vec<Field>,
    read: fn(&Simulator, &Connection) -> Option<Vec<u32>>,
}

fn wire<T: Fields + Value>() -> Kind {
    let fields = [vec![("valid", 1), ("enable", 1), ("ack", 1)], T::fields()].concat();
    Kind {
        is_link: false,
        fields,
        read: |simulator, connection| {
            let signals = simulator.signals::<T>(connection)?;
            let flags = [signals.data.is_some(), signals.enable, signals.ack].map(u32::from);
            Some(flags.into_iter().chain(signals.data.iter().flat_map(T::values)).collect())
        },
    }
}

fn link<T: Fields>() -> Kind {
    Kind {
        is_link: true,
        fields: [vec![("messages", 10)], T::fields()].concat(),
        read: |simulator, connection| {
            let mut messages = simulator.arriving::<T>(connection)?;
            let first = messages.next();
            let count = (first.iter().count() + messages.count()) as u32;
            Some([count].into_iter().chain(first.into_iter().flat_map(T::values)).collect())
        },
    }
}

#[rustfmt::skip]
const KINDS: [fn() -> Kind; 17] = [
    wire::<FetchRequest>, wire::<Instructions>, wire::<DataRequest>, wire::<DataAnswer>,
    wire::<Option<Flit<SliceRequest>>>, wire::<Option<Flit<HomeResponse>>>,
    link::<HomeRequest>, link::<HomeResponse>, link::<Line>, link::<MemoryRequest>, link::<SliceRequest>, link::<Reply>,
    link::<Packet<SliceRequest>>, link::<Packet<HomeResponse>>, link::<crate::interconnect::Packet>,
    link::<Call>, link::<DeviceAnswer>,
];

struct Probe {
    connection: Connection,
    kind: Kind,
    /// For each field, its signal if it is wanted.
    signals: Vec<Option<usize>>,
}

pub struct Waves {
    probes: Vec<Probe>,
    dumps: Vec<Dump>,
    /// Those of the probes come first.
    signals: Vec<Signal>,
    /// By signal: the value in the cycle in hand, and the last one written.
    values: Vec<(u32, Option<u32>)>,
    cycles: Range<Cycle>,
    /// The cycle in hand, and the first after all that have been sampled.
    sampling: Option<Cycle>,
    sampled: Option<Cycle>,
    /// An error ends the waves, and not the run.
    file: io::Result<WaveFile>,
    /// The connections that carry a type of the user's own.
    unknown: Vec<String>,
}

/// Whether `pattern` matches a signal or one of its scopes. `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    match pattern.split_once('*') {
        None => {
            name.strip_prefix(pattern).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        }
        Some((head, tail)) => name.strip_prefix(head).is_some_and(|rest| {
            (0..=rest.len()).any(|skipped| matches(tail.trim_start_matches('*'), &rest[skipped..]))
        }),
    }
}

impl Waves {
    /// With no `patterns`, every signal is written.
    pub fn new(
        simulator: &Simulator,
        (format, file): (Format, File),
        patterns: &[String],
        inside: Vec<Source>,
        cycles: Range<Cycle>,
    ) -> Result<Self, NoMatch> {
        let (mut probes, mut signals, mut scopes) = (Vec::new(), Vec::<Signal>::new(), Vec::new());
        let mut unknown = Vec::new();
        let declare = |signals: &mut Vec<Signal>, signal: Signal| {
            let wanted = patterns.is_empty() || patterns.iter().any(|it| matches(it, &signal.0));
            wanted.then(|| signals.push(signal)).map(|()| signals.len() - 1)
        };
        for connection in simulator.connections() {
            let mut kinds = KINDS.iter().map(|kind| kind());
            let kind = kinds.find(|kind| (kind.read)(simulator, connection).is_some());
            let Some(kind) = kind else {
                unknown.push(connection.name.clone());
                continue;
            };
            // Viewers take brackets for a range of bits.
            let scope = connection.name.replace(['[', ' '], "_").replace(']', "");
            let add = |(field, width): &Field| {
                declare(&mut signals, (format!("{scope}.{field}"), *width))
            };
            let own: Vec<Option<usize>> = kind.fields.iter().map(add).collect();
            if own.iter().any(Option::is_some) {
                probes.push(Probe { connection: connection.clone(), kind, signals: own });
            }
            scopes.push(scope);
        }
        let values = vec![(0, None); signals.len()];
        scopes.extend(inside.iter().map(|source| format!("core{}.verilog", source.core)));
        let dump = |source| Dump::new(source, |signal| declare(&mut signals, signal));
        let dumps = inside.into_iter().map(dump).collect();
        let unmatched = |pattern: &&String| !signals.iter().any(|(name, _)| matches(pattern, name));
        if let Some(pattern) = patterns.iter().find(unmatched) {
            let examples = scopes.iter().step_by(scopes.len().div_ceil(6)).cloned().collect();
            return Err(NoMatch { pattern: pattern.clone(), examples });
        }
        let file = WaveFile::new(format, file, &signals);
        Ok(Self {
            probes,
            dumps,
            signals,
            values,
            cycles,
            sampling: None,
            sampled: None,
            file,
            unknown,
        })
    }

    /// What to say of the connections that are left out.
    pub fn notice(&self) -> Option<String> {
        let (count, first) = (self.unknown.len(), self.unknown.first()?);
        Some(format!("the waves leave out connections of unknown types: {count}, such as {first}"))
    }

    fn read(&mut self, simulator: &Simulator, links: bool) {
        for Probe { connection, kind, signals } in
            self.probes.iter().filter(|probe| probe.kind.is_link == links)
        {
            for (signal, value) in
                signals.iter().zip((kind.read)(simulator, connection).unwrap_or_default())
            {
                signal.iter().for_each(|&signal| self.values[signal].0 = value);
            }
        }
    }

    /// Returns the cycle to run until. Nothing changes before `next_busy`.
    pub fn before(&mut self, simulator: &Simulator, next_busy: Cycle) -> Cycle {
        let now = simulator.now();
        let is_dumping = self.cycles.contains(&now) && self.file.is_ok();
        self.dumps.iter().for_each(|dump| dump.set_dumping(is_dumping));
        if now < self.cycles.start {
            return self.cycles.start;
        } else if now >= self.cycles.end || self.file.is_err() {
            return NEVER;
        }
        self.sampling = Some(now);
        self.read(simulator, true);
        next_busy.min(self.cycles.end).max(now + 1)
    }

    pub fn after(&mut self, simulator: &Simulator) {
        let Some(cycle) = self.sampling.take().filter(|&cycle| simulator.now() > cycle) else {
            return;
        };
        self.read(simulator, false);
        self.sampled = Some(simulator.now().min(self.cycles.end));
        let Ok(file) = &mut self.file else { return };
        let mut changes = self
            .values
            .iter_mut()
            .enumerate()
            .filter(|(_, (new, old))| *old != Some(*new))
            .peekable();
        let has_news = changes.peek().is_some() || !self.dumps.is_empty();
        let started = if has_news { file.advance(cycle) } else { Ok(()) };
        let written = started.and_then(|()| {
            changes.try_for_each(|(at, (new, old))| {
                file.change(at, self.signals[at].1, *old.insert(*new))
            })?;
            self.dumps.iter().try_for_each(|dump| dump.copy(file, &self.signals))
        });
        if let Err(error) = written {
            self.file = Err(error);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.sampled.is_none()
    }

    pub fn finish(self) -> io::Result<()> {
        let mut file = self.file?;
        // Readers fail on an FST file in which time never advances.
        file.advance(self.sampled.unwrap_or(1))?;
        file.finish()
    }
}
