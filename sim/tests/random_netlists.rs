//! The static schedule, sleep, lanes, running ahead and threads, each against the naive evaluator.

use std::hash::{DefaultHasher, Hash, Hasher};

use coreswap_sim::{
    Builder, Commit, Component, Cycle, Dependencies, Drive, Handle, In, Inbox, NEVER, Options, Out,
    Outbox, Port, Scheduler, Signal, Simulator, Stop, Threads, Wake,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const CYCLES: Cycle = 300;

fn mix(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = mix(self.0);
        self.0 as usize % bound
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|at| items.swap(at, self.below(at + 1)));
    }
}

/// Runs a model in the naive way and in every other, and compares what `observe` sees.
fn agrees_with_naive<T: PartialEq + std::fmt::Debug>(observe: impl Fn(Options) -> T) {
    let usual = Options::default();
    let expected = observe(usual.naive(true));
    // Each model gets one count of threads, and some get more threads than the host has cores.
    let pick = mix(format!("{expected:?}")) as usize;
    let threads = Threads::Count([2, 3, 8][pick % 3]);
    let threaded = usual.threads(threads).host_cores(2 + (pick >> 8) % 2);
    let scheduled = Scheduler::ALL.into_iter().enumerate().map(|(at, scheduler)| {
        let way = (pick >> 16).wrapping_add(at);
        threaded.scheduler(Some(scheduler)).check(way % 2 == 0).vectorize(way % 5 > 0)
    });
    let alone = [usual, usual.vectorize(false), usual.check(true), usual.threads(Threads::Auto)];
    for options in alone.into_iter().chain(scheduled) {
        assert_eq!(observe(options), expected, "{options:?}");
    }
}

const IN: In<u64> = In::new(0, "in");
const OUT: Out<u64> = Out::new(1, "out");
const MAIL: Inbox<u64> = Inbox::new(2, "mail");
const POST: Outbox<u64> = Outbox::new(3, "post");

#[derive(Clone, Copy, Hash, PartialEq)]
enum Pin {
    Data(usize),
    Enable(usize),
    Ack(usize),
}

/// Every output is a hash of the state and of the inputs that it depends on.
#[derive(Default)]
struct Node<const SLEEPS: bool> {
    inputs: usize,
    outputs: usize,
    /// Each output, with its inputs if `phase` drives it.
    rules: Vec<(Pin, Option<Vec<Pin>>)>,
    state: u64,
    alarm: Cycle,
}

impl<const SLEEPS: bool> Node<SLEEPS> {
    fn drive(&self, io: &mut impl Drive, mealy: bool) {
        for (pin, causes) in self.rules.iter().filter(|rule| rule.1.is_some() == mealy) {
            let mut value = mix((self.state, pin));
            for cause in causes.iter().flatten() {
                value = match *cause {
                    Pin::Data(at) => mix((value, io.data(IN.at(at)))),
                    Pin::Enable(at) => mix((value, io.enabled(IN.at(at)))),
                    Pin::Ack(at) => mix((value, io.acked(OUT.at(at)))),
                };
            }
            // Enable needs data that is there whatever the inputs. Rare transfers leave room for sleep.
            let sure = |at| mix((self.state, at)).is_multiple_of(2);
            match *pin {
                Pin::Data(at) => {
                    io.offer(OUT.at(at), (sure(at) || value % 2 == 1).then_some(value % 4))
                }
                Pin::Enable(at) => io.enable(OUT.at(at), sure(at) && value % 2 == 1),
                Pin::Ack(at) => io.ack(IN.at(at), value % 2 == 1),
            }
        }
    }
}

impl<const SLEEPS: bool> Component for Node<SLEEPS> {
    const PORTS: &[Port] = &[IN.port(), OUT.port(), MAIL.port(), POST.port()];
    const SLEEPS: bool = SLEEPS;

    fn width(&self, port: &Port) -> usize {
        [self.inputs, self.outputs, 1, 1][port.index()]
    }

    fn depends(&self, on: &mut Dependencies) {
        let signal = |pin: Pin, driven: bool| -> Signal {
            match (pin, driven) {
                (Pin::Data(at), true) => OUT.at(at).data(),
                (Pin::Enable(at), true) => OUT.at(at).enable(),
                (Pin::Ack(at), true) => IN.at(at).ack(),
                (Pin::Data(at), false) => IN.at(at).data(),
                (Pin::Enable(at), false) => IN.at(at).enable(),
                (Pin::Ack(at), false) => OUT.at(at).ack(),
            }
        };
        for (pin, causes) in &self.rules {
            if let Some(causes) = causes {
                on.add(signal(*pin, true), causes.iter().map(|&cause| signal(cause, false)));
            }
        }
    }

    fn start(&self, io: &mut impl Drive) {
        self.drive(io, false);
    }

