//! The commands in `host/examples`. Their own tests run here too, which spares building each twice.

use std::fs;
use std::path::Path;

use crate::rig::{Output, Target, coreswap, example, guest_path, scratch};

#[path = "../../host/examples"]
#[allow(dead_code, reason = "each has a `main`")]
mod own {
    mod core;
    mod device;
    mod predictor;
    mod replacement;
    mod topology;
}

pub const ENGINE: &str =
    "[[device]]\nname = 'copy'\nkind = 'copy-engine'\nbase = 0xF100_0000\nsize = '4KiB'\n";

fn run(name: &str, program: impl AsRef<Path>, options: &str) -> Output {
    example(name).simulate(program.as_ref()).args(options.split_whitespace()).finish()
}

/// Runs the `device` example on a model file with this text.
pub fn with_devices(model: &str, program: impl AsRef<Path>, options: &str) -> Output {
    let folder = scratch();
    let path = folder.path().join("model.toml");
    fs::write(&path, model).unwrap();
    let run = example("device").simulate(program.as_ref()).arg("--model").arg(path);
    run.args(options.split_whitespace()).finish()
}

#[test]
fn each_is_the_plain_command_until_its_part_is_chosen() {
    let machine = "--cores 4 --set l1d.size=1KiB";
    let plain = coreswap().simulate("fft").args(machine.split(' ')).args(["--", "6"]).finish();
    for (name, choice, counter) in [
        ("replacement", "--set l1d.replacement=fifo", "core3.l1d.evictions"),
        ("predictor", "--set core.predictor=local --set local.bits=6", "mispredictions"),
        ("topology", "--model ring --set ring.width=8", "ring.hops"),
        ("core", "--core multicycle", "core1.multicycle.calculating"),
    ] {
        run(name, "fft", &format!("{machine} -- 6")).equals(&plain, name);
        let changed = run(name, "fft", &format!("{machine} {choice} -- 6")).exits(0);
        assert_ne!(changed.timing().0, plain.timing().0, "{name}");
        assert!(changed.counter(counter) > 0, "{name}");
    }
}

#[test]
fn a_key_of_one_s_own_is_printed_checked_and_swept() {
    let printed = example("topology").args(["model", "ring"]).finish().exits(0).stdout;
    assert!(printed.contains("family = \"ring\"") && printed.contains("[ring]"), "{printed}");
    run("topology", "fft", "--model ring --set ring.width=0").exits(2).says(&["ring.width", "512"]);
    run("topology", "fft", "--set ring.widht=4").exits(2).says(&["ring.width"]);

    let folder = scratch();
    fs::write(folder.path().join("ring.toml"), printed).unwrap();
    let sweep = "sweep --model ring.toml --cores 3 --vary ring.latency=1,9 --out out fft -- 4";
    let here = example("topology").with(|command| command.current_dir(folder.path()));
    here.args(sweep.split(' ')).finish().exits(0);
    let mut table = csv::Reader::from_path(folder.path().join("out/results.csv")).unwrap();
    let column = table.headers().unwrap().iter().position(|name| name == "cycles").unwrap();
    for (row, latency) in table.records().zip([1, 9]) {
        let options = format!("--model ring --cores 3 --set ring.latency={latency} -- 4");
        assert_eq!(row.unwrap()[column], run("topology", "fft", &options).timing().0.to_string());
    }
}

#[test]
fn the_multicycle_core_takes_its_cycles_for_each_instruction_of_every_set() {
    for isa in ["ppc405", "mips", "rv32"] {
        let [three, five] = [3, 5].map(|cycles| {
            let core = format!("--core multicycle --set multicycle.cycles={cycles}");
            run("core", "radix", &format!("--model perf --isa {isa} {core} --check -- 200"))
                .exits(0)
        });
        assert!(three.stdout.ends_with("PASSED\n"));
        // The program prints how long it took, so the two differ by a few instructions.
        let more = (five.timing().0 - three.timing().0) as f64;
        let instructions = three.stats["instructions"].as_f64().unwrap();
        assert!((more / instructions - 2.0).abs() < 0.01, "{isa}: {more} for {instructions}");
    }
}

#[test]
fn a_part_or_key_that_cannot_act_is_refused_or_gets_a_notice() {
    for (name, options, phrase) in [
        ("core", "--core multicycle --backend emu", "soft only"),
        ("core", "--core multicycle --gdb 0", "multicycle"),
        ("core", "--core multicycle --timing loose", "loose"),
    ] {
        run(name, "fft", options).exits(2).says(&[phrase]);
    }
    for (name, options, phrase) in [
        ("core", "--core multicycle --set core.multiply_cycles=50", "core.multiply_cycles"),
        ("core", "--core multicycle --hazards none", "--hazards has no effect"),
        ("core", "--core multicycle --cores 2 --set ooo.cores=2", "none is a `multicycle`"),
        (
            "predictor",
            "--core ooo --set ooo.predictor=local --set ooo.predictor_entries=2",
            "entries",
        ),
    ] {
        run(name, "fft", &format!("--isa mips {options} -- 4")).exits(0).says(&[phrase]);
    }
    let sweep = "sweep --core inorder --vary core.kind=inorder,multicycle fft --out";
    let folder = scratch();
    example("core").args(sweep.split(' ')).arg(folder.path()).finish().exits(2).says(&["twice"]);
    with_devices(ENGINE, "fft", "--timing loose").exits(2).says(&["device"]);
    with_devices(ENGINE, "fft", "--fast-forward 10").exits(2).says(&["device"]);
}

