//! The hazard detectors, against the paper's counts and a list of everything that is reserved.

#[path = "../examples/hazards/units.rs"]
mod units;

use std::collections::HashSet;

use coreswap_sim::hazard::{
    Automaton, CompoundTable, Detector, Error, LazyAutomaton, Method, Table, Unit,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

#[test]
fn the_automata_have_the_papers_sizes() {
    let states = |table: Result<Table, Error>| Automaton::new(&table.unwrap()).unwrap().states();
    assert_eq!([units::mul(), units::alu(), units::fpu()].map(states), [3, 4, 2109]);
}

#[test]
fn the_fpu_forbids_the_known_offsets() {
    let fpu = units::fpu().unwrap();
    let offsets = |first, later| -> Vec<_> {
        (0..128).filter(|offset| fpu.forbidden(first, later) >> offset & 1 != 0).collect()
    };
    let (add, multiply, divide, root, negate) = (0, 2, 3, 4, 5);
    assert_eq!(offsets(multiply, add), [0, 4, 5]);
    assert_eq!(offsets(divide, multiply), [0, 25, 27, 28, 29]);
    assert_eq!(offsets(root, negate), [0, 50, 110]);
}

/// Any pattern of starts in the last 100 cycles is a state of its own.
fn explosive() -> Table {
    Table::parse(["A -*99 A", "-*50 A"]).unwrap()
}

#[test]
fn a_full_automaton_stops_at_its_limit() {
    assert_eq!(Unit::new(&explosive(), Method::Fsa).unwrap_err(), Error::States);
}

#[test]
fn a_lazy_automaton_forgets_states_and_stays_right() {
    let (mut lazy, mut plain) =
        (LazyAutomaton::new(&explosive()), CompoundTable::new(&explosive()));
    let (mut random, mut forgot) = (1_u64, 0);
    for _ in 0..10 * LazyAutomaton::MAX_STATES {
        random = random.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let (operation, before) = ((random >> 63) as usize, lazy.states());
        assert_eq!(lazy.allows(operation), plain.allows(operation));
        if plain.allows(operation) {
            lazy.start(operation);
            plain.start(operation);
        }
        lazy.idle(random >> 40 & 1);
        plain.idle(random >> 40 & 1);
        assert!(lazy.states() <= LazyAutomaton::MAX_STATES);
        forgot += usize::from(lazy.states() < before);
    }
    assert!(forgot > 2);
}

#[test]
fn without_detection_one_operation_starts_in_every_cycle() {
    let mut unit = Unit::new(&units::mul().unwrap(), Method::None).unwrap();
    assert_eq!([5, 5, 7].map(|from| unit.start_soonest(0, from)), [5, 6, 7]);
}

#[test]
fn the_notation_has_variants_and_limits() {
    let parse = |text: &str| Table::parse([text]);
    assert_eq!(parse("U, (A+R)*2, -*2, A"), parse("U A+R A+R - - A"));
    assert_eq!(parse("A*128").unwrap().forbidden(0, 0), u128::MAX);
    for bad in ["A+", "A*0", "A*", "(A", "3", "A*2*2", "A*99999999999"] {
        assert_eq!(parse(bad), Err(Error::Step(bad.into())));
    }
    assert_eq!(parse(" "), Err(Error::Length));
    assert_eq!(parse("A*128 -"), Err(Error::Length));
    let many: Vec<_> = (0..33).map(|index| format!("r{index}")).collect();
    assert_eq!(parse(&many.join(" ")), Err(Error::Resources));
    assert_eq!(Table::parse(["A"; 33]), Err(Error::Operations));
}

/// For each cycle of an operation, the resources that it holds.
type Steps = Vec<Vec<u8>>;

fn steps() -> impl Strategy<Value = Steps> {
    let repeat = prop_oneof![8 => 1..3_usize, 1 => 3..25_usize];
    vec((vec(0..5_u8, 0..3), repeat), 1..6)
        .prop_map(|runs| runs.into_iter().flat_map(|(held, repeat)| vec![held; repeat]).collect())
}

fn written(steps: &Steps) -> String {
    let step = |held: &Vec<u8>| {
        let names: Vec<_> = held.iter().map(|resource| format!("r{resource}")).collect();
        if names.is_empty() { "-".into() } else { names.join("+") }
    };
    steps.iter().map(step).collect::<Vec<_>>().join(" ")
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(3),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_detectors_agree_on_random_tables(
        operations in vec(steps(), 1..5),
        offers in vec((0..12_usize, prop_oneof![9 => 0..3_u64, 1 => 3..200_u64]), 200),
    ) {
        let table = Table::parse(operations.iter().map(written)).unwrap();
        let units = [Method::Crt, Method::Dcm, Method::Fsa, Method::LazyFsa]
            .map(|method| Unit::new(&table, method));
        prop_assume!(units.iter().all(Result::is_ok));
        let mut units = units.map(Result::unwrap);

        const ISSUE_SLOT: u8 = u8::MAX;
        let (mut reserved, mut now) = (HashSet::new(), 0);
        for (choice, gap) in offers {
            now += gap;
            let operation = choice % operations.len();
            let mut wanted = vec![(now, ISSUE_SLOT)];
            for (cycle, held) in (now..).zip(&operations[operation]) {
                wanted.extend(held.iter().map(|&resource| (cycle, resource)));
            }
            let free = !wanted.iter().any(|cell| reserved.contains(cell));
            prop_assert_eq!(units.each_mut().map(|unit| unit.try_start(operation, now)), [free; 4]);
            if free {
                reserved.extend(wanted);
            }
        }
    }
}
