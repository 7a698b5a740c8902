//! Random programs on cores of random shapes, against the in-order core at every commit.
//!
//! The shadow compares the registers. Here the instructions, accesses and loaded values are compared
//! with what an in-order core shows at its ports.

use std::collections::BTreeMap;

use super::assembler::*;
use super::{Commit, RAM, Random, Rig};
use crate::inorder::{CoreParams, Solo};
use crate::isa::{Isa, Mips};
use crate::mailbox::FIRMWARE;
use crate::ooo::{OutOfOrder, Params, Scheme, Setup};
use crate::ports::Access;
use crate::units::{Class, UnitSpec, Units};

const VECTOR: u32 = FIRMWARE + 0x180;
const BODY: u32 = FIRMWARE + 0x400;
const BODY_WORDS: u32 = 256;
pub const CYCLES: u64 = 6000;

/// An exception shows its cause and place at a device, and goes on somewhere else in the body.
fn program(random: &mut Random) -> Vec<u32> {
    const EPC: u32 = 14;
    const ERET: u32 = 0x4200_0018;
    let (exl_and_bev, user_mode) = (2 | 1 << 22, random.below(2) << 4);
    let mut code = constant(26, CU1 | exl_and_bev | user_mode).to_vec();
    code.extend([mtc0(26, STATUS), jump(VECTOR), NOP]);
    code.resize((VECTOR - FIRMWARE) as usize / 4, NOP);
    for register in [8, 13, EPC] {
        code.extend([immediate(0x10, 26, 0, register << 11), sw(26, 0, 0x8000)]);
    }
    code.extend([addiu(27, 27, 4 * 37), andi(27, 27, 4 * BODY_WORDS - 1)]);
    code.extend(constant(26, BODY));
    code.extend([special(0x21, 26, 26, 27), mtc0(26, EPC), ERET]);
    code.resize((BODY - FIRMWARE) as usize / 4, NOP);
    let end = code.len() + BODY_WORDS as usize;
    while code.len() < end {
        let pc = FIRMWARE + 4 * code.len() as u32;
        code.extend(snippet(random, pc));
    }
    code
}

/// Few registers and few addresses, so that instructions depend on each other in every way.
fn snippet(random: &mut Random, pc: u32) -> Vec<u32> {
    const INTEGER: [u32; 26] = [
        0x04, 0x06, 0x07, 0x0a, 0x0b, 0x10, 0x11, 0x12, 0x13, 0x18, 0x19, 0x1a, 0x20, 0x21, 0x21,
        0x22, 0x23, 0x24, 0x25, 0x26, 0x26, 0x27, 0x2a, 0x2b, 0x01, 0x21,
    ];
    const TRANSFERS: [u32; 20] = [
        0x20, 0x21, 0x22, 0x23, 0x23, 0x23, 0x24, 0x25, 0x26, 0x28, 0x29, 0x2a, 0x2b, 0x2b, 0x2b,
        0x2e, 0x31, 0x35, 0x39, 0x3d,
    ];
    const FLOAT: [u32; 16] = [0, 1, 2, 2, 3, 4, 5, 6, 7, 0x0d, 0x11, 0x12, 0x13, 0x24, 0x32, 0x3c];
    let [d, a, b] = [(); 3].map(|()| random.below(7));
    let [fd, fa, fb] = [(); 3].map(|()| 2 * random.below(3));
    let offset = random.below(RAM / 2) & random.pick(&[!7, !7, !7, !7, !3, !0]);
    let (skip, format) = (1 + random.below(6), 0x10 + random.below(2));
    let transfer = random.pick(&TRANSFERS);
    let data = if transfer > 0x30 { fd } else { d };
    let slot = addiu(d, b, offset);
    match random.below(32) {
        0..=6 => vec![special(random.pick(&INTEGER), d, a, b)],
        7 | 8 => vec![immediate(0x08 + random.below(8), d, a, random.word())],
        // Multiply-adds, `mul`, `ext` and `ins`.
        9 => vec![0x1c << 26 | special(random.pick(&[0, 1, 2, 4]), d, a, b)],
        10 => vec![0x1f << 26 | special(random.pick(&[0, 4]), 7 + b, a, d) | b << 6],
        11..=14 => vec![immediate(transfer, data, 0, offset)],
        15..=17 => vec![andi(7, a, 24), immediate(transfer, data, 7, offset)],
        18 => vec![immediate(transfer, data, random.pick(&[0, a]), 0x8000 + offset)],
        19..=21 => vec![immediate(random.pick(&[4, 5, 6, 7, 0x14, 0x15]), b, a, skip)],
        22 => vec![andi(d, a, 3), immediate(5, 0, d, (-9_i32) as u32), addiu(a, a, 1)],
        23 => vec![immediate(random.pick(&[0x01, 0x11]), random.below(4), 8, skip)],
        24..=26 => vec![float(format, random.pick(&FLOAT), fd, fa, fb)],
        27 => vec![float(random.pick(&[0, 3, 4, 4, 7]), 0, 0, fa, d), float(0x14, 0x21, fd, fa, 0)],
        // Indexed loads and stores, and multiply-adds.
        28 => {
            let indexed = special(random.pick(&[0, 1, 8, 9]), fd, 0, 7) | fd << 6;
            let fused = special(random.pick(&[0x20, 0x21, 0x29]), fa, fd, fb) | fd << 6;
            vec![andi(7, a, 24), 0x13 << 26 | random.pick(&[indexed, fused])]
        }
        // A call and its return.
        29 => vec![jump(pc + 16) | 1 << 26, slot, jump(pc + 24), NOP, special(8, 0, 31, 0), slot],
        // A jump to one of two places, or now and then to a misaligned one.
        30 => {
            let mut code = constant(8, pc + 24).to_vec();
            let choice = andi(7, a, random.pick(&[4, 4, 4, 5]));
            code.extend([choice, special(0x21, 8, 8, 7), special(9, d, 8, 0), slot, slot]);
            code
        }
        // `ll` and `sc`, `sync`, `syscall`, `teq`, `cfc1` and `ctc1`.
        _ => match random.below(6) {
            0 => vec![immediate(0x30, d, 0, offset), slot, immediate(0x38, d, 0, offset)],
            1 => vec![random.pick(&[0x0f, 0x0c])],
            2 => vec![special(0x34, 0, a, b)],
            3 | 4 => vec![float(2, 0, 0, 31, d), sw(d, 0, offset)],
            _ => vec![andi(7, a, random.pick(&[3, 0x83, 0xfff])), float(6, 0, 0, 31, 7)],
        },
    }
}

