//! Doublewords, interrupts, sleep and preemption are the same in every way of running.

use std::convert::Infallible;
use std::path::{Path, PathBuf};

use coreswap::parts::{Access, Arch, CoreCounters, Cores, Hart, Memory, Progress, Requests};
use coreswap::{BundledIsa, Parts, Platform, Program, Simulation};
use tempfile::tempdir;

use crate::exactness::{run, same_in_all};
use crate::examples::{ENGINE, with_devices};
use crate::rig::{Output, Target, coreswap, scratch};
use crate::server::{LINKS, Server};
use crate::stuck::{case, message};

/// Other ways to run three or more cores.
const WAYS: [&str; 9] = [
    "",
    "--threads 2 --check",
    "--backend emu",
    "--backend emu --l1 host --check",
    "--backend emu,cores=0 --backend emu,cores=2 --threads 2",
    "--backend emu,cores=2 --backend emu,cores=0-1 --l1 host",
    "--backend emu,cores=1-2 --l1 host --vectorize off",
    "--backend emu --clocking cycle",
    "--backend emu --l1 board --clocking cycle",
];
/// A board cannot hold the caches of `perf`.
const WITHOUT_CACHES: &[&str] = WAYS.split_at(8).0;

const VIRT: &str = "--bare --platform virt --cores 3";

#[derive(Clone, Copy)]
enum Width {
    Rv32,
    Rv64,
}
use Width::{Rv32, Rv64};

impl Width {
    fn name(self) -> &'static str {
        ["rv32", "rv64"][self as usize]
    }

    /// A triple and a CPU that have G and C.
    fn flags(self, system: &str) -> [String; 3] {
        let bits = &self.name()[2..];
        ["-target".into(), format!("riscv{bits}-{system}"), format!("-mcpu=baseline_rv{bits}")]
    }

    fn bare(self, name: &str, defines: &[&str]) -> PathBuf {
        let flags = self.flags("freestanding");
        let flags = [&flags.each_ref().map(String::as_str), defines].concat();
        Target::Rv32.build_bare_with(&[&format!("bare/{name}.c")], &flags)
    }

    fn linux(self) -> PathBuf {
        let flags = self.flags("linux-musl");
        Target::Rv32.build_with("linux/wide.c", &flags.each_ref().map(String::as_str))
    }
}

fn same_in_every_family(program: &Path, rest: &str) -> Output {
    same_in_all(WITHOUT_CACHES, program, &format!("--model perf {rest}"), 0);
    let tiny = "--set l1d.size=128 --set os.latency=1";
    same_in_all(&WAYS, program, &format!("--model grid {tiny} {rest}"), 0);
    same_in_all(&WAYS, program, rest, 0)
}

