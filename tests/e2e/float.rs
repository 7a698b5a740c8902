//! MIPS's FPU and Debian's programs against qemu-user, and the function units on every backend.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::glibc::Guest;
use crate::rig::{Output, Run, Target, scratch, simulate};
use crate::server::{LINKS, Server};

const FREESTANDING: [&str; 6] =
    ["-nostdlib", "-ffreestanding", "-fno-pic", "-mno-abicalls", "-mfp32", "-modd-spreg"];

fn float_program() -> Guest {
    Guest::build("linux/float.c", &["-frounding-math", "-pthread", "-lm"])
}

#[test]
#[ignore = "needs mipsel-linux-gnu-gcc and qemu-user"]
fn every_instruction_matches_qemu() {
    for (target, order) in [(Target::Mips, "-EB"), (Target::Mipsel, "-EL")] {
        let guest = Guest::build("isa/mips_float.c", &[&FREESTANDING[..], &[order]].concat());
        let expected = target.qemu(&guest.path).finish().exits(0).stdout;
        assert!(expected.lines().count() > 100, "the guest skipped its sweeps:\n{expected}");
        let found = simulate(&guest.path).finish().exits(0).stdout;
        let wrong: Vec<_> = found.lines().filter(|line| !expected.contains(line)).collect();
        assert!(found == expected, "these checksums differ from QEMU's:\n{}", wrong.join("\n"));
    }
}

#[test]
#[ignore = "needs mipsel-linux-gnu-gcc and qemu-user"]
fn glibc_with_libm_threads_and_signals_matches_qemu() {
    let guest = float_program();
    let expected = Target::Mipsel.qemu(&guest.path).finish().exits(0).stdout;
    assert!(expected.contains("the frame holds 0.333333"), "{expected}");
    for options in ["--cores 1", "--cores 5", "--cores 2 --backend emu --lockstep"] {
        let run = simulate(&guest.path).args(options.split(' ')).finish().exits(0);
        assert_eq!(run.stdout, expected, "{options}");
        assert!(!run.stderr.contains("ENOSYS"), "{}", run.stderr);
    }
    Target::Mipsel.qemu(&guest.path).arg("trap").finish().exits(136);
    let trapped = simulate(&guest.path).args(["--", "trap"]).finish();
    trapped.exits(136).says(&["floating-point exception", "main"]);
}

#[test]
#[ignore = "needs mipsel-linux-gnu-gcc"]
fn a_program_for_a_64_bit_fpu_is_refused() {
    let guest = Guest::build("linux/float.c", &["-mfp64", "-lm"]);
    simulate(&guest.path).finish().exits(2).says(&["-mfp64"]);
}

#[test]
#[ignore = "needs mipsel-linux-gnu-gcc"]
fn detectors_and_backends_change_no_cycle_and_tables_do() {
    let guest = float_program();
    let run = |model: &str, way: &str| {
        let options = model.split_whitespace().chain(way.split_whitespace());
        simulate(&guest.path).args(["--cores", "2"]).args(options).finish().exits(0)
    };
    let custom = "--set fpu.count=2 --set fpu.add=U,A*6 --set muldiv.multiply=M*5";
    let [standard, _] = ["", custom].map(|model| {
        let plain = run(model, "--hazards crt --vectorize off");
        for way in ["", "--hazards dcm", "--hazards fsa", "--backend emu --hazards dcm"] {
            assert_eq!(run(model, way).timing(), plain.timing(), "{model} {way}");
        }
        let unchecked = run(model, "--hazards none");
        assert_eq!(run(model, "--hazards none --backend emu").timing(), unchecked.timing());
        assert_eq!(unchecked.stdout, plain.stdout);
        assert!(unchecked.timing().0 < plain.timing().0);
        plain
    });
    assert!(run("--set fpu.count=2", "").timing().0 < standard.timing().0);
    assert!(run("--set fpu.add=U,A*6", "").timing().0 > standard.timing().0);
}

