//! Loads and stores.

use super::Mips;
use super::op::Op;
use super::privileged::Exception;
use crate::isa::register_file::RegisterFile;
use crate::isa::transfer::Width;
use crate::isa::{Effects, Slow};

#[inline(always)]
fn address(r: &RegisterFile, op: &Op) -> u32 {
    r[op.a].wrapping_add(op.imm)
}

#[inline(always)]
pub fn is_aligned(r: &RegisterFile, op: &Op, width: Width) -> bool {
    address(r, op).is_multiple_of(width.bytes())
}

#[inline(always)]
pub fn load<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, width: Width, fx: &mut impl Effects) {
    cpu.transfer.load(op.d, address(&cpu.r, op), width, fx);
}

#[inline(always)]
pub fn store<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, width: Width, fx: &mut impl Effects) {
    cpu.transfer.store(address(&cpu.r, op), cpu.r[op.b], width, fx);
}

/// Linux emulates a user program's misaligned accesses, so in user mode they simply work.
pub fn misaligned_load<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    width: Width,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    if !cpu.cp0.in_user_mode() {
        return Err(Exception::LoadAddress(address(&cpu.r, op)));
    }
    load(cpu, op, width, fx);
    Ok(())
}

pub fn misaligned_store<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    width: Width,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    if !cpu.cp0.in_user_mode() {
        return Err(Exception::StoreAddress(address(&cpu.r, op)));
    }
    store(cpu, op, width, fx);
    Ok(())
}

pub fn lwl<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, fx: &mut impl Effects) {
    cpu.transfer.load_left(op.d, cpu.r[op.b], address(&cpu.r, op), fx);
}

pub fn lwr<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, fx: &mut impl Effects) {
    cpu.transfer.load_right(op.d, cpu.r[op.b], address(&cpu.r, op), fx);
}

pub fn swl<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, fx: &mut impl Effects) {
    cpu.transfer.store_left(address(&cpu.r, op), cpu.r[op.b], fx);
}

pub fn swr<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, fx: &mut impl Effects) {
    cpu.transfer.store_right(address(&cpu.r, op), cpu.r[op.b], fx);
}

pub fn ll<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let addr = address(&cpu.r, op);
    if !addr.is_multiple_of(4) {
        return Err(Exception::LoadAddress(addr));
    }
    cpu.linked = true;
    cpu.transfer.load_reserved(op.d, addr, fx);
    Ok(())
}

pub fn sc<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let addr = address(&cpu.r, op);
    if !addr.is_multiple_of(4) {
        return Err(Exception::StoreAddress(addr));
    }
    if std::mem::take(&mut cpu.linked) {
        cpu.transfer.store_conditional(op.d, addr, cpu.r[op.b], fx);
    } else {
        cpu.r[op.d] = 0;
    }
    fx.slow(Slow::CacheControl);
    Ok(())
}
