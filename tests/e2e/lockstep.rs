//! `--lockstep`: no false alarm, no change of timing, and planted bugs caught.

use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Duration;

use crate::rig::{Output, Run, Target, scratch, simulate};

/// Runs in lockstep on a Verilog core. `options` are split at spaces.
fn shadowed(core: &str, program: impl AsRef<OsStr>, options: &str) -> Output {
    let run = simulate(program).args(["--lockstep", "--backend", &format!("verilator:{core}")]);
    let run = run.with(|command| command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")));
    run.args(options.split_whitespace()).timeout(Duration::from_secs(900)).finish()
}

fn unchecked(run: &Output) -> u64 {
    let count = |key: &str| run.stats["lockstep"][key].as_u64().expect("a run in lockstep");
    assert!(count("matched") > 1000, "{}", run.stderr);
    count("unchecked")
}

#[test]
fn emulated_cores_match_and_keep_their_timing() {
    for options in [
        "--isa ppc405 --backend emu,cores=1-2",
        "--isa mips --backend emu --model perf",
        "--isa rv32 --backend emu,cores=0 --backend emu,cores=2 --vectorize off",
        "--isa rv32 --bare --backend emu --clocking cycle",
        "--isa rv64 --backend emu",
    ] {
        let run = |more: &[&str]| {
            let run = simulate("radix").args(options.split(' ')).args(more);
            run.args(["--cores", "3", "--", "500"]).finish().exits(0)
        };
        let (plain, shadowed) = (run(&[]), run(&["--lockstep"]).says(&["accesses matched"]));
        assert_eq!((&shadowed.stdout, shadowed.timing()), (&plain.stdout, plain.timing()));
        assert_eq!(unchecked(&shadowed), 0, "{options}");
    }
}

#[test]
fn a_run_without_a_board_is_refused() {
    simulate("fft").arg("--lockstep").finish().exits(2).says(&["--lockstep", "--backend emu"]);
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn unmodified_cores_raise_no_false_alarm() {
    for (core, program, options) in [
        ("picorv32", "fft", "--bare --cores 2 -- 4"),
        ("picorv32", "radix", "--bare --model perf -- 300"),
        ("vexriscv", "lu", "--bare --cores 2 -- 9"),
        ("vexriscv", "fft", "--cores 2 -- 4"),
    ] {
        let run = shadowed(core, program, &format!("--isa rv32 {options}")).exits(0);
        assert_eq!(unchecked(&run), 0, "{program} on {core}");
    }
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn the_host_makes_up_for_what_vexriscv_lacks() {
    for source in ["linux/threads.c", "linux/rewrite.c"] {
        let program = Target::Rv32.build(source);
        let soft = simulate(&program).args(["--cores", "3"]).finish().exits(0);
        let mixed = shadowed("vexriscv,cores=0-1", &program, "--cores 3").exits(0);
        assert_eq!((unchecked(&mixed), mixed.stdout), (0, soft.stdout), "{source}");
    }
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_fault_of_the_program_is_no_difference() {
    let traps = Target::Rv32.build_bare("bare/traps.c");
    for run in [simulate(&traps).arg("--bare").finish(), shadowed("vexriscv", &traps, "--bare")] {
        assert_eq!(run.exits(132).says(&["illegal instruction 0x0000007f"]).stdout, "769");
    }
    shadowed("picorv32", &traps, "--bare").exits(132).says(&["trap pin raised"]);
    shadowed("picorv32", "fft", "--isa rv32").exits(132).says(&["with --bare"]);
    let faults = Target::Rv32.build_with("linux/faults.c", &["-g"]);
    for (how, status) in [("null", 139), ("call-data", 139), ("trap", 133), ("misaligned", 135)] {
        shadowed("vexriscv", &faults, &format!("-- {how}")).exits(status);
    }
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn bugs_planted_in_picorv32_are_caught() {
    let find =
        "import pythondata_cpu_picorv32 as core; print(core.data_file('picorv32.v'), end='')";
    let original = Run::new(Command::new("python3")).args(["-c", find]).finish().exits(0).stdout;
    let original = fs::read_to_string(original).unwrap();
    let description = Path::new(env!("CARGO_MANIFEST_DIR")).join("../hdl/cores/picorv32.toml");
    let description = fs::read_to_string(description).unwrap();
    for (right, wrong, actual) in [
        ("alu_out = reg_op1 ^ reg_op2;", "alu_out = reg_op1 | reg_op2;", "4-byte store of 0x"),
        // The divider never finishes.
        ("if (!quotient_msk && running)", "if (1'b0)", "no further data access"),
    ] {
        let folder = scratch();
        let copy = folder.path().join("buggy.toml");
        fs::write(&copy, description.replace("package =", "# ").replace("verilog/", "")).unwrap();
        fs::write(folder.path().join("picorv32.v"), original.replace(right, wrong)).unwrap();
        let [ahead, cycle] = ["ahead", "cycle"].map(|clocking| {
            let options = format!("--bare --isa rv32 --clocking {clocking} -- 300");
            let run = shadowed(copy.to_str().unwrap(), "radix", &options).exits(125);
            let run = run.says(&[
                "core 0",
                " cycle ",
                "PC 0x",
                "expected  ",
                &format!("actual    {actual}"),
            ]);
            run.stderr.lines().take(3).collect::<String>()
        });
        assert_eq!(ahead, cycle);
    }
}
