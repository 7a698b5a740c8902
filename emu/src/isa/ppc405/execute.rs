//! From an [`Op`]'s kind to its function.

use super::decode::{self, Word};
use super::op::{Kind as K, Op};
use super::storage::Mode::{Index, IndexUpdate, Offset, OffsetUpdate};
use super::supervisor::{self, Exception};
use super::{Ppc405, branch, condition, integer, mac, storage};
use crate::isa::deferred::Deferred;
use crate::isa::transfer::Width::{Byte, Half, SignedHalf, Word as Full};
use crate::isa::{Effects, Slow};

/// Runs what compilers emit all the time, none of which can raise an exception.
#[inline(always)]
pub fn common(cpu: &mut Ppc405, op: &Op, fx: &mut impl Effects) {
    match op.kind {
        K::Addi => integer::addi(cpu, op),
        K::Addic => integer::addic(cpu, op),
        K::AddicRc => recording(cpu, op, integer::addic),
        K::Subfic => integer::subfic(cpu, op),
        K::Add => integer::add(cpu, op),
        K::AddRc => recording(cpu, op, integer::add),
        K::Addc => integer::addc(cpu, op),
        K::Adde => integer::adde(cpu, op),
        K::Subf => integer::subf(cpu, op),
        K::SubfRc => recording(cpu, op, integer::subf),
        K::Subfc => integer::subfc(cpu, op),
        K::Subfe => integer::subfe(cpu, op),
        K::Mulli => integer::mulli(cpu, op, fx),
        K::Mullw => integer::mullw(cpu, op, fx),
        K::Mulhw => integer::mulhw(cpu, op, fx),
        K::Mulhwu => integer::mulhwu(cpu, op, fx),
        K::Divw => integer::divw(cpu, op, fx),
        K::Divwu => integer::divwu(cpu, op, fx),

        K::AndiRc => recording(cpu, op, integer::andi),
        K::Ori => integer::ori(cpu, op),
        K::Xori => integer::xori(cpu, op),
        K::And => integer::and(cpu, op),
        K::AndRc => recording(cpu, op, integer::and),
        K::Andc => integer::andc(cpu, op),
        K::Or => integer::or(cpu, op),
        K::OrRc => recording(cpu, op, integer::or),
        K::Orc => integer::orc(cpu, op),
        K::Xor => integer::xor(cpu, op),
        K::Nand => integer::nand(cpu, op),
        K::Nor => integer::nor(cpu, op),
        K::Eqv => integer::eqv(cpu, op),
        K::Extsb => integer::extsb(cpu, op),
        K::Extsh => integer::extsh(cpu, op),
        K::Cntlzw => integer::cntlzw(cpu, op),
        K::Slw => integer::slw(cpu, op),
        K::Srw => integer::srw(cpu, op),
        K::Sraw => integer::sraw(cpu, op),
        K::Srawi => integer::srawi(cpu, op),
        K::Rlwinm => integer::rlwinm(cpu, op),
        K::RlwinmRc => recording(cpu, op, integer::rlwinm),
        K::Rlwimi => integer::rlwimi(cpu, op),
        K::RlwimiRc => recording(cpu, op, integer::rlwimi),
        K::Rlwnm => integer::rlwnm(cpu, op),
        K::RlwnmRc => recording(cpu, op, integer::rlwnm),

        K::Cmp => condition::cmp(cpu, op),
        K::Cmpi => condition::cmpi(cpu, op),
        K::Cmpl => condition::cmpl(cpu, op),
        K::Cmpli => condition::cmpli(cpu, op),
        K::CrLogic => condition::logic(cpu, op),
        K::Mcrf => condition::mcrf(cpu, op),
        K::Mcrxr => condition::mcrxr(cpu, op),
        K::Mfcr => condition::mfcr(cpu, op),
        K::Mtcrf => condition::mtcrf(cpu, op),

        K::B => branch::b(cpu, op),
        K::Bl => branch::bl(cpu, op),
        K::BranchIf => branch::on_bit(cpu, op, true, fx),
        K::BranchUnless => branch::on_bit(cpu, op, false, fx),
        K::Bdnz => branch::bdnz(cpu, op, fx),
        K::Jump => branch::jump(cpu, op),
        K::JumpAndLink => branch::jump_and_link(cpu, op),
        K::Bc => branch::bc(cpu, op, fx),
        K::BcRegister => branch::bc_register(cpu, op, fx),
        K::MoveToBranchRegister => branch::move_to_register(cpu, op, fx),

        K::Lbz => storage::load(cpu, op, Byte, Offset, fx),
        K::Lbzu => storage::load(cpu, op, Byte, OffsetUpdate, fx),
        K::Lbzx => storage::load(cpu, op, Byte, Index, fx),
        K::Lbzux => storage::load(cpu, op, Byte, IndexUpdate, fx),
        K::Lhz => storage::load(cpu, op, Half, Offset, fx),
        K::Lhzu => storage::load(cpu, op, Half, OffsetUpdate, fx),
        K::Lhzx => storage::load(cpu, op, Half, Index, fx),
        K::Lhzux => storage::load(cpu, op, Half, IndexUpdate, fx),
        K::Lha => storage::load(cpu, op, SignedHalf, Offset, fx),
        K::Lhau => storage::load(cpu, op, SignedHalf, OffsetUpdate, fx),
        K::Lhax => storage::load(cpu, op, SignedHalf, Index, fx),
        K::Lhaux => storage::load(cpu, op, SignedHalf, IndexUpdate, fx),
        K::Lwz => storage::load(cpu, op, Full, Offset, fx),
        K::Lwzu => storage::load(cpu, op, Full, OffsetUpdate, fx),
        K::Lwzx => storage::load(cpu, op, Full, Index, fx),
        K::Lwzux => storage::load(cpu, op, Full, IndexUpdate, fx),
        K::Stb => storage::store(cpu, op, Byte, Offset, fx),
        K::Stbu => storage::store(cpu, op, Byte, OffsetUpdate, fx),
        K::Stbx => storage::store(cpu, op, Byte, Index, fx),
        K::Stbux => storage::store(cpu, op, Byte, IndexUpdate, fx),
        K::Sth => storage::store(cpu, op, Half, Offset, fx),
        K::Sthu => storage::store(cpu, op, Half, OffsetUpdate, fx),
        K::Sthx => storage::store(cpu, op, Half, Index, fx),
        K::Sthux => storage::store(cpu, op, Half, IndexUpdate, fx),
        K::Stw => storage::store(cpu, op, Full, Offset, fx),
        K::Stwu => storage::store(cpu, op, Full, OffsetUpdate, fx),
        K::Stwx => storage::store(cpu, op, Full, Index, fx),
        K::Stwux => storage::store(cpu, op, Full, IndexUpdate, fx),
        // Accesses finish in order, and caches are coherent.
        K::Sync => fx.barrier(),
        K::Isync => fx.slow(Slow::Flush),
        K::CacheHint => fx.slow(Slow::CacheControl),

        _ => {
            std::hint::cold_path();
            Deferred::run(fx, |fx| rare(cpu, op, fx));
        }
    }
}

