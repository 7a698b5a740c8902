//! The tests of a board that holds a device. They only load its first word, since a store could
//! start anything.

use coreswap_hdl::{
    device_input_bit, device_inputs, device_output_bit, device_outputs, device_parameter_bit,
    register,
};

use super::{Bench, CYCLES, Conformance, Test, Verdict, ignores_writes, long_bursts};
use super::{median_trip, same, same_traces};
use crate::device::Shape;
use crate::{Batch, Problem};

/// The cycles that a device may take over the load, few enough for a slow UART to step through.
const PATIENCE: u32 = 1000;

pub fn check(mut bench: Bench) -> Result<Conformance, Problem> {
    let all: [(_, Test); 5] = [
        ("unused and read-only registers ignore writes", ignores_writes),
        ("a long burst equals its parts", long_bursts),
        ("the device answers a load from offset 0", answers),
        ("reset repeats a run", repeats),
        ("running ahead equals single cycles", runs_ahead),
    ];
    let mut tests = Vec::new();
    for (name, test) in all {
        tests.push((name, test(&mut bench)?));
    }
    let shape = reset(&mut bench)?;
    let batch = bench.cycle_batch(&vec![0; shape.input_words()], 1);
    let round_trip = median_trip(bench.driver, &batch)?;
    let retries = bench.driver.retries();
    Ok(Conformance { description: describe(shape), tests, round_trip, retries })
}

fn describe(shape: Shape) -> String {
    let is_bus = shape.has(device_parameter_bit::BUS);
    let port = format!("a memory port of {} bytes", shape.memory_bytes());
    let features = [
        (is_bus, "a bus to memory"),
        (!is_bus && shape.memory_bytes() > 0, &port),
        (shape.has(device_parameter_bit::INTERRUPT), "an interrupt"),
        (shape.has(device_parameter_bit::IDLE), "an idle pin"),
    ];
    let features = Vec::from_iter(features.into_iter().filter_map(|(has, it)| has.then_some(it)));
    let with = if features.is_empty() { "" } else { ", with " };
    format!("a device in Verilog{with}{}", features.join(", "))
}

fn reset(bench: &mut Bench) -> Result<Shape, Problem> {
    let (shape, mut batch) = (Shape::read(bench.driver)?, Batch::default());
    batch.write(register::RESET, &[1]).read(register::OUTPUTS, shape.output_words());
    bench.outputs = bench.ask(&batch)?;
    Ok(shape)
}

/// From reset, loads the first word for so many cycles, at most `stride` to a `RUN`. Returns the
/// outputs after each change, with its cycle in front.
fn load(bench: &mut Bench, cycles: u32, stride: u32) -> Result<Vec<Vec<u32>>, Problem> {
    let mut inputs = vec![0; reset(bench)?.input_words()];
    inputs[device_inputs::CONTROL] = device_input_bit::ACCESS | device_input_bit::BYTES;
    let (mut changes, mut time) = (Vec::new(), 0);
    while time < cycles {
        let before = bench.outputs.clone();
        time = time.saturating_add(bench.run(&inputs, stride.min(cycles - time))?.max(1));
        if bench.outputs != before {
            changes.push([&[time], bench.outputs.as_slice()].concat());
        }
    }
    Ok(changes)
}

fn answers(bench: &mut Bench) -> Verdict {
    load(bench, PATIENCE, PATIENCE)?;
    let is_silent = bench.outputs[device_outputs::CONTROL] & device_output_bit::ANSWERED == 0;
    Ok(is_silent.then(|| {
        format!(
            "no answer in {PATIENCE} cycles; check `clock`, `reset` and the pins in [target_bus]"
        )
    }))
}

fn repeats(bench: &mut Bench) -> Verdict {
    equals_single_cycles(bench, 1)
}

fn runs_ahead(bench: &mut Bench) -> Verdict {
    equals_single_cycles(bench, CYCLES)
}

fn equals_single_cycles(bench: &mut Bench, stride: u32) -> Verdict {
    let (expected, found) = (load(bench, CYCLES, 1)?, load(bench, CYCLES, stride)?);
    let counts = [&found, &expected].map(|changes| [changes.len() as u32]);
    Ok(same_traces(&found, &expected).or(same("the count of changes", &counts[0], &counts[1])))
}
