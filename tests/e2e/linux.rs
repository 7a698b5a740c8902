//! The Linux user ABI, against qemu-user and against its own promises.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::thread;
use std::time::Duration;

use crate::rig::{Output, Run, Target, scratch, simulate};

fn in_empty_folder(run: Run) -> Output {
    let folder = scratch();
    run.with(|command| command.current_dir(folder.path())).finish()
}

/// Runs a self-checking guest on every target. Returns coreswap's runs.
fn matches_qemu(source: &str, cores: &[&str]) -> Vec<Output> {
    let mut runs = Vec::new();
    for target in Target::ALL {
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
    for target in Target::ALL {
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
    for target in Target::ALL {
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
        let first = run("short", ["a", "b", "c"], 0o600).says(&["/proc/cpuinfo", "hidden"]);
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
    for target in Target::ALL {
        let run = in_empty_folder(simulate(target.build("linux/limits.c"))).exits(0);
        assert_eq!(run.stdout, "512 files, 1024 threads\n");
        let [reboot, fork] = match target {
            Target::Rv32 => ["142 is not supported", "not processes"],
            _ => ["88 is not supported", "(fork)"],
        };
        for notice in [reboot, fork, "FIONREAD", "MAP_PRIVATE", "512 open", "1024 threads"] {
            assert_eq!(run.stderr.matches(notice).count(), 1, "{notice:?} in:\n{}", run.stderr);
        }
    }
}
