//! The Linux user ABI, against qemu-user and against its own promises.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;
use std::thread;
use std::time::Duration;

use crate::glibc::{Guest, RISCV64};
use crate::rig::{Output, Run, Target, scratch, simulate};

const TARGETS: [Target; 5] =
    [Target::Ppc405, Target::Mips, Target::Mipsel, Target::Rv32, Target::Rv64];

pub fn in_empty_folder(run: Run) -> Output {
    let folder = scratch();
    run.with(|command| command.current_dir(folder.path())).finish()
}

/// Runs a self-checking guest on every target. Returns coreswap's runs.
fn matches_qemu(source: &str, cores: &[&str]) -> Vec<Output> {
    let mut runs = Vec::new();
    for target in TARGETS {
        let program = target.build(source);
        let expected = in_empty_folder(target.qemu(&program)).exits(0);
        for count in cores {
            let run = in_empty_folder(simulate(&program).args(["--cores", count])).exits(0);
            assert_eq!(run.stdout, expected.stdout, "{target:?} on {count} cores");
            assert!(!run.stderr.contains("ENOSYS"), "{}", run.stderr);
            runs.push(run);
        }
    }
    runs
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn files_match_qemu() {
    matches_qemu("linux/files.c", &["1"]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn memory_matches_qemu() {
    matches_qemu("linux/memory.c", &["1"]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn clocks_match_qemu() {
    matches_qemu("linux/clocks.c", &["1"]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn signals_match_qemu() {
    matches_qemu("linux/signals.c", &["1", "2"]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn threads_match_qemu() {
    for run in matches_qemu("linux/threads.c", &["16"]) {
        assert!(!run.stderr.contains("more threads than cores"), "{}", run.stderr);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn more_threads_than_cores_share_them_with_one_notice() {
    for run in matches_qemu("linux/threads.c", &["1", "3"]) {
        assert_eq!(run.stderr.matches("more threads than cores").count(), 1, "{}", run.stderr);
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_guest_gets_its_arguments_and_only_the_given_environment() {
    // Debian's compiler gives RV64 its PIE, and spares Zig a second C library.
    for target in Target::ALL {
        for flags in [&[][..], &["-fPIE", "-pie"]] {
            let program = target.build_with("linux/start.c", flags);
            let run = simulate(program).args(["--env", "A=b c", "--", "", "-x y"]).finish();
            assert_eq!(run.exits(3).stdout, "arg [start]\narg []\narg [-x y]\nenv [A=b c]\n");
        }
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn input_takes_the_same_cycles_from_a_file_and_a_dribbling_pipe() {
    let long = "x".repeat(1200);
    let input = format!("one\n\n{long}\nend");
    let folder = scratch();
    let path = folder.path().join("input");
    fs::write(&path, &input).unwrap();
    for target in TARGETS {
        let program = target.build("linux/copy.c");
        let copy = || simulate(&program).args(["--", "lengths"]);
        let from_file = copy().with(|command| command.stdin(File::open(&path).unwrap())).finish();
        let from_pipe = copy().finish_after(|child| {
            let mut pipe = child.stdin.take().unwrap();
            for piece in input.as_bytes().chunks(37) {
                pipe.write_all(piece).unwrap();
                thread::sleep(Duration::from_millis(3));
            }
        });
        let expected = format!("4:one\n1:\n1000:{}201:{}\n3:end", &long[..1000], &long[1000..]);
        assert_eq!((&from_file.stdout, &from_pipe.stdout), (&expected, &expected));
        assert_eq!(from_file.timing(), from_pipe.timing());
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn nothing_of_the_host_shows() {
    for target in TARGETS {
        let program = target.build("linux/world.c");
        let run = |folder: &str, names: [&str; 3], mode| {
            let parent = scratch();
            let folder = parent.path().join(folder);
            fs::create_dir(&folder).unwrap();
            for name in names {
                let file = File::create(folder.join(name)).unwrap();
                file.set_permissions(Permissions::from_mode(mode)).unwrap();
            }
            let input = File::open(folder.join(names[0])).unwrap();
            let run = simulate(&program).args(["--cores", "40"]);
            run.with(|command| command.current_dir(&folder).stdin(input)).finish().exits(0)
        };
        let first = run("short", ["a", "b", "c"], 0o600).says(&["/proc/meminfo", "hidden"]);
        let second = run("a-much-longer-name", ["c", "a", "b"], 0o664);
        assert_eq!((&first.stdout, first.timing()), (&second.stdout, second.timing()));
        for fact in [
            "coreswap in /cwd: pid 100, uid 1000, 40 cpus, time 1704067200,",
            "fd 0: mode 10600, inode 1, device 1, block 4096, time 1704067200, tty 0, seek -1",
            ". .. a b c ",
        ] {
            assert!(first.stdout.contains(fact), "no {fact:?} in:\n{}", first.stdout);
        }
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn limits_and_absent_calls_fail_with_one_notice_each() {
    for target in TARGETS {
        let run = in_empty_folder(simulate(target.build("linux/limits.c"))).exits(0);
        assert_eq!(run.stdout, "512 files, 1024 threads\n");
        let [reboot, fork] = match target {
            Target::Rv32 | Target::Rv64 => ["142 is not supported", "not processes"],
            _ => ["88 is not supported", "(fork)"],
        };
        for notice in [reboot, fork, "FIONREAD", "only one address", "512 open", "1024 threads"] {
            assert_eq!(run.stderr.matches(notice).count(), 1, "{notice:?} in:\n{}", run.stderr);
        }
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn pipes_match_qemu() {
    matches_qemu("linux/pipes.c", &["1", "3"]);
    let program = Target::Mips.build("linux/pipes.c");
    simulate(&program).args(["--", "closed"]).finish().exits(141).says(&["SIGPIPE"]);
    simulate(&program).args(["--", "empty"]).finish().exits(125).says(&["waits for a pipe"]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn shared_mappings_match_qemu_and_reach_the_file() {
    matches_qemu("linux/shared.c", &["2"]);
    let run = |way: &str| {
        let folder = scratch();
        let run = simulate(Target::Rv64.build("linux/shared.c")).args(["--cores", "2"]);
        let run = run.args(way.split(' ')).with(|command| command.current_dir(folder.path()));
        let output = run.finish().exits(0);
        assert!(fs::read(folder.path().join("left")).unwrap().starts_with(b"stored at exit\0"));
        output
    };
    run("--backend emu --l1 board").equals(&run("--check"), "caches that hold data");
}

#[test]
#[ignore = "needs zig"]
fn a_guest_sees_its_own_machine() {
    let program = Target::Rv64.build("linux/machine.c");
    let print = |options: &str, names: &str| {
        let paths = names.split(' ').map(|name| Path::new("/sys/devices/system/cpu").join(name));
        simulate(&program).args(options.split(' ')).arg("--").args(paths).finish().exits(0).stdout
    };
    assert_eq!(
        print("--cores 2", ". online cpu1 cpu2 cpu1/cache/index0/size ../node/node0/cpulist"),
        "cpu0/ cpu1/ kernel_max offline online possible present \n0-1\n\
         cache/ online topology/ \nabsent\n16K\n0-1\n"
    );
    let names = "cpu33/topology/thread_siblings cpu0/topology/core_siblings cpu0/cache/index2/size";
    assert_eq!(
        print("--cores 37 --model grid --set l2.size=64KiB", names),
        "02,00000000\n1f,ffffffff\n2368K\n"
    );
    assert_eq!(print("--model perf", "possible cpu0/cache/index0"), "0\nabsent\n");
    let cpuinfo = print("--cores 3", "/proc/cpuinfo");
    assert_eq!(cpuinfo.matches("processor\t:").count(), 3);
    assert!(cpuinfo.contains("hart\t\t: 2\nisa\t\t: rv64imafdc"), "{cpuinfo}");
}

#[test]
#[ignore = "needs zig"]
fn the_4_gib_limit_fails_calls_and_is_named() {
    let run = in_empty_folder(simulate(Target::Rv64.build("linux/beyond.c"))).exits(0);
    assert_eq!(
        (run.stdout.as_str(), run.stderr.matches("4 GiB limit").count()),
        ("high\nfar\n", 1)
    );
}

#[test]
#[ignore = "needs zig"]
fn newlibs_calls_are_served() {
    for target in [Target::Rv32, Target::Rv64] {
        let run = in_empty_folder(simulate(target.build_bare_with(&["linux/newlib.c"], &[])));
        assert_eq!(run.exits(0).stdout, "newlib\n");
    }
}

#[test]
#[ignore = "needs zig, qemu-user and a cross compiler"]
fn a_spinning_thread_takes_signals_with_its_floating_point_state() {
    let source = "linux/interrupted.c";
    let glibc = Guest::build_with(RISCV64, source, &["-O2", "-static", "-lm"]);
    let narrow = Target::Rv32.build_with(source, &["-mcpu=baseline"]);
    for (target, program) in [(Target::Rv64, &glibc.path), (Target::Rv32, &narrow)] {
        let expected = target.qemu(program).finish().exits(0).stdout;
        assert_eq!(expected, "20 0.125 1\n");
        for options in ["--cores 2", "--set os.timeslice=5000"] {
            assert_eq!(
                simulate(program).args(options.split(' ')).finish().exits(0).stdout,
                expected
            );
        }
    }
}

#[test]
#[ignore = "needs zig"]
fn a_limit_on_virtual_memory_changes_no_result() {
    let limited = || {
        let mut shell = Command::new("sh");
        shell.args(["-c", r#"ulimit -v 600000; exec "$0" "$@""#, env!("CARGO_BIN_EXE_coreswap")]);
        Run::new(shell)
    };
    for options in
        ["--cores 3 --also lu", "--cores 2 --isa mips --bare --set memory.private_below=2GiB"]
    {
        let run = |run: Run| run.args(options.split(' ')).args(["--", "6"]).finish().exits(0);
        run(limited().simulate("fft")).equals(&run(simulate("fft")), options);
    }
    let hog =
        |mib| limited().simulate(Target::Rv32.build("linux/hog.c")).args(["--", mib]).finish();
    assert_eq!(hog("100").exits(0).stdout, "done\n");
    assert_eq!(hog("1000").exits(125).says(&["ulimit -v"]).stdout, "");
}
