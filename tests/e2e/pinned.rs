//! A run that a release got right keeps its cycles, trace hash, counters and output.
//!
//! `tests/samples/pinned.jsonl` has a line for each run. Never change a line. To add a run, list it
//! here and test once with `CORESWAP_PIN_FROM` naming a release's binary, which supplies the
//! missing lines.

use std::ffi::OsString;
use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::{Value, json};

use crate::rig::{Run, Target, coreswap, scratch};

const TINY: &str = "--set l1d.size=256 --set l1i.size=512 --set l2.size=2KiB --set l2.ways=2";

fn sample() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/samples/pinned.jsonl")
}

/// The arguments of a run. A first word such as `pinned.c:mipsel` is that guest, built.
fn arguments(run: &str) -> Vec<OsString> {
    let mut words: Vec<OsString> = shlex::split(run).unwrap().into_iter().map(Into::into).collect();
    if let Some((source, name)) = words[0].to_str().unwrap().split_once(':') {
        let named = |target: &Target| format!("{target:?}").eq_ignore_ascii_case(name);
        words[0] = Target::ALL.into_iter().find(named).unwrap().build(source).into();
    }
    words
}

fn result(command: Run, run: &str) -> Value {
    let folder = scratch();
    let file = folder.path().join("stats");
    let command = command.args(["run", "--stats"]).arg(&file).args(arguments(run));
    let output = command.timeout(Duration::from_secs(900)).finish();
    let stats = fs::read(file).unwrap_or_else(|_| panic!("{run}: {}", output.stderr));
    let stats: Value = serde_json::from_slice(&stats).unwrap();
    json!({
        "run": run, "status": output.status, "output": output.stdout, "cycles": stats["cycles"],
        "trace_hash": stats["trace_hash"], "counters": stats["counters"],
    })
}

fn pinned(run: &str) -> Value {
    let lines = fs::read_to_string(sample()).unwrap();
    let mut stored = lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    stored.find(|result| result["run"] == run).unwrap_or_else(|| {
        let release = std::env::var_os("CORESWAP_PIN_FROM");
        let release = release.unwrap_or_else(|| panic!("`{run}` is not pinned; see {}", file!()));
        let result = result(Run::new(Command::new(release)), run);
        let mut file = OpenOptions::new().append(true).open(sample()).unwrap();
        file.write_all(format!("{result}\n").as_bytes()).unwrap();
        result
    })
}

/// Later releases may add counters.
fn unchanged(runs: &[&str]) {
    for run in runs {
        let (old, new) = (pinned(run), result(coreswap(), run));
        for key in ["status", "output", "cycles", "trace_hash"] {
            assert_eq!(new[key], old[key], "{key} of `{run}`");
        }
        for (name, count) in old["counters"].as_object().unwrap() {
            assert_eq!(&new["counters"][name], count, "{name} of `{run}`");
        }
    }
}

#[test]
fn in_order_cores_in_every_model_and_instruction_set() {
    for model in ["perf", "bus", "grid"] {
        unchanged(&[
            &format!("fft --model {model} --cores 4 -- 6"),
            &format!("radix --model {model} --isa mips --cores 3 -- 2000"),
            &format!("lu --model {model} --isa rv32 --cores 5 -- 16"),
            &format!("lu --model {model} --isa mips --bare --cores 2 -- 12"),
        ]);
    }
}

#[test]
fn other_shapes_and_latencies() {
    unchanged(&[
        "fft -- 8",
        "fft --cores 16 --set core.predictor=bimodal --set core.mispredict_penalty=5 -- 6",
        &format!("radix --isa rv32 --cores 4 {TINY} --set bus.width=4 -- 1000"),
        &format!(
            "radix --model grid --cores 7 {TINY} --set mesh.buffer=1 --set mesh.width=4 -- 500"
        ),
        "lu --isa mips --cores 2 --set line.size=128 --set l1d.ways=4 --set memory.interval=40 -- 16",
        "lu --set core.multiply_cycles=9 --set core.divide_cycles=3 --set os.latency=500 -- 8",
        "fft --isa rv32 --bare --cores 3 --set link.latency=1 --set l2.latency=1 -- 4",
        "fft --isa mips --bare --cores 2 --set memory.private_below=0x80000000 -- 5",
        "fft --isa mips --bare --hazards none -- 5",
        "radix --model grid --cores 20 --max-cycles 60000",
        "fft --also 'radix 500' --also 'lu 8' -- 4",
        "lu --cores 2 --fast-forward 50000 -- 12",
        "fft --cores 2 -- -p5 4",
    ]);
}

#[test]
fn out_of_order_cores() {
    unchanged(&[
        "fft --core ooo --isa mips --model perf --cores 2 -- 6",
        "lu --core ooo --isa mips --bare -- 24",
        "radix --core ooo --isa mips --model grid --cores 4 -- 1000",
        &format!("radix --isa mips --cores 3 --set ooo.cores=2 {TINY} -- 500"),
        "fft --core ooo --isa mips --bare --set ooo.predictor=static --set ooo.ruu=8 -- 5",
        "fft --core ooo --isa mips --bare --set ooo.predictor=gshare --set alu.count=1 -- 5",
    ]);
}

#[test]
fn emulated_boards() {
    unchanged(&[
        "fft --cores 4 --backend emu -- 6",
        "lu --isa rv32 --model grid --cores 3 --backend emu,cores=1-2 --l1 host -- 8",
        "radix --isa mips --model perf --cores 2 --backend emu --clocking cycle -- 100",
    ]);
}

#[test]
#[ignore = "needs zig and qemu-user"]
fn threads_signals_and_sleeps() {
    unchanged(&[
        "pinned.c:ppc405 --cores 2",
        "pinned.c:mips --cores 4 --model grid",
        "pinned.c:mipsel --cores 3",
        "pinned.c:mipsel --cores 4 --core ooo",
        "pinned.c:rv32 --cores 4 --model perf",
        "pinned.c:rv32",
    ]);
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn cores_in_verilog() {
    unchanged(&[
        "fft --isa rv32 --bare --model perf --backend verilator:picorv32 -- 3",
        "lu --isa rv32 --bare --cores 2 --backend verilator:picorv32 -- 6",
        "radix --isa rv32 --bare --cores 3 --model grid --backend verilator:picorv32,cores=1 -- -n200 -r16",
        "fft --isa rv32 --cores 2 --backend verilator:vexriscv -- 4",
        "lu --isa rv32 --cores 4 --model grid --backend verilator:vexriscv,cores=1-2 -- 6",
        "pinned.c:rv32 --cores 3 --model perf --backend verilator:vexriscv,cores=0-1",
    ]);
}
