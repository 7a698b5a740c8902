//! RV64's firmware. The registers all but fill the mailbox, so [the rest is packed](slot::wide).

use super::{BEQ, Size, csrr, csrw, exception, if_fpu_is_on, load, store, unless};
use crate::isa::Trap;
use crate::isa::riscv::control::status::MPP;
use crate::isa::riscv::control::{HANDLER, MRET, cause, csr};
use crate::isa::riscv::encode::opcode::{OP, OP_IMM};
use crate::isa::riscv::encode::{addi, i_type, jal, r_type};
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

const PACKED: u32 = slot_addr(wide::PACKED);
pub(super) const FCSR: u32 = PACKED + wide::FCSR_SHIFT / 8;
const STATUS: u32 = PACKED + wide::STATUS_SHIFT / 8;
const PC: u32 = slot_addr(Context::PC);

pub fn image() -> Vec<(u32, Vec<u32>)> {
    let mut code = save(super::save_floats(wide::FLOATS, FCSR));
    // Reset joins at the last store, with its own cause.
    let join = HANDLER + 4 * (code.len() as u32 - 1);
    code.push(load(Size::Word, 1, DOORBELL));
    code.extend(reload(super::reload_floats(wide::FLOATS, FCSR)));
    vec![(FIRMWARE, vec![addi(2, 0, RESET.into()), jal(0, join - (FIRMWARE + 4))]), (HANDLER, code)]
}

/// Its last instruction stores x2 as the cause.
pub(super) fn save(floats: Vec<u32>) -> Vec<u32> {
    let mut code: Vec<u32> = (1..32).map(|x| store(Size::Double, x, general(x))).collect();
    code.extend([csrr(csr::MEPC), store(Size::Word, 1, PC)]);
    code.extend([csrr(csr::MSTATUS), store(Size::Half, 1, STATUS)]);
    code.extend(if_fpu_is_on(floats));
    code.extend([csrr(csr::MCAUSE), srli(2, 1, 56), or(2, 2, 1)]);
    code.extend([addi(1, 0, ADDRESSED), srl(1, 1, 2), andi(1, 1, 1)]);
    code.extend(unless(BEQ, &[csrr(csr::MTVAL), store(Size::Double, 1, slot_addr(wide::VALUE))]));
    code.push(store(Size::Byte, 2, PACKED));
    code
}

pub(super) fn reload(floats: Vec<u32>) -> Vec<u32> {
    let mut code = vec![load(Size::UnsignedHalf, 1, STATUS), csrw(csr::MSTATUS)];
    code.extend(if_fpu_is_on(floats));
    code.extend([load(Size::UnsignedWord, 1, PC), csrw(csr::MEPC)]);
    code.extend((1..32).map(|x| load(Size::Double, x, general(x))).chain([MRET]));
    code
}

fn general(x: u32) -> u32 {
    slot_addr(wide::general(x as usize))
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