#[test]
fn unit_keys_have_an_effect_or_are_refused() {
    let fft = |options: &str| simulate("fft").args(options.split(' ')).args(["--", "4"]).finish();
    let cycles = |options| fft(options).exits(0).timing().0;
    let slow = cycles("--set muldiv.multiply=M*20");
    assert!(slow > cycles("--hazards lazy-fsa"));
    assert_eq!(slow, cycles("--set muldiv.multiply=M*20 --backend emu"));
    assert!(slow > cycles("--set muldiv.multiply=M*20 --set muldiv.count=2"));

    fft("--set fpu.count=2").exits(2).says(&["`fpu.count`", "no FPU"]);
    fft("--set alu.operate=A*2").exits(2).says(&["`alu.operate`", "out-of-order"]);
    let explosive = "--set muldiv.multiply=A,-*99,A --hazards";
    fft(&format!("{explosive} fsa")).exits(2).says(&["muldiv", "65536 states", "lazy-fsa"]);
    let [lazy, plain] = ["lazy-fsa", "crt"].map(|method| fft(&format!("{explosive} {method}")));
    assert_eq!(lazy.exits(0).timing(), plain.timing());
}

#[test]
fn a_served_board_takes_each_runs_units() {
    // Long enough for several round trips.
    let slow = format!("muldiv.multiply={}", ["multiplier"; 80].join(","));
    for link in LINKS {
        let folder = scratch();
        let server = Server::start(link, &folder.path().join("board"), "mips", 1);
        let [slow, standard] = [&slow, "cores=1"].map(|setting| {
            let [served, soft] = [&server.spec, "soft"].map(|backend| {
                let options = ["--isa", "mips", "--set", setting, "--backend", backend];
                simulate("lu").args(options).args(["--", "4"]).finish().exits(0)
            });
            assert_eq!(served.timing(), soft.timing(), "{link}");
            served.timing().0
        });
        assert!(slow > standard);
    }
}

/// Runs in a fresh folder of files. Returns the output, and what is in the folder afterwards.
fn among_files(run: Run) -> (Output, Vec<(PathBuf, Vec<u8>, bool)>) {
    let folder = scratch();
    let text: String = (0..500).map(|n| format!("{} word{}\n", n * 7919 % 1009, n % 7)).collect();
    fs::create_dir(folder.path().join("sub")).unwrap();
    fs::write(folder.path().join("text"), &text).unwrap();
    let output = run.stdin(text).with(|command| command.current_dir(folder.path())).finish();
    let entry = |path: PathBuf| {
        let backdated = path.metadata().unwrap().mtime() == 86400;
        (path.file_name().unwrap().into(), fs::read(path).unwrap_or_default(), backdated)
    };
    let mut files: Vec<_> =
        folder.path().read_dir().unwrap().map(|e| entry(e.unwrap().path())).collect();
    files.sort();
    (output, files)
}

#[test]
#[ignore = "needs Debian's mipsel busybox and qemu-user"]
fn busybox_matches_qemu() {
    let busybox = std::env::var_os("CORESWAP_TEST_BUSYBOX").expect("tests/run fetches busybox");
    let busybox = Path::new(&busybox);
    let commands: [&[&str]; _] = [
        &["sha256sum", "text", "-"],
        &["sort", "-g", "-r"],
        &["gzip", "-9", "text"],
        &["awk", "{ s += 1 / ($1 + 0.3) } END { printf \"%.17g %s\", s, s * s % 7 }"],
        &["ls", "-R", "-F", "-a"],
        &["cat", "text", "-"],
        &["cp", "-p", "text", "copy"],
        &["sed", "-i", "s/word/W/", "text"],
        &["touch", "-d", "@86400", "text", "new"],
        &["fallocate", "-l", "9000", "text"],
        &["sh", "-c", "read a b; echo $((a + 1)) $b > out; wait"],
    ];
    for command in commands {
        let (expected, left) = among_files(Target::Mipsel.qemu(busybox).args(command));
        let (found, files) = among_files(simulate(busybox).arg("--").args(command));
        assert!(!found.stderr.contains("ENOSYS"), "{command:?}: {}", found.stderr);
        assert_eq!(found.exits(0).stdout, expected.exits(0).stdout, "{command:?}");
        assert!(files == left, "{command:?} left other files");
    }
}