    fn phase(&self, io: &mut impl Drive) {
        self.drive(io, true);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let now = io.now();
        let received: Vec<_> = (0..self.inputs).map(|at| io.received(IN.at(at))).collect();
        let taken: Vec<_> = (0..self.outputs).map(|at| io.taken(OUT.at(at))).collect();
        let mail: Vec<_> = std::iter::from_fn(|| io.receive(MAIL)).collect();
        let moved = received.iter().any(Option::is_some) || taken.contains(&true);
        if moved || !mail.is_empty() || now >= self.alarm {
            self.state = mix((self.state, now, received, taken, mail));
            self.alarm = now + 1 + self.state % 60;
            if self.state.is_multiple_of(5) {
                io.send(POST, self.state);
            }
        }
        Wake::At(self.alarm)
    }
}

/// Signals are ranked at random and depend only on lower ones: components form cycles, signals don't.
fn tangle<const SLEEPS: bool>(seed: u64, count: usize, options: Options) -> Vec<u64> {
    let random = &mut Random(seed);
    let mut nodes: Vec<_> = (0..count).map(|_| Node::<SLEEPS>::default()).collect();
    let mut next: Vec<usize> = (0..count).collect();
    random.shuffle(&mut next);
    let extra: Vec<_> =
        (0..random.below(count + 1)).map(|_| (random.below(count), random.below(count))).collect();
    let (mut wires, mut signals) = (Vec::new(), Vec::new());
    // Half of the models have no more than rings of wires, which makes islands.
    let extra = extra.into_iter().filter(|_| seed.is_multiple_of(2));
    for (from, to) in next.iter().copied().enumerate().chain(extra) {
        let (out, inp) = (nodes[from].outputs, nodes[to].inputs);
        nodes[from].outputs += 1;
        nodes[to].inputs += 1;
        wires.push((from, out, to, inp));
        signals.push((from, Pin::Data(out), to, Pin::Data(inp)));
        signals.push((from, Pin::Enable(out), to, Pin::Enable(inp)));
        signals.push((to, Pin::Ack(inp), from, Pin::Ack(out)));
    }
    random.shuffle(&mut signals);
    let mut known = vec![Vec::new(); count];
    for (driver, driven, reader, read) in signals {
        let causes = known[driver].iter().copied().filter(|_| random.below(3) > 0).collect();
        nodes[driver].rules.push((driven, (random.below(5) > 0).then_some(causes)));
        known[reader].push(read);
    }

    let mut model = Builder::new();
    let seeded = nodes.into_iter().zip(0..).map(|(node, state)| Node { state, ..node });
    let nodes: Vec<_> = seeded.map(|node| model.add(format!("n{}", node.state), node)).collect();
    for (from, out, to, inp) in wires {
        model.wire(nodes[from], OUT.at(out), nodes[to], IN.at(inp));
    }
    random.shuffle(&mut next);
    for (from, to) in next.into_iter().enumerate() {
        model.link(nodes[from], POST, nodes[to], MAIL, 1 + random.below(20) as Cycle);
    }
    nodes.iter().enumerate().for_each(|(at, &node)| model.guide(node, at / 2));
    let mut simulator = model.build(options).unwrap();
    simulator.run(CYCLES).unwrap();
    nodes.iter().map(|&node| simulator.get(node).state).collect()
}

/// Small enough to be kept as columns, with padding and a narrow field.
struct Relay {
    held: Option<u16>,
    sum: u32,
    step: u8,
}

impl Relay {
    const IN: In<u16> = In::new(0, "in");
    const OUT: Out<u16> = Out::new(1, "out");
}

impl Component for Relay {
    const PORTS: &[Port] = &[Self::IN.port(), Self::OUT.port()];
    const SLEEPS: bool = false;

    /// A step of 0 cuts the path of acks, as every ring needs once.
    fn depends(&self, on: &mut Dependencies) {
        on.add(Self::IN.ack(), (self.step > 0).then_some(Self::OUT.ack()));
    }

    fn start(&self, io: &mut impl Drive) {
        io.offer(Self::OUT, self.held);
        io.enable(Self::OUT, self.held.is_some());
    }

    fn phase(&self, io: &mut impl Drive) {
        let leaving = self.step > 0 && io.acked(Self::OUT);
        io.ack(Self::IN, self.held.is_none() || leaving);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        let kept = self.held.filter(|_| !io.taken(Self::OUT));
        self.held =
            io.received(Self::IN).map(|value| value.wrapping_add(self.step.into())).or(kept);
        self.sum = self.sum.wrapping_mul(31).wrapping_add(self.held.map_or(0, u32::from));
        Wake::NextCycle
    }
}