pub fn shape(random: &mut Random) -> Setup {
    let mut setup = Setup { check: true, line_size: 16 << random.below(3), ..Setup::default() };
    if random.below(4) == 0 {
        return setup;
    }
    let [fetch_width, dispatch_width, issue_width, commit_width] =
        [(); 4].map(|()| random.pick(&[1, 2, 3, 4, Params::WIDEST, Params::WIDEST]));
    let [fetch_queue, ruu, stations, lsq] =
        [(); 4].map(|()| random.pick(&[1, 2, 5, 16, Params::LONGEST, Params::LONGEST]));
    setup.params = Params {
        fetch_width,
        dispatch_width,
        issue_width,
        commit_width,
        fetch_queue,
        ruu,
        stations,
        lsq,
        predictor: random.pick(&[Scheme::Static, Scheme::Bimodal, Scheme::Gshare]),
        predictor_entries: 1 << random.below(13),
        return_stack: 1 << random.below(5),
        mispredict_penalty: random.below(4) as u8,
    };
    let mut units = UnitSpec::default();
    units.counts = units.counts.map(|_| 1 + random.below(4) as u8);
    units.tables[Class::Alu as usize] = random.pick(&["A", "A", "A B", "A*2"]).into();
    setup.units = Units::new(&units, CoreParams::default()).unwrap();
    setup
}

pub fn assert_same_accesses(seed: u64, log: &[Commit], theirs: &Rig) {
    let seen = |(pc, access, answer): (u32, Access, u64)| {
        (pc, access, if access.is_double() { answer } else { answer & u64::from(access.mask()) })
    };
    let made = log.iter().flat_map(|(pc, parts)| parts.iter().map(|part| (*pc, part.0, part.1)));
    for (index, ours) in made.enumerate() {
        let (ours, theirs) = (seen(ours), seen(theirs.accesses[index]));
        assert!(ours == theirs, "seed {seed}, access {index}: {ours:x?}, not {theirs:x?}");
    }
}

/// Returns the out-of-order core's counters.
fn compare<I: Isa>(seed: u64) -> Vec<(&'static str, u64)> {
    let mut random = Random(seed);
    let code = program(&mut random);
    let rig = || Rig::new(code.iter().map(|&word| I::ARCH.swap_lanes(word)));
    let mut core = OutOfOrder::new(I::ARCH, 1, &shape(&mut random)).unwrap();
    let mut ours = Rig { delays: Some(random).filter(|_| !seed.is_multiple_of(3)), ..rig() };
    ours.run(&mut core, CYCLES);
    let log = core.0[0].core.log();
    assert!(log.len() > 200, "seed {seed} committed only {}", log.len());

    let (mut theirs, mut reference) = (rig(), Solo::<I>::new(CoreParams::default()));
    // The in-order core fetches an instruction again if it has to wait for the FPU.
    let mut pcs: Vec<u32> = log.iter().map(|commit| commit.0).collect();
    pcs.dedup();
    while theirs.fetches.len() < pcs.len() + 8 {
        theirs.run(&mut reference, CYCLES);
        theirs.fetches.dedup();
    }
    assert_same_accesses(seed, log, &theirs);
    for (index, (ours, theirs)) in pcs.iter().zip(&theirs.fetches).enumerate() {
        assert_eq!(ours, theirs, "seed {seed}, commit {index}");
    }
    core.report(0, CYCLES)
}

#[test]
fn every_commit_is_that_of_the_in_order_core() {
    let mut totals = BTreeMap::new();
    for seed in 0..600 {
        let compare = if seed % 2 == 0 { compare::<Mips<true>> } else { compare::<Mips<false>> };
        for (name, count) in compare(seed) {
            *totals.entry(name).or_insert(0) += count;
        }
    }
    for (name, total) in &totals {
        assert!(*total > 1000, "the programs hardly reach {name}");
    }
    let stalls = totals.iter().filter(|(name, _)| name.starts_with("ooo.stalls."));
    let stalled: u64 = stalls.map(|(_, cycles)| cycles).sum();
    assert_eq!(stalled + totals["ooo.commit_cycles"], 600 * CYCLES);
}

#[test]
fn the_shadow_notices_a_wrong_value() {
    use crate::ooo::pipeline::{Core, Ports};
    let mut ports = Ports::default();
    let mut core = Core::<Mips<false>>::new(&Setup { check: true, ..Setup::default() }, &mut ports);
    core.values.set(core.values.newest(5), 7);
    let seat =
        crate::ooo::Seat { ports, busy: true, core: Box::new(core), fresh: Default::default() };
    let mut rig = Rig { limit: 10, ..Rig::new([NOP, addiu(4, 5, 1)]) };
    let error = crate::ports::Cores::run(&mut OutOfOrder(vec![seat]), &mut rig, 0).unwrap_err();
    let expected = "PC 0xffff0004 left 0x8 in register 4, in place of 0x1";
    assert!(error.to_string().contains(expected), "{error}");
}
