//! Cores in Verilog: under Verilator, behind a served UART, and in a bitstream.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread;
use std::time::Duration;

use crate::rig::{Output, Run, Target, coreswap, scratch, simulate};
use crate::server::Server;

pub const BUILD_TIME: Duration = Duration::from_secs(900);

pub fn from_root(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// `options` are split at spaces, and come last.
fn on(backend: &str, program: impl AsRef<OsStr>, options: &str) -> Run {
    let run = simulate(program).timeout(BUILD_TIME);
    run.args(["--backend", backend]).args(options.split_whitespace())
}

fn sample(name: &str) -> String {
    format!("verilator:{}", from_root("hdl/tests/samples").join(name).display())
}

/// Runs in every way that must give one result, and checks the output against a soft core's.
fn agrees(backend: &str, program: impl AsRef<OsStr>, options: &str) {
    let soft = on("soft", &program, &options.replace("--backend emu,cores=2", "")).finish();
    let cached = if options.contains("perf") { "--l1 host" } else { "--l1 board" };
    let [ahead, others @ ..] =
        ["", cached, "--clocking cycle", "--l1 host --vectorize off --check"].map(|way| {
            on(backend, &program, &format!("{way} {options}")).finish().exits(soft.status)
        });
    assert_eq!(ahead.stdout, soft.stdout);
    assert!(ahead.stats["instructions"].is_null(), "{}", ahead.stats);
    assert!(ahead.stats["round_trips"].as_u64() < ahead.stats["cycles"].as_u64());
    for other in others {
        other.equals(&ahead, options);
    }
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn picorv32_runs_the_bare_programs() {
    agrees("verilator:picorv32", "fft", "--bare --isa rv32 --model perf -- 3");
    agrees("verilator:picorv32", "lu", "--bare --isa rv32 --cores 2 -- 6");
    let mixed = "--bare --isa rv32 --cores 3 --backend emu,cores=2 --model grid -- -n200 -r16";
    agrees("verilator:picorv32,cores=1", "radix", mixed);
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn vexriscv_runs_threaded_linux_programs() {
    agrees("verilator:vexriscv", "fft", "--isa rv32 --cores 2 -- 4");
    agrees("verilator:vexriscv,cores=1-2", "lu", "--isa rv32 --cores 4 --model grid -- 6");
    agrees("verilator:vexriscv,cores=0-1", "radix", "--isa rv32 --cores 3 --model perf -- 500");
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_description_is_all_that_another_core_or_bus_needs() {
    let narrow = Target::Rv32.build_bare("bare/narrow.c");
    agrees(&sample("serv.toml"), &narrow, "--bare");
    agrees(&sample("serv.toml"), Target::Rv32.build_bare("bare/hello.c"), "--bare --model perf");
    for bus in ["picorv32-axi.toml", "picorv32-wishbone.toml"] {
        agrees(&sample(bus), &narrow, "--bare --model perf");
        agrees(&sample(bus), "radix", "--bare --isa rv32 --l1 host -- -n100 -r16");
    }
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn faults_end_the_run_and_invent_no_pc() {
    let stray = Target::Rv32.build_bare("bare/stray.c");
    let stray = on("verilator:picorv32", stray, "--bare").finish().exits(139);
    assert!(!stray.says(&["0xf0000020", "core 0;"]).stderr.contains("PC"));
    let [ahead, cycle] = ["ahead", "cycle"].map(|clocking| {
        let linux = on("verilator:picorv32", "fft", &format!("--isa rv32 --clocking {clocking}"));
        linux.finish().exits(132).says(&["trap pin", "core 0", "with --bare"])
    });
    assert_eq!(ahead.timing(), cycle.timing());
    let faults = Target::Rv32.build("linux/faults.c");
    for (how, status) in [("illegal", 132), ("call-data", 139)] {
        let run = on("verilator:vexriscv", &faults, &format!("--cores 2 -- {how}"));
        run.finish().exits(status).says(&["PC 0x"]);
    }
    on("verilator:picorv32", "fft", "").finish().exits(125).says(&["rv32", "ppc405"]);
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn the_served_uart_design_equals_the_one_in_process() {
    for (core, options) in [("picorv32", "--bare"), ("vexriscv", "--cores 2")] {
        let (folder, core) = (scratch(), format!("verilator:{core}"));
        let server = Server::holding(&[&core], "pty", &folder.path().join("board"), "rv32", 2);
        let serial = format!("{},timeout=60s", server.spec);
        for board in [&serial, &core] {
            let check = coreswap().timeout(BUILD_TIME).args(["board", "check", board]);
            let report = check.finish().exits(0);
            assert!(report.stdout.contains("2 Verilog cores"), "{}", report.stdout);
            assert!(report.stdout.contains("ok      the caches"), "{}", report.stdout);
        }
        let options = format!("--isa rv32 --max-cycles 12000 {options}");
        let direct = on(&core, "radix", &options).finish().exits(124);
        for l1 in ["host", "board"] {
            on(&serial, "radix", &format!("{options} --l1 {l1}")).finish().equals(&direct, l1);
        }
    }
}

/// `rogue.v` picks its misdeed by the number of cores.
fn rogue(folder: &Path, cores: u32) -> Run {
    let backend = format!("verilator:{},cores=0", folder.join("rogue.toml").display());
    on(&backend, "fft", &format!("--bare --isa rv32 --max-cycles 5000 --cores {cores}"))
}

#[test]
#[ignore = "needs verilator"]
fn a_withdrawn_request_is_borne_and_a_broken_protocol_is_named() {
    let folder = from_root("tests/rtl");
    let [host, board] = ["host", "board"]
        .map(|l1| rogue(&folder, 1).args(["--check", "--l1", l1]).finish().exits(7));
    assert_eq!(host.timing(), board.timing());
    for (cores, phrases) in [
        (2, ["data port", "changed"]),
        (3, ["data port", "STB is high without CYC"]),
        (4, ["instruction port", "VALID fell"]),
        (6, ["instruction port", "also a write"]),
    ] {
        let ways = ["--l1=host", "--clocking=cycle", "--l1=board"];
        let [ahead, cycle, cached] = ways.map(|way| {
            let run = rogue(&folder, cores).arg(way).finish().exits(125);
            let said = run.says(&phrases).says(&[", cycle ", "core 0 broke"]).stderr;
            said.lines().next().map(str::to_owned)
        });
        assert_eq!([&ahead, &cached], [&cycle; 2]);
    }
    let finished =
        rogue(&folder, 5).finish().exits(125).says(&["giving up", "$finish", "rogue.v:"]);
    assert!(!finished.stdout.contains("giving up"));
}

#[test]
#[ignore = "needs verilator"]
fn builds_follow_the_sources_and_say_what_is_wrong() {
    let copy = scratch();
    let folder = copy.path().join("with space");
    fs::create_dir(&folder).unwrap();
    let put = |name: &str, from: &str, to: &str| {
        let text = fs::read_to_string(from_root("tests/rtl").join(name)).unwrap();
        fs::write(folder.join(name), text.replace(from, to)).unwrap();
    };
    let run = || -> Output { rogue(&folder, 1).finish() };
    ["rogue.toml", "rogue.v", "status.vh"].into_iter().for_each(|name| put(name, "", ""));
    run().exits(7);
    // The comment is new each time, so these runs race to build it.
    put("status.vh", "7", &format!("9 // {}", folder.display()));
    thread::scope(|scope| (0..3).for_each(|_| _ = scope.spawn(|| run().exits(9))));

    fs::create_dir(folder.join("more headers")).unwrap();
    fs::rename(folder.join("status.vh"), folder.join("more headers/status.vh")).unwrap();
    put("rogue.toml", "top =", "include_folders = [\"more headers\"]\ntop =");
    run().exits(9);
    put("status.vh", "", "");
    run().exits(125).says(&["could be", "more headers/status.vh"]);

    put("rogue.toml", "stb =", "word_addressed = true, stb =");
    run().exits(125).says(&["not as wide", "d_adr"]);
    put("rogue.toml", "d_stb", "d_strobe");
    run().exits(125).says(&["Pin not found: 'd_strobe'"]);
    put("rogue.toml", "top =", "package = \"coreswap-absent\"\ntop =");
    run().exits(125).says(&["pip install coreswap-absent"]);
    put("rogue.toml", "", "");
    put("rogue.v", "reg [2:0] step,", "reg [2:0] step");
    run().exits(125).says(&["%Error", ":25:18: syntax error", "step mode;"]);
}

#[test]
#[ignore = "needs verilator"]
fn a_core_that_does_not_start_is_refused() {
    let folder = scratch();
    let verilog = "module idler(input clk, rst, ack, input [31:0] rdata, start, output valid,
        output [31:0] adr, wdata, output [3:0] sel);
      assign valid = !rst;
      assign {adr, wdata, sel} = {start, 36'b0};
    endmodule";
    fs::write(folder.path().join("idler.v"), verilog).unwrap();
    for (reset, phrase) in [("rst", "starts at 0x80000000"), ("!rst", "asks for nothing")] {
        let path = folder.path().join("idler.toml");
        let description = format!(
            "format = 1\nsources = ['idler.v']\ntop = 'idler'\nclock = 'clk'\nreset = '{reset}'
            isa = 'rv32i'\nconstants.start = \"32'h8000_0000\"
            [bus]\nprotocol = 'valid-ready'\nvalid = 'valid'\nready = 'ack'\naddress = 'adr'
            read_data = 'rdata'\nwrite_data = 'wdata'\nstrobes = 'sel'"
        );
        fs::write(&path, description).unwrap();
        let backend = format!("verilator:{}", path.display());
        on(&backend, "fft", "--bare --isa rv32 --l1 host").finish().exits(125).says(&[phrase]);
    }
}

pub fn build(core: &str, target: &str, out: &Path) -> Run {
    coreswap()
        .args(["board", "build", core, "--target", target, "--out"])
        .arg(out)
        .timeout(BUILD_TIME)
}

#[test]
fn what_is_missing_is_named_before_anything_is_written() {
    let without_tools = |run: Run| run.with(|command| command.env("PATH", "/nonexistent")).finish();
    let run = || on("verilator:picorv32", "fft", "--isa rv32");
    without_tools(run()).exits(125).says(&["apt install verilator"]);
    on("verilator", "fft", "").finish().exits(2).says(&["verilator:picorv32"]);
    on("verilator:pico", "fft", "").finish().exits(2).says(&["pico:", "picorv32, vexriscv"]);
    on(&sample("block-format-1.toml"), "fft", "").finish().exits(2).says(&["no core"]);

    let (folder, core) = (scratch(), from_root("tests/rtl/rogue.toml"));
    let (out, core) = (folder.path().join("out"), core.to_str().unwrap());
    without_tools(build(core, "hx8k", &out)).exits(125).says(&["apt install nextpnr-ice40"]);
    build(core, "axi", &out).args(["--set", "l1d.size=96"]).finish().exits(2).says(&["l1d.size"]);
    let block = from_root("hdl/tests/samples/block-format-1.toml");
    build(block.to_str().unwrap(), "axi", &out)
        .args(["--model", "bus"])
        .finish()
        .exits(2)
        .says(&["no core"]);
    build(core, "hx8k", &out.join("out")).finish().exits(2).says(&["cannot write"]);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
#[ignore = "needs verilator, iverilog and the RTL cores"]
fn the_verilog_for_other_tools_stands_alone() {
    let folder = scratch();
    let out = folder.path().join("board.v");
    let rogue = from_root("tests/rtl/rogue.toml");
    for (core, target) in
        [("picorv32", "axi"), ("vexriscv", "uart"), (rogue.to_str().unwrap(), "ft245")]
    {
        let model = if target == "ft245" { "perf" } else { "bus" };
        build(core, target, &out).args(["--cores", "2", "--model", model]).finish().exits(0);
        let cached = fs::read_to_string(&out).unwrap().contains("module coreswap_caches");
        assert_eq!(cached, model == "bus");
        let mut icarus = Command::new("iverilog");
        icarus.args(["-t", "null", "-s", &format!("coreswap_{target}")]).arg(&out);
        Run::new(icarus).finish().exits(0);
    }
}

#[test]
#[ignore = "needs yosys, nextpnr-ice40, icepack and the RTL cores"]
fn picorv32_meets_timing_on_the_icebreaker() {
    meets_timing("icebreaker", &[]);
}

#[test]
#[ignore = "needs yosys, nextpnr-ice40, icepack and the RTL cores"]
fn picorv32_meets_timing_with_caches_on_the_hx8k() {
    meets_timing("hx8k", &["--set", "l1i.size=2KiB", "--set", "l1d.size=2KiB"]);
}

fn meets_timing(board: &str, options: &[&str]) {
    let folder = scratch();
    let out = folder.path().join("board.bin");
    build("picorv32", board, &out)
        .args(options)
        .finish()
        .exits(0)
        .says(&["meets timing", "iceprog"]);
    let sync_word = [0x7e, 0xaa, 0x99, 0x7e];
    let bytes = fs::read(out).unwrap();
    assert!(bytes.len() > 100_000 && bytes.windows(4).take(64).any(|bytes| bytes == sync_word));
}
