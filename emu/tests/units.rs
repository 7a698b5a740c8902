//! The in-order core's timing around its function units, against the R4000's latencies.

use coreswap_emu::inorder::{CoreParams, Solo};
use coreswap_emu::isa::Mips;
use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::ports::{Access, Cores, Fetched, Memory};
use coreswap_emu::units::{Class, Family, Method, UnitSpec, Units};

const NOP: u32 = 0;
/// `lui $1,0x2000; mtc0 $1,$12`.
const ENABLE_FPU: [u32; 2] = [0x3c01_2000, 0x4081_6000];

/// A double-precision instruction.
const fn double(function: u32, to: u32, a: u32, b: u32) -> u32 {
    0x4620_0000 | b << 16 | a << 11 | to << 6 | function
}

const ADD: u32 = 0;
const MUL: u32 = 2;
const DIV: u32 = 3;
const SQRT: u32 = 4;
const MOV: u32 = 6;
const NEG: u32 = 7;
const EQUAL: u32 = 0x32;

/// Runs from reset, and notes when the word after the program is first fetched.
struct Rom {
    words: Vec<u32>,
    ended: Option<u64>,
    first_access: Option<u64>,
}

impl Memory for Rom {
    fn fetch(&mut self, _core: usize, now: u64, addr: u32) -> Option<Fetched> {
        let word = self.words.get((addr - FIRMWARE) as usize / 4).copied();
        self.ended = self.ended.or(word.is_none().then_some(now));
        word.map(Fetched::Word)
    }

    fn access(&mut self, _core: usize, now: u64, _access: &Access, _pc: u32) -> Option<u32> {
        self.first_access.get_or_insert(now);
        Some(0)
    }

    fn limit(&self) -> u64 {
        1000
    }
}

fn run(spec: &UnitSpec, program: &[u32]) -> Rom {
    let params = CoreParams::default();
    let mut core = Solo::<Mips<false>>::with_units(params, &Units::new(spec, params).unwrap());
    let mut rom = Rom { words: [&ENABLE_FPU, program].concat(), ended: None, first_access: None };
    let Ok(_) = core.run(&mut rom, 0);
    assert_eq!(core.counters().unwrap()[0].instructions, rom.words.len() as u64);
    rom
}

/// The cycle in which the last instruction starts, if the first does in cycle 0.
fn start_with(spec: &UnitSpec, program: &[u32]) -> u64 {
    run(spec, program).ended.unwrap() - ENABLE_FPU.len() as u64 - 1
}

fn start(program: &[u32]) -> u64 {
    start_with(&UnitSpec::default(), program)
}

#[test]
fn a_result_comes_after_the_r4000s_latency() {
    for (function, latency) in [(ADD, 4), (MUL, 8), (DIV, 36), (SQRT, 112), (NEG, 2), (MOV, 1)] {
        let first = double(function, 2, 4, if function < SQRT { 6 } else { 0 });
        assert_eq!(start(&[first, double(MOV, 8, 2, 0)]), latency, "function {function}");
        assert_eq!(start(&[first, NOP]), 1, "integer instructions go on");
    }
    let (bc1f, cfc1) = (0x4500_0001, 0x4441_f800);
    assert_eq!(start(&[double(EQUAL, 0, 2, 4), bc1f]), 3);
    assert_eq!(start(&[double(DIV, 2, 4, 6), cfc1]), 36);
}

#[test]
fn independent_operations_wait_for_their_stages() {
    let twice = |function| [double(function, 2, 4, 6), double(function, 8, 4, 6)];
    assert_eq!([ADD, MUL].map(|function| start(&twice(function))), [3, 4]);
    // A multiplication needs the adder 6 cycles in, and the rounder after that.
    let add_after = |nops| start(&[&twice(MUL)[..1], &vec![NOP; nops], &twice(ADD)[1..]].concat());
    assert_eq!([0, 2, 3, 4, 5].map(add_after), [1, 3, 6, 6, 6]);

    let (mut unchecked, mut doubled) = (UnitSpec::default(), UnitSpec::default());
    (unchecked.method, doubled.counts[Family::Fpu as usize]) = (Method::None, 2);
    assert_eq!([unchecked, doubled].map(|spec| start_with(&spec, &twice(DIV))), [1, 1]);
}

#[test]
fn a_store_goes_out_only_once_its_value_exists() {
    let sdc1_f2 = 0xf402_0000;
    let rom = run(&UnitSpec::default(), &[double(MUL, 2, 4, 6), sdc1_f2]);
    assert_eq!(rom.first_access, Some(ENABLE_FPU.len() as u64 + 8 + 1));
}

#[test]
fn a_multiplier_that_is_not_pipelined_holds_up_the_next_multiplication() {
    let mult = 0x0000_0018;
    let mut spec = UnitSpec::default();
    assert_eq!(start_with(&spec, &[mult, mult]), 1);
    spec.tables[Class::Multiply as usize] = "M*latency".into();
    assert_eq!(start_with(&spec, &[mult, mult]), 4);
}