#[test]
#[ignore = "needs zig"]
fn a_guest_drives_the_copy_engine_in_every_way() {
    let ways = ["", "--threads 2", "--backend emu", "--backend emu,cores=0 --l1 host"];
    for target in Target::ALL {
        let bare = (target.build_bare("copy_engine.c"), "--bare --cores 3");
        for (program, options) in [bare, (target.build("copy_engine.c"), "--cores 2")] {
            for family in ["perf", "bus", "grid"] {
                let model = format!("family = '{family}'\n{ENGINE}");
                let run = |way| with_devices(&model, &program, &format!("{options} {way}"));
                let plain = run("--vectorize off --check").exits(0);
                assert_eq!(plain.counter("device.copy.bytes_written"), 900 + 1 + 33 + 257);
                assert_eq!(plain.counter("device.copy.interrupts"), 5);
                for way in ways {
                    run(way).equals(&plain, &format!("{target:?} {family} {options} {way}"));
                }
            }
        }
    }
}

#[test]
#[ignore = "needs zig, verilator and the RTL cores"]
fn a_core_in_verilog_drives_it_too() {
    let program = Target::Rv32.build("copy_engine.c");
    let [near, far] = ["host", "board"].map(|l1| {
        with_devices(ENGINE, &program, &format!("--backend verilator:vexriscv --l1 {l1}")).exits(0)
    });
    far.equals(&near, "with the caches on the board");
}

#[test]
#[ignore = "needs zig"]
fn each_access_pays_the_device_s_latency_twice() {
    let program = Target::Rv32.build("copy_engine.c");
    let [near, far] = [100, 130].map(|latency| {
        with_devices(&format!("family = 'perf'\n{ENGINE}latency = {latency}"), &program, "")
            .exits(0)
    });
    assert_eq!(far.timing().0 - near.timing().0, 2 * 30 * near.counter("device.copy.accesses"));
}

#[test]
#[ignore = "needs zig"]
fn a_transfer_to_a_bad_address_ends_the_run_and_an_absent_device_faults() {
    let stray = Target::Rv32.build_with("copy_engine.c", &["-DSTRAY"]);
    with_devices(ENGINE, &stray, "").exits(125).says(&["`copy`", "write 0x00000040"]);
    with_devices("", &stray, "").exits(139).says(&["f1000000"]);
}

#[test]
fn waves_show_a_network_s_packets_and_a_device_s_accesses() {
    let folder = scratch();
    let path = folder.path().join("w.vcd");
    let waves = format!("--max-cycles 500 --waves {}", path.display());
    let shows = |output: Output, scope: &str| {
        assert!(!output.exits(124).stderr.contains("unknown types"));
        assert!(fs::read_to_string(&path).unwrap().contains(scope), "{scope}");
    };
    shows(run("topology", "fft", &format!("--model ring --cores 2 {waves}")), "to_tiles");
    shows(run("core", "fft", &format!("--core multicycle {waves}")), "fetch");
    for family in ["perf", "bus", "grid"] {
        shows(
            with_devices(&format!("family = '{family}'\n{ENGINE}"), "fft", &waves),
            "to_system_1",
        );
    }
}

#[test]
fn a_bad_device_table_is_refused_with_its_cause() {
    let another = |from, to| format!("{ENGINE}{}", ENGINE.replace(from, to));
    for (model, phrase) in [
        (ENGINE.replace("copy-engine", "copier"), "copy-engine"),
        (ENGINE.replace("0xF100_0000", "0x1000"), "0xf0001000"),
        (ENGINE.replace("0xF100_0000", "0xF100_0002"), "multiple of 4"),
        (ENGINE.replace("4KiB", "1GiB"), "size"),
        (ENGINE.replace("size", "length"), "no key `length`"),
        (ENGINE.replace("name = 'copy'\n", ""), "no `name`"),
        (ENGINE.replace("'copy'", "'<b>'"), "letters"),
        (ENGINE.replace("[[device]]", "[device]"), "[[device]]"),
        (another("0xF100", "0xF200"), "two devices are named"),
        (another("'copy'", "'other'"), "share addresses"),
    ] {
        with_devices(&model, "fft", "").exits(2).says(&["model.toml", phrase]);
    }
    let sample = guest_path("../samples/devices-format-1.toml");
    example("core").arg("model").arg(&sample).finish().exits(2).says(&["docs/devices.md"]);
    let printed = example("device").arg("model").arg(&sample).finish().exits(0).stdout;
    assert!(printed.contains("base = 0xf2000000") && printed.contains("latency = 25"), "{printed}");
    with_devices(&printed, "fft", "-- 4").exits(0);
}
