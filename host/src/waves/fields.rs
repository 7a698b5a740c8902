//! What each kind of connection carries, as named numbers.

use coreswap_emu::cache::protocol::{Agent, Down, DownKind, Line, Side, Up, UpKind};
use coreswap_emu::ports::{Access, Fetched};

use crate::coherence::{DramRequest, Reply, Request};
use crate::machine::{DataAnswer, DataRequest, FetchRequest, Instructions};
use crate::mesh::{Flit, Packet};

/// A name, and a width in bits.
pub type Field = (&'static str, u32);

pub trait Fields: 'static {
    fn fields() -> Vec<Field>;
    /// One for each field.
    fn values(&self) -> Vec<u32>;
}

/// Implements [`Fields`] from a list of names, widths and values.
macro_rules! fields {
    ($type:ty, |$it:pat_param| $($name:literal: $width:literal = $value:expr),+) => {
        impl Fields for $type {
            fn fields() -> Vec<Field> {
                vec![$(($name, $width)),+]
            }

            fn values(&self) -> Vec<u32> {
                let $it = *self;
                vec![$($value.into()),+]
            }
        }
    };
}

fn word(fetched: Fetched) -> u32 {
    if let Fetched::Word(lanes) = fetched { lanes } else { 0 }
}

fn access((access, load): DataRequest) -> Access {
    access.map(|(access, _)| access).or(load).unwrap_or_default()
}

fields!(FetchRequest, |(addr, words)| "addr": 32 = addr, "words": 4 = words);
fields!(Instructions, |it|
    "addr": 32 = it.addr, "lanes": 32 = word(it.words[0]), "refused": 1 = it.words[0] == Fetched::Refused);
fields!(DataRequest, |it|
    "addr": 32 = access(it).addr, "kind": 2 = access(it).kind as u8, "bytes": 4 = access(it).bytes,
    "lanes": 32 = access(it).data, "pc": 32 = it.0.map_or(0, |(_, pc)| pc), "speculative": 1 = it.0.is_none());
fields!(DataAnswer, |(answer, load)| "lanes": 32 = answer.or(load.map(word)).unwrap_or(0));
fields!(Line, |line| "addr": 32 = line.addr, "space": 8 = line.space);
fields!(DramRequest, |it|
    "write": 1 = matches!(it, DramRequest::Write),
    "addr": 32 = if let DramRequest::Read(line) = it { line.addr } else { 0 });
fields!(Up, |it|
    "core": 8 = it.from.core, "instruction": 1 = it.from.side == Side::Instruction,
    "kind": 4 = it.kind.code(), "addr": 32 = it.line.addr, "space": 8 = it.line.space);
fields!(Down, |it|
    "core": 8 = it.to.core, "instruction": 1 = it.to.side == Side::Instruction,
    "snoop": 1 = matches!(it.kind, DownKind::Snoop(_)),
    "state": 2 = { let (DownKind::Fill(state) | DownKind::Snoop(state)) = it.kind; state as u8 },
    "addr": 32 = it.line.addr, "space": 8 = it.line.space);

/// The kind of a clean eviction, after those of [`UpKind::code`].
const DROPPED: u8 = 9;

fn parts(request: Request) -> (Agent, Line, Option<UpKind>) {
    match request {
        Request::Message(Up { from, line, kind }) => (from, line, Some(kind)),
        Request::Dropped(from, line) => (from, line, None),
    }
}

fields!(Request, |it|
    "core": 8 = parts(it).0.core, "instruction": 1 = parts(it).0.side == Side::Instruction,
    "kind": 4 = parts(it).2.map_or(DROPPED, UpKind::code), "slice_addr": 32 = parts(it).1.addr);

impl Fields for Reply {
    fn fields() -> Vec<Field> {
        Down::fields()
    }

    fn values(&self) -> Vec<u32> {
        self.message.values()
    }
}

impl<M: Fields> Fields for Packet<M> {
    fn fields() -> Vec<Field> {
        [vec![("from", 8), ("to", 8), ("flits", 9)], M::fields()].concat()
    }

    fn values(&self) -> Vec<u32> {
        [[self.from, self.to, self.flits].map(u32::from).into(), self.message.values()].concat()
    }
}

impl<M: Fields> Fields for Option<Flit<M>> {
    fn fields() -> Vec<Field> {
        [vec![("tail", 1)], Packet::<M>::fields()].concat()
    }

    fn values(&self) -> Vec<u32> {
        self.as_ref()
            .map_or(Vec::new(), |flit| [vec![flit.is_tail.into()], flit.packet.values()].concat())
    }
}
