//! What the kernel refuses, and what it promises about calls.

use std::cell::Cell;

use coreswap_sim::{
    Builder, Commit, Component, Dependencies, Drive, Error, Handle, In, Inbox, NEVER, Options, Out,
    Outbox, Port, Rule, Simulator, Wake,
};

const IN: In<u8> = In::new(0, "in");
const OUT: Out<u8> = Out::new(1, "out");

#[derive(Clone, Copy, PartialEq)]
enum Habit {
    /// Offers the cycle's number, and acks what is acked further on.
    Source,
    /// Passes data on, and acks what is offered.
    Forward,
    SetsTwice,
    ReadsInStart,
    ReadsUndeclared,
    ForgetsAck,
    EnablesNothing,
    /// As `Source`, but its data also follows an input that it names only for its ack.
    HidesAPath,
    DependsOnItself,
}

struct Part {
    habit: Habit,
    phases: Cell<u32>,
}

impl Component for Part {
    const PORTS: &[Port] = &[IN.port(), OUT.port()];

    fn depends(&self, on: &mut Dependencies) {
        match self.habit {
            Habit::Forward => {
                on.add(OUT.data(), [IN.data()]);
                on.add(IN.ack(), [IN.data()]);
            }
            Habit::DependsOnItself => on.add(IN.ack(), [OUT.data()]),
            _ => {
                on.add(OUT.data(), []);
                on.add(IN.ack(), [OUT.ack()]);
            }
        }
    }

    fn start(&self, io: &mut impl Drive) {
        io.enable(OUT, self.habit == Habit::EnablesNothing);
        match self.habit {
            Habit::SetsTwice => io.enable(OUT, false),
            Habit::ReadsInStart => _ = io.acked(OUT),
            _ => {}
        }
    }

    fn phase(&self, io: &mut impl Drive) {
        self.phases.set(self.phases.get() + 1);
        let (data, ack) = match self.habit {
            Habit::Forward => (io.data(IN), io.data(IN).is_some()),
            Habit::ReadsUndeclared => (io.data(IN), io.acked(OUT)),
            Habit::HidesAPath => (Some(io.acked(OUT).into()), io.acked(OUT)),
            Habit::EnablesNothing => (None, io.acked(OUT)),
            _ => (Some(io.now() as u8), io.acked(OUT)),
        };
        io.offer(OUT, data);
        if self.habit != Habit::ForgetsAck {
            io.ack(IN, ack);
        }
    }

    fn end(&mut self, _io: &mut impl Commit) -> Wake {
        Wake::NextCycle
    }
}

fn part(habit: Habit) -> Part {
    Part { habit, phases: Cell::new(0) }
}

/// Two parts, each feeding the other.
fn ring(a: Habit, b: Habit) -> Result<(Simulator, [Handle<Part>; 2]), Error> {
    let mut model = Builder::new();
    let [a, b] = [model.add("a", part(a)), model.add("b", part(b))];
    model.wire(a, OUT, b, IN);
    model.wire(b, OUT, a, IN);
    let mut simulator = model.build(Options::default().check(true))?;
    simulator.run(10)?;
    Ok((simulator, [a, b]))
}

#[test]
fn components_that_depend_on_each_other_are_called_again_but_no_more_than_needed() {
    let (simulator, parts) = ring(Habit::Source, Habit::Forward).unwrap();
    assert_eq!(parts.map(|part| simulator.get(part).phases.get()), [20, 10]);
}

#[test]
fn a_combinational_loop_is_named() {
    let Err(Error::Loop { mut signals }) = ring(Habit::Forward, Habit::Forward) else { panic!() };
    signals.sort();
    assert_eq!(signals, ["a.out.data", "b.out.data"]);
}

#[test]
fn checking_names_the_signal_and_the_rule() {
    for (habit, name, broken) in [
        (Habit::SetsTwice, "a.out.enable", Rule::SetTwice),
        (Habit::ReadsInStart, "b.in.ack", Rule::ReadTooEarly),
        (Habit::ReadsUndeclared, "b.out.data", Rule::ReadTooEarly),
        (Habit::ForgetsAck, "a.in.ack", Rule::LeftUnknown),
        (Habit::EnablesNothing, "a.out.enable", Rule::EnableWithoutData),
        (Habit::HidesAPath, "a.out.data", Rule::Changed),
    ] {
        let Err(Error::Broken { cycle, signal, rule }) = ring(habit, Habit::Forward) else {
            panic!("{broken:?} went unnoticed");
        };
        assert_eq!((cycle, signal.as_str(), rule), (0, name, broken));
    }
}

#[test]
fn bad_connections_are_named() {
    let refusal = |connect: fn(&mut Builder, Handle<Part>)| {
        let mut model = Builder::new();
        let a = model.add("a", part(Habit::Source));
        connect(&mut model, a);
        model.build(Options::default()).err().unwrap().to_string()
    };
    assert!(refusal(|_, _| {}).contains("nothing is connected to a.in, a.out"));
    assert!(
        refusal(|model, a| (0..2).for_each(|_| model.wire(a, OUT, a, IN)))
            .contains("a.out is connected twice")
    );
    assert!(refusal(|model, a| model.wire(a, OUT.at(1), a, IN)).contains("a has no port out[1]"));
    let other_type =
        |model: &mut Builder, a| model.wire(a, Out::<u64>::new(1, "out"), a, In::new(0, "in"));
    assert!(refusal(other_type).contains("a has no port out"));
    let error = ring(Habit::DependsOnItself, Habit::Forward).err().unwrap().to_string();
    assert!(error.contains("a.in.ack cannot depend on a.out.data"), "{error}");
}

/// Sends itself a message whenever one comes.
#[derive(Default)]
struct Echo(Vec<u64>);

impl Echo {
    const MAIL: Inbox<()> = Inbox::new(0, "mail");
    const POST: Outbox<()> = Outbox::new(1, "post");

    fn build(latency: u64) -> Result<(Simulator, Handle<Self>), Error> {
        let mut model = Builder::new();
        let echo = model.add("echo", Self::default());
        model.link(echo, Self::POST, echo, Self::MAIL, latency);
        Ok((model.build(Options::default())?, echo))
    }
}

impl Component for Echo {
    const PORTS: &[Port] = &[Self::MAIL.port(), Self::POST.port()];

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        self.0.push(io.now());
        if io.receive(Self::MAIL).is_some() || io.now() == 0 {
            io.send(Self::POST, ());
        }
        if self.0.len() == 4 {
            io.fail("enough".into());
        }
        Wake::OnInput
    }
}

#[test]
fn a_link_delivers_after_its_latency_and_a_sleeper_is_not_called_between() {
    let long = 1 << 40;
    let (mut simulator, echo) = Echo::build(long).unwrap();
    let error = simulator.run(NEVER).unwrap_err();
    assert!(matches!(&error, Error::Component { name, .. } if name == "echo"), "{error}");
    assert_eq!(simulator.get(echo).0, [0, long, 2 * long, 3 * long]);
    assert!(matches!(Echo::build(0), Err(Error::NoDelay { .. })));
}
