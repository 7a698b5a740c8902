//! CVA6: RV64IMAC over AXI4, with caches of its own. Each way to place the L1s is a build of minutes.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::rig::{Output, Run, scratch};
use crate::riscv_gcc::Guest;
use crate::rtl::from_root;
use crate::stuck::run;

const IMAC: &str = "-march=rv64imac_zicsr -mabi=lp64";
const VIRT: &str = "--platform virt";

fn on_cva6(program: &Path, options: &str) -> Run {
    run(program, &format!("--bare --backend verilator:cva6 --max-cycles 1000000 {options}"))
}

/// Runs in lockstep, and in every other way that must give the same cycles.
fn everywhere(prepare: impl Fn(&str) -> Run, status: i32) -> Output {
    let first = prepare("--lockstep").finish().exits(status);
    for way in ["--l1 host", "--l1 board", "--l1 host --clocking cycle"] {
        prepare(way).finish().equals(&first, way);
    }
    first
}

#[test]
#[ignore = "needs verilator, the RTL cores, riscv64-unknown-elf-gcc and qemu-system-misc"]
fn atomics_match_qemu_and_no_file_is_left() {
    let (guest, folder) = (Guest::bare(64, "amo.c", IMAC), scratch());
    let expected = guest.qemu_virt("-serial stdio").finish().exits(0).stdout;
    let ours = |way: &str| {
        on_cva6(&guest.path, &format!("{VIRT} {way}")).with(|it| it.current_dir(folder.path()))
    };
    assert_eq!(everywhere(ours, 0).stdout, expected);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
#[ignore = "needs verilator, the RTL cores, riscv64-unknown-elf-gcc and qemu-system-misc"]
fn interrupts_match_qemu() {
    let guest = Guest::bare(64, "ticks.c", IMAC);
    let expected = guest.qemu_virt("-serial stdio").finish().exits(5).stdout;
    assert_eq!(
        everywhere(|way| on_cva6(&guest.path, &format!("{VIRT} {way}")), 5).stdout,
        expected
    );
}

/// The host writes the file's bytes behind the core's cache.
#[test]
#[ignore = "needs verilator, the RTL cores, riscv64-unknown-elf-gcc, picolibc and qemu-system-misc"]
fn a_picolibc_program_matches_qemu() {
    let flags = "-march=rv64imac -mabi=lp64 --specs=picolibc.specs --oslib=semihost --crt0=hosted \
        -Wl,--defsym=__flash=0x80000000,--defsym=__flash_size=0x100000 \
        -Wl,--defsym=__ram=0x80200000,--defsym=__ram_size=0x100000";
    let guest = Guest::build(64, "bare/riscv/reread.c", flags);
    fs::write(guest.folder().join("given.txt"), "one\ntwo\n").unwrap();
    let qemu = "-serial none -chardev stdio,id=io -semihosting-config enable=on,chardev=io";
    let expected = guest.qemu_virt(qemu).finish().exits(42).stdout;
    assert_eq!(expected, "read one\nread two\n");
    let ours = |way: &str| on_cva6(&guest.path, way).with(|it| it.current_dir(guest.folder()));
    assert_eq!(everywhere(ours, 42).stdout, expected);
}

#[test]
#[ignore = "needs verilator, the RTL cores and riscv-tests"]
fn riscv_tests_pass_in_lockstep() {
    let suite = PathBuf::from(env::var_os("CORESWAP_TEST_RISCV_TESTS").expect("tests/run sets it"));
    let entries = suite.join("isa").read_dir().expect("the suite is built").flatten();
    // CVA6 traps on a misaligned access, as it may, and `ma_data` has no handler for that.
    let is_wanted = |name: &String| {
        name != "rv64ui-p-ma_data"
            && ["ui", "um", "ua", "uc"]
                .iter()
                .any(|suite| name.starts_with(&format!("rv64{suite}-p-")))
    };
    let names: Vec<_> =
        entries.flat_map(|it| it.file_name().into_string()).filter(is_wanted).collect();
    assert!(names.len() > 80);
    let fails = |name: &String| {
        let output = on_cva6(&suite.join("isa").join(name), "--lockstep").finish();
        (output.status != 0).then(|| format!("{name}: {}", output.stderr))
    };
    assert_eq!(names.iter().filter_map(fails).collect::<String>(), "");
}

#[test]
#[ignore = "needs verilator, the RTL cores and riscv64-unknown-elf-gcc"]
fn two_share_only_what_they_do_not_cache() {
    let count_at = |address: &str| {
        let guest = Guest::bare(64, "shared_count.c", &format!("{IMAC} -DCOUNT={address}"));
        on_cva6(&guest.path, "--cores 2 --l1 host --check").finish()
    };
    assert!(count_at("0x3000004").exits(7).counter("l1d.failed_conditionals") > 0);
    count_at("0x1000004").exits(125).says(&["0x01000004", "its own data cache"]);
}

#[test]
#[ignore = "needs verilator, the RTL cores and riscv64-unknown-elf-gcc"]
fn lockstep_names_a_planted_bug() {
    let (guest, folder) = (Guest::bare(64, "amo.c", IMAC), scratch());
    let description = fs::read_to_string(from_root("hdl/cores/cva6.toml")).unwrap()
        + "[[patches]]\nfile = 'alu.sv'\nfrom = 'operand_a ^ operand_b_neg'\nto = 'operand_a | operand_b_neg'";
    let path = folder.path().join("buggy.toml");
    fs::write(&path, description).unwrap();
    let buggy = run(&guest.path, &format!("--bare {VIRT} --lockstep --max-cycles 100000"));
    let buggy = buggy.arg(format!("--backend=verilator:{}", path.display()));
    buggy.finish().exits(125).says(&["lockstep: core 0 went wrong", "(main+"]);
}
