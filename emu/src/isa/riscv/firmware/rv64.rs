//! RV64's firmware. The registers all but fill the mailbox, so [the rest is packed](slot::wide).

use super::{BEQ, Size, csrr, csrw, exception, load, store, unless};
use crate::isa::Trap;
use crate::isa::riscv::control::status::{FS, MPP};
use crate::isa::riscv::control::{HANDLER, MRET, cause, csr};
use crate::isa::riscv::encode::opcode::{OP, OP_IMM};
use crate::isa::riscv::encode::{addi, i_type, jal, lui, r_type};
use crate::isa::riscv::slot::{self, wide};
use crate::mailbox::{Context, DOORBELL, FIRMWARE, slot_addr};

/// Stands for the cause after reset.
const RESET: u8 = u8::MAX;
/// Where the byte has the top bit of `mcause`.
const INTERRUPT: u8 = 0x80;
/// The exceptions that come with an address. No thread goes on after them.
const ADDRESSED: u32 = 1 << cause::FETCH_FAULT
    | 1 << cause::MISALIGNED_LOAD
    | 1 << cause::LOAD_FAULT
    | 1 << cause::MISALIGNED_STORE
    | 1 << cause::STORE_FAULT;

pub fn image() -> Vec<(u32, Vec<u32>)> {
    let (pc, packed) = (slot_addr(Context::PC), slot_addr(wide::PACKED));
    let (fcsr, status) = (packed + wide::FCSR_SHIFT / 8, packed + wide::STATUS_SHIFT / 8);
    let general = |x: u32| slot_addr(wide::general(x as usize));
    let if_fpu_is_on =
        |code: Vec<u32>| [vec![lui(2, FS), and(1, 1, 2)], unless(BEQ, &code)].concat();

    let mut code: Vec<u32> = (1..32).map(|x| store(Size::Double, x, general(x))).collect();
    code.extend([csrr(csr::MEPC), store(Size::Word, 1, pc)]);
    code.extend([csrr(csr::MSTATUS), store(Size::Half, 1, status)]);
    code.extend(if_fpu_is_on(super::save_floats(wide::FLOATS, fcsr)));
    code.extend([csrr(csr::MCAUSE), srli(2, 1, 56), or(2, 2, 1)]);
    code.extend([addi(1, 0, ADDRESSED), srl(1, 1, 2), andi(1, 1, 1)]);
    code.extend(unless(BEQ, &[csrr(csr::MTVAL), store(Size::Double, 1, slot_addr(wide::VALUE))]));
    // Reset joins here, with its own cause in x2.
    let join = HANDLER + 4 * code.len() as u32;
    code.extend([store(Size::Byte, 2, packed), load(Size::Word, 1, DOORBELL)]);

    code.extend([load(Size::UnsignedHalf, 1, status), csrw(csr::MSTATUS)]);
    code.extend(if_fpu_is_on(super::reload_floats(wide::FLOATS, fcsr)));
    code.extend([load(Size::UnsignedWord, 1, pc), csrw(csr::MEPC)]);
    code.extend((1..32).map(|x| load(Size::Double, x, general(x))).chain([MRET]));
    vec![(FIRMWARE, vec![addi(2, 0, RESET.into()), jal(0, join - (FIRMWARE + 4))]), (HANDLER, code)]
}

pub fn trap(context: &mut Context) -> Trap {
    match context.0[wide::PACKED] as u8 {
        RESET => Trap::Reset,
        INTERRUPT.. => Trap::Interrupt,
        code => exception(code.into(), slot::double(context, wide::VALUE), context),
    }
}

pub fn blank_context(privileged: bool) -> Context {
    let mut context = Context::default();
    context.0[wide::PACKED] = if privileged { MPP << wide::STATUS_SHIFT } else { 0 };
    context
}

fn and(rd: u32, rs1: u32, rs2: u32) -> u32 {
    r_type(OP, (7, 0), rd, rs1, rs2)
}

fn or(rd: u32, rs1: u32, rs2: u32) -> u32 {
    r_type(OP, (6, 0), rd, rs1, rs2)
}

fn srl(rd: u32, rs1: u32, rs2: u32) -> u32 {
    r_type(OP, (5, 0), rd, rs1, rs2)
}

fn andi(rd: u32, rs1: u32, immediate: u32) -> u32 {
    i_type(OP_IMM, 7, rd, rs1, immediate)
}

fn srli(rd: u32, rs1: u32, amount: u32) -> u32 {
    i_type(OP_IMM, 5, rd, rs1, amount)
}
