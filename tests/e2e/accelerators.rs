//! Devices in Verilog.

use std::fs;
use std::path::{Path, PathBuf};

use crate::examples::ENGINE;
use crate::rig::{Output, Run, Target, coreswap, guest_path, scratch, simulate};
use crate::server::{LINKS, Server};

const WAYS: [&str; 3] = ["--clocking cycle", "--threads 2", "--vectorize off --check"];
const COPY_ENGINE: &str = "verilator:copy-engine";

fn description(name: &str) -> PathBuf {
    guest_path(format!("../rtl/devices/{name}.toml"))
}

fn verilated(name: &str) -> String {
    format!("verilator:{}", description(name).display())
}

/// The copy engine's table, with a backend in place of its kind.
fn device(backend: &str) -> String {
    ENGINE.replace("kind = 'copy-engine'", &format!("backend = '{backend}'"))
}

fn run(model: &str, program: impl AsRef<Path>, options: &str) -> Output {
    let folder = scratch();
    let path = folder.path().join("model.toml");
    fs::write(&path, model).unwrap();
    simulate(program.as_ref()).arg("--model").arg(path).args(options.split_whitespace()).finish()
}

fn figure(output: &Output, name: &str) -> u64 {
    output.stats[name].as_u64().unwrap()
}

#[test]
#[ignore = "needs zig and verilator"]
fn the_copy_engine_takes_the_same_cycles_in_rust_and_in_verilog() {
    let copies = |target: Target| target.build_bare("copy_engine.c");
    let crowd = |target: Target| target.build_bare("bare/crowd.c");
    for (family, program, options) in [
        ("perf", copies(Target::Rv32), "--bare --cores 3"),
        ("bus", copies(Target::Mips), "--bare --cores 3"),
        ("grid", Target::Rv32.build("copy_engine.c"), "--cores 2"),
        ("perf", crowd(Target::Rv64), "--bare --cores 4"),
        ("bus", crowd(Target::Rv64), "--bare --cores 4"),
        ("grid", crowd(Target::Ppc405), "--bare --cores 4"),
    ] {
        let model = |table: &str| format!("family = '{family}'\n{table}");
        let mut rust = run(&model(ENGINE), &program, options).exits(0);
        assert!(rust.counter("device.copy.bytes_written") > 0);
        rust.stats["counters"].as_object_mut().unwrap().remove("device.copy.copies");
        for way in [""].iter().chain(&WAYS) {
            let verilog = run(&model(&device(COPY_ENGINE)), &program, &format!("{options} {way}"));
            verilog.equals(&rust, &format!("{family} {program:?} {way}"));
        }
    }
}

#[test]
#[ignore = "needs zig and verilator"]
fn every_target_bus_carries_every_access_whatever_the_wait_states() {
    for protocol in ["wishbone", "axi4-lite", "apb"] {
        let [quick, slow] = ["", ",+slow"].map(|it| device(&(verilated(protocol) + it)));
        for target in [Target::Rv64, Target::Mips] {
            let (program, options) = (target.build_bare("sum_device.c"), "--bare --cores 3");
            let first = run(&slow, &program, options).exits(0);
            assert!(run(&quick, &program, options).exits(0).timing() != first.timing());
            for way in WAYS {
                run(&slow, &program, &format!("{options} {way}")).equals(&first, way);
            }
        }
        let linux = run(&slow, Target::Rv32.build("sum_device.c"), "").exits(0);
        assert_eq!(figure(&linux, "round_trips"), linux.counter("device.copy.accesses"));
        for part in ["driver", "adapter"] {
            assert!(linux.stats["seconds"][part].as_f64().unwrap() > 0.0, "{part}");
        }
    }
}

