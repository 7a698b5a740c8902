//! What threads promise besides equal results: windows, pins, conflicts, and an end after a panic.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};
use std::time::Duration;

use coreswap_sim::{
    Builder, Commit, Component, Cycle, Drive, Handle, In, Inbox, Options, Out, Outbox, Port,
    Scheduler, Simulator, Threads, Wake,
};

type Work = Arc<dyn Fn(usize, Cycle) -> Result<(), String> + Send + Sync>;

/// Does some work in every cycle. It is in a ring of links, and if `WIRED`, has a wire in and one out.
struct Worker<const WIRED: bool>(usize, Work);

const MAIL: Inbox<()> = Inbox::new(0, "mail");
const POST: Outbox<()> = Outbox::new(1, "post");
const IN: In<u8> = In::new(2, "in");
const OUT: Out<u8> = Out::new(3, "out");
const LATENCY: Cycle = 10;

impl<const WIRED: bool> Component for Worker<WIRED> {
    const PORTS: &[Port] = match WIRED {
        true => &[MAIL.port(), POST.port(), IN.port(), OUT.port()],
        false => &[MAIL.port(), POST.port()],
    };

    fn start(&self, io: &mut impl Drive) {
        io.offer(OUT, None);
        io.enable(OUT, false);
        io.ack(IN, false);
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        if let Err(error) = self.1(self.0, io.now()) {
            io.fail(error.into());
        }
        Wake::NextCycle
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Joined {
    Links,
    /// Each is wired to itself.
    Islands,
    Wires,
}

const ALL: [Joined; 3] = [Joined::Links, Joined::Islands, Joined::Wires];

/// Four workers on two threads: 0 and 1 on the first, unless 3 is pinned.
fn workers(
    joined: Joined,
    pin: bool,
    conflict: bool,
    work: impl Fn(usize, Cycle) -> Result<(), String> + Send + Sync + 'static,
) -> Simulator {
    fn add<const WIRED: bool>(
        model: &mut Builder,
        joined: Joined,
        work: &Work,
    ) -> Vec<Handle<Worker<WIRED>>> {
        let all: Vec<_> = (0..4).map(|at| model.add("worker", Worker(at, work.clone()))).collect();
        for (at, &worker) in all.iter().enumerate() {
            model.guide(worker, at);
            model.link(worker, POST, all[(at + 1) % 4], MAIL, LATENCY);
            if WIRED {
                model.wire(worker, OUT, all[(at + usize::from(joined == Joined::Wires)) % 4], IN);
            }
        }
        all
    }
    fn declare<C>(model: &mut Builder, all: &[Handle<C>], pin: bool, conflict: bool) {
        if pin {
            model.pin(all[3]);
        }
        if conflict {
            model.conflict(all[0], all[2]);
        }
    }
    let (mut model, work): (_, Work) = (Builder::new(), Arc::new(work));
    if joined == Joined::Links {
        let all = add::<false>(&mut model, joined, &work);
        declare(&mut model, &all, pin, conflict);
    } else {
        let all = add::<true>(&mut model, joined, &work);
        declare(&mut model, &all, pin, conflict);
    }
    let options = Options::default().threads(Threads::Count(2)).host_cores(2).check(true);
    model.build(options.scheduler(Some(Scheduler::Guided))).unwrap()
}

#[test]
fn threads_meet_once_a_window_unless_a_wire_crosses() {
    for (joined, hand_offs) in ALL.into_iter().zip([10, 10, 2 * 10 * LATENCY]) {
        let mut simulator = workers(joined, false, false, |_, _| Ok(()));
        simulator.run(10 * LATENCY).unwrap();
        let threading = simulator.threading();
        assert_eq!((threading.threads, threading.hand_offs), (2, hand_offs), "{joined:?}");
    }
}

/// Sleeping lets the other thread run, even on a host with one core.
fn dawdle() {
    thread::sleep(Duration::from_micros(100));
}

#[test]
fn a_pinned_component_stays_on_the_calling_thread() {
    for joined in ALL {
        let seen = Arc::new(Mutex::new(HashSet::<(usize, ThreadId)>::new()));
        let noted = seen.clone();
        let mut simulator = workers(joined, true, false, move |worker, _| {
            noted.lock().unwrap().insert((worker, thread::current().id()));
            dawdle();
            Ok(())
        });
        let elsewhere = |worker| {
            seen.lock()
                .unwrap()
                .iter()
                .any(|&(at, id)| at == worker && id != thread::current().id())
        };
        while !elsewhere(2) && simulator.now() < 100_000 {
            simulator.run(simulator.now() + 50).unwrap();
        }
        assert!(elsewhere(2) && !elsewhere(3), "{joined:?}");
    }
}

#[test]
fn components_in_conflict_never_overlap() {
    for joined in ALL {
        let overlap = |conflict, cycles| {
            let inside = AtomicBool::new(false);
            let mut simulator = workers(joined, false, conflict, move |worker, _| {
                if worker % 2 == 0 {
                    if inside.swap(true, SeqCst) {
                        return Err("overlap".into());
                    }
                    dawdle();
                    inside.store(false, SeqCst);
                }
                Ok(())
            });
            simulator.run(cycles).is_err()
        };
        assert!(overlap(false, 100_000) && !overlap(true, 200), "{joined:?}");
    }
}

#[test]
fn a_panic_on_any_thread_ends_the_run() {
    for (joined, culprit) in ALL.into_iter().flat_map(|joined| [(joined, 0), (joined, 3)]) {
        let mut simulator = workers(joined, false, false, move |worker, now| {
            assert!((worker, now) != (culprit, 25), "on purpose");
            dawdle();
            Ok(())
        });
        let panic = catch_unwind(AssertUnwindSafe(|| simulator.run(1000))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"on purpose"));
    }
}

#[test]
fn the_earliest_failure_is_the_one_reported() {
    for joined in ALL {
        let mut simulator = workers(joined, false, false, |worker, now| match (worker, now) {
            (0, 27) | (3, 23) => Err(format!("worker {worker}")),
            _ => Ok(()),
        });
        assert_eq!(simulator.run(1000).unwrap_err().to_string(), "worker 3");
        assert_eq!(simulator.now(), 24, "{joined:?}");
    }
}
