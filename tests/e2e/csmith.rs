//! Random C programs, against qemu-user. `CSMITH_PROGRAMS` sets how many for each instruction set.

use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::rig::{Run, Target, scratch, simulate};

const DEFAULT_PROGRAMS: usize = 12;
/// About one program in six never ends. Nearly all others take QEMU under a tenth of this.
const ORACLE_TIME: Duration = Duration::from_secs(1);
const OPTIMISATIONS: [&str; 3] = ["-O0", "-O2", "-Os"];

fn matches_qemu(target: Target, first_seed: usize) {
    let wanted = env::var("CSMITH_PROGRAMS")
        .map_or(DEFAULT_PROGRAMS, |text| text.parse().expect("CSMITH_PROGRAMS is a number"));
    let seeds = first_seed..first_seed + 2 * wanted + 5;
    let compared = seeds.filter(|&seed| compare(target, seed)).take(wanted).count();
    assert_eq!(compared, wanted, "QEMU finished too few of the programs");
}

/// Returns false if the oracle has no answer.
fn compare(target: Target, seed: usize) -> bool {
    let folder = scratch();
    let optimisation = OPTIMISATIONS[seed % OPTIMISATIONS.len()];
    // Going past zig to clang saves building a C library for each level.
    let flags = ["-Xclang", optimisation, "-w", "-I/usr/include/csmith"];
    let program = target.build_with(generate(seed, folder.path()), &flags);

    let expected = target.qemu(&program).finish_after(stop_if_slow);
    // QEMU also gives up on MIPS programs that misalign an access.
    if expected.status != 0 {
        println!("seed {seed}: QEMU ended with status {}", expected.status);
        return false;
    }
    let found = simulate(&program).timeout(300 * ORACLE_TIME).finish();
    let case = format!("seed {seed}, built as {}: {}", program.display(), found.stderr);
    assert_eq!((found.status, found.stdout), (0, expected.stdout), "{case}");
    true
}

fn generate(seed: usize, folder: &Path) -> PathBuf {
    let source = folder.join("random.c");
    Run::new(Command::new("csmith"))
        .args(["--seed", &seed.to_string(), "--output", "random.c"])
        .with(|command| command.current_dir(folder))
        .finish()
        .exits(0);
    source
}

/// Nobody reads the oracle's output meanwhile, which is fine for its one line.
fn stop_if_slow(oracle: &mut Child) {
    let deadline = Instant::now() + ORACLE_TIME;
    while oracle.try_wait().expect("the child is ours").is_none() {
        if Instant::now() > deadline {
            oracle.kill().expect("the child is ours");
        }
        thread::sleep(Duration::from_millis(2));
    }
}

#[test]
#[ignore = "needs zig, qemu-user and csmith"]
fn ppc405() {
    matches_qemu(Target::Ppc405, 100_000);
}

#[test]
#[ignore = "needs zig, qemu-user and csmith"]
fn mips() {
    matches_qemu(Target::Mips, 200_000);
}

#[test]
#[ignore = "needs zig, qemu-user and csmith"]
fn mipsel() {
    matches_qemu(Target::Mipsel, 300_000);
}

#[test]
#[ignore = "needs zig, qemu-user and csmith"]
fn rv32() {
    matches_qemu(Target::Rv32, 400_000);
}

#[test]
#[ignore = "needs zig, qemu-user and csmith"]
fn rv64() {
    matches_qemu(Target::Rv64, 500_000);
}
