//! Running the FPU's instructions in order.

use std::ops::RangeInclusive;

use super::{Calculation, F0, FCSR, Movement, fcsr};
use crate::isa::mips::op::{Kind as K, Op};
use crate::isa::mips::privileged::{self, Exception};
use crate::isa::mips::{Flow, Mips, branch};
use crate::isa::register_file::{RegisterFile, SINK};
use crate::isa::transfer::unpacked;
use crate::isa::{Effects, Slow};
use crate::ports::Access;

/// Waits for whatever a load, store, branch or control move needs. If that returns false, the
/// instruction has not run.
#[inline(always)]
pub fn admit<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    registers: RangeInclusive<u8>,
    here: Flow,
    fx: &mut impl Effects,
) -> bool {
    let ready = fx.await_results(registers);
    if !ready {
        cpu.flow = here;
    }
    ready
}

/// The registers that it waits for, if this is one of the FPU's instructions but no calculation.
#[inline(never)]
pub fn awaited(op: &Op) -> Option<RangeInclusive<u8>> {
    Some(match op.kind {
        K::FloatLoad => op.d..=op.d,
        K::FloatStore => op.b..=op.b,
        K::Cfc1 | K::Ctc1 => F0..=FCSR,
        K::Bc1f | K::Bc1t | K::Bc1fl | K::Bc1tl => op.a..=op.a,
        _ => return None,
    })
}

#[inline(always)]
pub fn calculate<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow, fx: &mut impl Effects) {
    if !try_calculate(cpu, op, here) {
        return fx.slow(Slow::Flush);
    }
    let calculation = Calculation(*op);
    let sources = calculation.sources().map(|source| source.register);
    fx.calculate(calculation.class(), sources, op.d);
}

/// Returns false if it took an exception.
#[inline(never)]
fn try_calculate<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, here: Flow) -> bool {
    let outcome = cpu.cp0.require_fpu().and_then(|()| apply(&mut cpu.r, Calculation(*op)));
    outcome.map_err(|exception| privileged::take(cpu, exception, here)).is_ok()
}

#[inline(always)]
fn apply(r: &mut RegisterFile, calculation: Calculation) -> Result<(), Exception> {
    let sources = calculation.sources().map(|source| pair(r, source.register));
    let result = calculation.evaluate(sources, r[FCSR]);
    if let Some(raised) = result.raised {
        fcsr::record(&mut r[FCSR], raised)?;
    }
    let to = calculation.destination();
    r[to.register] = result.value as u32;
    r[if to.wide { to.register.wrapping_add(1) } else { SINK }] = (result.value >> 32) as u32;
    Ok(())
}

#[inline(always)]
fn pair(r: &RegisterFile, low: u8) -> u64 {
    u64::from(r[low]) | u64::from(r[low.wrapping_add(1)]) << 32
}

/// Everything but a calculation, once it is admitted.
pub fn other<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    here: Flow,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    use branch::Condition::{Equal, NotEqual};
    cpu.cp0.require_fpu()?;
    match op.kind {
        K::FloatLoad => transfer(cpu, op, false, fx)?,
        K::FloatStore => transfer(cpu, op, true, fx)?,
        K::Bc1f => branch::conditional(cpu, op, here, Equal, fx),
        K::Bc1t => branch::conditional(cpu, op, here, NotEqual, fx),
        K::Bc1fl => branch::likely(cpu, op, here, Equal, fx),
        K::Bc1tl => branch::likely(cpu, op, here, NotEqual, fx),
        K::Cfc1 => cpu.r[op.d] = fcsr::read(&cpu.r, op.imm),
        _ => {
            let value = cpu.r[op.b];
            fcsr::write(&mut cpu.r, op.imm, value)?;
        }
    }
    Ok(())
}

/// Whether a load or store is sure to raise no exception.
#[inline(always)]
pub fn is_plain<const BIG: bool>(cpu: &Mips<BIG>, op: &Op) -> bool {
    let movement = Movement::of(op, false);
    cpu.cp0.require_fpu().is_ok() && address(&cpu.r, movement) & alignment(movement) == 0
}

/// A load or store that [`is_plain`].
#[inline(always)]
pub fn plain<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op, store: bool, fx: &mut impl Effects) {
    let first = if store { start_store(cpu, op) } else { start_load(cpu, op) };
    if let Some(access) = unpacked(Some(first)) {
        fx.access(access);
    }
    if !store {
        fx.loading(op.d, 1 + u8::from(Movement::of(op, false).data.wide));
    }
}

/// This and the next stay out of line, where they cost integer code nothing.
#[inline(never)]
fn start_load<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op) -> Access {
    let movement = Movement::of(op, false);
    cpu.transfer.load_words(op.d, address(&cpu.r, movement), movement.data.wide)
}

#[inline(never)]
fn start_store<const BIG: bool>(cpu: &mut Mips<BIG>, op: &Op) -> Access {
    let movement = Movement::of(op, true);
    cpu.transfer.store_words(address(&cpu.r, movement), pair(&cpu.r, op.b), movement.data.wide)
}

/// As with the general registers, a misaligned access works in user mode alone.
fn transfer<const BIG: bool>(
    cpu: &mut Mips<BIG>,
    op: &Op,
    store: bool,
    fx: &mut impl Effects,
) -> Result<(), Exception> {
    let addr = address(&cpu.r, Movement::of(op, store));
    if !is_plain(cpu, op) && !cpu.cp0.in_user_mode() {
        return Err(if store {
            Exception::StoreAddress(addr)
        } else {
            Exception::LoadAddress(addr)
        });
    }
    plain(cpu, op, store, fx);
    Ok(())
}

#[inline(always)]
fn address(r: &RegisterFile, movement: Movement) -> u32 {
    r[movement.base].wrapping_add(r[movement.index]).wrapping_add(movement.offset)
}

#[inline(always)]
fn alignment(movement: Movement) -> u32 {
    if movement.data.wide { 7 } else { 3 }
}
