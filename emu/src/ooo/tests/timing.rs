//! Loops whose speed follows from the core's description.

use super::Rig;
use super::assembler::*;
use crate::inorder::CoreParams;
use crate::isa::Arch;
use crate::mailbox::FIRMWARE;
use crate::ooo::{OutOfOrder, Scheme, Setup};
use crate::ports::Cores;
use crate::units::{Class, Family, UnitSpec, Units};

const DOUBLE: u32 = 0x11;
const LOOP: u32 = FIRMWARE + 32;

/// The cycles and mispredictions in a round of `body`, whose last instruction is the delay slot of
/// the jump back. The jump is one more instruction.
fn round(setup: &Setup, body: &[u32]) -> (f64, f64) {
    const CYCLES: u64 = 60_000;
    let (slot, body) = body.split_last().unwrap();
    let mut code = constant(1, CU1).to_vec();
    code.extend([mtc0(1, STATUS), sw(0, 0, 0), addiu(1, 0, 0), NOP, NOP, NOP]);
    code.extend([body, &[jump(LOOP), *slot]].concat());
    let (mut rig, mut core) = (Rig::new(code), OutOfOrder::new(Arch::Mipsel, 1, setup).unwrap());
    let [before, after] = [2000, CYCLES].map(|cycles| {
        rig.run(&mut core, cycles);
        core.counters().unwrap()[0]
    });
    let rounds = (after.instructions - before.instructions) as f64 / (body.len() + 2) as f64;
    let rounded = |total: u64| (10.0 * total as f64 / rounds).round() / 10.0;
    (rounded(CYCLES), rounded(after.mispredictions - before.mispredictions))
}

fn cycles(body: &[u32]) -> f64 {
    round(&Setup::default(), body).0
}

fn independent_adds() -> Vec<u32> {
    (0..23).map(|index| addiu(2 + index, 0, index)).collect()
}

#[test]
fn a_dependent_chain_runs_one_a_cycle() {
    assert_eq!(cycles(&[addiu(1, 1, 1); 23]), 23.0);
    // Also through a third operand: `movz $1, $2, $0`.
    assert_eq!(cycles(&[special(0x0a, 1, 2, 0); 7]), 7.0);
}

#[test]
fn independent_adds_run_as_wide_as_the_narrowest_stage() {
    assert_eq!(cycles(&independent_adds()), 6.0);
    let narrowings: [fn(&mut Setup); 6] = [
        |setup| setup.params.fetch_width = 2,
        |setup| setup.params.dispatch_width = 2,
        |setup| setup.params.issue_width = 2,
        |setup| setup.params.commit_width = 2,
        |setup| setup.params.stations = 2,
        |setup| {
            let mut units = UnitSpec::default();
            units.counts[Family::Alu as usize] = 2;
            setup.units = Units::new(&units, CoreParams::default()).unwrap();
        },
    ];
    for narrow in narrowings {
        let mut setup = Setup::default();
        narrow(&mut setup);
        assert_eq!(round(&setup, &independent_adds()).0, 12.0, "{:?}", setup.params);
    }
}

#[test]
fn renaming_removes_false_dependences() {
    let chain = [addiu(1, 0, 1), addiu(1, 1, 1), addiu(1, 1, 1), addiu(1, 1, 1)];
    assert_eq!(cycles(&chain.repeat(4)[1..]), 4.0);
}

#[test]
fn a_wrong_guess_costs_the_penalty_and_the_way_to_issue() {
    // `beq $1, $1` forwards, over one instruction. Statically, that is never taken.
    let body = [immediate(4, 1, 1, 2), NOP, NOP, NOP, NOP];
    let mut setup = Setup::default();
    let mut per_branch = |penalty, predictor| {
        (setup.params.mispredict_penalty, setup.params.predictor) = (penalty, predictor);
        // One of the six instructions is skipped.
        let (cycles, wrong) = round(&setup, &body);
        ((cycles * 5.0 / 6.0).round(), (wrong * 5.0 / 6.0).round())
    };
    // Fetch, dispatch and issue of the branch, the penalty, and the fetch of the jump back.
    assert_eq!(per_branch(0, Scheme::Static), (4.0, 1.0));
    assert_eq!(per_branch(7, Scheme::Static), (11.0, 1.0));
    assert_eq!(per_branch(7, Scheme::Bimodal), (2.0, 0.0));
}

#[test]
fn only_history_predicts_a_branch_that_alternates() {
    let body = [immediate(0x0e, 1, 1, 1), immediate(4, 0, 1, 2), NOP, NOP, NOP];
    let mut setup = Setup::default();
    assert_eq!(round(&setup, &body).1, 0.0);
    setup.params.predictor = Scheme::Bimodal;
    assert!(round(&setup, &body).1 >= 0.5);
}

#[test]
fn loads_take_two_cycles_and_one_port() {
    assert_eq!(cycles(&[lw(1, 1, 0); 7]), 14.0);
    assert_eq!(cycles(&[lw(2, 1, 0); 7]), 7.0);
    assert_eq!(cycles(&[sw(2, 1, 0); 7]), 7.0);
}

#[test]
fn a_load_takes_its_value_from_a_store_before_that_writes() {
    // By way of memory, the load would come a cycle later.
    assert_eq!(cycles(&[lw(2, 0, 8), addiu(2, 2, 1), sw(2, 0, 8)]), 3.0);
}

#[test]
fn a_load_passes_a_store_that_only_lacks_its_data() {
    let mul = 0x1c << 26 | special(2, 2, 2, 2);
    // The store issues twice, so a round takes five of the four issue slots in a cycle.
    assert_eq!(cycles(&[lw(2, 0, 8), mul, sw(2, 0, 12)]), 1.3);
}

#[test]
fn function_units_follow_their_tables() {
    let units = Setup::default().units;
    for (class, function, interval) in [(Class::FloatAdd, 0, 3.0), (Class::MultiplyDouble, 2, 4.0)]
    {
        let latency = f64::from(units.latency(class));
        assert_eq!(cycles(&[float(DOUBLE, function, 0, 0, 2); 3]), 3.0 * latency);
        assert_eq!(cycles(&[float(DOUBLE, function, 0, 2, 2); 3]), 3.0 * interval);
    }
    let mul = |rd, rs| 0x1c << 26 | special(2, rd, rs, rs);
    assert_eq!((cycles(&[mul(2, 2); 3]), cycles(&[mul(2, 1); 3])), (12.0, 3.0));
}

#[test]
fn the_ruu_bounds_what_runs_behind_a_slow_instruction() {
    let mut body = vec![special(0x1a, 0, 0, 0)];
    body.extend(independent_adds().repeat(2));
    let mut setup = Setup::default();
    let cycles = [8, 32, 64].map(|entries| {
        setup.params.ruu = entries;
        round(&setup, &body).0
    });
    assert!(cycles[0] > cycles[1] && cycles[1] > 35.0 && cycles[2] == 35.0, "{cycles:?}");
}
