//! One lane of the kernel's `lanes` example, with a stage swapped for Verilog.
//!
//! `verilog_stage CYCLES` prints the same hash as `lanes 1 CYCLES`. It needs Yosys and Verilator.

#[path = "../../../sim/examples/lanes/parts.rs"]
mod parts;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use coreswap_adapters::{BlockAdapter, VerilatedBoard, WirePins};
use coreswap_hdl::{Block, Wrap};
use coreswap_sim::{Builder, Handle, In, Options, Out};
use parts::{STAGES, Sink, Source, Stage, fold};

const SWAPPED: u32 = 5;

type Verilog = BlockAdapter<u32>;

/// What `coreswap wrap stage.v --top stage --parameter INDEX=5` prints.
fn description() -> Result<String, Box<dyn Error>> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples/verilog_stage/stage.v");
    let mut wrap = Wrap::new(vec![source], "stage");
    wrap.parameters.push(("INDEX".to_owned(), SWAPPED));
    Ok(wrap.describe()?)
}

fn verilog_stage(description: &str) -> Result<Verilog, Box<dyn Error>> {
    let block = Block::parse(description, "stage.toml".as_ref())?;
    let board = VerilatedBoard::new(&block, 1, &AtomicBool::new(false))?;
    let input = WirePins::valid_ready("in_data_i", "in_enable_i", "in_ack_o");
    let output = WirePins::new("out_data_o", "out_valid_o", "out_enable_o", "out_ack_i");
    Ok(BlockAdapter::new(&block, Box::new(board), &[input], &[output])?)
}

/// Runs the lane with `middle` as the swapped stage.
fn run<C: coreswap_sim::Component>(
    (middle, input, output): (C, In<u32>, Out<u32>),
    cycles: u64,
    options: Options,
) -> Result<u32, Box<dyn Error>> {
    let mut model = Builder::new();
    let mut chain = |indexes: std::ops::Range<u32>| -> Vec<Handle<Stage>> {
        indexes.map(|index| model.add(format!("stage{index}"), Stage::new(index))).collect()
    };
    let (before, after) = (chain(0..SWAPPED), chain(SWAPPED + 1..STAGES));
    let (source, sink) = (model.add("source", Source::new(0)), model.add("sink", Sink::new(0)));
    let middle = model.add("middle", middle);
    for pair in before.windows(2).chain(after.windows(2)) {
        model.wire(pair[0], Stage::OUT, pair[1], Stage::IN);
    }
    model.wire(source, Source::OUT, before[0], Stage::IN);
    model.wire(before[before.len() - 1], Stage::OUT, middle, input);
    model.wire(middle, output, after[0], Stage::IN);
    model.wire(after[after.len() - 1], Stage::OUT, sink, Sink::IN);
    let mut simulator = model.build(options)?;
    simulator.run(cycles)?;
    Ok(fold(0, simulator.get(sink).hash))
}

fn swapped(description: &str, cycles: u64, options: Options) -> Result<u32, Box<dyn Error>> {
    run((verilog_stage(description)?, Verilog::IN, Verilog::OUT), cycles, options)
}

fn main() -> ExitCode {
    let Some(cycles) = std::env::args().nth(1).and_then(|cycles| cycles.parse().ok()) else {
        eprintln!("usage: verilog_stage CYCLES");
        return ExitCode::from(2);
    };
    match description().and_then(|text| swapped(&text, cycles, Options::default())) {
        Ok(hash) => {
            println!("{hash:08x}");
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("verilog_stage: {error}");
            ExitCode::FAILURE
        }
    }
}

#[test]
#[ignore = "needs yosys and verilator"]
fn the_hash_is_that_of_the_rust_stage_and_needs_the_paths() {
    let (text, usual) = (description().unwrap(), Options::default());
    let expected = run((Stage::new(SWAPPED), Stage::IN, Stage::OUT), 5000, usual).unwrap();
    for options in [usual, usual.check(true), usual.naive(true)] {
        assert_eq!(swapped(&text, 5000, options).unwrap(), expected, "{options:?}");
    }
    let too_early = text.replace("[\"out_ack_i\"]", "[]");
    assert_ne!(swapped(&too_early, 5000, usual).unwrap(), expected);
}
