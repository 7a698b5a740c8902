//! Loads and stores.

use super::op::Op;
use super::supervisor::Exception;
use super::{Ppc405, condition};
use crate::isa::register_file::{SINK, bit};
use crate::isa::transfer::{Width, reverse, span};
use crate::isa::{Effects, Slow};
use crate::ports::{Access, AccessKind};

/// What `dcbz` clears, whatever the size of the model's lines.
const BLOCK: u32 = 32;

/// What is added to register `a` for the address, and whether `a` keeps the sum.
#[derive(Clone, Copy)]
pub enum Mode {
    Offset,
    OffsetUpdate,
    Index,
    IndexUpdate,
}

/// An instruction in flight that is more than one register's [`Transfer`](super::Transfer).
#[derive(Clone, Copy)]
pub enum Sequence {
    Load(Cursor),
    Store(Cursor),
    Zero { addr: u32 },
    Conditional,
}

/// What is left of a move between memory and consecutive registers.
#[derive(Clone, Copy)]
pub struct Cursor {
    addr: u32,
    len: u8,
    /// Counts the general registers' bytes from the top of r0, around and around.
    position: u8,
}

impl Cursor {
    fn new(first: u8, addr: u32, len: u8) -> Self {
        Self { addr, len, position: 4 * first }
    }

    /// How many bytes the next access moves.
    fn step(self) -> u8 {
        self.len.min(4 - (self.addr & 3) as u8)
    }

    /// The register for the byte `ahead` of the cursor, and that byte's shift within it.
    fn place(self, ahead: u8) -> (u8, u8) {
        let position = self.position.wrapping_add(ahead);
        (position / 4 % 32, 24 - 8 * (position % 4))
    }

    fn advance(self) -> Option<Self> {
        let step = self.step();
        (step < self.len).then(|| Self {
            addr: self.addr.wrapping_add(step.into()),
            len: self.len - step,
            position: self.position.wrapping_add(step),
        })
    }

    fn covers(self, register: u8) -> bool {
        (0..self.len).any(|ahead| self.place(ahead).0 == register)
    }
}

/// A bad address ends the run, so an update need not wait for the access.
#[inline(always)]
fn address(cpu: &mut Ppc405, op: &Op, mode: Mode) -> u32 {
    let addr = cpu.r[op.a].wrapping_add(match mode {
        Mode::Offset | Mode::OffsetUpdate => op.imm,
        Mode::Index | Mode::IndexUpdate => cpu.r[op.b],
    });
    if let Mode::OffsetUpdate | Mode::IndexUpdate = mode {
        cpu.r[op.a] = addr;
    }
    addr
}

#[inline(always)]
pub fn load(cpu: &mut Ppc405, op: &Op, width: Width, mode: Mode, fx: &mut impl Effects) {
    let addr = address(cpu, op, mode);
    cpu.transfer.load(op.d, addr, width, fx);
}

#[inline(always)]
pub fn store(cpu: &mut Ppc405, op: &Op, width: Width, mode: Mode, fx: &mut impl Effects) {
    // Read first: `stwu r1, -16(r1)` stores the old r1.
    let value = cpu.r[op.d];
    let addr = address(cpu, op, mode);
    cpu.transfer.store(addr, value, width, fx);
}

pub fn load_reversed(cpu: &mut Ppc405, op: &Op, width: Width, fx: &mut impl Effects) {
    let addr = address(cpu, op, Mode::Index);
    cpu.transfer.load_reversed(op.d, addr, width, fx);
}

pub fn store_reversed(cpu: &mut Ppc405, op: &Op, width: Width, fx: &mut impl Effects) {
    let addr = address(cpu, op, Mode::Index);
    cpu.transfer.store(addr, reverse(cpu.r[op.d], width.bytes()), width, fx);
}

pub fn lwarx(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let addr = aligned_address(cpu, op)?;
    cpu.transfer.load_reserved(op.d, addr, fx);
    Ok(())
}

pub fn stwcx(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let addr = aligned_address(cpu, op)?;
    cpu.transfer.store_conditional(SINK, addr, cpu.r[op.d], fx);
    cpu.sequence = Some(Sequence::Conditional);
    fx.slow(Slow::CacheControl);
    Ok(())
}

fn aligned_address(cpu: &mut Ppc405, op: &Op) -> Result<u32, Exception> {
    let addr = address(cpu, op, Mode::Index);
    if addr.is_multiple_of(4) { Ok(addr) } else { Err(Exception::Alignment(addr)) }
}