#[inline(never)]
fn rare(cpu: &mut Ppc405, op: &Op, fx: &mut Deferred) {
    if let Err(exception) = try_rare(cpu, op, fx) {
        supervisor::take(cpu, exception, cpu.here());
        fx.slow(Slow::Flush);
    }
    if cpu.supervisor.wants_interrupt() {
        fx.attention();
    }
}

fn try_rare(cpu: &mut Ppc405, op: &Op, fx: &mut Deferred) -> Result<(), Exception> {
    match op.kind {
        K::Flagged => flagged(cpu, Word(op.imm), fx)?,
        K::Mac => mac::multiply_accumulate(cpu, op, fx),
        K::Dlmzb => integer::dlmzb(cpu, op),

        K::Lhbrx => storage::load_reversed(cpu, op, Half, fx),
        K::Lwbrx => storage::load_reversed(cpu, op, Full, fx),
        K::Sthbrx => storage::store_reversed(cpu, op, Half, fx),
        K::Stwbrx => storage::store_reversed(cpu, op, Full, fx),
        K::Lmw => storage::lmw(cpu, op, fx),
        K::Stmw => storage::stmw(cpu, op, fx),
        K::Lswi => storage::lswi(cpu, op, fx)?,
        K::Lswx => storage::lswx(cpu, op, fx)?,
        K::Stswi => storage::stswi(cpu, op, fx),
        K::Stswx => storage::stswx(cpu, op, fx),
        K::Lwarx => storage::lwarx(cpu, op, fx)?,
        K::Stwcx => storage::stwcx(cpu, op, fx)?,
        K::Dcbz => storage::dcbz(cpu, op, fx),
        K::CacheInvalidate => supervisor::invalidate_cache(cpu, fx)?,

        K::Tw => supervisor::trap(op.d, cpu.r[op.a], cpu.r[op.b])?,
        K::Twi => supervisor::trap(op.d, cpu.r[op.a], op.imm)?,
        K::Rfi => supervisor::rfi(cpu, fx)?,
        K::Rfci => supervisor::rfci(cpu, fx)?,
        K::Mfmsr => supervisor::mfmsr(cpu, op)?,
        K::Mtmsr => supervisor::mtmsr(cpu, op, fx)?,
        K::Wrtee => supervisor::wrtee(cpu, op)?,
        K::Mfspr => supervisor::mfspr(cpu, op, fx.now())?,
        K::Mtspr => supervisor::mtspr(cpu, op, fx.now())?,
        K::Sc => return Err(Exception::SystemCall),
        K::FloatingPoint => return Err(supervisor::floating_point(cpu)),
        _ => return Err(Exception::Illegal),
    }
    Ok(())
}

/// An instruction's Rc form.
#[inline(always)]
fn recording(cpu: &mut Ppc405, op: &Op, instruction: impl FnOnce(&mut Ppc405, &Op)) {
    instruction(cpu, op);
    condition::record(cpu, cpu.r[op.d]);
}

/// Runs the plain form of an instruction, and around it what OE and Rc add.
fn flagged(cpu: &mut Ppc405, word: Word, fx: &mut Deferred) -> Result<(), Exception> {
    let (plain, _) = decode::computation(word).ok_or(Exception::Illegal)?;
    if decode::records_overflow(word, plain.kind) {
        cpu.xer.record_overflow(integer::overflows(cpu, &plain));
    }
    common(cpu, &plain, fx);
    if word.rc() {
        condition::record(cpu, cpu.r[plain.d]);
    }
    Ok(())
}
