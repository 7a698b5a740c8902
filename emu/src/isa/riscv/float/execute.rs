//! Running F and D in order.
//!
//! Every instruction asks for a unit that is dirty. One that is merely on is made so first, which
//! the manual allows.

use super::calculation::evaluate;
use super::{Calculation, F0, FCSR};
use crate::float::{Environment, Rounding};
use crate::isa::riscv::control::csr;
use crate::isa::riscv::control::status::FS;
use crate::isa::riscv::decode::Word;
use crate::isa::riscv::op::{Kind, Op};
use crate::isa::riscv::privileged::Exception;
use crate::isa::riscv::transfer::Width;
use crate::isa::riscv::{Riscv, storage};
use crate::isa::{Effects, Slow};
use crate::units::Class;

const ROUNDING_SHIFT: u32 = 5;
/// In an instruction, leaves the rounding mode to `fcsr`.
const DYNAMIC: u8 = 7;
const ROUNDINGS: [Rounding; 5] =
    [Rounding::Nearest, Rounding::TowardZero, Rounding::Down, Rounding::Up, Rounding::NearestAway];

/// The scoreboard counts in words, and our registers hold two.
#[inline(always)]
fn scored(register: u8) -> u8 {
    register.wrapping_mul(2)
}

/// Returns false, having changed nothing, unless the unit is dirty and the rounding mode is one.
#[inline(never)]
pub fn try_calculate<const XLEN: u32>(cpu: &mut Riscv<XLEN>, op: &Op) -> bool {
    let (r, Calculation { c, rounding, is_double, .. }) = (&mut cpu.r, Calculation::of(op));
    let mode = if rounding == DYNAMIC { (r[FCSR] >> ROUNDING_SHIFT) as u8 } else { rounding };
    let Some(&rounding) = ROUNDINGS.get(usize::from(mode)).filter(|_| cpu.csrs.is_fpu_dirty())
    else {
        return false;
    };
    let (sources, mut env) = ([r[op.a], r[op.b], r[c]], Environment::new(rounding));
    r[op.d] = match is_double {
        true => evaluate::<f64, f32>(op.float, sources, &mut env),
        false => evaluate::<f32, f64>(op.float, sources, &mut env),
    };
    r[FCSR] |= u64::from(env.raised);
    cpu.raised = env.raised as u8;
    true
}

/// Takes a calculation's time.
#[inline(always)]
pub fn charge(op: &Op, fx: &mut impl Effects) {
    let (Calculation { c, class, .. }, d) = (Calculation::of(op), scored(op.d));
    fx.calculate(class, [op.a, op.b, c].map(scored), d);
    // Integer instructions ask no scoreboard, so the pipeline waits for a result of theirs.
    if op.d < F0 {
        fx.calculate(Class::Alu, [d; 3], d);
    }
}

/// Whether a load or store is sure to raise no exception.
#[inline(always)]
pub fn can_access<const XLEN: u32>(cpu: &Riscv<XLEN>, op: &Op) -> bool {
    cpu.csrs.is_fpu_dirty() && storage::is_in_reach::<XLEN>(&cpu.r, op)
}

#[inline(always)]
pub fn load<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    here: u32,
    width: Width,
    fx: &mut impl Effects,
) {
    if admit(cpu, [op.d; 2], here, fx) {
        let addr = storage::address(&cpu.r, op) as u32;
        fx.access(match width {
            Width::Double => cpu.transfer.load(op.d, addr, width),
            _ => cpu.transfer.gather(op.d, addr, width),
        });
        fx.loading(scored(op.d), 1);
    }
}

#[inline(always)]
pub fn store<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    op: &Op,
    here: u32,
    width: Width,
    fx: &mut impl Effects,
) {
    if admit(cpu, [op.b; 2], here, fx) {
        storage::store(cpu, op, width, fx);
    }
}

#[inline(always)]
pub fn uses_fcsr(op: &Op) -> bool {
    op.kind == Kind::Csr && csr::is_of_fpu(Word(op.imm).csr())
}

/// Waits for every calculation, as [`admit`] does.
#[inline(always)]
pub fn await_all<const XLEN: u32>(cpu: &mut Riscv<XLEN>, here: u32, fx: &mut impl Effects) -> bool {
    admit(cpu, [F0, FCSR - 1], here, fx)
}

/// Waits for the results in a range of registers. If that returns false, the instruction has not run.
#[inline(always)]
fn admit<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    [first, last]: [u8; 2],
    here: u32,
    fx: &mut impl Effects,
) -> bool {
    let ready = fx.await_results(scored(first)..=scored(last));
    if !ready {
        cpu.pc = here;
    }
    ready
}

/// Marks a unit that is on as dirty, and starts the instruction at `here` again.
pub fn wake<const XLEN: u32>(
    cpu: &mut Riscv<XLEN>,
    here: u32,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    if cpu.csrs.status & FS == 0 {
        return Err(Exception::Illegal(0));
    }
    cpu.csrs.status |= FS;
    cpu.csrs.uncount();
    cpu.pc = here;
    fx.slow(Slow::Flush);
    Ok(())
}

/// Where `fflags`, `frm` or `fcsr` lies in the last, and its mask.
fn field(number: u32) -> (u32, u64) {
    match number {
        csr::FFLAGS => (0, 0x1f),
        csr::FRM => (ROUNDING_SHIFT, 7),
        _ => (0, 0xff),
    }
}

/// `None` if the unit is off.
pub fn read_csr<const XLEN: u32>(cpu: &Riscv<XLEN>, number: u32) -> Option<u64> {
    let (shift, mask) = field(number);
    (cpu.csrs.status & FS != 0).then(|| cpu.r[FCSR] >> shift & mask)
}

pub fn write_csr<const XLEN: u32>(cpu: &mut Riscv<XLEN>, number: u32, value: u64) {
    let (shift, mask) = field(number);
    cpu.r[FCSR] = cpu.r[FCSR] & !(mask << shift) | (value & mask) << shift;
    cpu.csrs.status |= FS;
}
