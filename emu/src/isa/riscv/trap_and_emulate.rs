//! The host's help for a core that traps on what it lacks: M, A and misaligned accesses. It also turns
//! on the FPU at a thread's first use.
//!
//! Small cores also call an `ebreak` or a refused fetch an illegal instruction, so the real cause
//! is worked out here, from the instruction in memory.

use std::ops::Range;

use super::control::csr;
use super::decode::{Word, decode};
use super::op::{Kind, Op};
use super::transfer::Width;
use super::{Rv32, firmware, float, slot, storage, word};
use crate::device_page::DEVICE_PAGE;
use crate::isa::register_file::SINK;
use crate::isa::transfer::span;
use crate::isa::untimed::Untimed;
use crate::isa::{Arch, Isa, Refusal, Trap};
use crate::mailbox::Context;
use crate::memory::{Rights, Space};
use crate::ports::AccessKind;

/// The addresses that an instruction wrote.
type Finished = Result<Option<Range<u32>>, Refusal>;

/// Runs the instruction that `context` trapped on, if our own core would have run it.
pub fn finish(arch: Arch, trap: Trap, context: &mut Context, space: &Space) -> Finished {
    let pc = context.0[Context::PC];
    if !matches!(trap, Trap::Illegal | Trap::Misaligned { .. }) {
        return Err(Refusal::Trap(trap));
    } else if !space.at(pc).rights(pc).allow(Rights::EXECUTE) {
        return Err(Refusal::Trap(Trap::BadFetch));
    }
    let decode = if arch == Arch::Rv64 { decode::<64> } else { decode::<32> };
    let (op, _) = decode(arch.instruction_at(space, pc));
    let is_float = op.kind.is_float() || float::uses_fcsr(&op);
    if trap == Trap::Illegal && is_float && !firmware::uses_fpu(arch, context) {
        firmware::enable_fpu(arch, context);
        return Ok(None);
    }
    // Only RV32 cores lack anything else.
    let lacks = arch == Arch::Rv32 && !is_float;
    let written = match (trap, op.kind.width().filter(|_| lacks)) {
        (Trap::Illegal, _) if lacks && op.kind.is_atomic() => atomic(&op, context, space)?,
        (Trap::Illegal, _) if lacks && op.kind.is_of_m() => {
            compute(&op, context);
            None
        }
        (Trap::Illegal, _) => return Err(Refusal::Trap(diagnose(&op))),
        (_, Some(width)) => misaligned(&op, width, context, space)?,
        _ => return Err(Refusal::Trap(trap)),
    };
    context.0[Context::PC] = pc.wrapping_add(op.len.into());
    Ok(written)
}

fn diagnose(op: &Op) -> Trap {
    match op.kind {
        Kind::Ebreak => Trap::Breakpoint,
        // The unit is on, so the rounding mode is at fault.
        Kind::Illegal | Kind::Float => Trap::Illegal,
        _ if op.len == 2 => Trap::Compressed,
        Kind::Csr if csr::is_privileged(Word(op.imm).csr()) => Trap::Privileged,
        Kind::Mret | Kind::Wfi => Trap::Privileged,
        _ => Trap::Illegal,
    }
}

fn compute(op: &Op, context: &mut Context) {
    let mut cpu = Rv32::reset();
    (cpu.r[op.a], cpu.r[op.b]) = (get(context, op.a).into(), get(context, op.b).into());
    cpu.execute(op, &mut Untimed(&mut None));
    set(context, op.d, cpu.r[op.d] as u32);
}

/// Every core is stopped meanwhile. A store-conditional succeeds if the word still has the value
/// that was loaded, which no C program can tell from a reservation.
fn atomic(op: &Op, context: &mut Context, space: &Space) -> Finished {
    let (addr, operand) = (get(context, op.a), get(context, op.b));
    if !addr.is_multiple_of(4) {
        return Err(Refusal::Trap(Trap::Misaligned { addr }));
    }
    check(if op.kind == Kind::Lr { AccessKind::Load } else { AccessKind::Store }, addr, 4, space)?;
    let old = space.at(addr).load(addr);
    let reserved = std::mem::take(&mut context.0[slot::RESERVED]) == addr + 1;
    let (result, new) = match op.kind {
        Kind::Lr => {
            (context.0[slot::RESERVED], context.0[slot::LOADED]) = (addr + 1, old);
            (old, None)
        }
        Kind::Sc if reserved && context.0[slot::LOADED] == old => (0, Some(operand)),
        Kind::Sc => (1, None),
        _ => (
            old,
            storage::update(op.imm)
                .map(|update| update(word(old.into()), word(operand.into())) as u32),
        ),
    };
    set(context, op.d, result);
    Ok(new.map(|new| {
        space.at(addr).store(addr, new, !0);
        addr..addr + 4
    }))
}

fn misaligned(op: &Op, width: Width, context: &mut Context, space: &Space) -> Finished {
    let (addr, len) = (get(context, op.a).wrapping_add(op.imm), width.bytes());
    if op.kind.is_store() {
        check(AccessKind::Store, addr, len, space)?;
        // Byte by byte, since it may straddle the end of private memory.
        for (at, byte) in (addr..addr + len).zip(get(context, op.b).to_le_bytes()) {
            space.at(at).write(at, &[byte]);
        }
        return Ok(Some(addr..addr + len));
    }
    check(AccessKind::Load, addr, len, space)?;
    let mut bytes = [0; 4];
    for (at, byte) in (addr..addr + len).zip(bytes.chunks_mut(1)) {
        space.at(at).read(at, byte);
    }
    let value = u32::from_le_bytes(bytes);
    set(context, op.d, if width == Width::SignedHalf { value as i16 as u32 } else { value });
    Ok(None)
}

fn check(kind: AccessKind, first: u32, len: u32, space: &Space) -> Result<(), Refusal> {
    let needed = if kind.writes() { Rights::WRITE } else { Rights::READ };
    let mut addrs = (0..len).map(|offset| first.wrapping_add(offset));
    match addrs.find(|&addr| addr >= DEVICE_PAGE || !space.at(addr).rights(addr).allow(needed)) {
        Some(addr) => Err(Refusal::BadAddress(span(kind, addr, 1, 0))),
        None => Ok(()),
    }
}

fn get(context: &Context, register: u8) -> u32 {
    context.0[usize::from(register)]
}

fn set(context: &mut Context, register: u8, value: u32) {
    if register != SINK {
        context.0[usize::from(register)] = value;
    }
}
