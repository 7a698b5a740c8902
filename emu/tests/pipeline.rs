//! The in-order core's latencies, against the PowerPC 405's.

use coreswap_emu::inorder::{CoreParams, InOrder, Predictor, Solo};
use coreswap_emu::isa::Ppc405;
use coreswap_emu::ports::{Access, Cores, Fetched, Memory};

const NOP: u32 = 0x6000_0000;
const LOAD_R3: u32 = 0x8060_0100; // lwz r3, 0x100(0)
const STORE_R3: u32 = 0x9060_0100; // stw r3, 0x100(0)
const USE_R3: u32 = 0x3883_0001; // addi r4, r3, 1
const BIG_R5: u32 = 0x3ca0_1234; // lis r5, 0x1234
const MULLW_R3: u32 = 0x7c65_29d6; // mullw r3, r5, r5
const MULLI_R3: u32 = 0x1c65_0007; // mulli r3, r5, 7
const MULCHW_R3: u32 = 0x1065_2950; // mulchw r3, r5, r5
const DIVW_R3: u32 = 0x7c65_2bd6; // divw r3, r5, r5
const LOAD_R28_TO_R31: u32 = 0xbb80_0100; // lmw r28, 0x100(0)
const LOAD_R3_MISALIGNED: u32 = 0x8060_0102; // lwz r3, 0x102(0)
const TEN_TO_CTR: [u32; 2] = [0x38c0_000a, 0x7cc9_03a6]; // li r6, 10; mtctr r6
const LOOP_BACK: u32 = 0x4200_fffc; // bdnz .-4
const SKIP_IF_NOT_EQUAL: u32 = 0x4082_0008; // bne .+8

/// Holds a program at address 0, and notes when the core fetches past its end.
struct Rom {
    program: Vec<u32>,
    data_ready_at: u64,
    ended: Option<u64>,
    limit: u64,
}

impl Memory for Rom {
    fn fetch(&mut self, _core: usize, now: u64, addr: u32) -> Option<Fetched> {
        let word =
            if addr == 0xffff_fffc { Some(&NOP) } else { self.program.get(addr as usize / 4) };
        if word.is_none() {
            self.ended.get_or_insert(now);
        }
        word.map(|word| Fetched::Word(word.swap_bytes()))
    }

    fn access(&mut self, _core: usize, now: u64, _access: &Access, _pc: u32) -> Option<u32> {
        (now >= self.data_ready_at).then_some(0)
    }

    fn limit(&self) -> u64 {
        self.limit
    }
}

/// The cycles that a program takes when no data access is answered before `data_ready_at`.
fn cycles_with(params: CoreParams, data_ready_at: u64, program: &[u32]) -> u64 {
    fn run(mut cores: impl Cores, mut rom: Rom) -> u64 {
        while rom.ended.is_none() {
            let now = rom.limit;
            rom.limit += 1;
            cores.run(&mut rom, now).unwrap();
        }
        // Less the instruction at the reset vector and the final one, which waits for the rest.
        rom.ended.unwrap() - 2
    }
    let rom = || Rom { program: [program, &[NOP]].concat(), data_ready_at, ended: None, limit: 0 };
    let alone = run(Solo::<Ppc405>::new(params), rom());
    assert_eq!(run(InOrder::<Ppc405>::new(1, params), rom()), alone);
    alone
}

fn cycles(program: &[u32]) -> u64 {
    cycles_with(CoreParams::default(), 0, program)
}

#[test]
fn most_instructions_take_one_cycle() {
    assert_eq!(cycles(&[NOP, USE_R3, STORE_R3, LOAD_R3, NOP, USE_R3]), 6);
}

#[test]
fn results_arrive_as_the_manual_says() {
    for (instruction, issue, result) in
        [(LOAD_R3, 1, 2), (MULCHW_R3, 1, 2), (MULLI_R3, 2, 3), (MULLW_R3, 4, 5), (DIVW_R3, 35, 35)]
    {
        assert_eq!(cycles(&[BIG_R5, instruction, NOP]), issue + 2, "{instruction:#x}");
        assert_eq!(cycles(&[BIG_R5, instruction, USE_R3]), result + 2, "{instruction:#x}");
    }
}

#[test]
fn each_word_of_a_long_access_takes_a_cycle() {
    assert_eq!(cycles(&[LOAD_R28_TO_R31]), 4);
    assert_eq!(cycles(&[LOAD_R3_MISALIGNED]), 2);
}

#[test]
fn the_next_instruction_waits_for_a_data_access() {
    assert_eq!(cycles_with(CoreParams::default(), 102, &[LOAD_R3]), 101);
}

#[test]
fn only_wrong_guesses_cost() {
    // Each of the ten rounds has a forward branch that is taken.
    let body = [SKIP_IF_NOT_EQUAL, NOP, LOOP_BACK - 4];
    let program = [&TEN_TO_CTR[..], &body].concat();
    let mut params = CoreParams::default();
    params.mispredict_penalty = 7;
    // Statically, that is wrong every time, and the loop's branch once.
    assert_eq!(cycles_with(params, 0, &program), 2 + 10 * 2 + 11 * 7);
    // Counters learn each branch after one miss, and miss the loop's end.
    params.predictor = Predictor::Bimodal;
    assert_eq!(cycles_with(params, 0, &program), 2 + 10 * 2 + 3 * 7);
}