pub fn lmw(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let cursor = multiple(cpu, op);
    start_load(cpu, cursor, fx);
}

pub fn stmw(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let cursor = multiple(cpu, op);
    start_store(cpu, cursor, fx);
}

/// `imm` is the length, here and in `stswi`.
pub fn lswi(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let cursor = Cursor::new(op.d, cpu.r[op.a], op.imm as u8);
    load_string(cpu, op, cursor, fx)
}

pub fn lswx(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) -> Result<(), Exception> {
    let cursor = indexed_string(cpu, op);
    load_string(cpu, op, cursor, fx)
}

pub fn stswi(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    start_store(cpu, Cursor::new(op.d, cpu.r[op.a], op.imm as u8), fx);
}

pub fn stswx(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let cursor = indexed_string(cpu, op);
    start_store(cpu, cursor, fx);
}

pub fn dcbz(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    let addr = address(cpu, op, Mode::Index) & !(BLOCK - 1);
    fx.access(zero_next(cpu, addr));
    fx.slow(Slow::CacheControl);
}

fn multiple(cpu: &mut Ppc405, op: &Op) -> Cursor {
    Cursor::new(op.d, address(cpu, op, Mode::Offset), 4 * (32 - op.d))
}

fn indexed_string(cpu: &mut Ppc405, op: &Op) -> Cursor {
    Cursor::new(op.d, address(cpu, op, Mode::Index), cpu.xer.byte_count)
}

/// A string that would overwrite its own address is an invalid form, which QEMU refuses too.
fn load_string(
    cpu: &mut Ppc405,
    op: &Op,
    cursor: Cursor,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    if cursor.covers(op.a) || cursor.covers(op.b) {
        return Err(Exception::Illegal);
    }
    start_load(cpu, cursor, fx);
    Ok(())
}

fn start_load(cpu: &mut Ppc405, cursor: Cursor, fx: &mut impl Effects) {
    if cursor.len > 0 {
        fx.access(load_next(cpu, cursor));
        fx.late(bit(cursor.place(cursor.len - 1).0), 1);
    }
}

fn start_store(cpu: &mut Ppc405, cursor: Cursor, fx: &mut impl Effects) {
    if cursor.len > 0 {
        fx.access(store_next(cpu, cursor));
    }
}

fn load_next(cpu: &mut Ppc405, cursor: Cursor) -> Access {
    cpu.sequence = Some(Sequence::Load(cursor));
    span(AccessKind::Load, cursor.addr, cursor.step().into(), 0)
}

fn store_next(cpu: &mut Ppc405, cursor: Cursor) -> Access {
    cpu.sequence = Some(Sequence::Store(cursor));
    let data = (0..cursor.step()).rev().fold(0, |data, ahead| {
        let (register, shift) = cursor.place(ahead);
        data << 8 | cpu.r[register] >> shift & 0xff
    });
    span(AccessKind::Store, cursor.addr, cursor.step().into(), data)
}

fn zero_next(cpu: &mut Ppc405, addr: u32) -> Access {
    cpu.sequence = Some(Sequence::Zero { addr });
    span(AccessKind::Store, addr, 4, 0)
}

#[cold]
#[inline(never)]
pub fn continue_sequence(cpu: &mut Ppc405, answer: u32) -> Option<Access> {
    match cpu.sequence.take()? {
        Sequence::Load(cursor) => {
            fill_registers(cpu, cursor, answer);
            Some(load_next(cpu, cursor.advance()?))
        }
        Sequence::Store(cursor) => Some(store_next(cpu, cursor.advance()?)),
        Sequence::Zero { addr } => {
            let next = addr.wrapping_add(4);
            (!next.is_multiple_of(BLOCK)).then(|| zero_next(cpu, next))
        }
        Sequence::Conditional => {
            condition::set_field(cpu, 0, if answer != 0 { condition::EQ } else { 0 });
            None
        }
    }
}

fn fill_registers(cpu: &mut Ppc405, cursor: Cursor, lanes: u32) {
    let bytes = (lanes >> (8 * (cursor.addr & 3))).to_le_bytes();
    for (ahead, byte) in (0..cursor.step()).zip(bytes) {
        let (register, shift) = cursor.place(ahead);
        // A register's first byte clears the rest, which a string may never reach.
        let kept = if shift == 24 { 0 } else { cpu.r[register] };
        cpu.r[register] = kept | u32::from(byte) << shift;
    }
}
