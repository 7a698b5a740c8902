//! RISC-V's own test suite, unmodified. `tests/tools.sh` builds it.

use std::path::PathBuf;

use crate::riscv_gcc::{Guest, WIDTHS};
use crate::stuck::run;

const SUITES: [&str; 7] = ["ui", "um", "ua", "uc", "uf", "ud", "mi"];

pub fn suite() -> PathBuf {
    std::env::var_os("CORESWAP_TEST_RISCV_TESTS").expect("tests/run builds riscv-tests").into()
}

/// Every test of the `p` environment in those suites, at both widths.
fn tests() -> Vec<PathBuf> {
    let is_wanted = |name: &str| {
        let is_in = |width, suite| name.starts_with(&format!("rv{width}{suite}-p-"));
        WIDTHS.iter().any(|width| SUITES.iter().any(|suite| is_in(width, suite)))
    };
    let entries = suite().join("isa").read_dir().expect("the suite is built").flatten();
    let wanted = entries.filter(|entry| is_wanted(&entry.file_name().to_string_lossy()));
    let tests: Vec<_> = wanted.map(|entry| entry.path()).collect();
    assert_eq!(tests.len(), 217);
    tests
}

/// Each test must pass in each of the `ways`, and with the same cycles.
fn all_pass(ways: &[&str]) {
    let mut failures = Vec::new();
    for test in tests() {
        let name = test.file_name().unwrap_or_default().display().to_string();
        let on = |way| run(&test, &format!("--bare --max-cycles 2000000 {way}")).finish();
        let outputs: Vec<_> = ways.iter().map(on).collect();
        for (way, output) in ways.iter().zip(&outputs) {
            if output.status != 0 {
                failures.push(format!("{name} {way}: {}", output.stderr.trim()));
            } else if output.timing() != outputs[0].timing() {
                failures.push(format!("{name} {way}: other cycles than `{}`", ways[0]));
            }
        }
    }
    assert!(failures.is_empty(), "{} failures:\n{}", failures.len(), failures.join("\n"));
}

#[test]
#[ignore = "needs riscv-tests"]
fn all_pass_on_the_soft_core_and_the_emulated_board() {
    all_pass(&["", "--backend emu --l1 board", "--backend emu --l1 host"]);
}

#[test]
#[ignore = "needs riscv-tests"]
fn all_pass_on_the_out_of_order_core() {
    all_pass(&["--core ooo --check"]);
}

#[test]
#[ignore = "needs riscv-tests"]
fn all_pass_with_loose_timing() {
    all_pass(&["--timing loose"]);
}

#[test]
#[ignore = "needs riscv-tests and riscv64-unknown-elf-gcc"]
fn a_spoiled_test_exits_with_the_number_of_its_case() {
    let (suite, folder) = (suite(), crate::rig::scratch());
    let source = std::fs::read_to_string(suite.join("isa/rv64ui/add.S")).unwrap();
    let spoiled = folder.path().join("add.S");
    std::fs::write(&spoiled, source.replace("add, 0x0000000a,", "add, 0x0000000b,")).unwrap();
    let flags = format!(
        "-nostdlib -I{0}/env/p -I{0}/isa/macros/scalar -T{0}/env/p/link.ld",
        suite.display()
    );
    run(Guest::build(64, spoiled, &flags).path.as_path(), "--bare").finish().exits(4);
}

/// They print through the system calls of `tohost`, and check their own results.
#[test]
#[ignore = "needs riscv-tests and riscv64-unknown-elf-gcc"]
fn the_benchmarks_run() {
    let suite = suite();
    for (width, source) in [(32, "towers/towers_main.c"), (64, "spmv/spmv_main.c")] {
        let flags = format!(
            "-std=gnu99 -fno-builtin-printf -fno-tree-loop-distribute-patterns -nostdlib \
             -isystem /usr/lib/picolibc/riscv64-unknown-elf/include -I{0}/env -I{1} -T{1}/test.ld \
             {1}/syscalls.c {1}/crt.S -lgcc",
            suite.display(),
            suite.join("benchmarks/common").display()
        );
        let guest = Guest::build(width, suite.join("benchmarks").join(source), &flags);
        let [soft, board] = ["", "--backend emu"]
            .map(|way| run(&guest.path, &format!("--bare {way}")).finish().exits(0));
        let counts: Vec<_> =
            soft.stdout.lines().filter_map(|line| line.split_once(" = ")).collect();
        let [("mcycle", cycles), ("minstret", instructions)] = counts[..] else {
            panic!("{}", soft.stdout)
        };
        let [cycles, instructions] = [cycles, instructions].map(|it| it.parse::<u64>().unwrap());
        assert!(1000 < instructions && instructions < cycles && cycles < soft.timing().0);
        board.equals(&soft, source);
    }
}
