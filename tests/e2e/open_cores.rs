//! Ibex, CV32E40P and VexRiscv_Full, by name.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::rig::{Output, Run, Target, coreswap, scratch};
use crate::riscv_gcc::Guest;
use crate::riscv_tests::suite;
use crate::rtl::{BUILD_TIME, from_root};
use crate::server::Server;
use crate::stuck::{case, run};

const WITHOUT_CACHES: [&str; 2] = ["ibex", "cv32e40p"];
const COMPRESSED: &str = "-mcpu=generic_rv32+m+a+c";
/// Each must give the result of the first.
const WAYS: [&str; 5] =
    ["", "--threads 2", "--clocking cycle", "--vectorize off --check", "--l1 board"];

fn on(core: &str, program: impl AsRef<OsStr>, options: &str) -> Output {
    run(program, &format!("--backend verilator:{core} {options}")).finish()
}

/// A built-in description with one change to its Verilog.
pub fn patched(folder: &Path, core: &str, [file, from, to]: [&str; 3]) -> String {
    let path = folder.join("patched.toml");
    let description = fs::read_to_string(from_root(&format!("hdl/cores/{core}.toml"))).unwrap();
    let patch = format!("[[patches]]\nfile = {file:?}\nfrom = {from:?}\nto = {to:?}\n");
    fs::write(&path, description + &patch).unwrap();
    path.display().to_string()
}

/// Runs on two such cores in every way, over a link and in lockstep. Returns the last.
fn everywhere(core: &str, program: &Path, options: &str, status: i32) -> Output {
    let options = format!("--cores 2 {options}");
    let first = on(core, program, &options).exits(status);
    for way in &WAYS[1..] {
        on(core, program, &format!("{way} {options}")).equals(&first, way);
    }
    let folder = scratch();
    let server = Server::holding(
        &[&format!("verilator:{core}")],
        "socket",
        &folder.path().join("s"),
        "rv32",
        2,
    );
    run(program, &format!("--backend {} {options}", server.spec)).finish().equals(&first, "served");
    on(core, program, &format!("--lockstep {options}")).equals(&first, "lockstep")
}

fn wakes(march: &str, harts: u32) -> (Guest, String) {
    let flags = format!("-march={march}_zicsr -mabi=ilp32 -DHARTS={harts}");
    let guest = Guest::bare(32, "wakes.c", &flags);
    let expected = guest.qemu_virt(&format!("-serial stdio -smp {harts}")).finish().exits(5).stdout;
    assert_eq!(expected.lines().count(), harts as usize);
    (guest, expected)
}

#[test]
#[ignore = "needs riscv64-unknown-elf-gcc, qemu-system-misc, verilator and the RTL cores"]
fn timer_and_software_interrupts_match_qemu() {
    let (guest, expected) = wakes("rv32imc", 2);
    for core in WITHOUT_CACHES {
        assert_eq!(everywhere(core, &guest.path, "--bare --platform virt", 5).stdout, expected);
        let mixed = on(&format!("{core},cores=1"), &guest.path, "--bare --platform virt --cores 2");
        assert_eq!(mixed.exits(5).stdout, expected);
    }
    let (guest, expected) = wakes("rv32im", 1);
    let [host, board] = ["host", "board"]
        .map(|l1| on("vexriscv-full", &guest.path, &format!("--bare --platform virt --l1 {l1}")));
    let host = host.exits(5).says(&["reads the CLINT into its own data cache"]);
    assert_eq!(board.equals(&host, "--l1 board").stdout, expected);
}

