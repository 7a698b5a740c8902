//! The PowerPC 405.

use super::bench::{self, CODE, DATA, Log};
use crate::isa::ppc405::slot::{CR, CTR, LR, MSR, USPRG0, XER};
use crate::isa::{Ppc405, Slow, Trap};
use crate::ports::AccessKind;

type Bench = bench::Bench<Ppc405>;

const OVERFLOWED: u32 = 0xc000_0000;
const SUMMARY: u32 = 0x8000_0000;

/// Runs one instruction with these values in r3, r4 and r5.
#[track_caller]
fn compute(word: u32, [r3, r4, r5]: [u32; 3]) -> Bench {
    Bench::user().with(&[(3, r3), (4, r4), (5, r5)]).completes(&[word])
}

#[track_caller]
fn log(word: u32, registers: [u32; 3]) -> Log {
    compute(word, registers).logs.remove(0)
}

#[test]
fn multiply_accumulate_picks_and_extends_its_halves() {
    // r4 is 2 and -3, or 2 and 65533. r5 is -5 and 7, or 65531 and 7.
    let cases = [
        (0x1064_2858, 100 - 10),            // machhw 3,4,5
        (0x1064_2958, 100 + 15),            // macchw 3,4,5
        (0x1064_2b58, 100 - 21),            // maclhw 3,4,5
        (0x1064_285c, 100 + 10),            // nmachhw 3,4,5
        (0x1064_295c, 100 - 15),            // nmacchw 3,4,5
        (0x1064_2b5c, 100 + 21),            // nmaclhw 3,4,5
        (0x1064_2818, 100 + 2 * 65531),     // machhwu 3,4,5
        (0x1064_2918, 100 + 65533 * 65531), // macchwu 3,4,5
        (0x1064_2b18, 100 + 65533 * 7),     // maclhwu 3,4,5
        (0x1064_28d8, 100 - 10),            // machhws 3,4,5
        (0x1064_29dc, 100 - 15),            // nmacchws 3,4,5
        (0x1064_2b98, 100 + 65533 * 7),     // maclhwsu 3,4,5
    ];
    for (word, expected) in cases {
        assert_eq!(compute(word, [100, 0x0002_fffd, 0xfffb_0007]).slot(3), expected, "{word:#x}");
    }
}

#[test]
fn multiply_accumulate_wraps_or_saturates_and_reports_overflow() {
    // The product is 21.
    let cases = [
        (0x1064_2b58, 0x7fff_fff0, 0x8000_0005, 0), // maclhw 3,4,5
        (0x1064_2f58, 0x7fff_fff0, 0x8000_0005, OVERFLOWED), // maclhwo 3,4,5
        (0x1064_2f58, 0xffff_fff0, 5, 0),           // maclhwo 3,4,5
        (0x1064_2bd8, 0x7fff_fff0, 0x7fff_ffff, 0), // maclhws 3,4,5
        (0x1064_2fd8, 0x7fff_fff0, 0x7fff_ffff, OVERFLOWED), // maclhwso 3,4,5
        (0x1064_2f18, 0x7fff_fff0, 0x8000_0005, 0), // maclhwuo 3,4,5
        (0x1064_2f18, 0xffff_fff0, 5, OVERFLOWED),  // maclhwuo 3,4,5
        (0x1064_2f98, 0xffff_fff0, 0xffff_ffff, OVERFLOWED), // maclhwsuo 3,4,5
        (0x1064_2f5c, 0x8000_0010, 0x7fff_fffb, OVERFLOWED), // nmaclhwo 3,4,5
        (0x1064_2fdc, 0x8000_0010, 0x8000_0000, OVERFLOWED), // nmaclhwso 3,4,5
    ];
    for (word, before, after, xer) in cases {
        let bench = compute(word, [before, 3, 7]);
        assert_eq!((bench.slot(3), bench.slot(XER)), (after, xer), "{word:#x}");
    }
    // maclhwo. 3,4,5
    let recorded = compute(0x1064_2f59, [0x7fff_fff0, 3, 7]);
    assert_eq!(recorded.slot(CR), 0x9000_0000, "LT, with the new SO");
}

