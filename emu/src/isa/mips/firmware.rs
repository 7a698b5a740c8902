//! MIPS's side of the [mailbox](crate::mailbox), and how the host reads what it leaves there.

use super::control::{GENERAL_VECTOR, HARDWARE_REGISTERS, cause, cp0, status};
use super::float::fcsr;
use super::slot;
use crate::isa::Trap;
use crate::mailbox::{Context, DOORBELL, FIRMWARE, slot_addr};

/// Stands in [`slot::CAUSE`] after reset. No exception leaves this value.
const RESET: u32 = u32::MAX;
/// The codes that Linux gives `break` and the trap instructions for overflow and division by zero.
const ARITHMETIC_CODES: [u32; 2] = [6, 7];

const THREAD_CP0: [(u32, usize); 2] = [(cp0::EPC, Context::PC), (cp0::USER_LOCAL, slot::TLS)];
/// Status is last, so that it stays in $1.
const OTHER_CP0: [(u32, usize); 3] = [
    (cp0::BAD_VADDR, slot::BAD_VADDR),
    (cp0::BAD_INSTR, slot::BAD_INSTR),
    (cp0::STATUS, slot::STATUS),
];

pub fn image() -> Vec<(u32, Vec<u32>)> {
    let vector = FIRMWARE + GENERAL_VECTOR;
    let mut entry = vec![sw(1, slot_addr(1)), mfc0(cp0::CAUSE)];
    let shared = vector + 4 * entry.len() as u32;
    entry.extend(handler());

    let mut boot = vec![sw(1, slot_addr(1))];
    boot.extend([lui(HARDWARE_REGISTERS), ori(HARDWARE_REGISTERS), mtc0(cp0::HWR_ENA)]);
    boot.extend([j(shared), li(RESET)]);
    vec![(FIRMWARE, boot), (vector, entry)]
}

/// Entered with $1 saved, and the cause in it.
fn handler() -> Vec<u32> {
    let mut code = vec![sw(1, slot_addr(slot::CAUSE)), sw(0, slot_addr(0))];
    code.extend((2..32).map(|register| sw(register, slot_addr(register as usize))));
    code.extend([MFHI, sw(1, slot_addr(slot::HI)), MFLO, sw(1, slot_addr(slot::LO))]);
    for (register, slot) in THREAD_CP0.into_iter().chain(OTHER_CP0) {
        code.extend([mfc0(register), sw(1, slot_addr(slot))]);
    }
    let save_status = code.pop().expect("the last store");
    code.extend(if_fpu_is_on(save_status, [cfc1(), sw(1, slot_addr(slot::FCSR))], SDC1));
    code.push(lw(1, DOORBELL));
    // EXL keeps the core in kernel mode until `eret`, whatever mode the thread has.
    code.extend([lw(1, slot_addr(slot::STATUS)), ori(status::EXL)]);
    code.extend(if_fpu_is_on(mtc0(cp0::STATUS), [lw(1, slot_addr(slot::FCSR)), ctc1()], LDC1));
    for (register, slot) in THREAD_CP0 {
        code.extend([lw(1, slot_addr(slot)), mtc0(register)]);
    }
    code.extend([lw(1, slot_addr(slot::HI)), MTHI, lw(1, slot_addr(slot::LO)), MTLO]);
    code.extend((1..32).map(|register| lw(register, slot_addr(register as usize))));
    code.push(ERET);
    code
}

/// Runs `always`. Then, if the Status in $1 has CU1, runs `control` and moves every double with
/// `opcode`. A thread that never uses the FPU pays for two instructions. $2 is lost.
fn if_fpu_is_on(always: u32, control: [u32; 2], opcode: u32) -> Vec<u32> {
    let double =
        |pair: u32| i_form(opcode, 0, 2 * pair, slot_addr(slot::FLOATS + 2 * pair as usize));
    let moves: Vec<_> = control.into_iter().chain((0..16).map(double)).collect();
    // A branch-likely is guessed taken, which is right for such a thread.
    let skip = i_form(0x01, 2, BGEZL, moves.len() as u32 + 2);
    [vec![CU1_TO_SIGN, skip, always, always], moves].concat()
}

/// Turns the FPU on, and goes back to the instruction that found it off, or to its branch.
pub fn enable_fpu(context: &mut Context) {
    context.0[slot::STATUS] |= status::CU1;
    if context.0[slot::CAUSE] & cause::BD != 0 {
        context.0[Context::PC] = context.0[Context::PC].wrapping_sub(4);
    }
}

