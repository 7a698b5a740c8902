//! Loads, stores and atomic instructions. Ordinary accesses work at any alignment.

use super::decode::Word;
use super::op::Op;
use super::privileged::Exception;
use super::transfer::{Update, Width};
use super::{RegisterFile, Riscv, unsigned};
use crate::device_page::DEVICE_PAGE;
use crate::isa::register_file::bit;
use crate::isa::{Effects, Slow};

/// Whether an address is its low 32 bits. The devices and the firmware are also at the very top, where
/// `lui` and negative offsets from x0 point on RV64.
#[inline(always)]
pub fn is_physical<const XLEN: u32>(addr: u64) -> bool {
    const ALIASED: u64 = DEVICE_PAGE.wrapping_neg() as u64;
    XLEN == 32 || addr.wrapping_add(ALIASED) < ALIASED + (1 << 32)
}

#[inline(always)]
pub fn address(r: &RegisterFile, op: &Op) -> u64 {
    r[op.a].wrapping_add(op.immediate())
}

#[inline(always)]
pub fn is_in_reach<const XLEN: u32>(r: &RegisterFile, op: &Op) -> bool {
    is_physical::<XLEN>(address(r, op))
}

pub fn out_of_reach(r: &RegisterFile, op: &Op) -> Exception {
    let fault = if op.kind.is_store() { Exception::StoreFault } else { Exception::LoadFault };
    fault(address(r, op))
}

#[inline(always)]
pub fn load<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op, width: Width, fx: &mut impl Effects) {
    fx.access(cpu.transfer.load(op.d, address(&cpu.r, op) as u32, width));
    fx.late(bit(op.d), 1);
}

#[inline(always)]
pub fn store<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op, width: Width, fx: &mut impl Effects) {
    let access = cpu.transfer.store(address(&cpu.r, op) as u32, cpu.r[op.b], width);
    fx.store(access, cpu.transfer.upper);
}

pub fn lr<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let (addr, width) = atomic(cpu, op, Exception::MisalignedLoad, Exception::LoadFault)?;
    cpu.reserved = Some(addr);
    fx.access(cpu.transfer.load_reserved(op.d, addr, width));
    fx.late(bit(op.d), 1);
    Ok(())
}

pub fn sc<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let (addr, width) = atomic(cpu, op, Exception::MisalignedStore, Exception::StoreFault)?;
    if cpu.reserved.take() == Some(addr) {
        fx.access(cpu.transfer.store_conditional(op.d, addr, cpu.r[op.b], width));
    } else {
        cpu.r[op.d] = 1;
    }
    fx.slow(Slow::CacheControl);
    Ok(())
}

pub fn amo<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let (addr, width) = atomic(cpu, op, Exception::MisalignedStore, Exception::StoreFault)?;
    let update = update(op.imm).ok_or(Exception::Illegal(op.imm))?;
    // It uses up the port's one reservation.
    cpu.reserved = None;
    fx.access(cpu.transfer.update(op.d, addr, update, cpu.r[op.b], width));
    fx.late(bit(op.d), 1);
    Ok(())
}

/// What the AMO with this word does to memory.
pub fn update(word: u32) -> Option<Update> {
    Some(match word >> 27 {
        0x00 => u64::wrapping_add,
        0x01 => |_, operand| operand,
        0x04 => |old, operand| old ^ operand,
        0x08 => |old, operand| old | operand,
        0x0c => |old, operand| old & operand,
        0x10 => |old, operand| (old as i64).min(operand as i64) as u64,
        0x14 => |old, operand| (old as i64).max(operand as i64) as u64,
        0x18 => u64::min,
        0x1c => u64::max,
        _ => return None,
    })
}

/// An atomic instruction's address and width.
fn atomic<const XLEN: u32>(
    cpu: &Riscv<XLEN>,
    op: &Op,
    misaligned: fn(u64) -> Exception,
    fault: fn(u64) -> Exception,
) -> Result<(u32, Width), Exception> {
    let width = if Word(op.imm).funct3() == 3 { Width::Double } else { Width::SignedWord };
    match unsigned::<XLEN>(cpu.r[op.a]) {
        addr if !addr.is_multiple_of(width.bytes().into()) => Err(misaligned(addr)),
        addr if !is_physical::<XLEN>(addr) => Err(fault(addr)),
        addr => Ok((addr as u32, width)),
    }
}
