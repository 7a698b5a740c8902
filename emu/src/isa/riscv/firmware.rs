//! RV32's side of the [mailbox](crate::mailbox), and how the host reads what it leaves there.
//!
//! It asks little of a core. Starting a bare-metal program takes RV32I alone. Linux programs add
//! `mret`, `fence.i`, reads of `mcause`, `mtval` and `mepc`, and writes of `mepc`, `mtvec` and
//! `mstatus`. No register is read before it is written, since reset leaves them undefined.

use super::control::{HANDLER, MPP, MRET, cause, csr};
use super::slot;
use crate::isa::Trap;
use crate::mailbox::{Context, DOORBELL, FIRMWARE, slot_addr};

/// Stands in [`slot::CAUSE`] after reset. No exception leaves this value.
const RESET: u32 = u32::MAX;
/// Holds the entry's address when a bare-metal program starts.
pub(super) const T0: u32 = 5;

const SAVED: [(u32, usize); 3] =
    [(csr::MEPC, Context::PC), (csr::MTVAL, slot::VALUE), (csr::MCAUSE, slot::CAUSE)];

pub fn image() -> Vec<(u32, Vec<u32>)> {
    let mut handler: Vec<u32> = (1..32).map(|x| sw(x, slot_addr(x as usize))).collect();
    handler.extend(
        SAVED.into_iter().flat_map(|(number, slot)| [csrr(number), sw(1, slot_addr(slot))]),
    );
    // Reset joins at the last store, with its own cause.
    let join = HANDLER + 4 * (handler.len() as u32 - 1);
    handler.extend([lw(1, DOORBELL), lw(1, slot_addr(slot::ACTION))]);

    let set_vector = [lui(HANDLER), addi(1, HANDLER), csrw(csr::MTVEC)];
    let mut back = unless(BEQ, &[&set_vector[..], &[FENCE_I]].concat());
    back.extend([lw(1, slot_addr(Context::PC)), csrw(csr::MEPC)]);
    back.extend([lw(1, slot_addr(slot::STATUS)), csrw(csr::MSTATUS)]);
    back.extend(reload().chain([MRET]));
    handler.extend(unless(BLT, &back));

    handler.push(addi(1, slot::JUMP.wrapping_neg()));
    handler.extend(unless(BEQ, &set_vector));
    handler.extend(reload().chain([lw(T0, slot_addr(Context::PC)), jr(T0)]));

    vec![(FIRMWARE, vec![addi(0, RESET), j(join - (FIRMWARE + 4))]), (HANDLER, handler)]
}

fn reload() -> impl Iterator<Item = u32> {
    (1..32).map(|x| lw(x, slot_addr(x as usize)))
}

pub fn trap(context: &mut Context) -> Trap {
    let words = &mut context.0;
    (words[0], words[slot::ACTION]) = (0, slot::RETURN);
    match words[slot::CAUSE] {
        RESET => Trap::Reset,
        cause::USER_CALL | cause::MACHINE_CALL => {
            words[Context::PC] = words[Context::PC].wrapping_add(4);
            words[slot::RESERVED] = 0;
            Trap::SystemCall
        }
        cause::MISALIGNED_JUMP | cause::MISALIGNED_LOAD | cause::MISALIGNED_STORE => {
            Trap::Misaligned { addr: words[slot::VALUE] }
        }
        cause::FETCH_FAULT => Trap::BadFetch,
        cause::BREAKPOINT => Trap::Breakpoint,
        _ => Trap::Illegal,
    }
}

pub fn blank_context(privileged: bool) -> Context {
    let mut context = Context::default();
    if privileged {
        (context.0[slot::ACTION], context.0[slot::STATUS]) = (slot::JUMP, MPP);
    }
    context
}

// Encoders. Addresses are absolute, and the register is x1 unless it is an argument.

const FENCE_I: u32 = 0x0000_100f;
const BEQ: u32 = 0;
const BLT: u32 = 4;

fn i_form(opcode: u32, funct3: u32, rd: u32, rs1: u32, immediate: u32) -> u32 {
    immediate << 20 | rs1 << 15 | funct3 << 12 | rd << 7 | opcode
}

fn s_form(opcode: u32, funct3: u32, rs1: u32, rs2: u32, immediate: u32) -> u32 {
    i_form(opcode, funct3, immediate & 31, rs1, immediate & !31 | rs2)
}

fn addi(from: u32, value: u32) -> u32 {
    i_form(0x13, 0, 1, from, value)
}

fn lui(value: u32) -> u32 {
    value & !0xfff | 1 << 7 | 0x37
}

pub(super) fn lw(register: u32, addr: u32) -> u32 {
    i_form(0x03, 2, register, 0, addr)
}

fn sw(register: u32, addr: u32) -> u32 {
    s_form(0x23, 2, 0, register, addr)
}

fn csrr(number: u32) -> u32 {
    i_form(0x73, 2, 1, 0, number)
}

pub(super) fn csrw(number: u32) -> u32 {
    i_form(0x73, 1, 0, 1, number)
}

/// Compares with zero, and branches over `code`. This and `j` reach 2 KiB forwards.
fn unless(condition: u32, code: &[u32]) -> Vec<u32> {
    [&[s_form(0x63, condition, 1, 0, 4 * (code.len() as u32 + 1))], code].concat()
}

fn j(distance: u32) -> u32 {
    i_form(0x6f, 0, 0, 0, distance)
}

pub(super) fn jr(register: u32) -> u32 {
    i_form(0x67, 0, 0, register, 0)
}