pub fn trap(context: &mut Context) -> Trap {
    let cause = context.0[slot::CAUSE];
    if cause == RESET {
        return Trap::Reset;
    }
    let in_delay_slot = cause & cause::BD != 0;
    let trap = match (cause >> cause::CODE_SHIFT & 31, cause >> cause::COPROCESSOR_SHIFT & 3) {
        (cause::INTERRUPT, _) => Trap::Interrupt,
        // In a delay slot, the branch's target is lost, so the call could not return.
        (cause::SYSTEM_CALL, _) if !in_delay_slot => Trap::SystemCall,
        (cause::LOAD_ADDRESS | cause::STORE_ADDRESS, _) => {
            Trap::Misaligned { addr: context.0[slot::BAD_VADDR] }
        }
        (cause::FETCH_BUS_ERROR, _) => Trap::BadFetch,
        (cause::UNUSABLE, 0) => Trap::Privileged,
        (cause::UNUSABLE, 1) => Trap::FloatingPoint,
        (cause::FLOATING_POINT, _) => Trap::FloatingPointException,
        (cause::OVERFLOW, _) => Trap::Arithmetic,
        (cause::BREAKPOINT, _) => planted(break_code(context.0[slot::BAD_INSTR])),
        (cause::TRAP, _) => planted(trap_code(context.0[slot::BAD_INSTR])),
        _ => Trap::Illegal,
    };
    if in_delay_slot || trap == Trap::SystemCall {
        context.0[Context::PC] = context.0[Context::PC].wrapping_add(4);
    }
    trap
}

fn planted(code: u32) -> Trap {
    if ARITHMETIC_CODES.contains(&code) { Trap::Arithmetic } else { Trap::Breakpoint }
}

/// Assemblers disagree on which half of the 20-bit field takes a short code.
fn break_code(instruction: u32) -> u32 {
    let field = instruction >> 6 & 0xf_ffff;
    if field & 0x3ff == 0 { field >> 10 } else { field }
}

/// The traps that compare with an immediate have no room for a code.
fn trap_code(instruction: u32) -> u32 {
    if instruction >> 26 == 0 { instruction >> 6 & 0x3ff } else { 0 }
}

pub fn blank_context(privileged: bool) -> Context {
    let mut context = Context::default();
    context.0[slot::STATUS] = if privileged { status::EXL } else { status::EXL | status::UM };
    context
}

// Encoders. Addresses are absolute, and the register is $1 unless it is an argument.

const MFHI: u32 = 1 << 11 | 0x10;
const MTHI: u32 = 1 << 21 | 0x11;
const MFLO: u32 = 1 << 11 | 0x12;
const MTLO: u32 = 1 << 21 | 0x13;
const ERET: u32 = 0x4200_0018;
/// `sll $2, $1, 2`.
const CU1_TO_SIGN: u32 = 1 << 16 | 2 << 11 | status::CU1.leading_zeros() << 6;
const BGEZL: u32 = 0x03;
const LDC1: u32 = 0x35;
const SDC1: u32 = 0x3d;

fn i_form(opcode: u32, rs: u32, rt: u32, immediate: u32) -> u32 {
    opcode << 26 | rs << 21 | rt << 16 | immediate & 0xffff
}

fn li(value: u32) -> u32 {
    i_form(0x09, 0, 1, value)
}

fn ori(value: u32) -> u32 {
    i_form(0x0d, 1, 1, value)
}

fn lui(value: u32) -> u32 {
    i_form(0x0f, 0, 1, value >> 16)
}

pub(super) fn lw(register: u32, addr: u32) -> u32 {
    i_form(0x23, 0, register, addr)
}

fn sw(register: u32, addr: u32) -> u32 {
    i_form(0x2b, 0, register, addr)
}

fn mfc0(register: u32) -> u32 {
    i_form(0x10, 0, 1, register)
}

pub(super) fn mtc0(register: u32) -> u32 {
    i_form(0x10, 4, 1, register)
}

fn cfc1() -> u32 {
    i_form(0x11, 2, 1, fcsr::number::FCSR << 11)
}

fn ctc1() -> u32 {
    i_form(0x11, 6, 1, fcsr::number::FCSR << 11)
}

fn j(target: u32) -> u32 {
    2 << 26 | target >> 2 & 0x03ff_ffff
}
