//! What each kind of connection carries, as named numbers.

use coreswap_emu::cache::protocol::{HomeResponse, HomeResponseKind, Line, Side};
use coreswap_emu::ports::{Access, Fetched};
use coreswap_emu::system::Request;

use crate::coherence::{HomeRequest, Reply, SliceRequest};
use crate::interconnect::mesh::{Flit, Packet};
use crate::l1_subsystem::{Call, DeviceAnswer};
use crate::machine::{DataAnswer, DataRequest, FetchRequest, Instructions};
use crate::memory::MemoryRequest;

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

fn access(DataRequest { access, load, early, .. }: DataRequest) -> Access {
    access.or(load).or(early).unwrap_or_default().0
}

fn answer(DataAnswer { access, load, .. }: DataAnswer) -> u64 {
    access.or(load.flatten()).unwrap_or(0)
}

fields!(FetchRequest, |it| "addr": 32 = it.addr, "words": 4 = it.words);
fields!(Instructions, |it|
    "addr": 32 = it.addr, "lanes": 32 = word(it.words[0]), "refused": 1 = it.words[0] == Fetched::Refused);
fields!(DataRequest, |it|
    "addr": 32 = access(it).addr, "kind": 2 = access(it).kind as u8, "bytes": 4 = access(it).bytes & 0xf,
    "lanes": 32 = access(it).data, "pc": 32 = it.access.map_or(0, |(_, pc)| pc), "speculative": 1 = it.access.is_none(),
    "double": 1 = access(it).is_double(), "upper": 32 = it.upper);
fields!(DataAnswer, |it| "lanes": 32 = answer(it) as u32, "upper": 32 = (answer(it) >> 32) as u32);
fields!(DeviceAnswer, |it|
    "core": 8 = it.core as u32, "lanes": 32 = it.lanes as u32, "upper": 32 = (it.lanes >> 32) as u32);
fields!(crate::interconnect::Packet, |it|
    "from": 8 = it.from() as u32, "to": 8 = it.to() as u32, "bytes": 9 = it.bytes());
fields!(Line, |line| "addr": 32 = line.addr, "space": 8 = line.space);
fields!(MemoryRequest, |it| "write": 1 = it.is_write, "addr": 32 = it.line.addr);
fields!(HomeRequest, |it|
    "core": 8 = it.sender().core, "instruction": 1 = it.sender().side == Side::Instruction,
    "kind": 4 = it.code(), "addr": 32 = it.line().addr, "space": 8 = it.line().space);
fields!(HomeResponse, |it|
    "core": 8 = it.to.core, "instruction": 1 = it.to.side == Side::Instruction,
    "snoop": 1 = matches!(it.kind, HomeResponseKind::Snoop(_)),
    "state": 2 = { let (HomeResponseKind::Fill(state) | HomeResponseKind::Snoop(state)) = it.kind; state as u8 },
    "addr": 32 = it.line.addr, "space": 8 = it.line.space);

fields!(SliceRequest, |SliceRequest(it)|
    "core": 8 = it.sender().core, "instruction": 1 = it.sender().side == Side::Instruction,
    "kind": 4 = it.code(), "slice_addr": 32 = it.line().addr);

impl Fields for Call {
    fn fields() -> Vec<Field> {
        let access = [("addr", 32), ("kind", 2), ("bytes", 4), ("lanes", 32)];
        [&[("core", 8)][..], &access, &[("double", 1), ("upper", 32)]].concat()
    }

    fn values(&self) -> Vec<u32> {
        let (access @ Access { kind, bytes, addr, data }, upper) = match self.request {
            Request::Device { access, .. } => (access, 0),
            Request::Double { access, upper, .. } => (access, upper),
            _ => return vec![self.core as u32],
        };
        let (bytes, is_double) = ((bytes & 0xf).into(), access.is_double().into());
        vec![self.core as u32, addr, kind as u32, bytes, data, is_double, upper]
    }
}

impl Fields for Reply {
    fn fields() -> Vec<Field> {
        HomeResponse::fields()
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
