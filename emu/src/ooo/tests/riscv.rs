//! Random RISC-V programs of either width, with compressed instructions and doublewords.

use super::against_inorder::{CYCLES, assert_same_accesses, shape};
use super::{RAM, Random, Rig};
use crate::inorder::{CoreParams, Solo};
use crate::isa::riscv::encode::opcode::*;
use crate::isa::riscv::encode::{addi, branch, i_type, jal, jalr, lui, r_type, s_type};
use crate::isa::{Isa, Rv32, Rv64};
use crate::mailbox::FIRMWARE;
use crate::ooo::OutOfOrder;
use crate::ports::{Cores, Pins};

const HANDLER: u32 = 0x100;
const BODY: u32 = 0x400;
const BODY_BYTES: u32 = 0x400;
const MRET: u32 = 0x3020_0073;
const WFI: u32 = 0x1050_0073;

fn csrrw(rd: u32, number: u32, rs1: u32) -> u32 {
    i_type(SYSTEM, 1, rd, rs1, number)
}

fn halves(instructions: &[u32]) -> impl Iterator<Item = u16> {
    let split = |&word: &u32| {
        [word as u16, (word >> 16) as u16].into_iter().take(1 + usize::from(word & 3 == 3))
    };
    instructions.iter().flat_map(split)
}

/// A trap shows its cause and place at a device, and goes on somewhere else in the body, which may be
/// the middle of an instruction.
fn program(random: &mut Random) -> Vec<u32> {
    // The timer's interrupt, and an FPU that is on but not dirty.
    let start = [addi(26, 0, 0x80), csrrw(0, 0x304, 26), jal(0, HANDLER - 8)];
    let mut handler = vec![];
    for number in [0x341, 0x342, 0x343] {
        handler.extend([csrrw(26, number, 0), s_type(STORE, 2, 0, 26, -16_i32 as u32)]);
    }
    handler.extend([addi(27, 27, 2 * 37), i_type(OP_IMM, 7, 27, 27, BODY_BYTES - 1)]);
    handler.extend([lui(26, FIRMWARE), addi(26, 26, BODY), r_type(OP, (0, 0), 26, 26, 27)]);
    handler.extend([
        csrrw(0, 0x341, 26),
        lui(26, 0x4000),
        addi(26, 26, 0x880),
        csrrw(0, 0x300, 26),
        MRET,
    ]);

    let mut code: Vec<u16> = halves(&start).collect();
    code.resize(HANDLER as usize / 2, 0);
    code.extend(halves(&handler));
    code.resize(BODY as usize / 2, 0);
    while code.len() < (BODY + BODY_BYTES) as usize / 2 {
        code.extend(halves(&snippet(random)));
    }
    code.extend([0; 4]);
    code.as_chunks().0.iter().map(|&[low, high]| u32::from(high) << 16 | u32::from(low)).collect()
}

/// Few registers and few addresses, so that instructions depend on each other in every way.
fn snippet(random: &mut Random) -> Vec<u32> {
    let [d, a, b] = [(); 3].map(|()| 8 + random.below(5));
    let offset = random.below(RAM / 2) & random.pick(&[!7, !7, !7, !3, !0]);
    let (funct3, format, rounding) =
        (random.below(8), random.below(2), random.pick(&[0, 1, 4, 7, 7]));
    let (width, base) = (random.pick(&[0, 1, 2, 2, 3, 3, 3]), i_type(OP_IMM, 7, 14, a, 24));
    let (load, store) = if width >= 2 && format == 0 { (LOAD_FP, STORE_FP) } else { (LOAD, STORE) };
    match random.below(32) {
        0..=3 => {
            let funct7 = random.pick(&[0, 0, 0, 0, 1, 1, 5, 0x20]);
            vec![r_type(random.pick(&[OP, OP, OP, OP_32]), (funct3, funct7), d, a, b)]
        }
        4 | 5 => vec![i_type(OP_IMM, random.pick(&[0, 0, 2, 4, 6, 7]), d, a, random.word())],
        // `c.addi`, `c.li`, `c.mv`, `c.add` and `c.xor`.
        6..=9 => vec![random.pick(&[0x0001, 0x4001, 0x8002, 0x9002]) | d << 7 | a << 2],
        10 => vec![0x8c21 | (d - 8) << 7 | (a - 8) << 2, d << 7 | AUIPC],
        11..=13 => vec![i_type(load, width, d, 0, offset)],
        14..=16 => vec![s_type(store, width, 0, b, offset)],
        17 => vec![base, i_type(load, width, d, 14, offset)],
        18 => vec![base, s_type(store, width, 14, b, offset)],
        // Devices, and perhaps past the limit.
        19 => vec![i_type(load, width, d, random.pick(&[0, a]), offset.wrapping_sub(0x100))],
        20 | 21 => vec![branch(random.pick(&[0, 1, 4, 5, 6, 7]), a, b, 6), 0x0005 | d << 7],
        22 => vec![i_type(OP_IMM, 7, d, a, 3), 0x0005 | a << 7, branch(1, d, 0, -6_i32 as u32)],
        23..=25 => {
            let funct5 = random.pick(&[0, 1, 2, 2, 3]);
            vec![r_type(OP_FP, (rounding, funct5 << 2 | format), d, a, b)]
        }
        26 => vec![r_type(MADD + 4 * random.below(4), (rounding, d << 2 | format), d, a, b)],
        // From an integer, a comparison, and to an integer.
        27 => [(0x1a, d, a, 0), (0x14, a, d, b), (0x18, b, d, 0)]
            .map(|(funct5, rd, rs1, rs2)| r_type(OP_FP, (1, funct5 << 2 | format), rd, rs1, rs2))
            .to_vec(),
        // A call and its return.
        28 => vec![jal(1, 8), jal(0, 6), 0x8082],
        29 => vec![random.pick(&[
            jalr(d, a),
            csrrw(d, 1, 0),
            csrrw(d, 3, 0),
            csrrw(d, 2, a),
            0x100f,
            0x73,
        ])],
        30 => vec![base, r_type(AMO, (2 + format, random.pick(&[0, 1, 4, 0x10]) << 2), d, 14, b)],
        _ => vec![
            base,
            r_type(AMO, (2 + format, 2 << 2), d, 14, 0),
            r_type(AMO, (2 + format, 3 << 2), d, 14, b),
        ],
    }
}

