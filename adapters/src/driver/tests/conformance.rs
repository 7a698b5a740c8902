//! Boards with a flaw, before the handshake and the conformance tests.

use std::sync::atomic::AtomicBool;

use coreswap_emu::isa::Arch;
use coreswap_emu::ports::{Cores, Pins};
use coreswap_hdl::{Caches, ability, register};

use super::rig::*;
use crate::*;

fn board(tamper: impl FnMut(&mut EmulatedBoard, Operation, &mut [u32]) + Send + 'static) -> Board {
    let caches = Caches::from_registers([32, 256, 2, 256, 2]);
    let board = EmulatedBoard::new(Arch::Mips, 2).with_caches(Some(caches));
    Board::new("flawed", Box::new(Tampered(board, tamper)), vec![0, 1])
}

/// A board some of whose registers always read the same.
fn stuck(registers: &[(u16, u32)]) -> Board {
    let registers = registers.to_vec();
    board(move |_, operation, words| {
        let Operation::Read(first, _) = operation else { return };
        for (address, word) in (first..).zip(words) {
            *word =
                registers.iter().find(|stuck| stuck.0 == address).map_or(*word, |stuck| stuck.1);
        }
    })
}

fn connect(board: Board) -> Result<Adapter, BoardError> {
    Adapter::connect(vec![board], &Setup::new(Arch::Mips))
}

fn failures(board: Board) -> String {
    let tests = board.check(&AtomicBool::new(false)).unwrap().tests;
    tests.iter().filter(|(_, failure)| failure.is_some()).map(|(name, _)| *name).collect()
}

#[test]
fn the_handshake_names_both_sides() {
    for (address, value, phrase) in [
        (register::VERSION, 99, "version is 99, but this run needs"),
        (register::ISA, 1, "is ppc405 (PowerPC 405), but this run needs mips"),
        (register::CORES, 1, "number of cores is 1, but this run needs 2"),
        (register::CORES, 0, "holds 0 cores"),
        (register::ABILITIES, 0, "--clocking cycle"),
        (register::BIG_ENDIAN, 0, "is little-endian, but this run needs big-endian"),
        (register::PARAMETERS, 7, "predictor is 7, but this run needs"),
        (register::UNITS_CHECKSUM, 7, "function units is the one with checksum 0x00000007"),
    ] {
        fails_with(connect(stuck(&[(address, value)])), phrase);
    }
}

#[test]
fn a_board_of_version_1_still_runs() {
    let old = || stuck(&[(register::VERSION, 1), (register::ABILITIES, ability::RUN_AHEAD)]);
    assert!(connect(old()).is_ok() && old().caches().unwrap().is_none());
    assert_eq!(failures(old()), "");
}

#[test]
fn a_board_of_version_2_has_no_pins_and_only_rv32ima() {
    let old = || {
        let as_of_old = |_: &mut _, operation: Operation, words: &mut [u32]| match operation {
            Operation::Read(register::MAGIC, _) => words[usize::from(register::VERSION)] = 2,
            Operation::Read(first, _) | Operation::Write(first, _) => {
                assert!(!(register::PINS..register::PROGRESS).contains(&first));
            }
        };
        Board::new("old", Box::new(Tampered(EmulatedBoard::new(Arch::Rv32, 1), as_of_old)), vec![0])
    };
    let mut setup = Setup::new(Arch::Rv32);
    let mut adapter = Adapter::connect(vec![old()], &setup).unwrap();
    assert!(!adapter.set_pins(0, Pins::TIMER).unwrap());
    assert_eq!(adapter.sleepers().unwrap(), [None]);
    setup.beyond_rv32ima = true;
    fails_with(Adapter::connect(vec![old()], &setup), "cannot carry doublewords");
    fails_with(Adapter::connect(vec![old()], &Setup::new(Arch::Rv64)), "this run needs rv64");
}

#[test]
fn another_kind_of_core_needs_no_parameters_and_no_counters() {
    let (kind, abilities) = ((register::KIND, 77), (register::ABILITIES, ability::RUN_AHEAD));
    let foreign = || stuck(&[kind, abilities, (register::PARAMETERS, 0), (register::COUNTERS, 5)]);
    fails_with(connect(foreign()).unwrap().counters(), "no counters");
    assert_eq!(failures(foreign()), "");
}

#[test]
fn each_test_catches_its_flaw() {
    let catches = |board, test| {
        let failures = failures(board);
        assert!(failures.contains(test), "not {test:?} but {failures:?}");
    };
    // Does something more after each write that `trigger` picks.
    let also = |trigger: fn(u16, &[u32]) -> bool, address, value| {
        board(move |board, operation, _| {
            if matches!(operation, Operation::Write(first, values) if trigger(first, values)) {
                board.exchange(Batch::default().write(address, &[value]), &mut []).unwrap();
            }
        })
    };
    catches(stuck(&[(0xfff, 1)]), "ignore writes");
    catches(stuck(&[(register::OUTPUTS + 5, 0)]), "every core fetches");
    catches(stuck(&[(register::RAN, 1)]), "every core fetches");
    catches(stuck(&[(register::COUNTERS, 1)]), "clears the counters");
    catches(stuck(&[(register::OUTPUTS + 1, 4)]), "match the emulator");
    catches(stuck(&[(register::LOG + 1, 0)]), "caches match");
    catches(also(|at, _| at == register::UNTIL, register::BEGIN, 0), "caches match");
    catches(
        also(|at, values| at == register::RUN && values[0] > 1, register::RUN, 1),
        "running ahead",
    );
    catches(also(|at, values| at == register::RESET && values == [1], register::RESET, 0), "alone");
    catches(
        board(|_, _, words| words.iter_mut().skip(256).for_each(|word| *word = 1)),
        "long burst",
    );
    let mut resets = 0;
    let forgetful = board(move |_, operation, words| match operation {
        Operation::Write(register::RESET, _) => resets += 1,
        Operation::Read(register::RAN, _) => words[5] = resets,
        _ => {}
    });
    catches(forgetful, "repeats a run");
}