#[test]
#[ignore = "needs zig, qemu-user, verilator and the RTL cores"]
fn threaded_compressed_linux_programs_match_qemu() {
    let threads = Target::Rv32.build_with("linux/threads.c", &[COMPRESSED]);
    let expected = Target::Rv32.qemu(&threads).finish().exits(0).stdout;
    let spin = Target::Rv32.build_with("cases/spin.c", &[COMPRESSED]);
    for core in WITHOUT_CACHES {
        let mixed = on(&format!("{core},cores=0-1"), &threads, "--cores 3 --lockstep").exits(0);
        assert_eq!(mixed.stdout, expected, "{core}");
        assert_eq!(everywhere(core, &spin, "", 0).stdout, "worker ran\n");
        // On one core, only the timer's pin can end the wait.
        let preempted = on(core, &spin, "--set os.timeslice=20000 --lockstep").exits(0);
        assert_eq!(preempted.stdout, "worker ran\n", "{core}");
    }
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn rvfi_counts_instructions_as_the_soft_core_does() {
    let program = Target::Rv32.build_bare("bare/narrow.c");
    let count = |run: Output| run.stats["instructions"].as_u64().expect("a count");
    let soft = count(run(&program, "--bare").finish());
    let ibex = on("ibex", &program, "--bare --lockstep");
    // Its jumps to the firmware, and setting `mtvec` there, but not the store that ends the run.
    assert_eq!(ibex.stats["lockstep"]["instructions"], soft + 3 - 1, "{}", ibex.stderr);
    assert_eq!(count(ibex), soft + 4 + 3 - 1);
    assert!(on("cv32e40p", &program, "--bare").stats["instructions"].is_null());
}

/// The suites' tests for RV32, with each trap vector aligned to 256.
fn aligned_riscv_tests(folder: &Path, suites: &[&str]) -> Vec<(String, Guest)> {
    let (root, mut tests) = (suite(), Vec::new());
    let header = fs::read_to_string(root.join("env/p/riscv_test.h")).unwrap();
    fs::write(folder.join("riscv_test.h"), header.replace(".align 2;", ".align 8;")).unwrap();
    for suite in suites {
        let march = if *suite == "uc" { "rv32imc" } else { "rv32im" };
        let flags = format!(
            "-march={march}_zicsr_zifencei -mabi=ilp32 -nostdlib -I{} -I{1}/env/p \
             -I{1}/isa/macros/scalar -T{1}/env/p/link.ld",
            folder.display(),
            root.display()
        );
        let sources = root.join(format!("isa/rv32{suite}")).read_dir().unwrap().flatten();
        let sources = sources.map(|it| it.path()).filter(|it| it.extension() == Some("S".as_ref()));
        let build = |path: PathBuf| (path.display().to_string(), Guest::build(32, path, &flags));
        tests.extend(sources.map(build));
    }
    tests
}

#[test]
#[ignore = "needs riscv-tests, riscv64-unknown-elf-gcc, verilator and the RTL cores"]
fn riscv_tests_pass_in_lockstep() {
    let folder = scratch();
    let tests = aligned_riscv_tests(folder.path(), &["ui", "um", "uc"]);
    assert_eq!(tests.len(), 48);
    for (name, test) in &tests {
        let cores =
            WITHOUT_CACHES.into_iter().chain((!name.contains("uc/")).then_some("vexriscv-full"));
        for core in cores {
            let run = on(core, &test.path, "--bare --lockstep --max-cycles 1000000");
            assert_eq!(run.status, 0, "{name} on {core}: {}", run.stderr);
        }
    }
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_handler_that_the_core_would_miss_is_named() {
    let run = on("ibex", case("timer.S"), "--bare --platform virt --max-cycles 1000").exits(124);
    run.says(&["rounds `mtvec` down to a multiple of 256", "(tick)", ".balign 256"]);
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn atomics_that_no_pin_marks_are_named() {
    let (folder, warning) = (scratch(), "not atomic between cores");
    let (path, vexriscv) = (folder.path().join("a.toml"), from_root("hdl/cores/vexriscv.toml"));
    fs::write(&path, fs::read_to_string(vexriscv).unwrap().replace("rv32im", "rv32ima")).unwrap();
    let on_cores = |cores| {
        on(path.to_str().unwrap(), "fft", &format!("--isa rv32 --max-cycles 10 --cores {cores}"))
    };
    on_cores(2).says(&[warning]);
    assert!(!on_cores(1).stderr.contains(warning));
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn planted_bugs_are_caught_by_lockstep_and_by_the_check() {
    for (core, patch, finding) in [
        (
            "ibex",
            ["ibex_alu.sv", "operand_a_i ^ bwlogic_operand_b;", "operand_a_i | bwlogic_operand_b;"],
            "every instruction before it matched",
        ),
        (
            "cv32e40p",
            ["cv32e40p_alu.sv", "operand_a_i ^ operand_b_i;", "operand_a_i | operand_b_i;"],
            "actual    4-byte store",
        ),
        (
            "vexriscv-full",
            ["VexRiscv_Full.v", "execute_SRC1 ^ execute_SRC2", "execute_SRC1 | execute_SRC2"],
            "actual    4-byte store",
        ),
    ] {
        let folder = scratch();
        let buggy = patched(folder.path(), core, patch);
        let options = "--bare --isa rv32 --lockstep -- -n100 -r16";
        let sound = on(core, "radix", options).exits(0);
        assert_eq!(sound.stats["lockstep"]["unchecked"], 0, "{core}");
        let caught = on(&buggy, "radix", options).exits(125).says(&["lockstep: core 0", finding]);
        if core == "ibex" {
            // The word of a `xor`, whole or compressed, and the register that it wrote.
            let word = caught.stderr.split("instruction 0x").nth(1).unwrap().split(' ').next();
            let word = u32::from_str_radix(word.unwrap(), 16).unwrap();
            assert_eq!(word & 0xfe00_707f, 0x4033, "{}", caught.stderr);
            caught.says(&[&format!("expected  x{} = 0x", word >> 7 & 31)]);
        }
    }
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn board_check_runs_a_program_on_the_core() {
    let check = |core: &str| {
        let spec = format!("verilator:{core}");
        coreswap().timeout(BUILD_TIME).args(["board", "check", &spec]).finish()
    };
    for core in WITHOUT_CACHES.into_iter().chain(["vexriscv-full"]) {
        let report = check(core).exits(0).stdout;
        assert!(report.contains("ok      the core runs a self-checking program"), "{report}");
    }
    let folder = scratch();
    let patch = ["picorv32.v", "alu_out = reg_op1 ^ reg_op2;", "alu_out = reg_op1 | reg_op2;"];
    let report = check(&patched(folder.path(), "picorv32", patch)).exits(125).stdout;
    assert!(report.contains("`xor` gives 0x8765dbad, where 0x8765d8ac is right"), "{report}");
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn a_wrong_reset_address_or_interrupt_bit_is_named() {
    let folder = scratch();
    let path = folder.path().join("core.toml");
    let vexriscv = fs::read_to_string(from_root("hdl/cores/vexriscv.toml")).unwrap();
    let moved = vexriscv.replace("= 0xffff0000", "= 0x00010000");
    let attempt = |text: &str| {
        fs::write(&path, text).unwrap();
        on(path.to_str().unwrap(), "radix", "--bare --isa rv32 -- -n100 -r16")
    };
    attempt(&moved).exits(125).says(&["add `reset_address = 0x10000`"]);
    // The program is there too, so the jump must not stay in the core's instruction cache.
    let told = moved.replace("isa =", "reset_address = 0x10000\nisa =");
    assert!(attempt(&told).exits(0).stdout.ends_with("PASSED\n"));
    let beyond = told.replace("externalInterruptArray = 0\n", "")
        + "[interrupts]\nexternal = \"externalInterruptArray[32]\"\n";
    attempt(&beyond).exits(125).says(&["externalInterruptArray has no bit 32"]);
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn the_manual_takes_a_core_from_its_sources_to_a_run() {
    let (page, folder) = (fs::read_to_string(from_root("docs/swap-in.md")).unwrap(), scratch());
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    // The package is there already.
    let lines = blocks.flat_map(str::lines).filter(|line| !line.contains("pip install"));
    let script = format!("coreswap() {{ \"$0\" \"$@\"; }}\n{}", Vec::from_iter(lines).join("\n"));
    let shell = Run::new(Command::new("sh")).args(["-ec", &script, env!("CARGO_BIN_EXE_coreswap")]);
    let shell = shell.with(|it| {
        it.current_dir(folder.path()).env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR"))
    });
    let output = shell.timeout(BUILD_TIME).finish().exits(0);
    assert_eq!(output.stdout.matches("PASSED").count(), 2, "{}", output.stdout);
}
