//! Waves, read back by a parser that is not ours, and drawings, laid out by Graphviz.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use crate::exactness::run;
use crate::rig::{Output, Run, coreswap, refuses, scratch, simulate};

/// Each signal's changes.
type Waves = BTreeMap<String, Vec<(u64, u32)>>;

fn read(path: &Path) -> Waves {
    let mut file = wellen::simple::read(path).unwrap();
    let hierarchy = file.hierarchy();
    let (names, signals): (Vec<_>, Vec<_>) = hierarchy
        .all_vars()
        .map(|var| (hierarchy[var].full_name(hierarchy), hierarchy[var].signal_ref()))
        .unzip();
    file.load_signals(&signals);
    let changes = |signal| {
        let changes = file.get_signal(signal).unwrap().iter_changes();
        let known = changes.filter_map(|(at, value)| {
            Some((
                file.time_table()[at as usize],
                u32::from_str_radix(&value.to_bit_string()?, 2).ok()?,
            ))
        });
        known.collect()
    };
    names.into_iter().zip(signals.into_iter().map(changes)).collect()
}

fn waves(name: &str, options: &str, status: i32) -> (Waves, Output) {
    let folder = scratch();
    let path = folder.path().join(name);
    let output =
        simulate("fft").arg("--waves").arg(&path).args(options.split(' ')).finish().exits(status);
    (read(&path), output)
}

fn value_at(changes: &[(u64, u32)], cycle: u64) -> u32 {
    changes[changes.partition_point(|change| change.0 <= cycle) - 1].1
}

/// The sum of a signal over all cycles of a run.
fn total(changes: &[(u64, u32)], cycles: u64) -> u64 {
    (0..cycles).map(|cycle| u64::from(value_at(changes, cycle))).sum()
}

#[test]
fn both_formats_agree_with_each_other_and_with_the_counters() {
    let rest = "--cores 2 -- 2";
    let plain = run("fft", "", rest).exits(0);
    let [(vcd, output), (fst, _)] = ["run.vcd", "run.fst"].map(|name| waves(name, rest, 0));
    assert!(vcd == fst);
    output.equals(&plain, rest);

    let (cycles, counter) =
        (plain.timing().0, |name: &str| plain.stats["counters"][name].as_u64().unwrap());
    assert_eq!(total(&vcd["memory.lines.messages"], cycles), counter("memory.reads"));
    assert_eq!(total(&vcd["bus.to_home.messages"], cycles), counter("bus.requests"));
    assert_eq!(vcd["core1.fetch.addr"][0], (0, 0xffff_fffc), "the 405's reset vector");
    // That fetch misses in both caches.
    assert_eq!(vcd["core0.fetch.ack"][..2], [(0, 0), (120, 1)]);
}

#[test]
fn a_grid_shows_every_flit_and_a_board_shows_its_pins() {
    let (grid, output) = waves("grid.fst", "--model grid --cores 3 --max-cycles 4000", 124);
    let [enable, ack] =
        ["enable", "ack"].map(|strand| &grid[&format!("tile0.replies.out_0.{strand}")]);
    let [requested, acked] =
        ["enable", "ack"].map(|strand| &grid[&format!("tile0.requests.out_0.{strand}")]);
    let moved = |cycle| {
        value_at(enable, cycle) * value_at(ack, cycle)
            + value_at(requested, cycle) * value_at(acked, cycle)
    };
    assert_eq!(
        output.stats["counters"]["tile0.mesh.east_flits"],
        (0..4000).map(moved).sum::<u32>()
    );

    let (soft, _) = waves("soft.vcd", "--max-cycles 3000", 124);
    let (board, _) = waves("board.vcd", "--max-cycles 3000 --backend emu", 124);
    assert_eq!(board["adapter.fetch.addr"], soft["core0.fetch.addr"]);
}

