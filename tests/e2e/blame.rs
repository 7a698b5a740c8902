//! A fault is put down to the core, its description or the program, whichever is to blame, with advice
//! that the user has not already followed.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::rig::{Output, Run, Target, guest_path, scratch};
use crate::stuck::{case, message, run};

#[track_caller]
fn never_says(output: Output, phrases: &[&str]) {
    assert!(!phrases.iter().any(|it| message(&output).contains(it)), "{}", output.stderr);
}

/// A copy of `tests/rtl/late-data` beside PicoRV32, with these replacements, and its backend.
fn late_data(changes: &[(&str, &str)]) -> (TempDir, String) {
    let find = "import pythondata_cpu_picorv32 as core; print(core.data_location, end='')";
    let package = Run::new(Command::new("python3")).args(["-c", find]).finish().exits(0).stdout;
    let folder = scratch();
    fs::copy(Path::new(&package).join("picorv32.v"), folder.path().join("picorv32.v")).unwrap();
    fs::create_dir(folder.path().join("core")).unwrap();
    for name in ["core.toml", "core.sv"] {
        let text = fs::read_to_string(guest_path("../rtl/late-data").join(name)).unwrap();
        let text = changes.iter().fold(text, |text, (from, to)| text.replace(from, to));
        fs::write(folder.path().join("core").join(name), text).unwrap();
    }
    let backend = format!("--backend verilator:{}", folder.path().join("core/core.toml").display());
    (folder, backend)
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_core_that_fails_in_the_firmware_is_blamed() {
    let late = "cpu_data = late";
    for (changes, what) in [
        (&[][..], "trap pin"),
        (&[("trap = \"trap\"\n", "")], "has not rung the doorbell"),
        // It gets its instructions, but every load gives it 0.
        (&[(late, "cpu_data = fetch ? read_data : 0")], "trap pin"),
        // Its stores lose a bit of their address.
        (
            &[(late, "cpu_data = read_data[6:0] == 7'h23 ? read_data ^ 32'h4000_0000 : read_data")],
            "bad address",
        ),
    ] {
        let (_folder, backend) = late_data(changes);
        let [board, host] = ["board", "host"].map(|l1| {
            let output =
                run(case("hi.S"), &format!("--bare {backend} --l1 {l1}")).finish().exits(125);
            output.says(&["core 0 failed in the firmware", what, "bus timing"])
        });
        assert!(board.timing().0 < 400_000);
        never_says(board.equals(&host, what), &["--bare"]);
        let forwarded = run("fft", &format!("--isa rv32 --fast-forward 500 {backend} --l1 host"));
        forwarded.finish().says(&["firmware"]);
    }
}

/// `extensions.c`, which exits with 9 unless the instruction stops it.
fn holding(instruction: &str, when: &str) -> PathBuf {
    let flags = [format!("-DINSTRUCTION=\"{instruction}\""), format!("-DWHEN={when}")];
    Target::Rv32.build_bare_with(&["bare/extensions.c", "bare/start.c"], &[&flags[0], &flags[1]])
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn an_extension_that_a_core_lacks_is_named_only_if_it_is_used() {
    let serv = format!("verilator:{}", guest_path("../../hdl/tests/samples/serv.toml").display());
    for (core, instruction, names) in [
        ("verilator:picorv32", "amoadd.w a0, a0, (a1)", ["`amoadd.w`", "A extension", "(main+"]),
        (&serv, "mul a0, a0, a0", ["`mul`", "M extension", "(main+"]),
    ] {
        let on = |when, options: &str| {
            run(holding(instruction, when), &format!("--bare --backend {core}{options}")).finish()
        };
        assert!(on("1", "").exits(2).says(&names).stats.is_null());
        on("1", " --max-cycles 100").exits(124);
        // Nothing before the run can tell what the clock will read.
        let [board, host] =
            ["", " --l1 host"].map(|l1| on("CYCLE_LOW != 0", l1).exits(132).says(&names));
        board.equals(&host, core);
        never_says(on("CYCLE_LOW == 0", "").exits(9), &["extension"]);
        never_says(on("CORE == 0", ",cores=1 --cores 2").exits(9), &["extension"]);
        let folder = scratch();
        let recorded = on("CYCLE_LOW == 0", &format!(" --record {}/tape", folder.path().display()));
        recorded.exits(9).says(&[names[0], "results are wrong"]);
    }
    let assisted = holding("amoadd.w a0, a0, (a1)", "1");
    run(assisted, "--bare --backend verilator:vexriscv").finish().exits(9);
}

#[test]
#[ignore = "needs zig"]
fn a_fault_names_its_instruction_and_repeats_nothing_that_was_done() {
    let user_mode = "la t0, 1f; csrw mepc, t0; csrw mstatus, zero; mret; 1: csrr a0, mepc";
    for (instruction, phrases) in [
        ("csrr a0, minstret", &["`csrrs` of minstret, CSR 0xb02", "no minstret register"][..]),
        ("csrw 0x7c0, a0", &["`csrrw` of CSR 0x7c0"]),
        (user_mode, &["of mepc, CSR 0x341", "entered user mode"]),
        (".long 0x0220f053", &["`fadd.d`", "no floating-point unit"]),
        (".long 0x10200073", &["`sret`", "no supervisor mode"]),
    ] {
        let output = run(holding(instruction, "1"), "--bare").finish().exits(132).says(phrases);
        never_says(output, &["--bare", "zig cc"]);
    }
    let flags = ["-DINSTRUCTION=\"clz a0, a0\"", "-DWHEN=1", "-mcpu=generic_rv32+m+zbb"];
    let wider = Target::Rv32.build_bare_with(&["bare/extensions.c", "bare/start.c"], &flags);
    run(wider, "--bare").finish().exits(132).says(&["bit-manipulation", "riscv32-freestanding"]);
}

#[test]
#[ignore = "needs powerpc-linux-gnu-gcc"]
fn a_hard_float_powerpc_program_is_told_to_build_soft_float() {
    let folder = scratch();
    let program = folder.path().join("hello");
    let gcc = Run::new(Command::new("powerpc-linux-gnu-gcc")).args(["-O2", "-static", "-pthread"]);
    gcc.arg(guest_path("cases/hello.c")).arg("-o").arg(&program).finish().exits(0);
    let output = run(program, "").finish().exits(132);
    never_says(output.says(&["`mfpvr`", "soft-float", "powerpc-linux-musleabi"]), &["--bare"]);
}
