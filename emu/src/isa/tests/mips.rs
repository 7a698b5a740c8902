//! MIPS32.

use super::bench::{self, CODE, DATA};
use crate::isa::mips::slot::{FCSR, FLOATS, STATUS, TLS};
use crate::isa::{Mips, Slow, Trap};
use crate::mailbox::FIRMWARE;

type Bench = bench::Bench<Mips<true>>;

const NOP: u32 = 0;
const USER_WITH_FPU: u32 = 0x2000_0012;

#[test]
fn faults_name_their_cause_and_culprit_in_and_out_of_delay_slots() {
    let cases = [
        (0xffff_ffff, Trap::Illegal),
        (0x7c83_0fc0, Trap::Illegal),       // ext $3,$4,31,2
        (0x7c03_203b, Trap::Illegal),       // rdhwr $3,$4
        (0xc883_0000, Trap::Illegal),       // lwc2 $3,0($4)
        (0x4003_6000, Trap::Privileged),    // mfc0 $3,$12
        (0x4200_0018, Trap::Privileged),    // eret
        (0x4163_6000, Trap::Privileged),    // di $3
        (0xbc80_0000, Trap::Privileged),    // cache 0,0($4)
        (0x4604_1000, Trap::FloatingPoint), // add.s $f0,$f2,$f4
        (0xd480_0000, Trap::FloatingPoint), // ldc1 $f0,0($4)
        (0x0000_000d, Trap::Breakpoint),    // break
        (0x0000_0034, Trap::Breakpoint),    // teq $0,$0
        (0x040e_01c0, Trap::Breakpoint),    // tnei $0,0x1c0
        (0x0007_000d, Trap::Arithmetic),    // break 7
        (0x0000_01cd, Trap::Arithmetic),    // break 0,7
        (0x0000_01f4, Trap::Arithmetic),    // teq $0,$0,7
        (0x00a5_1820, Trap::Arithmetic),    // add $3,$5,$5
        (0x20a3_ffff, Trap::Arithmetic),    // addi $3,$5,-1
        (0x0005_1822, Trap::Arithmetic),    // sub $3,$0,$5
        (0xc083_0002, Trap::Misaligned { addr: DATA + 2 }), // ll $3,2($4)
        (0xe083_0001, Trap::Misaligned { addr: DATA + 1 }), // sc $3,1($4)
    ];
    for (word, trap) in cases {
        // b .+64; bnez $0,.+64
        for before in [NOP, 0x1000_000f, 0x1400_000f] {
            let mut bench = Bench::user().with(&[(3, 77), (4, DATA), (5, 0x8000_0000)]);
            assert_eq!(bench.run(&[before, word]), trap, "{word:#x}");
            assert_eq!((bench.pc(), bench.slot(3)), (CODE + 4, 77), "{word:#x}");
            assert_eq!(bench.logs[1].slow, Some(Slow::Flush));
        }
    }
}

#[test]
fn traps_fire_on_the_relations_they_name() {
    // $4 is -1 and $5 is 1.
    let words = [
        0x00a4_0030, // tge $5,$4
        0x0085_0031, // tgeu $4,$5
        0x0085_0032, // tlt $4,$5
        0x00a4_0033, // tltu $5,$4
        0x0085_0036, // tne $4,$5
        0x04a8_0001, // tgei $5,1
        0x0489_ffff, // tgeiu $4,-1
        0x048a_0000, // tlti $4,0
        0x04ab_ffff, // tltiu $5,-1
        0x048c_ffff, // teqi $4,-1
    ];
    for word in words {
        let trap = Bench::user().with(&[(4, u32::MAX), (5, 1)]).run(&[word]);
        assert_eq!(trap, Trap::Breakpoint, "{word:#x}");
    }
}

#[test]
fn a_system_call_in_a_delay_slot_is_refused() {
    let mut bench = Bench::user();
    // b .+64; syscall
    let trap = bench.run(&[0x1000_000f, 0x0000_000c]);
    assert_eq!((trap, bench.pc()), (Trap::Illegal, CODE + 4));
}

#[test]
fn a_jump_to_a_bad_address_faults_after_its_delay_slot() {
    let misaligned = CODE + 2;
    for (target, trap) in
        [(64, Trap::BadFetch), (misaligned, Trap::Misaligned { addr: misaligned })]
    {
        let mut bench = Bench::user().with(&[(4, target)]);
        // jr $4; li $3,1
        assert_eq!(bench.run(&[0x0080_0008, 0x2403_0001]), trap);
        assert_eq!((bench.pc(), bench.slot(3)), (target, 1));
        assert_eq!(bench.resume(), trap, "returning there faults again");
    }
}