#[test]
fn dlmzb_finds_the_first_zero_byte() {
    let cases = [
        (0x0011_0011, 0, 1, 0x4),
        (0x1111_1100, 0, 4, 0x4),
        (0x1111_1111, 0x0011_1111, 5, 0x8),
        (0x1111_1111, 0x1111_1100, 8, 0x8),
        (0x1111_1111, 0x1111_1111, 8, 0x2),
    ];
    for (first, second, count, cr0) in cases {
        let bench = Bench::user().with(&[(4, first), (5, second), (XER, SUMMARY | 0x70)]);
        // dlmzb. 3,4,5
        let bench = bench.completes(&[0x7c83_289d]);
        let expected = [count, SUMMARY | count, (cr0 | 1) << 28];
        assert_eq!([3, XER, CR].map(|slot| bench.slot(slot)), expected);
    }
    // dlmzb 3,4,5
    assert_eq!(compute(0x7c83_289c, [0; 3]).slot(CR), 0);
}

#[test]
fn faults_name_their_cause_and_culprit() {
    let cases = [
        (0, Trap::Illegal),
        (0x8463_0000, Trap::Illegal),       // lwzu 3,0(3)
        (0x7c64_44aa, Trap::Illegal),       // lswi 3,4,8
        (0x4e00_0420, Trap::Illegal),       // bcctr 16,0
        (0xfc22_182a, Trap::FloatingPoint), // fadd 1,2,3
        (0x7c23_24ae, Trap::FloatingPoint), // lfdx 1,3,4
        (0x7fe0_0008, Trap::Breakpoint),    // trap
        (0x7c60_2028, Trap::Misaligned { addr: DATA + 2 }), // lwarx 3,0,4
        (0x7c60_212d, Trap::Misaligned { addr: DATA + 2 }), // stwcx. 3,0,4
    ];
    for (word, trap) in cases {
        let mut bench = Bench::user().with(&[(3, 77), (4, DATA + 2)]);
        // nop
        assert_eq!(bench.run(&[0x6000_0000, word]), trap, "{word:#x}");
        assert_eq!((bench.pc(), bench.slot(3)), (CODE + 4, 77), "{word:#x}");
        assert_eq!(bench.logs[1].slow, Some(Slow::Flush));
    }
}

#[test]
fn traps_fire_on_the_relations_they_name() {
    // TO's bits, from the top: less, greater, equal, below, above.
    for (a, b, holding) in [(u32::MAX, 1, 0b10001), (1, u32::MAX, 0b01010), (5, 5, 0b00100)] {
        for to in 0..32 {
            let expected = if to & holding != 0 { Trap::Breakpoint } else { Trap::BadFetch };
            // tw 0,4,5; twi 0,4,0
            for word in [0x7c04_2808, 0x0c04_0000] {
                let immediate = if word >> 26 == 3 { b & 0xffff } else { 0 };
                let trap =
                    Bench::user().with(&[(4, a), (5, b)]).run(&[word | to << 21 | immediate]);
                assert_eq!(trap, expected, "{word:#x} with TO {to} on {a} and {b}");
            }
        }
    }
}

#[test]
fn only_the_supervisor_runs_privileged_instructions() {
    let words = [
        0x7c60_00a6, // mfmsr 3
        0x7c60_0124, // mtmsr 3
        0x7c60_0106, // wrtee 3
        0x7c00_8146, // wrteei 1
        0x7c7a_02a6, // mfsrr0 3
        0x7c77_43a6, // mtsprg 7,3
        0x7c7f_42a6, // mfpvr 3
        0x7c7c_43a6, // mttbl 3
        0x7c00_1bac, // dcbi 0,3
        0x7c00_1f8c, // iccci 0,3
        0x4c00_0064, // rfi
        0x4c00_0066, // rfci
    ];
    for word in words {
        assert_eq!(Bench::user().run(&[word]), Trap::Privileged, "{word:#x}");
        let mut bench = Bench::supervisor();
        // The first keeps `rfi` from returning to this program.
        // mtsrr0 3
        assert_eq!(bench.run(&[0x7c7a_03a6, word]), Trap::BadFetch, "{word:#x}");
    }
}

#[test]
fn absent_hardware_is_illegal_even_for_the_supervisor() {
    let words = [
        0x7c60_0124, // mtmsr 3
        0x7c7b_f3a6, // mtpit 3
        0x7c70_0286, // mfdcr 3,16
        0x7c00_02e4, // tlbia
        0x7c7f_43a6, // mtspr 287,3
    ];
    for word in words {
        // r3 asks for data translation.
        assert_eq!(Bench::supervisor().with(&[(3, 0x10)]).run(&[word]), Trap::Illegal, "{word:#x}");
    }
}

