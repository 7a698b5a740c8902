//! Cores and their near memory as two components, joined by data/enable/ack: the plain way.
//!
//! A request is held on its wire until it is acked, and its answer comes back in that same cycle.

use std::cell::RefCell;

use coreswap_emu::ports::{Access, Cores, Fetched, Memory, WIDEST_FETCH, WideRequests};
use coreswap_sim::{
    Builder, Commit, Component, Counters, Cycle, Dependencies, Drive, Handle, In, Out, Port, Value,
    Wake,
};

use crate::near::{FROM_HOME, Near, TO_BUS, TO_SYSTEM, Watched};

/// An access with the address of its instruction, and a load that may be on a wrong path.
pub type DataRequest = (Option<(Access, u32)>, Option<Access>);
/// The answer to either or both. What has none is asked for again.
pub type DataAnswer = (Option<u32>, Option<Fetched>);
/// An address, and how many words to fetch from there.
pub type FetchRequest = (u32, u8);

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

fn send<T: Value>(io: &mut impl Drive, port: Out<T>, value: Option<T>) {
    io.offer(port, value);
    io.enable(port, value.is_some());
}

fn either<A, B>(a: Option<A>, b: Option<B>) -> Option<(Option<A>, Option<B>)> {
    (a.is_some() || b.is_some()).then_some((a, b))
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
            send(io, FETCH.at(core), requests.fetch.map(|addr| (addr, fetch_words)));
            send(io, ACCESS.at(core), either(access, load));
            io.ack(INSTRUCTION.at(core), true);
            io.ack(DATA.at(core), true);
        }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        if io.now() >= self.reached {
            match self.cores.run(&mut Answers(io), io.now()) {
                Ok(progress) if progress.blocked => return Wake::OnInput,
                Ok(progress) => self.reached = progress.reached,
                Err(error) => io.fail(error.into()),
            }
        }
        Wake::At(self.reached)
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
        self.0.received(DATA.at(core))?.0
    }

    fn speculate(&mut self, core: usize, _now: u64, _load: &Access) -> Option<Fetched> {
        self.0.received(DATA.at(core))?.1
    }

    fn limit(&self) -> u64 {
        self.0.now() + 1
    }

    fn promise(&self) -> u64 {
        self.0.horizon()
    }
}

/// L1 caches, or PERF's memory.
pub struct NearPorts<N>(RefCell<Serving<N>>);

/// An answer depends on the accesses before it in the same cycle, so PHASE has to perform them.
/// Cores drive their requests in PHASE_START, so its first call sees them all; later calls repeat.
struct Serving<N> {
    near: N,
    served: Option<Cycle>,
    answers: Vec<(Option<Instructions>, Option<DataAnswer>)>,
}

impl<N: Near> NearPorts<N> {
    const FIRST: usize = if N::CACHED { 3 } else { 1 };
    const FETCH: In<FetchRequest> = In::new(Self::FIRST, "fetch");
    const INSTRUCTION: Out<Instructions> = Out::new(Self::FIRST + 1, "instruction");
    const ACCESS: In<DataRequest> = In::new(Self::FIRST + 2, "access");
    const DATA: Out<DataAnswer> = Out::new(Self::FIRST + 3, "data");

    pub fn new(near: N, cores: usize) -> Self {
        Self(RefCell::new(Serving { near, served: None, answers: vec![(None, None); cores] }))
    }

    pub fn near(&mut self) -> &mut N {
        &mut self.0.get_mut().near
    }

    fn cores(&self) -> usize {
        self.0.borrow().answers.len()
    }
}

impl<N: Near> Component for NearPorts<N> {
    #[rustfmt::skip]
    const PORTS: &[Port] = match N::CACHED {
        true => &[
            TO_SYSTEM.port(), TO_BUS.port(), FROM_HOME.port(),
            Self::FETCH.port(), Self::INSTRUCTION.port(), Self::ACCESS.port(), Self::DATA.port(),
        ],
        false => &[
            TO_SYSTEM.port(),
            Self::FETCH.port(), Self::INSTRUCTION.port(), Self::ACCESS.port(), Self::DATA.port(),
        ],
    };

    fn width(&self, port: &Port) -> usize {
        if port.index() < Self::FIRST { 1 } else { self.cores() }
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
        let Serving { near, served, answers } = &mut *self.0.borrow_mut();
        let first_call = served.replace(now) != Some(now);
        for (core, (instruction, data)) in answers.iter_mut().enumerate() {
            if first_call {
                let requests = (io.data(Self::FETCH.at(core)), io.data(Self::ACCESS.at(core)));
                (*instruction, *data) = match near.post().has_witness() {
                    false => serve(near, core, now, requests),
                    true => serve(&mut Watched::new(near), core, now, requests),
                };
            }
            send(io, Self::INSTRUCTION.at(core), *instruction);
            send(io, Self::DATA.at(core), *data);
            io.ack(Self::FETCH.at(core), instruction.is_some());
            io.ack(Self::ACCESS.at(core), data.is_some());
        }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let near = self.near();
        near.end_cycle(io, io.now());
        near.flush(io);
        Wake::At(near.next_event(io))
    }

    fn report(&self, counters: &mut Counters) {
        self.0.borrow().near.report(counters);
    }
}

/// Answers one core's requests of a cycle.
#[inline(always)]
fn serve(
    near: &mut impl Memory,
    core: usize,
    now: Cycle,
    (fetch, data): (Option<FetchRequest>, Option<DataRequest>),
) -> (Option<Instructions>, Option<DataAnswer>) {
    let (access, load) = data.unwrap_or_default();
    let answer = access.and_then(|(access, pc)| near.access(core, now, &access, pc));
    let data = either(answer, load.and_then(|load| near.speculate(core, now, &load)));
    let instructions = fetch.and_then(|(addr, count)| {
        // They share a line, so all of them come or none.
        let mut words = [Fetched::Refused; WIDEST_FETCH];
        for (index, word) in (0..u32::from(count)).zip(&mut words) {
            *word = near.fetch(core, now, addr + 4 * index)?;
        }
        Some(Instructions { addr, words })
    });
    (instructions, data)
}

/// Wires the `core`th of some cores to the `port`th port of a near memory.
pub fn join<C: Cores, N: Near>(
    builder: &mut Builder,
    (cores, core): (Handle<CorePorts<C>>, usize),
    (near, port): (Handle<NearPorts<N>>, usize),
) {
    builder.wire(cores, FETCH.at(core), near, NearPorts::<N>::FETCH.at(port));
    builder.wire(near, NearPorts::<N>::INSTRUCTION.at(port), cores, INSTRUCTION.at(core));
    builder.wire(cores, ACCESS.at(core), near, NearPorts::<N>::ACCESS.at(port));
    builder.wire(near, NearPorts::<N>::DATA.at(port), cores, DATA.at(core));
}