/// Rings of relays, a few of them cut short so that runs of lanes break at random places.
fn rings(seed: u64, count: usize, length: usize, options: Options) -> Vec<u32> {
    let random = &mut Random(seed);
    let mut model = Builder::new();
    let mut all = Vec::new();
    for _ in 0..count {
        let length = if random.below(30) == 0 { 1 + random.below(length) } else { length };
        let relay = |step| {
            let held = (random.below(3) > 0).then(|| random.below(1000) as u16);
            model.add("relay", Relay { held, sum: 0, step: step as u8 })
        };
        let ring: Vec<_> = (0..length).map(relay).collect();
        for at in 0..length {
            model.wire(ring[at], Relay::OUT, ring[(at + 1) % length], Relay::IN);
        }
        all.extend(ring);
    }
    let mut simulator = model.build(options).unwrap();
    simulator.run(20).unwrap();
    simulator.get_mut(all[0]).held = Some(7);
    simulator.run(40).unwrap();
    all.iter().map(|&relay| simulator.get(relay).sum).collect()
}

/// Runs as far ahead as the kernel allows. `KIND` only makes several groups.
struct Runner<const KIND: u8> {
    state: u64,
    alarm: Cycle,
    ahead: u64,
}

const NEWS: Inbox<u64> = Inbox::new(0, "news");
const TELL: Outbox<u64> = Outbox::new(1, "tell");
const CALL: Outbox<u64> = Outbox::new(2, "call");

impl<const KIND: u8> Runner<KIND> {
    fn add(model: &mut Builder, seed: u64, count: usize) -> Vec<Handle<Self>> {
        (0..count)
            .map(|at| {
                model.add("runner", Self { state: mix((seed, KIND, at)), alarm: 0, ahead: 0 })
            })
            .collect()
    }

    fn look(simulator: &Simulator, all: &[Handle<Self>]) -> Vec<(u64, u64)> {
        all.iter().map(|&one| (simulator.get(one).state, simulator.get(one).ahead)).collect()
    }
}

impl<const KIND: u8> Component for Runner<KIND> {
    const PORTS: &[Port] = &[NEWS.port(), TELL.port(), CALL.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        loop {
            let next = self.alarm.min(io.next_arrival(NEWS));
            if next >= io.horizon() {
                return Wake::At(next);
            }
            self.ahead += u64::from(next > io.now());
            let news: Vec<_> = std::iter::from_fn(|| io.receive_by(NEWS, next)).collect();
            self.state = mix((self.state, next, news));
            self.alarm =
                if self.state.is_multiple_of(50) { NEVER } else { next + 1 + self.state % 5 };
            match (self.state >> 8) % 40 {
                0 => io.send_at(CALL, next, self.state),
                1..8 => io.send_at(TELL, next, self.state),
                _ => {}
            }
        }
    }
}

/// Returns every runner's state, and how many of their steps were taken early.
fn runners(seed: u64, pairs: usize, options: Options) -> (Vec<u64>, u64) {
    let random = &mut Random(seed);
    let mut model = Builder::new();
    let outlet = model.outlet();
    let evens = Runner::<0>::add(&mut model, seed, pairs);
    let odds = Runner::<1>::add(&mut model, seed, pairs);
    let mut latency = || 1 + random.below(30) as Cycle;
    for at in 0..pairs {
        model.link(evens[at], TELL, odds[at], NEWS, latency());
        model.link(odds[at], TELL, evens[(at + 1) % pairs], NEWS, latency());
        model.link_out(evens[at], CALL, &outlet, latency());
        model.link_out(odds[at], CALL, &outlet, latency());
    }
    let mut simulator = model.build(options).unwrap();
    while simulator.run(CYCLES).unwrap() == Stop::Outlet {
        while let Some(call) = simulator.take(&outlet) {
            // This would show if the runner had gone past the stop.
            let runner = simulator.get_mut(evens[call as usize % pairs]);
            runner.state = mix((runner.state, call));
        }
    }
    let all = [Runner::look(&simulator, &evens), Runner::look(&simulator, &odds)].concat();
    (all.iter().map(|one| one.0).collect(), all.iter().map(|one| one.1).sum())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 120,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_schedule_reaches_the_fixed_point(seed: u64, count in 1..14usize) {
        agrees_with_naive(|options| tangle::<false>(seed, count, options));
    }

    #[test]
    fn sleep_changes_nothing(seed: u64, count in prop_oneof![8 => 1..14usize, 1 => 60..70usize]) {
        agrees_with_naive(|options| tangle::<true>(seed, count, options));
    }

    #[test]
    fn lanes_change_nothing(seed: u64, count in 1..100usize, length in 1..6usize) {
        agrees_with_naive(|options| rings(seed, count, length, options));
    }

    #[test]
    fn running_ahead_changes_nothing(seed: u64, pairs in 1..6usize) {
        agrees_with_naive(|options| runners(seed, pairs, options).0);
    }
}

#[test]
fn runners_do_run_ahead_except_in_the_oracle() {
    assert!(runners(1, 3, Options::default()).1 > 20);
    assert_eq!(runners(1, 3, Options::default().naive(true)).1, 0);
}
