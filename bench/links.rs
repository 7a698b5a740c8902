//! Round trips over links, beside a bare ping-pong of as many bytes on the same kind of link.

use std::fs::File;
use std::io::{Read, Write};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread;
use std::time::Instant;

use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};

use crate::measure::{Bench, Sample};
use crate::rig::{Run, simulate};
use crate::server::Server;
use crate::table::{Figure, Goal, Table};

/// The frames of one core's cycle.
const ASKED: usize = 38;
const ANSWERED: usize = 34;

pub fn measure(bench: &Bench) -> Table {
    let folder = tempfile::tempdir().expect("the temporary folder is writable");
    let serve =
        |link, name: &str, cores| Server::start(link, &folder.path().join(name), "ppc405", cores);
    let mut table = Table::default();
    for (name, link, trips, bare, goal) in [
        ("Pty", "pty", 20_000, bare_pty as fn(u32) -> f64, Goal::AtMost(1.5)),
        ("Socket", "socket", 20_000, bare_socket, Goal::None),
        ("Mapped file", "mmap", 400_000, bare_memory, Goal::AtMost(3.0)),
    ] {
        let (server, trips) = (serve(link, link, 1), if bench.quick { 100 } else { trips });
        let (mut ours, mut theirs) = (f64::MAX, f64::MAX);
        for _ in 0..bench.repeats {
            theirs = theirs.min(per_trip(bare, trips));
            let sample = run(cycles(trips, 1).args(["--backend", &server.spec]));
            ours = ours.min(sample.simulate_seconds() / sample.stat("/round_trips"));
        }
        table.row(
            format!("{name}: a cycle's round trip against a bare ping-pong"),
            Figure::ratio(ours, theirs),
            goal,
            format!("{:.2} against {:.2} µs", ours * 1e6, theirs * 1e6),
        );
    }

    let count = if bench.quick { 20 } else { 2000 };
    let server = serve("pty", "many", 16);
    let sample = run(cycles(count, 16).args(["--backend", &server.spec]));
    sample.must_equal(&run(cycles(count, 16)));
    table.row(
        "16 cores on one board: round trips per cycle".into(),
        Figure::ratio(sample.stat("/round_trips"), sample.stat("/cycles")),
        Goal::AtMost(1.0),
        format!("{} in {count} cycles", sample.stat("/round_trips")),
    );

    let served = ["a", "b", "c", "d"].map(|name| serve("mmap", name, 1));
    for (name, specs) in [("`emu`", ["emu"; 4]), ("served", served.each_ref().map(|at| &*at.spec))]
    {
        let (mut one, mut four) = (f64::MAX, f64::MAX);
        for _ in 0..bench.repeats {
            for (best, boards) in [(&mut one, 1), (&mut four, 4)] {
                let claim = |core| format!("--backend={},cores={core},latency=200us", specs[core]);
                let sample = run(cycles(count, boards).args((0..boards).map(claim)));
                *best = best.min(sample.simulate_seconds() / f64::from(count));
            }
        }
        table.row(
            format!("Four {name} boards with 200 µs of latency: time per cycle against one"),
            Figure::ratio(four, one),
            Goal::AtMost(1.5),
            format!("{:.0} against {:.0} µs", four * 1e6, one * 1e6),
        );
    }
    table
}

fn cycles(count: u32, cores: usize) -> Run {
    let options = format!("--model perf --clocking cycle --cores {cores} --max-cycles {count}");
    simulate("fft").args(options.split(' '))
}

fn run(run: Run) -> Sample {
    Sample::ending_with(124, run)
}

/// Works up to `most` trips, but stops early on a busy host, where spinning is very slow.
fn per_trip(bare: fn(u32) -> f64, most: u32) -> f64 {
    let mut trips = 100;
    loop {
        let seconds = bare(trips);
        if trips >= most || seconds > 0.2 {
            return seconds / f64::from(trips);
        }
        trips *= 4;
    }
}

fn bare_pty(trips: u32) -> f64 {
    let pair = nix::pty::openpty(None, None).expect("a pty is free");
    let mut settings = tcgetattr(&pair.slave).expect("it is a terminal");
    cfmakeraw(&mut settings);
    tcsetattr(&pair.slave, SetArg::TCSANOW, &settings).expect("it is a terminal");
    ping_pong(File::from(pair.slave), File::from(pair.master), trips)
}

fn bare_socket(trips: u32) -> f64 {
    let (near, far) = std::os::unix::net::UnixStream::pair().expect("a socket is free");
    ping_pong(near, far, trips)
}

/// Seconds for `trips` blocking writes and reads.
fn ping_pong<T: Read + Write + Send>(mut near: T, mut far: T, trips: u32) -> f64 {
    let answer = || {
        far.read_exact(&mut [0; ASKED])
            .and_then(|()| far.write_all(&[1; ANSWERED]))
            .expect("it is open");
    };
    let ask = || {
        near.write_all(&[1; ASKED])
            .and_then(|()| near.read_exact(&mut [0; ANSWERED]))
            .expect("it is open");
    };
    on_two_threads(ask, answer, trips)
}

/// Seconds for `trips` hand-overs of one word each way, spinning. A shared file is such memory too.
fn bare_memory(trips: u32) -> f64 {
    #[derive(Default)]
    #[repr(align(128))]
    struct Line(AtomicU32);

    let [there, back] = <[Line; 2]>::default();
    let wait = |line: &Line, number| {
        let mut spins = 0;
        while line.0.load(Ordering::Acquire) != number {
            spins += 1;
            // On a host with one core, the other side needs it.
            if spins < 1000 { std::hint::spin_loop() } else { thread::yield_now() }
        }
    };
    let (mut asked, mut answered) = (0, 0);
    let ask = || {
        asked += 1;
        there.0.store(asked, Ordering::Release);
        wait(&back, asked);
    };
    let answer = || {
        answered += 1;
        wait(&there, answered);
        back.0.store(answered, Ordering::Release);
    };
    on_two_threads(ask, answer, trips)
}

fn on_two_threads(mut ask: impl FnMut(), mut answer: impl FnMut() + Send, trips: u32) -> f64 {
    thread::scope(|scope| {
        scope.spawn(move || (0..trips).for_each(|_| answer()));
        let start = Instant::now();
        (0..trips).for_each(|_| ask());
        start.elapsed().as_secs_f64()
    })
}
