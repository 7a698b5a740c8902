use super::bench::{Bench, CODE, DATA, Log};
use crate::isa::{Isa, Rv32, Trap};
use crate::mailbox::{DOORBELL, FIRMWARE};
use crate::ports::AccessKind;

const A0: usize = 10;
const A1: usize = 11;
const A2: usize = 12;
const MRET: u32 = 0x3020_0073;

/// The instructions that the firmware runs from reset until it enters a program.
fn boot(privileged: bool) -> Vec<u32> {
    let (context, image) = (Rv32::ARCH.start(CODE, privileged), Rv32::ARCH.firmware());
    let (mut cpu, mut words) = (Rv32::reset(), Vec::new());
    while cpu.pc() >= FIRMWARE {
        let (start, piece) = image.iter().rfind(|(start, _)| *start <= cpu.pc()).unwrap();
        let (word, mut log) = (piece[(cpu.pc() - start) as usize / 4], Log::default());
        words.push(word);
        cpu.execute(&Rv32::decode(word).0, &mut log);
        if let Some(access) = log.accesses.pop() {
            let slot = context.0.len() - (DOORBELL - access.addr) as usize / 4;
            cpu.resume(context.0.get(slot).copied().unwrap_or(0));
        }
    }
    assert_eq!(cpu.pc(), CODE);
    words
}

#[test]
fn a_bare_start_takes_no_system_instruction_and_no_fence() {
    let special = |word: &u32| matches!(word & 0x7f, 0x73 | 0x0f);
    assert_eq!(boot(true).into_iter().find(special), None);
    assert_eq!(boot(false).last(), Some(&MRET));
}

#[test]
fn the_firmware_reads_no_register_that_reset_left_undefined() {
    for privileged in [true, false] {
        let mut defined = 1;
        for word in boot(privileged) {
            assert_eq!(Rv32::decode(word).1 & !defined, 0, "{word:#010x}");
            if !matches!(word & 0x7f, 0x23 | 0x63) {
                defined |= 1 << (word >> 7 & 31);
            }
        }
    }
}

#[test]
fn a_bare_program_traps_into_the_firmware_without_setting_mtvec() {
    let mut bench = Bench::<Rv32>::supervisor();
    assert_eq!((bench.run(&[0x13, 0]), bench.pc()), (Trap::Illegal, CODE + 4));
}

#[test]
fn user_mode_may_read_the_counters_and_nothing_else() {
    // rdcycle a0; rdtime a1; rdcycleh a2
    let bench = Bench::<Rv32>::user().completes(&[0xc000_2573, 0xc010_25f3, 0xc800_2673]);
    let cycles = [0, 1].map(|index| bench.logs[index].now as u32);
    assert_eq!([A0, A1, A2].map(|slot| bench.slot(slot)), [cycles[0], cycles[1], 0]);
    // csrr a0, mscratch; csrw cycle, zero; mret; wfi
    for word in [0x3400_2573, 0xc000_1073, MRET, 0x1050_0073] {
        assert_eq!(Bench::<Rv32>::user().run(&[word]), Trap::Illegal, "{word:#010x}");
    }
}

#[test]
fn csr_instructions_swap_set_and_clear() {
    let program = [
        0x3405_1073, // csrw mscratch, a0
        0x3401_e573, // csrrsi a0, mscratch, 3
        0x3405_b5f3, // csrrc a1, mscratch, a1
        0x3400_2673, // csrr a2, mscratch
    ];
    let bench = Bench::<Rv32>::supervisor().with(&[(A0, 0xf0), (A1, 0x31)]).completes(&program);
    assert_eq!([A0, A1, A2].map(|slot| bench.slot(slot)), [0xf0, 0xf3, 0xc2]);
}

#[test]
fn a_program_can_handle_its_own_exceptions() {
    let mut bench = Bench::<Rv32>::supervisor().with(&[(A0, DATA)]);
    // csrr a1, mcause; csrr a2, mepc; addi a2, a2, 4; csrw mepc, a2; mret
    bench.place(DATA, &[0x3420_25f3, 0x3410_2673, 0x0046_0613, 0x3416_1073, MRET]);
    // csrrw a0, mtvec, a0; ecall; csrw mtvec, a0
    let bench = bench.completes(&[0x3055_1573, 0x73, 0x3055_1073]);
    assert_eq!([bench.slot(A1), bench.slot(A2)], [11, CODE + 8]);
}

#[test]
fn an_amo_starts_again_until_its_store_succeeds() {
    let (mut cpu, mut log) = (Rv32::reset(), Log::default());
    // li a2, 5; amoadd.w a0, a2, (zero)
    for word in [0x0050_0613, 0x00c0_252f] {
        cpu.execute(&Rv32::decode(word).0, &mut log);
    }
    let next = [10, 0, 20, 1].map(|answer| cpu.resume(answer).map(|next| (next.kind, next.data)));
    let (load, store) = (AccessKind::LoadReserved, AccessKind::StoreConditional);
    assert_eq!(next, [Some((store, 15)), Some((load, 0)), Some((store, 25)), None]);
    cpu.execute(&Rv32::decode(0x00a0_2023).0, &mut log); // sw a0, 0(zero)
    assert_eq!(log.accesses.last().unwrap().data, 20);
}