fn misaligned_accesses<const BIG: bool>() -> [u32; 5] {
    let mut bench = bench::Bench::<Mips<BIG>>::user().with(&[(4, DATA), (6, 0xa1a2_a3a4)]);
    bench.set_word(DATA, 0x8182_8384);
    bench.set_word(DATA + 4, 0x8586_8788);
    let bench = bench.completes(&[
        0x8c82_0001, // lw $2,1($4)
        0x8483_0003, // lh $3,3($4)
        0x9485_0001, // lhu $5,1($4)
        0xac86_0003, // sw $6,3($4)
        0xa486_0001, // sh $6,1($4)
    ]);
    [bench.slot(2), bench.slot(3), bench.slot(5), bench.word(DATA), bench.word(DATA + 4)]
}

#[test]
fn misaligned_accesses_work_in_user_mode() {
    let big = [0x8283_8485, 0xffff_8485, 0x8283, 0x81a3_a4a1, 0xa2a3_a488];
    let little = [0x8881_8283, 0xffff_8881, 0x8283, 0xa4a3_a484, 0x85a1_a2a3];
    assert_eq!([misaligned_accesses::<true>(), misaligned_accesses::<false>()], [big, little]);
}

#[test]
fn misaligned_accesses_fault_in_kernel_mode() {
    // lw $2,1($4); sh $2,1($4)
    for word in [0x8c82_0001, 0xa482_0001] {
        let trap = Bench::supervisor().with(&[(4, DATA)]).run(&[word]);
        assert_eq!(trap, Trap::Misaligned { addr: DATA + 1 });
    }
}

#[test]
fn an_exception_breaks_the_link() {
    let mut bench = Bench::user().with(&[(4, DATA), (5, 9)]);
    let program = [
        0xc083_0000, // ll $3,0($4)
        0x0000_000c, // syscall
        0xe085_0000, // sc $5,0($4)
    ];
    assert_eq!(bench.run(&program), Trap::SystemCall);
    assert_eq!(bench.resume(), Trap::BadFetch);
    assert_eq!((bench.slot(5), bench.word(DATA)), (0, 0));
}

#[test]
fn a_program_can_handle_its_own_exceptions() {
    let user_mode = 0x10;
    let mut bench = Bench::supervisor().with(&[(3, 0x2_0000), (4, user_mode), (5, FIRMWARE)]);
    let handler = [
        0x4006_7000, // mfc0 $6,$14
        0x4007_6800, // mfc0 $7,$13
        0x4008_6000, // mfc0 $8,$12
        0x4085_7801, // mtc0 $5,$15,1
        0x24c9_0008, // addiu $9,$6,8
        0x4089_7000, // mtc0 $9,$14
        0x4200_0018, // eret
    ];
    bench.place(0x2_0180, &handler);
    let bench = bench.completes(&[
        0x4083_7801, // mtc0 $3,$15,1
        0x4084_6000, // mtc0 $4,$12
        0x1000_000f, // b .+64
        0x0000_000d, // break
    ]);
    let breakpoint_in_delay_slot = 0x8000_0024;
    let expected = [CODE + 8, breakpoint_in_delay_slot, user_mode | 2, user_mode | 2];
    assert_eq!([6, 7, 8, STATUS].map(|slot| bench.slot(slot)), expected);
}

#[test]
fn absent_hardware_is_illegal_even_for_the_kernel() {
    let words = [
        0x4200_0002, // tlbwi
        0x4200_0020, // wait
        0x4083_5800, // mtc0 $3,$11
        0x4083_6800, // mtc0 $3,$13
        0x4003_5000, // mfc0 $3,$10
    ];
    for word in words {
        // $3 asks Cause for an interrupt.
        assert_eq!(
            Bench::supervisor().with(&[(3, 0x100)]).run(&[word]),
            Trap::Illegal,
            "{word:#x}"
        );
    }
}

#[test]
fn ei_and_di_return_the_old_status() {
    let bench = Bench::supervisor().completes(&[
        0x4163_6020, // ei $3
        0x4164_6000, // di $4
        0x4005_6000, // mfc0 $5,$12
    ]);
    assert_eq!([3, 4, 5].map(|slot| bench.slot(slot)), [0, 1, 0]);
}

#[test]
fn rdhwr_reads_the_thread_pointer_and_the_count() {
    let bench = Bench::user().with(&[(TLS, 0x1234)]).completes(&[
        0x7c03_e83b, // rdhwr $3,$29
        0x7c04_103b, // rdhwr $4,$2
    ]);
    assert_eq!((bench.slot(3), bench.slot(4)), (0x1234, bench.logs[1].now as u32));

    let bench = Bench::supervisor().with(&[(3, 500)]).completes(&[
        0x4083_4800, // mtc0 $3,$9
        0x4004_4800, // mfc0 $4,$9
    ]);
    assert_eq!(bench.slot(4), 501);
}

