//! RISC-V's side of the [mailbox](crate::mailbox), and how the host reads what it leaves there.
//!
//! A thread starts with the FPU off, and the host turns it on at the first use. Only from then on
//! are its registers saved and reloaded.

pub mod rv32;
pub mod rv64;
pub mod tailored;

use super::control::status::FS;
use super::control::{cause, csr};
use super::encode::opcode::{LOAD, LOAD_FP, OP, STORE, STORE_FP, SYSTEM};
use super::encode::{branch, i_type, lui, r_type, s_type};
use super::slot;
use crate::isa::{Arch, Trap};
use crate::mailbox::{Context, slot_addr};

/// Holds the entry's address when a bare-metal RV32 program starts.
pub(super) const T0: u32 = 5;

/// Why a core trapped, by the code of its exception and `mtval`. It moves the PC past an `ecall`.
fn exception(code: u32, value: u64, context: &mut Context) -> Trap {
    match code {
        cause::USER_CALL | cause::MACHINE_CALL => {
            context.0[Context::PC] = context.0[Context::PC].wrapping_add(4);
            Trap::SystemCall
        }
        cause::BREAKPOINT => Trap::Breakpoint,
        cause::ILLEGAL => Trap::Illegal,
        _ if value >> 32 != 0 => Trap::BeyondLimit { addr: value },
        cause::MISALIGNED_JUMP | cause::MISALIGNED_LOAD | cause::MISALIGNED_STORE => {
            Trap::Misaligned { addr: value as u32 }
        }
        cause::FETCH_FAULT => Trap::BadFetch,
        _ => Trap::Illegal,
    }
}

/// The word of a context that holds a thread's `mstatus`, and the field FS in it.
fn fpu_state(arch: Arch) -> (usize, u32) {
    match arch {
        Arch::Rv64 => (slot::wide::PACKED, FS << slot::wide::STATUS_SHIFT),
        _ => (slot::STATUS, FS),
    }
}

pub fn uses_fpu(arch: Arch, context: &Context) -> bool {
    let (word, field) = fpu_state(arch);
    context.0[word] & field != 0
}

pub fn enable_fpu(arch: Arch, context: &mut Context) {
    let (word, field) = fpu_state(arch);
    context.0[word] |= field;
}

// Encoders. Addresses are absolute, and the register is x1 unless it is an argument.

const BEQ: u32 = 0;
const BLT: u32 = 4;
const BGE: u32 = 5;

/// The `funct3` of an access.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Size {
    Byte = 0,
    Half = 1,
    Word = 2,
    Double = 3,
    UnsignedHalf = 5,
    UnsignedWord = 6,
}

pub(super) fn load(size: Size, register: u32, addr: u32) -> u32 {
    i_type(LOAD, size as u32, register, 0, addr)
}

fn store(size: Size, register: u32, addr: u32) -> u32 {
    s_type(STORE, size as u32, 0, register, addr)
}

pub(super) fn fld(register: u32, addr: u32) -> u32 {
    i_type(LOAD_FP, Size::Double as u32, register, 0, addr)
}

fn csrr(number: u32) -> u32 {
    i_type(SYSTEM, 2, 1, 0, number)
}

pub(super) fn csrw(number: u32) -> u32 {
    i_type(SYSTEM, 1, 0, 1, number)
}

/// Compares with zero, and branches over `code`.
fn unless(condition: u32, code: &[u32]) -> Vec<u32> {
    [&[branch(condition, 1, 0, 4 * (code.len() as u32 + 1))], code].concat()
}

/// Runs `code` if x1 holds an `mstatus` whose FPU is on. It changes x2.
fn if_fpu_is_on(code: Vec<u32>) -> Vec<u32> {
    if code.is_empty() {
        return code;
    }
    [vec![lui(2, FS), r_type(OP, (7, 0), 1, 1, 2)], unless(BEQ, &code)].concat()
}

/// Saves the FPU's registers from the word `first` on, and `fcsr` in a byte.
fn save_floats(first: usize, fcsr: u32) -> Vec<u32> {
    let fsd = |f| s_type(STORE_FP, Size::Double as u32, 0, f, slot_addr(first) + 8 * f);
    (0..32).map(fsd).chain([csrr(csr::FCSR), store(Size::Byte, 1, fcsr)]).collect()
}

fn reload_floats(first: usize, fcsr: u32) -> Vec<u32> {
    let registers = (0..32).map(|f| fld(f, slot_addr(first) + 8 * f));
    registers.chain([load(Size::Byte, 1, fcsr), csrw(csr::FCSR)]).collect()
}
