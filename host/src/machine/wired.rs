//! Cores and their L1 subsystem as two components, joined by data/enable/ack: the plain way.
//!
//! A request is held on its wire until it is acked, and its answer comes back in that same cycle.

use std::cell::RefCell;

use coreswap_emu::ports::{
    Access, Cores, EarlyRequests, Fetched, Memory, Pins, UNKNOWN_PC, WIDEST_FETCH, WideRequests,
};
use coreswap_sim::{
    Builder, Commit, Component, Counters, Cycle, Dependencies, Drive, Handle, In, Out, Port, Value,
    Wake,
};

use super::pins::{CoreError, Pinned, sleepers};
use crate::l1_subsystem::{FROM_DEVICES, FROM_HOME, L1Subsystem, TO_BUS, TO_SYSTEM, Watched};

/// What a core asks at its data ports. Each request has the address of its instruction.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct DataRequest {
    pub access: Option<(Access, u32)>,
    /// The upper word of a doubleword that it stores.
    pub upper: u32,
    /// A load that may be on a wrong path.
    pub load: Option<(Access, u32)>,
    /// A later access, for its line alone.
    pub early: Option<(Access, u32)>,
}

/// The answers to those. What has none is asked for again.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct DataAnswer {
    pub access: Option<u64>,
    /// `Some(None)` refuses it.
    pub load: Option<Option<u64>>,
    pub early: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct FetchRequest {
    pub addr: u32,
    pub words: u8,
}

/// The words from `addr` on.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Instructions {
    pub addr: u32,
    pub words: [Fetched; WIDEST_FETCH],
}

// The cores' ends of the wires.
const FETCH: Out<FetchRequest> = Out::new(0, "fetch");
const INSTRUCTION: In<Instructions> = In::new(1, "instruction");
const ACCESS: Out<DataRequest> = Out::new(2, "access");
const DATA: In<DataAnswer> = In::new(3, "data");

/// Soft cores, or the adapter.
pub struct CorePorts<C> {
    pub cores: C,
    /// The first cycle not simulated. A board may run ahead while its ports are quiet.
    reached: Cycle,
}

impl<C: Cores> CorePorts<C> {
    pub fn new(cores: C) -> Self {
        Self { cores, reached: 0 }
    }
}

#[inline(always)]
fn send<T: Value>(io: &mut impl Drive, port: Out<T>, value: Option<T>) {
    io.offer(port, value);
    io.enable(port, value.is_some());
}

fn unless_empty<T: Value>(value: T) -> Option<T> {
    (value != T::default()).then_some(value)
}

impl<C: Cores> Component for CorePorts<C> {
    const PORTS: &[Port] = &[FETCH.port(), INSTRUCTION.port(), ACCESS.port(), DATA.port()];

    fn width(&self, _port: &Port) -> usize {
        self.cores.count()
    }

    fn start(&self, io: &mut impl Drive) {
        for core in 0..self.cores.count() {
            let requests = self.cores.requests(core, io.now());
            let WideRequests { fetch_words, load } = self.cores.wide_requests(core);
            let access = requests.access.map(|access| (access, requests.pc));
            let is_double = requests.access.is_some_and(|access| access.is_double());
            let upper = if is_double { self.cores.upper_data(core) } else { 0 };
            let EarlyRequests { load_pc, line: early, .. } = self.cores.early_requests(core);
            let load = load.map(|load| (load, load_pc.unwrap_or(UNKNOWN_PC)));
            send(
                io,
                FETCH.at(core),
                requests.fetch.map(|addr| FetchRequest { addr, words: fetch_words }),
            );
            send(io, ACCESS.at(core), unless_empty(DataRequest { access, upper, load, early }));
            io.ack(INSTRUCTION.at(core), true);
            io.ack(DATA.at(core), true);
        }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        if io.now() >= self.reached {
            match self.cores.run(&mut Answers(io), io.now()) {
                Ok(progress) => {
                    self.reached = progress.reached;
                    if progress.blocked {
                        return Wake::OnInput;
                    }
                }
                Err(error) => io.fail(error.into()),
            }
        }
        Wake::At(self.reached)
    }
}