#[test]
#[ignore = "needs zig"]
fn a_doubleword_is_never_seen_half_done() {
    for width in [Rv32, Rv64] {
        let program = width.bare("doublewords", &[]);
        same_in_every_family(&program, "--bare --cores 3");
        let parts = "--set l1d.mshrs=4 --set l1d.prefetcher=next-line --set l1d.size=128";
        same_in_all(&WAYS[..4], &program, &format!("--bare --cores 3 {parts}"), 0);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn threads_with_wide_atomics_and_hard_float() {
    for (width, target) in [(Rv32, Target::Rv32), (Rv64, Target::Rv64)] {
        let program = width.linux();
        let expected = target.qemu(&program).finish().exits(0).stdout;
        assert_eq!(same_in_every_family(&program, "--cores 3").stdout, expected);
        let ways = ["", "--backend emu", "--backend emu,cores=1 --l1 host"];
        let preempted = same_in_all(&ways, &program, "--cores 2 --set os.timeslice=3000", 0);
        assert_eq!(preempted.stdout, expected);
    }
}

#[test]
#[ignore = "needs zig"]
fn timer_and_software_interrupts() {
    for width in [Rv32, Rv64] {
        assert!(!same_in_every_family(&width.bare("interrupts", &[]), VIRT).stdout.is_empty());
    }
}

#[test]
#[ignore = "needs zig"]
fn threads_that_spin_for_each_other_are_preempted() {
    for target in Target::ALL {
        let rest = "--cores 3 --set os.timeslice=2500 -- 5";
        assert_eq!(same_in_all(&WAYS, target.build("linux/contend.c"), rest, 0).stdout, "40 5\n");
    }
}

#[test]
#[ignore = "needs zig"]
fn lockstep_raises_no_false_alarm_and_follows_again_after_a_preemption() {
    let matched = |program: &Path, rest| {
        let shadowed = run(program, "--backend emu --lockstep", rest).exits(0);
        let count = |key: &str| shadowed.stats["lockstep"][key].as_u64().unwrap();
        (count("matched"), count("unchecked"))
    };
    // The timer's pin is high from reset, which matters only once it is enabled.
    assert!(matched(&Rv64.bare("interrupts", &[]), VIRT).0 > 3);
    assert_eq!(matched(&Rv64.bare("doublewords", &[]), VIRT).1, 0);
    for target in Target::ALL {
        let rest = "--cores 3 --set os.timeslice=2500 -- 5";
        let (matched, unchecked) = matched(&target.build("linux/contend.c"), rest);
        assert!(unchecked > 0 && matched > unchecked, "{matched} against {unchecked}");
    }
}

#[test]
#[ignore = "needs zig"]
fn over_every_link_and_from_a_recording() {
    let (program, folder) = (Rv64.bare("interrupts", &[]), tempdir().unwrap());
    let (soft, file) = (run(&program, "", VIRT).exits(0), folder.path().join("run.rec"));
    for (link, l1s) in LINKS.into_iter().zip([&["host", "board"][..], &["board"], &["board"]]) {
        let server = Server::start(link, &folder.path().join(link), Rv64.name(), 3);
        for l1 in l1s {
            let way = format!("--backend {} --l1 {l1} --record {}", server.spec, file.display());
            run(&program, &way, VIRT).equals(&soft, &way);
            let way = format!("--backend replay:{} --l1 {l1}", file.display());
            run(&program, &way, VIRT).equals(&soft, &way);
        }
        coreswap().args(["board", "check", &server.spec]).finish().exits(0);
    }
}

#[test]
#[ignore = "needs zig"]
fn a_sleeping_core_takes_no_instructions_and_no_round_trips() {
    let [short, long] = ["-DNAP=1000", "-DNAP=1000000000000"].map(|nap| {
        let program = Rv64.bare("interrupts", &[nap]);
        let soft = same_in_all(&["", "--threads 2"], &program, VIRT, 0);
        run(&program, "--backend emu", VIRT).equals(&soft, nap)
    });
    assert!(long.timing().0 > 1_000_000_000_000);
    let more = |key| long.stats[key].as_u64().unwrap().abs_diff(short.stats[key].as_u64().unwrap());
    assert!(more("instructions") < 5 && more("round_trips") < 10, "{long:?} {short:?}");
}

#[test]
#[ignore = "needs zig"]
fn a_wait_that_nothing_can_end_ends_the_run() {
    for (define, place) in [("-DLOST=0", "cores 0-2: PC"), ("-DLOST", "polling")] {
        let program = Rv64.bare("interrupts", &[define]);
        let soft = run(&program, "", VIRT).exits(125);
        let soft = soft.says(&["nothing can end the wait", "waiting for an interrupt", place]);
        for way in WAYS[1..7].iter().chain(&["--vectorize off"]) {
            let other = run(&program, way, VIRT).equals(&soft, way);
            assert!(message(&other).ends_with(message(&soft)), "{way}: {}", other.stderr);
        }
    }
}

#[test]
#[ignore = "needs zig"]
fn a_device_wakes_the_core_that_used_it() {
    for (width, family) in [(Rv32, "grid"), (Rv64, "bus"), (Rv64, "perf")] {
        let (program, model) = (width.bare("woken", &[]), format!("family = '{family}'\n{ENGINE}"));
        let run = |way: &str| with_devices(&model, &program, &format!("--bare --cores 3 {way}"));
        let plain = run("--vectorize off --check").exits(0);
        assert_eq!(plain.counter("device.copy.accesses"), [6, 4][width as usize]);
        for way in WITHOUT_CACHES {
            run(way).equals(&plain, &format!("{family} {way}"));
        }
    }
    let lost = with_devices(ENGINE, Rv64.bare("woken", &["-DLOST"]), "--bare --cores 3");
    assert!(!lost.exits(125).says(&["nothing can end the wait"]).stdout.is_empty());
}

#[test]
#[ignore = "needs zig"]
fn waves_show_both_words_and_outlast_a_sleep() {
    let (program, folder) = (Rv64.bare("woken", &["-DLOST"]), scratch());
    let path = folder.path().join("w.vcd");
    let waves = format!("--bare --waves {} --waves-only *.upper", path.display());
    let plain = with_devices(ENGINE, &program, "--bare").exits(125);
    with_devices(ENGINE, &program, &waves).equals(&plain, "with waves");
    let values = std::fs::read_to_string(path).unwrap();
    assert!(
        values
            .lines()
            .any(|line| line.starts_with('b') && line.split(' ').next().unwrap().contains('1'))
    );
}

/// A core that knows only words, and has no pins.
struct Narrow(Hart, Option<Access>);

impl Cores for Narrow {
    type Error = Infallible;

    fn count(&self) -> usize {
        1
    }

    fn requests(&self, _core: usize, _now: u64) -> Requests {
        Requests { fetch: self.1.is_none().then(|| self.0.pc()), access: self.1, pc: u32::MAX }
    }

    fn run(&mut self, memory: &mut impl Memory, now: u64) -> Result<Progress, Infallible> {
        let Self(hart, access) = self;
        let next = match access {
            Some(access) => memory.access(0, now, access, u32::MAX).map(|word| hart.resume(word)),
            None => memory.fetch(0, now, hart.pc()).map(|word| hart.execute(word, now).access),
        };
        *access = next.unwrap_or(*access);
        Ok(Progress { reached: now + 1, blocked: next.is_none() })
    }

    fn counters(&mut self) -> Result<Vec<CoreCounters>, Infallible> {
        Ok(vec![CoreCounters::default()])
    }
}

fn on_narrow_cores(program: Program, settings: &[&str]) -> Simulation {
    let parts = Parts::default().core("narrow", |arch: Arch, _| Narrow(Hart::new(arch), None));
    let model = parts.model("bus", [&["core.kind=narrow"], settings].concat()).unwrap();
    Simulation::new(model, program).parts(parts)
}

#[test]
fn a_core_that_knows_only_words_is_refused_more() {
    let run = |isa| on_narrow_cores(Program::new("fft").isa(isa).args(["2"]), &[]).run();
    assert_eq!(run(BundledIsa::Rv32).unwrap().stats.exit_status, 0);
    let refusal = run(BundledIsa::Rv64).err().unwrap().to_string();
    assert!(refusal.contains("`narrow`") && refusal.contains("doublewords"), "{refusal}");
}

#[test]
#[ignore = "needs zig"]
fn a_core_without_pins_is_never_preempted_and_says_what_else_it_misses() {
    let contend = Program::new(Target::Rv32.build("linux/contend.c")).args(["2"]);
    let stuck = on_narrow_cores(contend, &["os.timeslice=2500"]).max_cycles(100_000).run().unwrap();
    assert_eq!(stuck.stats.exit_status, 124);

    let ids = on_narrow_cores(Program::new(case("hartid.S")), &["cores=2"]);
    let ids = ids.options(|options| options.bare = true).run().unwrap();
    assert!(ids.notices.concat().contains("core 1 has no pins, so its `mhartid`"));

    let timer = on_narrow_cores(Program::new(case("timer.S")), &[]);
    let timer = timer
        .options(|options| (options.bare, options.platform) = (true, Platform::Virt))
        .run()
        .unwrap();
    assert_eq!(timer.stats.exit_status, 125);
    assert!(timer.message.unwrap().contains("a timer interrupt is for core 0, which has no pins"));
}