#[test]
fn a_program_can_handle_its_own_exceptions() {
    let user_mode = 0xd000; // EE, PR and ME
    let mut bench = Bench::supervisor().with(&[(3, 0x2_0000), (4, user_mode), (5, 0xffff_0000)]);
    let handler = [
        0x7cda_02a6, // mfsrr0 6
        0x7cfb_02a6, // mfsrr1 7
        0x7d14_f2a6, // mfesr 8
        0x7d20_00a6, // mfmsr 9
        0x7cb6_f3a6, // mtevpr 5
        0x3946_0004, // addi 10,6,4
        0x7d5a_03a6, // mtsrr0 10
        0x4c00_0064, // rfi
    ];
    bench.place(0x2_0700, &handler);
    let bench = bench.completes(&[
        0x7c76_f3a6, // mtevpr 3
        0x7c75_43a6, // mtsprg 5,3
        0x7c80_0124, // mtmsr 4
        0x7fe0_0008, // trap
        0x7d65_42a6, // mfspr 11,261
    ]);
    let expected = [CODE + 12, user_mode, 0x0200_0000, 0x1000, 0x2_0000, user_mode];
    assert_eq!([6, 7, 8, 9, 11, MSR].map(|slot| bench.slot(slot)), expected);
}

#[test]
fn usprg0_belongs_to_the_user() {
    let bench = Bench::user().with(&[(4, 7)]).completes(&[
        0x7c80_43a6, // mtspr 256,4
        0x7c60_42a6, // mfspr 3,256
    ]);
    assert_eq!((bench.slot(3), bench.slot(USPRG0)), (7, 7));
}

#[test]
fn wrtee_changes_one_bit_of_the_msr() {
    let bench = Bench::supervisor().with(&[(MSR, 0x1000), (4, !0x8000)]).completes(&[
        0x7c00_8146, // wrteei 1
        0x7c60_00a6, // mfmsr 3
        0x7c80_0106, // wrtee 4
    ]);
    assert_eq!((bench.slot(3), bench.slot(MSR)), (0x9000, 0x1000));
}

#[test]
fn the_time_base_counts_cycles_from_what_was_written() {
    let bench = Bench::supervisor().with(&[(4, 7), (5, u32::MAX)]).completes(&[
        0x7c6c_42e6, // mftb 3
        0x7c9d_43a6, // mttbu 4
        0x7cbc_43a6, // mttbl 5
        0x7ccd_42e6, // mftbu 6
        0x7cec_42e6, // mftb 7
    ]);
    assert_eq!([3, 6, 7].map(|slot| bench.slot(slot)), [bench.logs[0].now as u32, 8, 1]);
}

#[test]
fn absolute_branches_ignore_the_pc() {
    let cases = [
        (0x4800_0402, 0x400, 0),              // ba 0x400
        (0x4b00_0003, 0xff00_0000, CODE + 4), // bla -0x1000000
        (0x4082_0402, 0x400, 0),              // bnea 0x400
        (0x4182_0403, CODE + 4, CODE + 4),    // beqla 0x400
    ];
    for (word, pc, lr) in cases {
        let mut bench = Bench::user();
        assert_eq!((bench.run(&[word]), bench.pc(), bench.slot(LR)), (Trap::BadFetch, pc, lr));
    }
}

#[test]
fn an_access_is_split_only_where_it_crosses_a_word() {
    let spans = |word, addr| -> Vec<_> {
        let accesses = log(word, [0, addr, 0]).accesses;
        accesses.iter().map(|access| (access.addr - DATA, access.bytes)).collect()
    };
    // lhz 3,0(4)
    assert_eq!(spans(0xa064_0000, DATA + 1), [(1, 0b0110)]);
    // lwz 3,0(4)
    assert_eq!(spans(0x8064_0000, DATA + 1), [(1, 0b1110), (4, 0b0001)]);
    // sth 3,0(4)
    assert_eq!(spans(0xb064_0000, DATA + 3), [(3, 0b1000), (4, 0b0001)]);
    // stswi 5,4,7
    assert_eq!(spans(0x7ca4_3daa, DATA + 2), [(2, 0b1100), (4, 0b1111), (8, 0b0001)]);
    // lswi 5,4,32
    assert_eq!(spans(0x7ca4_04aa, DATA).len(), 8);
    let block: Vec<_> = (32..64).step_by(4).map(|addr| (addr, 0b1111)).collect();
    // dcbz 0,4
    assert_eq!(spans(0x7c00_27ec, DATA + 45), block);
}