fn compare<I: Isa>(seed: u64) -> u64 {
    let mut random = Random(seed);
    let code = program(&mut random);
    let mut core = OutOfOrder::new(I::ARCH, 1, &shape(&mut random)).unwrap();
    let mut ours =
        Rig { delays: Some(random).filter(|_| !seed.is_multiple_of(3)), ..Rig::new(code.clone()) };
    ours.run(&mut core, CYCLES);
    let log = core.0[0].core.log();

    let (mut theirs, mut reference) = (Rig::new(code), Solo::<I>::new(CoreParams::default()));
    while reference.counters().unwrap()[0].instructions < log.len() as u64 + 8 {
        theirs.run(&mut reference, CYCLES);
    }
    assert_same_accesses(seed, log, &theirs);
    let doubles = log.iter().flat_map(|(_, parts)| parts).filter(|(access, _)| access.is_double());
    doubles.count() as u64
}

#[test]
fn every_access_is_that_of_the_in_order_core() {
    let doubles = |seed| if seed % 2 == 0 { compare::<Rv32>(seed) } else { compare::<Rv64>(seed) };
    assert!((0..400).map(doubles).sum::<u64>() > 4000, "the programs hardly reach doublewords");
}

/// The shadow, which knows of no speculation, follows every commit.
#[test]
fn interrupts_come_between_instructions() {
    let mut taken = 0;
    for seed in 0..100 {
        let mut random = Random(seed);
        let mut rig = Rig::new(program(&mut random));
        let mut core = OutOfOrder::new(Rv64::ARCH, 1, &shape(&mut random)).unwrap();
        for level in [false, true].into_iter().cycle().take(60) {
            core.set_pins(0, Pins::default().with(Pins::TIMER, level)).unwrap();
            rig.run(&mut core, 1 + u64::from(random.below(200)));
        }
        let shows_cause = |&&(pc, access, _): &&(u32, crate::ports::Access, u64)| {
            pc == FIRMWARE + HANDLER + 12 && access.data == 7
        };
        taken += rig.accesses.iter().filter(shows_cause).count();
    }
    assert!(taken > 1000, "only {taken} were taken");
}

#[test]
fn either_core_sleeps_in_wfi_until_an_enabled_pin_rises() {
    fn check(mut core: impl Cores) {
        let code =
            [addi(1, 0, 0x80), csrrw(0, 0x304, 1), WFI, s_type(STORE, 2, 0, 1, 0), jal(0, 0)];
        let mut rig = Rig::new(code);
        for (pin, wakes) in [(Pins::WIRED, false), (Pins::SOFTWARE, false), (Pins::TIMER, true)] {
            assert!(core.set_pins(0, Pins::WIRED.with(pin, true)).unwrap());
            rig.run(&mut core, 50);
            let now = rig.limit;
            rig.limit += 1;
            let blocked = core.run(&mut rig, now).unwrap().blocked;
            assert_eq!(
                (blocked, core.is_asleep(0), rig.accesses.len()),
                (!wakes, !wakes, wakes.into())
            );
        }
    }
    check(Solo::<Rv32>::new(CoreParams::default()));
    check(OutOfOrder::new(Rv32::ARCH, 1, &Default::default()).unwrap());
}