impl<C: Cores> Pinned for CorePorts<C> {
    fn set_pins(&mut self, index: usize, pins: Pins) -> Result<bool, CoreError> {
        Ok(self.cores.set_pins(index, pins)?)
    }

    fn sleepers(&mut self) -> Result<Vec<Option<u32>>, CoreError> {
        Ok(sleepers(&self.cores))
    }
}

/// The answers on the wires, as the memory of one cycle.
struct Answers<'a, Io>(&'a Io);

impl<Io: Commit> Memory for Answers<'_, Io> {
    fn fetch(&mut self, core: usize, _now: u64, addr: u32) -> Option<Fetched> {
        let instructions = self.0.received(INSTRUCTION.at(core))?;
        instructions.words.get(addr.wrapping_sub(instructions.addr) as usize / 4).copied()
    }

    fn access(&mut self, core: usize, _now: u64, _access: &Access, _pc: u32) -> Option<u32> {
        self.0.received(DATA.at(core))?.access.map(|lanes| lanes as u32)
    }

    fn access_double(&mut self, core: usize, _: u64, _: &Access, _: u32, _: u32) -> Option<u64> {
        self.0.received(DATA.at(core))?.access
    }

    fn speculate(&mut self, core: usize, _now: u64, _load: &Access) -> Option<Fetched> {
        let lanes = self.0.received(DATA.at(core))?.load?;
        Some(lanes.map_or(Fetched::Refused, |lanes| Fetched::Word(lanes as u32)))
    }

    fn speculate_double(&mut self, core: usize, _: u64, _: &Access, _: u32) -> Option<Option<u64>> {
        self.0.received(DATA.at(core))?.load
    }

    fn request_line(&mut self, core: usize, _now: u64, _access: &Access, _pc: u32) -> bool {
        self.0.received(DATA.at(core)).is_some_and(|answer| answer.early)
    }

    fn limit(&self) -> u64 {
        self.0.now() + 1
    }

    fn promise(&self) -> u64 {
        self.0.horizon()
    }
}

/// L1 caches, or PERF's memory.
pub struct L1Ports<N>(RefCell<Serving<N>>);

/// An answer depends on the accesses before it in the same cycle, so PHASE has to perform them.
/// Cores drive their requests in PHASE_START, so its first call sees them all; later calls repeat.
struct Serving<N> {
    l1s: N,
    served: Option<Cycle>,
    answers: Vec<(Option<Instructions>, Option<DataAnswer>)>,
}

impl<N: L1Subsystem> L1Ports<N> {
    const FIRST: usize = if N::CACHED { 4 } else { 2 };
    const FETCH: In<FetchRequest> = In::new(Self::FIRST, "fetch");
    const INSTRUCTION: Out<Instructions> = Out::new(Self::FIRST + 1, "instruction");
    const ACCESS: In<DataRequest> = In::new(Self::FIRST + 2, "access");
    const DATA: Out<DataAnswer> = Out::new(Self::FIRST + 3, "data");

    pub fn new(l1s: N, cores: usize) -> Self {
        Self(RefCell::new(Serving { l1s, served: None, answers: vec![(None, None); cores] }))
    }

    pub fn l1s(&mut self) -> &mut N {
        &mut self.0.get_mut().l1s
    }

    fn cores(&self) -> usize {
        self.0.borrow().answers.len()
    }
}

impl<N: L1Subsystem> Component for L1Ports<N> {
    #[rustfmt::skip]
    const PORTS: &[Port] = match N::CACHED {
        true => &[
            TO_SYSTEM.port(), FROM_DEVICES.port(), TO_BUS.port(), FROM_HOME.port(),
            Self::FETCH.port(), Self::INSTRUCTION.port(), Self::ACCESS.port(), Self::DATA.port(),
        ],
        false => &[
            TO_SYSTEM.port(), FROM_DEVICES.port(),
            Self::FETCH.port(), Self::INSTRUCTION.port(), Self::ACCESS.port(), Self::DATA.port(),
        ],
    };

    fn width(&self, port: &Port) -> usize {
        if port.index() < Self::FIRST { self.0.borrow().l1s.width(port) } else { self.cores() }
    }

