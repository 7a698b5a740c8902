//! What RISC-V's two widths promise beyond the instructions that QEMU and riscv-tests judge.

use super::bench::{Bench, CODE, DATA};
use crate::isa::riscv::firmware::enable_fpu;
use crate::isa::riscv::slot::Floats;
use crate::isa::{Arch, Isa, Rv32, Rv64, Trap};
use crate::ports::Pins;

const A0: usize = 10;
const A1: usize = 11;
const NOP: u32 = 0x13;
const ECALL: u32 = 0x73;

fn firmware_carries_the_fpu<I: Isa>() {
    let mut bench = Bench::<I>::user();
    // fmv.d f0, f0
    assert_eq!(bench.run(&[0x2200_0053]), Trap::Illegal);
    for round in 1..4 {
        enable_fpu(I::ARCH, &mut bench.context);
        let value = |number: usize| (number as u64 + round).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let floats = Floats { registers: std::array::from_fn(value), fcsr: 0x9f >> round };
        floats.put(I::ARCH, &mut bench.context);
        (1..32).for_each(|x| I::ARCH.set_register(&mut bench.context, x, x as u64 + round));
        assert_eq!((bench.run(&[0x2200_0053, ECALL]), bench.pc()), (Trap::SystemCall, CODE + 8));
        let back = Floats::of(I::ARCH, &bench.context);
        assert_eq!((back.registers, back.fcsr), (floats.registers, floats.fcsr));
        (1..32).for_each(|x| assert_eq!(I::ARCH.register(&bench.context, x), x as u64 + round));
    }
}

#[test]
fn the_firmware_carries_the_fpu_once_it_is_on() {
    firmware_carries_the_fpu::<Rv32>();
    firmware_carries_the_fpu::<Rv64>();
}

#[test]
fn an_address_past_4_gib_is_named_whole() {
    // ld a1, 8(a0); sd a1, 8(a0); jr 8(a0)
    for word in [0x0085_3583, 0x00b5_3423, 0x0085_0067] {
        let mut bench = Bench::<Rv64>::user();
        Arch::Rv64.set_register(&mut bench.context, A0, 0x12_0000_8000);
        assert_eq!(bench.run(&[word]), Trap::BeyondLimit { addr: 0x12_0000_8008 }, "{word:#010x}");
    }
}

#[test]
fn a_doubleword_is_one_access_if_it_is_aligned() {
    for (offset, accesses) in [(0, 1), (4, 2), (1, 3)] {
        let mut bench = Bench::<Rv64>::user();
        Arch::Rv64.set_register(&mut bench.context, A0, (DATA + offset).into());
        Arch::Rv64.set_register(&mut bench.context, A1, 0x0102_0304_0506_0708);
        // sd a1, 0(a0); ld a0, 0(a0)
        let bench = bench.completes(&[0x00b5_3023, 0x0005_3503]);
        assert_eq!(Arch::Rv64.register(&bench.context, A0), 0x0102_0304_0506_0708);
        assert!(bench.logs.iter().all(|log| log.accesses.len() == accesses), "{:?}", bench.logs);
    }
}

#[test]
fn instret_leaves_out_an_instruction_that_traps() {
    let mut bench = Bench::<Rv32>::supervisor().with(&[(A0, DATA)]);
    // rdinstret a1; csrw mtvec, a0; jr a2
    bench.place(DATA, &[0xc020_25f3, 0x3055_1073, 0x0006_0067]);
    bench = bench.with(&[(12, CODE + 16)]);
    // csrrw a0, mtvec, a0; csrwi minstret, 9; nop; ecall
    let bench = bench.completes(&[0x3055_1573, 0xb024_d073, NOP, ECALL]);
    assert_eq!(bench.slot(A1), 10);
}

#[test]
fn interrupts_are_vectored_and_taken_by_urgency() {
    let pins = [Pins::TIMER, Pins::SOFTWARE, Pins::EXTERNAL];
    for (count, code) in [(1, 7), (2, 3), (3, 11)] {
        let mut bench = Bench::<Rv32>::supervisor().with(&[(A0, DATA + 1), (A1, !0)]);
        bench.cpu.set_pins(pins[..count].iter().fold(Pins::WIRED, |all, &pin| all.with(pin, true)));
        // csrr a1, mcause; csrw mtvec, a0; ebreak
        bench.place(DATA + 4 * code, &[0x3420_25f3, 0x3055_1073, 0x0010_0073]);
        // csrrw a0, mtvec, a0; csrw mie, a1; csrsi mstatus, 8
        assert_eq!(bench.run(&[0x3055_1573, 0x3045_9073, 0x3004_6073, NOP]), Trap::Breakpoint);
        assert_eq!(bench.slot(A1), 1 << 31 | code);
    }
}
