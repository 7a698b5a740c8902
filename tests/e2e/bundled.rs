//! The bundled programs: their builds, their own checks, and their output under `coreswap`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use crate::rig::{Run, Target, scratch, simulate};

const ISAS: [(&str, Target); 4] = [
    ("ppc405", Target::Ppc405),
    ("mips", Target::Mips),
    ("rv32", Target::Rv32),
    ("rv64", Target::Rv64),
];

/// Sizes that divide evenly into nothing: a matrix that is not square, and blocks cut short.
const SMALL: [(&str, &str); 3] = [("fft", "7"), ("radix", "3001"), ("lu", "21")];

fn programs() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("programs")
}

#[test]
fn results_depend_on_neither_core_count_nor_instruction_set() {
    for (name, size) in SMALL {
        let run = |build: &str, cores| {
            let run = simulate(name).arg("--isa").args(build.split(' '));
            let run = run.args(["--cores", cores, "--", size]);
            let stdout = run.finish().exits(0).stdout;
            let (heading, result) = stdout.split_once('\n').unwrap();
            assert!(heading.starts_with(name), "{heading}");
            assert!(heading.contains(&format!(", {cores} thread")), "{heading}");
            result.to_owned()
        };
        let expected = run("ppc405", "1");
        assert!(expected.ends_with("\nPASSED\n"), "{expected}");
        let linux =
            [("mips", "1"), ("ppc405", "3"), ("mips", "6"), ("rv32", "5"), ("ppc405", "256")];
        let private = "mips --bare --core ooo --set memory.private_below=2GiB";
        let bare =
            [("rv32 --bare", "1"), ("rv32 --bare", "3"), ("mips --bare", "2"), (private, "5")];
        for (isa, cores) in
            linux.into_iter().chain(bare).chain([("rv64", "4"), ("rv64 --bare", "3")])
        {
            assert_eq!(run(isa, cores), expected, "{name} on {cores} {isa} cores");
        }
    }
}

#[test]
fn bad_arguments_get_the_usage() {
    let cases: [(_, &[_], _); 6] = [
        ("fft", &["23"], "-m cannot be '23'"),
        ("fft", &["-m"], "-m cannot be ''"),
        ("fft", &["4", "6"], "second size"),
        ("radix", &["-r", "3"], "-r cannot be '3'"),
        ("radix", &["18446744073709551617"], "-n cannot be"),
        ("lu", &["-x"], "unknown option '-x'"),
    ];
    for (name, args, cause) in cases {
        simulate(name).arg("--").args(args).finish().exits(2).says(&[cause, "usage:"]);
    }
}

#[test]
fn bare_metal_builds_refuse_what_they_cannot_do() {
    simulate("fft").arg("--bare").finish().exits(2).says(&["add --isa rv32"]);
    let bare = |args: &[&str]| {
        simulate("lu").args(["--bare", "--isa", "rv32", "--cores", "2", "--"]).args(args).finish()
    };
    assert!(
        bare(&["5", "-p1"]).exits(0).stdout.starts_with("lu: 5 x 5 in blocks of 8 x 8, 1 thread\n")
    );
    assert!(bare(&["-p", "3"]).exits(1).stdout.contains("raise --cores"));
    assert!(bare(&["-x"]).exits(2).stdout.contains("unknown option '-x'"));
    bare(&["-t"; 86]).exits(2).says(&["256 bytes"]);
    let file = simulate(programs().join("rv32-bare/lu")).args(["--bare", "--", "5"]);
    file.finish().exits(2).says(&["no arguments"]);
}

#[test]
#[ignore = "needs zig"]
fn executables_rebuild_bit_for_bit_in_another_folder() {
    let folder = scratch();
    Run::new(Command::new("cp")).arg("-R").arg(programs()).arg(folder.path()).finish().exits(0);
    let check = || {
        let script = Command::new(folder.path().join("programs/build"));
        Run::new(script).arg("--check").timeout(Duration::from_secs(900)).finish()
    };
    check().exits(0);
    fs::write(folder.path().join("programs/mips/lu"), "stale").unwrap();
    check().exits(1).says(&["mips/lu"]);
}

#[test]
#[ignore = "needs qemu-user"]
fn output_equals_that_under_qemu() {
    for (isa, target) in ISAS {
        for (name, _) in SMALL {
            let executable = programs().join(isa).join(name);
            let expected = target.qemu(&executable).arg("-p4").finish().exits(0);
            let actual = simulate(name).args(["--isa", isa, "--cores", "4"]).finish().exits(0);
            assert_eq!(actual.stdout, expected.stdout, "{name} on {isa}");
        }
    }
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn a_wrong_result_fails_the_check() {
    let bugs = [
        // Tables that turn the wrong way still give a transform that inverts.
        ("fft", "7", "_roots[i] = root_of_unity(i", "_roots[i] = root_of_unity(-i"),
        ("fft", "7", "1.0 / points", "NAN"),
        ("radix", "3001", "shift < 32", "shift < 24"),
        ("radix", "3001", "++] = from[i]", "++] = from[i] | 1"),
        ("lu", "21", "j = k + 1", "j = k + 2"),
    ];
    let include = format!("-I{}", programs().display());
    for (name, size, right, wrong) in bugs {
        let source = fs::read_to_string(programs().join(format!("{name}.c"))).unwrap();
        let folder = scratch();
        let broken = folder.path().join("broken.c");
        fs::write(&broken, source.replace(right, wrong)).unwrap();
        let executable = Target::Ppc405.build_with(broken, &[&include]);
        let output = Target::Ppc405.qemu(&executable).arg(size).finish().exits(1);
        assert!(output.stdout.ends_with("\nFAILED\n"), "{name} with {wrong}: {}", output.stdout);
    }
}