#[test]
fn stwcx_reports_what_memory_answered() {
    let bench = Bench::user().with(&[(4, DATA), (5, 9), (6, 10)]).completes(&[
        0x7c60_2028, // lwarx 3,0,4
        0x7ca0_212d, // stwcx. 5,0,4
        0x4c80_0000, // mcrf 1,0
        0x7cc0_212d, // stwcx. 6,0,4
    ]);
    assert_eq!((bench.slot(CR), bench.word(DATA)), (0x0200_0000, 9));
    assert_eq!(bench.logs[0].accesses[0].kind, AccessKind::LoadReserved);
    assert_eq!(bench.logs[1].slow, Some(Slow::CacheControl));
}

#[test]
fn latencies_follow_the_manual() {
    let (half, word) = (0xffff_8000, 0x8000);
    let late = Some((1 << 3, 1));
    let cases = [
        (0x7c64_2a14, word, word, None, None),            // add 3,4,5
        (0x8064_0000, DATA, 0, None, late),               // lwz 3,0(4)
        (0xbbc4_0000, DATA, 0, None, Some((1 << 31, 1))), // lmw 30,0(4)
        (0x7c64_29d6, half, half, None, late),            // mullw 3,4,5
        (0x7c64_29d6, half, word, Some(Slow::MultiplyHalf), late), // mullw 3,4,5
        (0x7c64_2dd7, word, word, Some(Slow::MultiplyWord), late), // mullwo. 3,4,5
        (0x1c64_0003, word, 0, Some(Slow::MultiplyHalf), late), // mulli 3,4,3
        (0x1064_2958, word, word, None, late),            // macchw 3,4,5
        (0x7c64_2b96, 1, 1, Some(Slow::Divide), None),    // divwu 3,4,5
        (0x7c00_20ac, DATA, 0, Some(Slow::CacheControl), None), // dcbf 0,4
    ];
    for (instruction, a, b, slow, late) in cases {
        let log = log(instruction, [0, a, b]);
        assert_eq!((log.slow, log.late), (slow, late), "{instruction:#x}");
    }
}

#[test]
fn only_a_branch_waits_for_lr_or_ctr() {
    let cases = [
        (0x7c88_03a6, 0x4e80_0020, true),  // mtlr 4; blr
        (0x7c88_03a6, 0x4d82_0020, true),  // mtlr 4; beqlr
        (0x7c88_03a6, 0x7c68_02a6, false), // mtlr 4; mflr 3
        (0x7c89_03a6, 0x4e80_0420, true),  // mtctr 4; bctr
        (0x7c89_03a6, 0x4200_0004, true),  // mtctr 4; bdnz .+4
        (0x7c89_03a6, 0x4182_0004, false), // mtctr 4; beq .+4
    ];
    for (write, read, waits) in cases {
        let logs = Bench::user().with(&[(4, CODE + 8)]).completes(&[write, read]).logs;
        let (late, cycles) = logs[0].late.expect("the move is late");
        assert_eq!((late & logs[1].reads != 0, cycles), (waits, 2), "{read:#x}");
    }
}

#[test]
fn branches_are_guessed_by_direction_and_hint() {
    let cases = [
        (0x4082_0008, Some((true, false))),  // bne .+8
        (0x40a2_0008, Some((true, true))),   // bc 5,2,.+8
        (0x4182_fff8, Some((false, true))),  // beq .-8
        (0x41a2_fff8, Some((false, false))), // bc 13,2,.-8
        (0x4200_fff8, Some((true, true))),   // bdnz .-8
        (0x4240_0008, Some((false, false))), // bdz .+8
        (0x4c82_0020, Some((true, false))),  // bnelr
        (0x429f_0005, None),                 // bcl 20,31,.+4
    ];
    for (word, branch) in cases {
        let mut bench = Bench::user().with(&[(CTR, 5)]);
        bench.run(&[word]);
        assert_eq!(bench.logs[0].branch, branch, "{word:#x}");
    }
}