#[test]
fn latencies_are_the_405s() {
    let bench = Bench::user().with(&[(4, DATA), (5, 3)]).completes(&[
        0x8c83_0000, // lw $3,0($4)
        0x70a5_1802, // mul $3,$5,$5
        0x7085_1802, // mul $3,$4,$5
        0x0084_0018, // mult $4,$4
        0x0000_1812, // mflo $3
        0x0085_001b, // divu $0,$4,$5
    ]);
    let slow: Vec<_> = bench.logs.iter().map(|log| log.slow).collect();
    let (half, word) = (Some(Slow::MultiplyHalf), Some(Slow::MultiplyWord));
    assert_eq!(slow, [None, None, half, word, None, Some(Slow::Divide)]);
    assert!(bench.logs[..3].iter().all(|log| log.late == Some((1 << 3, 1))));
    assert!(bench.logs[3].late.is_some_and(|(late, _)| late & bench.logs[4].reads != 0));
}

#[test]
fn branches_are_guessed_by_direction_or_as_likely() {
    let cases = [
        (0x1080_000f, Some((true, false)), 2), // beqz $4,.+64
        (0x1480_ffef, Some((false, true)), 2), // bnez $4,.-64
        (0x5080_000f, Some((true, true)), 2),  // beqzl $4,.+64
        (0x5480_000f, Some((false, true)), 1), // bnezl $4,.+64
        (0x1000_000f, None, 2),                // b .+64
    ];
    for (word, branch, instructions) in cases {
        let mut bench = Bench::user();
        bench.run(&[word, NOP]);
        assert_eq!((bench.logs[0].branch, bench.logs.len()), (branch, instructions), "{word:#x}");
    }
}

/// Returns $f2 and $f3 after a load from `DATA + 3`, then the words that storing them at `DATA + 17` changes.
fn misaligned_doubles<const BIG: bool>() -> [u32; 5] {
    let mut bench = bench::Bench::<Mips<BIG>>::user().with(&[(4, DATA), (STATUS, USER_WITH_FPU)]);
    for (addr, word) in (DATA..).step_by(4).zip([0x0102_0304, 0x0506_0708, 0x090a_0b0c]) {
        bench.set_word(addr, word);
    }
    let bench = bench.completes(&[
        0xd482_0003, // ldc1 $f2,3($4)
        0xf482_0011, // sdc1 $f2,17($4)
        0xe483_0019, // swc1 $f3,25($4)
        0x4402_1000, // mfc1 $2,$f2
        0xc480_0019, // lwc1 $f0,25($4)
        0x4403_0000, // mfc1 $3,$f0
    ]);
    let [first, second, third] = [16, 20, 24].map(|offset| bench.word(DATA + offset));
    [bench.slot(2), bench.slot(3), first, second, third]
}

#[test]
fn misaligned_floats_work_in_user_mode_alone() {
    let big = [0x0809_0a0b, 0x0405_0607, 0x0004_0506, 0x0708_090a, 0x0b04_0506];
    let little = [0x0607_0801, 0x0a0b_0c05, 0x0708_0100, 0x0b0c_0506, 0x0b0c_050a];
    assert_eq!([misaligned_doubles::<true>(), misaligned_doubles::<false>()], [big, little]);

    let mut bench = Bench::supervisor().with(&[(4, DATA), (STATUS, USER_WITH_FPU & !0x10)]);
    // ldc1 $f2,4($4)
    assert_eq!(bench.run(&[0xd482_0004]), Trap::Misaligned { addr: DATA + 4 });
}

#[test]
fn what_needs_a_64_bit_fpu_is_illegal() {
    let words = [
        0x4620_1025, // cvt.l.d $f0,$f2
        0x46c4_1000, // add.ps $f0,$f2,$f4
        0x4624_1040, // add.d $f1,$f2,$f4
        0xd481_0000, // ldc1 $f1,0($4)
        0x4c80_0005, // luxc1 $f0,$0($4)
    ];
    for word in words {
        let trap = Bench::user().with(&[(4, DATA), (STATUS, USER_WITH_FPU)]).run(&[word]);
        assert_eq!(trap, Trap::Illegal, "{word:#x}");
    }
}

#[test]
fn an_enabled_exception_sets_its_cause_but_no_flag_and_no_result() {
    let (enabled, cause, one) = (0x400, 0x8000, 0x3f80_0000);
    // In big-endian order, the first slots hold $f1, $f0, $f3 and $f2.
    let slots = [(STATUS, USER_WITH_FPU), (FCSR, enabled), (FLOATS + 1, 77), (FLOATS + 3, one)];
    let mut bench = Bench::user().with(&slots);
    // div.s $f0,$f2,$f4
    assert_eq!(bench.run(&[0x4604_1003]), Trap::FloatingPointException);
    assert_eq!([bench.pc(), bench.slot(FCSR), bench.slot(FLOATS + 1)], [CODE, enabled | cause, 77]);
}
