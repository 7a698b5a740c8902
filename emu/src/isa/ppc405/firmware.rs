//! The 405's side of the [mailbox](crate::mailbox), and how the host reads what it leaves there.

use super::control::{RESET_PC, esr, msr, spr, vector};
use super::slot;
use crate::isa::Trap;
use crate::mailbox::{Context, DOORBELL, FIRMWARE, slot_addr};

/// Stands in [`slot::VECTOR`] after reset. No exception has this offset.
const RESET: u32 = 0;
/// The code that all vectors share, past the last vector that a 405 has.
const HANDLER: u32 = FIRMWARE + 0x2100;

const VECTORS: [u32; 6] = [
    vector::INSTRUCTION_STORAGE,
    vector::EXTERNAL,
    vector::ALIGNMENT,
    vector::PROGRAM,
    vector::FPU_UNAVAILABLE,
    vector::SYSTEM_CALL,
];
const THREAD_SPRS: [(u32, usize); 6] = [
    (spr::SRR0, Context::PC),
    (spr::SRR1, slot::MSR),
    (spr::LR, slot::LR),
    (spr::CTR, slot::CTR),
    (spr::XER, slot::XER),
    (spr::USPRG0, slot::USPRG0),
];
const CAUSE_SPRS: [(u32, usize); 2] = [(spr::ESR, slot::ESR), (spr::DEAR, slot::DEAR)];

pub fn image() -> Vec<(u32, Vec<u32>)> {
    let boot = vec![stw(0, slot_addr(0)), lis(FIRMWARE), mtspr(spr::EVPR), li(RESET), ba(HANDLER)];
    let mut pieces = vec![(RESET_PC, vec![ba(FIRMWARE)]), (FIRMWARE, boot), (HANDLER, handler())];
    pieces
        .extend(VECTORS.map(|at| (FIRMWARE + at, vec![stw(0, slot_addr(0)), li(at), ba(HANDLER)])));
    pieces
}

/// Entered with r0 saved, and the vector's offset in it.
fn handler() -> Vec<u32> {
    let mut code = vec![
        stw(0, slot_addr(slot::VECTOR)),
        stmw(1, slot_addr(1)),
        MFCR,
        stw(0, slot_addr(slot::CR)),
    ];
    for (spr, slot) in THREAD_SPRS.into_iter().chain(CAUSE_SPRS) {
        code.extend([mfspr(spr), stw(0, slot_addr(slot))]);
    }
    code.push(lwz(0, DOORBELL));
    for (spr, slot) in THREAD_SPRS {
        code.extend([lwz(0, slot_addr(slot)), mtspr(spr)]);
    }
    code.extend([
        lwz(0, slot_addr(slot::CR)),
        MTCR,
        lmw(1, slot_addr(1)),
        lwz(0, slot_addr(0)),
        RFI,
    ]);
    code
}

pub fn trap(context: &Context) -> Trap {
    let syndrome = context.0[slot::ESR];
    match context.0[slot::VECTOR] {
        RESET => Trap::Reset,
        vector::SYSTEM_CALL => Trap::SystemCall,
        vector::INSTRUCTION_STORAGE => Trap::BadFetch,
        vector::EXTERNAL => Trap::Interrupt,
        vector::ALIGNMENT => Trap::Misaligned { addr: context.0[slot::DEAR] },
        vector::FPU_UNAVAILABLE => Trap::FloatingPoint,
        vector::PROGRAM if syndrome & esr::PRIVILEGED != 0 => Trap::Privileged,
        vector::PROGRAM if syndrome & esr::TRAP != 0 => Trap::Breakpoint,
        _ => Trap::Illegal,
    }
}

pub fn blank_context(privileged: bool) -> Context {
    let mut context = Context::default();
    context.0[slot::MSR] = if privileged { 0 } else { msr::PR };
    context
}

// Encoders. Addresses are absolute, and the register is r0 unless it is an argument.

const MFCR: u32 = 31 << 26 | 19 << 1;
const MTCR: u32 = 31 << 26 | 0xff << 12 | 144 << 1;
const RFI: u32 = 19 << 26 | 50 << 1;

fn d_form(opcode: u32, register: u32, immediate: u32) -> u32 {
    opcode << 26 | register << 21 | immediate & 0xffff
}

fn li(value: u32) -> u32 {
    d_form(14, 0, value)
}

fn lis(value: u32) -> u32 {
    d_form(15, 0, value >> 16)
}

pub(super) fn lwz(register: u32, addr: u32) -> u32 {
    d_form(32, register, addr)
}

fn stw(register: u32, addr: u32) -> u32 {
    d_form(36, register, addr)
}

fn lmw(first: u32, addr: u32) -> u32 {
    d_form(46, first, addr)
}

fn stmw(first: u32, addr: u32) -> u32 {
    d_form(47, first, addr)
}

fn ba(target: u32) -> u32 {
    18 << 26 | target & 0x03ff_fffc | 2
}

fn spr_form(extended: u32, spr: u32) -> u32 {
    31 << 26 | (spr & 31) << 16 | (spr >> 5) << 11 | extended << 1
}

fn mfspr(spr: u32) -> u32 {
    spr_form(339, spr)
}

pub(super) fn mtspr(spr: u32) -> u32 {
    spr_form(467, spr)
}