    fn depends(&self, on: &mut Dependencies) {
        for core in 0..self.cores() {
            let (instruction, data) = (Self::INSTRUCTION.at(core), Self::DATA.at(core));
            let (fetch, access) = (Self::FETCH.at(core), Self::ACCESS.at(core));
            let accesses = (0..=core).map(|earlier| Self::ACCESS.at(earlier).data());
            on.add(instruction.data(), accesses.clone().chain([fetch.data()]));
            on.add(data.data(), accesses);
            for handshake in [instruction.enable(), fetch.ack()] {
                on.add(handshake, [fetch.data()]);
            }
            for handshake in [data.enable(), access.ack()] {
                on.add(handshake, [access.data()]);
            }
        }
    }

    fn phase(&self, io: &mut impl Drive) {
        let now = io.now();
        let Serving { l1s, served, answers } = &mut *self.0.borrow_mut();
        let first_call = served.replace(now) != Some(now);
        for (core, (instruction, data)) in answers.iter_mut().enumerate() {
            if first_call {
                let requests = (io.data(Self::FETCH.at(core)), io.data(Self::ACCESS.at(core)));
                (*instruction, *data) = match l1s.queue().is_watched() {
                    false => serve(l1s, core, now, requests),
                    true => serve(&mut Watched::new(l1s), core, now, requests),
                };
            }
            send(io, Self::INSTRUCTION.at(core), *instruction);
            send(io, Self::DATA.at(core), *data);
            io.ack(Self::FETCH.at(core), instruction.is_some());
            io.ack(Self::ACCESS.at(core), data.is_some());
        }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let l1s = self.l1s();
        l1s.end_cycle(io, io.now());
        l1s.flush(io);
        Wake::At(l1s.next_event(io))
    }

    fn report(&self, counters: &mut Counters) {
        self.0.borrow().l1s.report(counters);
    }
}

/// Answers one core's requests of a cycle.
#[inline(always)]
fn serve(
    l1s: &mut impl Memory,
    core: usize,
    now: Cycle,
    (fetch, data): (Option<FetchRequest>, Option<DataRequest>),
) -> (Option<Instructions>, Option<DataAnswer>) {
    let DataRequest { access, upper, load, early } = data.unwrap_or_default();
    let data = unless_empty(DataAnswer {
        access: access.and_then(|(access, pc)| match access.is_double() {
            true => l1s.access_double(core, now, &access, upper, pc),
            false => l1s.access(core, now, &access, pc).map(u64::from),
        }),
        load: load.and_then(|(load, pc)| match load.is_double() {
            true => l1s.speculate_double(core, now, &load, pc),
            false => l1s.speculate_from(core, now, &load, pc).map(|answer| match answer {
                Fetched::Word(lanes) => Some(lanes.into()),
                Fetched::Refused => None,
            }),
        }),
        early: early.is_some_and(|(access, pc)| l1s.request_line(core, now, &access, pc)),
    });
    let instructions = fetch.and_then(|FetchRequest { addr, words: count }| {
        // They share a line, so all of them come or none.
        let mut words = [Fetched::Refused; WIDEST_FETCH];
        for (index, word) in (0..u32::from(count)).zip(&mut words) {
            *word = l1s.fetch(core, now, addr + 4 * index)?;
        }
        Some(Instructions { addr, words })
    });
    (instructions, data)
}

/// Wires the `core`th of some cores to the `port`th port of an L1 subsystem.
pub fn join<C: Cores, N: L1Subsystem>(
    builder: &mut Builder,
    (cores, core): (Handle<CorePorts<C>>, usize),
    (l1s, port): (Handle<L1Ports<N>>, usize),
) {
    builder.wire(cores, FETCH.at(core), l1s, L1Ports::<N>::FETCH.at(port));
    builder.wire(l1s, L1Ports::<N>::INSTRUCTION.at(port), cores, INSTRUCTION.at(core));
    builder.wire(cores, ACCESS.at(core), l1s, L1Ports::<N>::ACCESS.at(port));
    builder.wire(l1s, L1Ports::<N>::DATA.at(port), cores, DATA.at(core));
}