#[test]
#[ignore = "needs zig and verilator"]
fn an_error_or_no_answer_ends_the_run_and_names_the_access() {
    let [refused, ignored] =
        ["-DLAST=0xc", "-DLAST=0x10"].map(|last| Target::Rv32.build_with("sum_device.c", &[last]));
    for protocol in ["wishbone", "axi4-lite", "apb"] {
        let model = device(&verilated(protocol)) + "max_wait = 500";
        run(&model, &refused, "").exits(125).says(&["`copy`", "load from offset 0xc", "bus error"]);
        let silent = run(&model, &ignored, "").exits(125).says(&["offset 0x10", "500 cycles"]);
        run(&model, &ignored, "--clocking cycle").equals(&silent, protocol);
    }
    run(&device(&verilated("apb")), &ignored, "").exits(125).says(&["max_wait"]);
    let stray = Target::Rv32.build_with("copy_engine.c", &["-DSTRAY"]);
    run(&device(COPY_ENGINE), stray, "").exits(125).says(&["`copy`", "write 0x00000040"]);
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_device_that_writes_behind_a_cores_own_cache_stops_the_run() {
    let (program, core) =
        (Target::Rv32.build("copy_engine.c"), "--backend verilator:vexriscv-full");
    for table in [ENGINE.into(), device(COPY_ENGINE)] {
        run(&table, &program, core)
            .exits(125)
            .says(&["`copy` changed 0x", "which core 0 may hold"]);
    }
}

#[test]
#[ignore = "needs zig and verilator"]
fn a_device_uses_memory_over_a_bus_of_its_own_and_interrupts() {
    for (block, family, program, options) in [
        ("total", "bus", Target::Rv32.build_bare("total_device.c"), "--bare"),
        ("total", "perf", Target::Mips.build_bare("total_device.c"), "--bare"),
        ("total", "grid", Target::Rv32.build("total_device.c"), "--cores 2"),
        ("total-burst", "bus", Target::Rv32.build_bare("total_device.c"), "--bare"),
    ] {
        let model = format!("family = '{family}'\n{}", device(&verilated(block)));
        let first = run(&model, &program, options).exits(0);
        let counters = ["bytes_read", "bytes_written", "interrupts"];
        assert_eq!(counters.map(|it| first.counter(&format!("device.copy.{it}"))), [96, 3, 1]);
        assert!(figure(&first, "round_trips") < figure(&first, "cycles") / 2, "{family}");
        for way in WAYS {
            run(&model, &program, &format!("{options} {way}")).equals(&first, way);
        }
    }
}

#[test]
#[ignore = "needs zig and verilator"]
fn a_request_that_breaks_the_memory_port_s_rules_ends_the_run() {
    let (program, spec) = (Target::Rv32.build_bare("total_device.c"), verilated("fickle"));
    run(&device(&spec), &program, "--bare").exits(125).says(&["`copy`", "withdrew"]);
    run(&device(&(spec + ",+long")), &program, "--bare").exits(125).says(&["9 bytes", "has 8"]);
}

#[test]
#[ignore = "needs zig and verilator"]
fn an_idle_device_costs_nothing_and_lets_a_stuck_run_end() {
    let model = device(COPY_ENGINE);
    assert_eq!(figure(&run(&model, "fft", "-- 4").exits(0), "round_trips"), 0);
    let flags = ["-DLOST", "-mcmodel=medany"];
    let lost = Target::Rv64.build_bare_with(&["bare/woken.c"], &flags);
    let rust = run(ENGINE, &lost, "--bare --cores 2").exits(125);
    assert_eq!(run(&model, &lost, "--bare --cores 2").exits(125).timing(), rust.timing());
}

#[test]
#[ignore = "needs zig and verilator"]
fn a_served_device_passes_its_check_and_runs_the_same() {
    let (folder, program) = (scratch(), Target::Rv32.build_bare("total_device.c"));
    let (spec, check) =
        (verilated("total"), |spec: &str| coreswap().args(["board", "check", spec]));
    let near = run(&device(&spec), &program, "--bare").exits(0);
    assert!(check(COPY_ENGINE).finish().exits(0).stdout.contains("memory port of 256 bytes"));
    for link in LINKS {
        let server = Server::serving(&[&spec], link, &folder.path().join(link));
        assert!(check(&server.spec).finish().exits(0).stdout.contains("a bus to memory"));
        run(&device(&server.spec), &program, "--bare").equals(&near, link);
        run("", "fft", &format!("--backend {}", server.spec)).exits(125).says(&["[[device]]"]);
    }
    let cores = Server::start("socket", &folder.path().join("cores"), "rv32", 1);
    run(&device(&cores.spec), "fft", "").exits(125).says(&["1 in-order core", "[target_bus]"]);
}

#[test]
#[ignore = "needs zig and verilator"]
fn a_recording_of_the_cores_replays_beside_a_device() {
    let (folder, program) = (scratch(), Target::Rv32.build_bare("total_device.c"));
    let (model, file) = (device(&verilated("total")), folder.path().join("run.rec"));
    let with = |option: &str| run(&model, &program, &format!("--bare {option}{}", file.display()));
    with("--record ").exits(2).says(&["every core here is soft"]);
    let recorded = with("--backend emu --record ").exits(0);
    with("--backend replay:").equals(&recorded, "replayed");
}

/// A folder with `sum/model.toml`, which names its description by a relative path.
fn project() -> (tempfile::TempDir, impl Fn(&str) -> Run) {
    let folder = scratch();
    let (root, sum) = (folder.path().to_owned(), folder.path().join("sum"));
    fs::create_dir(&sum).unwrap();
    fs::copy(description("apb"), sum.join("sum.toml")).unwrap();
    fs::copy(description("apb").with_file_name("sum.v"), sum.join("sum.v")).unwrap();
    fs::write(sum.join("model.toml"), device("verilator:sum.toml")).unwrap();
    (folder, move |words: &str| coreswap().with(|it| it.current_dir(&root)).args(words.split(' ')))
}

#[test]
fn a_printed_model_finds_its_description_from_any_folder() {
    let (folder, command) = project();
    let printed = command("model sum/model.toml").finish().exits(0).stdout;
    assert!(printed.contains("sum/sum.toml\"\nbase = 0xf1000000"), "{printed}");
    fs::write(folder.path().join("printed.toml"), &printed).unwrap();
    assert_eq!(command("model printed.toml").finish().exits(0).stdout, printed);
}

#[test]
#[ignore = "needs verilator"]
fn a_sweep_runs_again_once_the_verilog_has_changed() {
    let (folder, command) = project();
    let ids = || {
        command("sweep --model sum/model.toml --vary cores=1 --out out fft -- 2").finish().exits(0);
        let plan = fs::read(folder.path().join("out/sweep.json")).unwrap();
        serde_json::from_slice::<serde_json::Value>(&plan).unwrap()["runs"][0]["id"].to_string()
    };
    let (first, source) = (ids(), folder.path().join("sum/sum.v"));
    assert_eq!(ids(), first);
    fs::write(&source, fs::read_to_string(&source).unwrap().replace("ace1", "ace2")).unwrap();
    assert_ne!(ids(), first);
}

#[test]
#[ignore = "needs verilator"]
fn a_device_is_built_into_a_design_for_other_tools() {
    let (folder, command) = project();
    for block in ["sum/sum.toml", "copy-engine"] {
        command(&format!("board build {block} --target axi --out out.v")).finish().exits(0);
        let verilog = fs::read_to_string(folder.path().join("out.v")).unwrap();
        assert!(verilog.contains("module coreswap_target"));
    }
}

#[test]
fn what_is_no_device_or_no_core_is_refused() {
    let engine = device(COPY_ENGINE);
    let second = |table: String| table.replace("'copy'", "'other'").replace("0xF100", "0xF200");
    for (model, phrase) in [
        (device("verilator:picorv32"), "[target_bus]"),
        (device(&verilated("../../../hdl/tests/samples/block-format-1")), "[target_bus]"),
        (device("verilator:absent.toml"), "absent.toml"),
        (device("emu"), "holds only cores"),
        (device("replay:run.rec"), "holds only cores"),
        (device("socket:s,cores=0"), "`cores=`"),
        (device("socket:s") + &second(device("socket:s")), "one board"),
        (engine.clone() + "kind = 'copy-engine'", "keep one"),
        (engine.clone() + "max_wait = 0", "max_wait"),
        (format!("{ENGINE}max_wait = 9"), "always answers"),
    ] {
        run(&model, "fft", "").exits(2).says(&["model.toml:", phrase]);
    }
    run("", "fft", &format!("--backend {COPY_ENGINE}")).exits(2).says(&["[[device]]"]);
    let serve = ["board", "serve", COPY_ENGINE, "--cores", "2", "--on", "socket:unused"];
    coreswap().args(serve).finish().exits(2).says(&["holds one"]);
}
