//! RV32's firmware, which other people's cores run too.
//!
//! It asks little of a core. Starting a bare-metal program takes RV32I alone. Linux programs add
//! `mret`, `fence.i`, reads of `mcause`, `mtval` and `mepc`, and writes of `mepc`, `mtvec` and
//! `mstatus`. No register is read before it is written, since reset leaves them undefined.
//!
//! A thread that uses the FPU comes and goes through code of its own, so others never pay for a test.

use super::{BEQ, BLT, Size, T0, csrr, csrw, exception, load, store, unless};
use crate::isa::Trap;
use crate::isa::riscv::control::status::{FS, MPP};
use crate::isa::riscv::control::{FENCE_I, HANDLER, MRET, csr};
use crate::isa::riscv::encode::{addi, jal, jalr, lui};
use crate::isa::riscv::slot;
use crate::mailbox::{Context, DOORBELL, FIRMWARE, slot_addr};

/// Stands in [`slot::CAUSE`] after reset. No exception leaves this value.
const RESET: u32 = u32::MAX;
const INTERRUPT: u32 = 1 << 31;
/// The trap vector of a thread that uses the FPU, and its way back.
pub const FLOAT_ENTRY: u32 = FIRMWARE + 0x1000;
const FLOAT_RETURN: u32 = FIRMWARE + 0x1100;

const SAVED: [(u32, usize); 3] =
    [(csr::MEPC, Context::PC), (csr::MTVAL, slot::VALUE), (csr::MCAUSE, slot::CAUSE)];

pub fn image() -> Vec<(u32, Vec<u32>)> {
    let mut handler = [save_registers(), save_cause()].concat();
    // Reset joins at the last store, with its own cause.
    let join = HANDLER + 4 * (handler.len() as u32 - 1);
    handler.extend([load(Size::Word, 1, DOORBELL), lw(1, slot::ACTION)]);

    let mut back = unless(BEQ, &[&set_vector(HANDLER)[..], &[FENCE_I]].concat());
    back.extend([lw(1, Context::PC), csrw(csr::MEPC), lw(1, slot::STATUS), csrw(csr::MSTATUS)]);
    back.extend(reload().chain([MRET]));
    handler.extend(unless(BLT, &back));

    handler.push(addi(1, 1, slot::JUMP.wrapping_neg()));
    handler.extend(unless(BEQ, &set_vector(HANDLER)));
    handler.extend(reload().chain([lw(T0, Context::PC), jalr(0, T0)]));

    vec![
        (FIRMWARE, vec![addi(1, 0, RESET), jal(0, join - (FIRMWARE + 4))]),
        (HANDLER, handler),
        (FLOAT_ENTRY, float_entry()),
        (FLOAT_RETURN, float_return()),
    ]
}

pub(super) fn save_registers() -> Vec<u32> {
    (1..32).map(|x| sw(x, x as usize)).collect()
}

/// Its last instruction stores x1 as the cause.
pub(super) fn save_cause() -> Vec<u32> {
    SAVED.into_iter().flat_map(|(number, slot)| [csrr(number), sw(1, slot)]).collect()
}

fn float_entry() -> Vec<u32> {
    let mut code = vec![sw(1, 1)];
    code.extend(super::save_floats(slot::FLOATS, slot_addr(slot::FCSR)));
    code.extend(set_vector(HANDLER));
    // Past the handler's own store of x1.
    let here = FLOAT_ENTRY + 4 * code.len() as u32;
    code.extend([jal(0, (HANDLER + 4).wrapping_sub(here))]);
    code
}

/// Entered by the handler's jump, with every general register but t0 reloaded.
fn float_return() -> Vec<u32> {
    let mut code = vec![lw(1, slot::STATUS), csrw(csr::MSTATUS)];
    code.extend(super::reload_floats(slot::FLOATS, slot_addr(slot::FCSR)));
    code.extend(set_vector(FLOAT_ENTRY));
    code.extend([
        FENCE_I,
        lw(1, slot::FLOAT_PC),
        csrw(csr::MEPC),
        lw(1, 1),
        lw(T0, T0 as usize),
        MRET,
    ]);
    code
}

fn set_vector(addr: u32) -> [u32; 3] {
    [lui(1, addr), addi(1, 1, addr), csrw(csr::MTVEC)]
}

pub(super) fn reload() -> impl Iterator<Item = u32> {
    (1..32).map(|x| lw(x, x as usize))
}

fn lw(register: u32, slot: usize) -> u32 {
    load(Size::Word, register, slot_addr(slot))
}

fn sw(register: u32, slot: usize) -> u32 {
    store(Size::Word, register, slot_addr(slot))
}

pub fn trap(context: &mut Context) -> Trap {
    (context.0[0], context.0[slot::ACTION]) = (0, slot::RETURN);
    let trap = match context.0[slot::CAUSE] {
        RESET => Trap::Reset,
        INTERRUPT.. => Trap::Interrupt,
        code => exception(code, context.0[slot::VALUE].into(), context),
    };
    if matches!(trap, Trap::SystemCall | Trap::Interrupt) {
        context.0[slot::RESERVED] = 0;
    }
    trap
}

/// Sends a thread that uses the FPU back the way that reloads it. A second call changes nothing.
pub fn depart(Context(words): &mut Context) {
    if words[slot::STATUS] & FS != 0 && matches!(words[slot::ACTION], slot::RETURN | slot::REFRESH)
    {
        if words[Context::PC] != FLOAT_RETURN {
            words[slot::FLOAT_PC] = std::mem::replace(&mut words[Context::PC], FLOAT_RETURN);
        }
        words[slot::ACTION] = slot::JUMP;
    }
}

/// Where a thread goes on, whether it has departed or not.
pub fn resumes_at(Context(words): &Context) -> u32 {
    words[if words[Context::PC] == FLOAT_RETURN { slot::FLOAT_PC } else { Context::PC }]
}

pub fn blank_context(privileged: bool) -> Context {
    let mut context = Context::default();
    if privileged {
        (context.0[slot::ACTION], context.0[slot::STATUS]) = (slot::JUMP, MPP);
    }
    context
}
