//! Shadows, against a core whose bugs are planted by changing what it fetches.

use coreswap_emu::inorder::{CoreParams, InOrder};
use coreswap_emu::isa::{Arch, Design, Rv32};
use coreswap_emu::lockstep::{Coverage, Difference, Lockstep, LockstepError};
use coreswap_emu::mailbox::{Context, DOORBELL, MAILBOX};
use coreswap_emu::ports::{Access, Cores, Fetched, Memory};
use coreswap_emu::system::{Effect, Launch, Request, System};

use crate::image::{ENTRY, Image};

const RV32IM: Design = Design::Rtl { extensions: 0x1100 };

const LI_A0_5: u32 = 0x0050_0513;
const LUI_SP_0X20: u32 = 0x0002_0137;
const SW_A0: u32 = 0x00a1_2023; // sw a0, 0(sp)
const SB_A0: u32 = 0x00a1_00a3; // sb a0, 1(sp)
const LBU_A1: u32 = 0x0011_4583; // lbu a1, 1(sp)
const RDCYCLE_A0: u32 = 0xc000_2573;
const NOP: u32 = 0x0000_0013;
const SPIN: u32 = 0x0000_006f;

/// One core's memory and system, which answer at once.
struct Bench {
    system: System,
    mailbox: Context,
    /// An address, and what the core fetches there in place of the program's instruction.
    bug: Option<(u32, u32)>,
    limit: u64,
}

impl Memory for Bench {
    fn fetch(&mut self, _: usize, _: u64, addr: u32) -> Option<Fetched> {
        let bug = self.bug.filter(|&(at, _)| at == addr);
        Some(Fetched::Word(bug.map_or(self.system.space().load(addr), |(_, word)| word)))
    }

    fn access(&mut self, _: usize, now: u64, access: &Access, _: u32) -> Option<u32> {
        if access.addr == DOORBELL {
            let (request, mut effects) = (Request::Doorbell(self.mailbox.clone().into()), vec![]);
            self.system.serve(now, 0, request, &mut effects);
            let Some(Effect::Resume { context, .. }) = effects.pop() else { return None };
            self.mailbox = *context;
            return Some(0);
        } else if access.addr >= MAILBOX {
            let word = &mut self.mailbox.0[(access.addr - MAILBOX) as usize / 4];
            *word = if access.kind.writes() { access.data } else { *word };
            return Some(*word);
        } else if access.kind.writes() {
            self.system.space().store(access.addr, access.data, access.mask());
            return Some(1);
        }
        Some(self.system.space().load(access.addr))
    }

    fn limit(&self) -> u64 {
        self.limit
    }
}

/// Runs `code` after pointing sp at the data. `bug` replaces the instruction with that index.
fn run(design: Design, code: &[u32], bug: Option<(u32, u32)>) -> Result<Coverage, Difference> {
    let program = Image::new(Arch::Rv32).code(&[&[LUI_SP_0X20], code, &[SPIN]].concat()).program();
    let system = System::new(&program, Launch::new(8)).unwrap();
    let core = InOrder::<Rv32>::new(1, CoreParams::default());
    let mut cores = Lockstep::new(core, &[(7, design)], &system);
    let bug = bug.map(|(index, word)| (ENTRY + 4 + 4 * index, word));
    let mut bench = Bench { system, mailbox: Context::default(), bug, limit: 0 };
    for from in (0..200_000).step_by(10_000) {
        bench.limit = from + 10_000;
        match cores.run(&mut bench, from) {
            Ok(_) => {}
            Err(LockstepError::Differs(difference)) => return Err(*difference),
            Err(other) => panic!("{other}"),
        }
    }
    Ok(cores.coverage())
}

#[track_caller]
fn differs(result: Result<Coverage, Difference>, index: u32, phrases: &[&str]) {
    let difference = result.expect_err("the bug went unnoticed");
    let message = difference.to_string();
    assert_eq!((difference.core, difference.pc), (7, ENTRY + 4 + 4 * index), "{message}");
    for phrase in phrases {
        assert!(message.contains(phrase), "no {phrase:?} in:\n{message}");
    }
}

#[test]
fn the_first_access_that_differs_is_named() {
    let code = [LI_A0_5, SW_A0, SB_A0, LBU_A1];
    let with = |index, word| run(Design::InOrder, &code, Some((index, word)));
    let (expected, actual) =
        ("expected  4-byte store of 0x00000005", "actual    4-byte store of 0x00000006");
    differs(with(0, 0x0060_0513), 1, &[expected, actual, "to 0x00020000", "in cycle"]);
    differs(with(2, 0x00a1_0123), 2, &["1-byte store of 0x05 to 0x00020001", "to 0x00020002"]);
    differs(with(2, NOP), 2, &["actual    1-byte load", "matching access was at PC 0x00010008"]);
    differs(with(3, 0x0021_4583), 3, &["load from 0x00020001", "load from 0x00020002"]);
}

#[test]
fn a_core_may_load_the_whole_word() {
    let lw_a1 = 0x0001_2583;
    let (without, with) = (run(RV32IM, &[], None), run(RV32IM, &[LBU_A1], Some((0, lw_a1))));
    assert_eq!(with.unwrap().matched, without.unwrap().matched + 1);
}

#[test]
fn a_loop_on_either_side_is_a_difference() {
    let stuck = run(Design::InOrder, &[LI_A0_5, SW_A0], Some((0, SPIN)));
    differs(stuck, 1, &["after cycle", "actual    no further data access"]);
    let escaped = run(Design::InOrder, &[SPIN, SW_A0], Some((0, NOP)));
    differs(escaped, 0, &["expected  no further data access"]);
}

#[test]
fn a_core_without_atomics_must_trap_on_them() {
    let code = [0x00a1_252f]; // amoadd.w a0, a0, (sp)
    assert!(run(Design::Rtl { extensions: 0x1101 }, &code, None).is_ok());
    differs(run(RV32IM, &code, None), 0, &["an exception there", "reserving load"]);
}

#[test]
fn a_counter_hides_only_what_is_computed_from_it() {
    let add_a0_a0 = 0x00a5_0533;
    let code = [RDCYCLE_A0, add_a0_a0, SW_A0, LI_A0_5, SW_A0];
    assert_eq!(run(Design::InOrder, &code, None).unwrap().unchecked, 0);
    differs(run(Design::InOrder, &code, Some((3, NOP))), 4, &["store of 0x00000005"]);
}

#[test]
fn after_a_branch_on_a_counter_the_shadow_rejoins_at_the_next_trap() {
    let (bnez_a0_over_one, li_a7_getpid, ecall) = (0x0005_1463, 0x0ac0_0893, 0x73);
    let code = [RDCYCLE_A0, bnez_a0_over_one, NOP, SW_A0, li_a7_getpid, ecall, LI_A0_5, SW_A0];
    // The store, and the 34 words that the firmware saves.
    assert_eq!(run(Design::InOrder, &code, None).unwrap().unchecked, 35);
    differs(run(Design::InOrder, &code, Some((6, NOP))), 7, &["store of 0x00000064"]);
}