#[test]
fn filters_keep_some_names_and_cycles() {
    let (all, _) = waves("all.vcd", "--cores 2 --max-cycles 3000", 124);
    let filters = "--cores 2 --max-cycles 3000 --waves-only core0.fetch --waves-only *_home.addr --waves-cycles 1000-1999";
    for name in ["some.vcd", "some.fst"] {
        let (some, _) = waves(name, filters, 124);
        assert_eq!(some.len(), 6, "{:?}", some.keys());
        let changes = &some["core0.fetch.addr"];
        assert!(
            changes.len() > 5 && changes.iter().all(|change| (1000..2000).contains(&change.0)),
            "{changes:?}"
        );
        assert!(
            (1000..2000)
                .all(|cycle| value_at(changes, cycle) == value_at(&all["core0.fetch.addr"], cycle))
        );
    }
}

#[test]
fn waves_of_one_cycle_or_none_can_be_read() {
    for name in ["few.vcd", "few.fst"] {
        for (options, changes) in [
            ("--max-cycles 0", &[][..]),
            ("--max-cycles 9 --waves-cycles 20-", &[]),
            ("--max-cycles 1", &[(0, 0xffff_fffc)]),
        ] {
            assert_eq!(waves(name, options, 124).0["core0.fetch.addr"], changes, "{options}");
        }
    }
}

#[test]
fn bad_requests_for_waves_write_nothing() {
    let cases = [
        ("--waves w.txt", ".vcd or .fst"),
        ("--waves w.vcd --waves-only core9", "matches no signal"),
        ("--waves w.vcd --waves-cycles 9-3", "rising range"),
        ("--waves missing/w.vcd", "cannot write the waves"),
        ("--waves w.vcd --timing loose", "--waves needs exact"),
        ("--waves w.vcd --stats w.vcd", "would overwrite"),
    ];
    refuses(scratch().path(), &cases);
}

#[test]
#[ignore = "needs Graphviz"]
fn graphviz_draws_every_family() {
    for (model, nodes, edges) in [("perf", 6, 5), ("bus", 8, 7), ("grid", 6, 7)] {
        let drawing =
            coreswap().args(["model", model, "--dot", "--cores", "5"]).finish().exits(0).stdout;
        let layout =
            Run::new(Command::new("dot")).arg("-Tplain").stdin(drawing).finish().exits(0).stdout;
        let count = |kind| layout.lines().filter(|line| line.starts_with(kind)).count();
        assert_eq!((count("node"), count("edge")), (nodes, edges), "{model}");
    }
}

#[test]
#[ignore = "needs verilator and the RTL cores"]
fn the_signals_inside_a_verilated_core_line_up_with_its_ports() {
    let run =
        "--bare --isa rv32 --cores 3 --max-cycles 3000 --backend verilator:picorv32,cores=1-2";
    let inside = format!("{run} --waves-inside --waves-cycles 500-2999");
    let [(vcd, output), (fst, _)] = ["run.vcd", "run.fst"].map(|name| waves(name, &inside, 124));
    assert!(vcd == fst);
    output.equals(&simulate("fft").args(run.split(' ')).finish(), "--waves-inside");
    assert!(vcd.keys().any(|it| it.contains("pcpi_mul.")));
    let mut fetches = 0;
    for cycle in 500..3000 {
        let at = |name: &str| value_at(&vcd[name], cycle);
        let is_fetching = at("core2.verilog.mem_valid") & at("core2.verilog.mem_instr");
        assert_eq!(at("adapter.fetch_1.valid"), is_fetching, "cycle {cycle}");
        if is_fetching == 1 {
            assert_eq!(at("adapter.fetch_1.addr"), at("core2.verilog.mem_addr"));
            assert_eq!(at("adapter.fetch_1.ack"), at("core2.verilog.mem_ready"));
            fetches += 1;
        }
    }
    assert!(fetches > 100);
    let (some, _) = waves("run.vcd", &format!("{inside} --waves-only *.reg_pc"), 124);
    assert_eq!(Vec::from_iter(some.keys()), ["core1.verilog.reg_pc", "core2.verilog.reg_pc"]);
    let cases = [("--waves run.vcd --waves-inside --backend emu", "verilator:CORE")];
    refuses(scratch().path(), &cases);
}
