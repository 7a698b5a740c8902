//! CR and XER, and the instructions that work on them.

use super::Ppc405;
use super::op::Op;

// The bits of a field of CR. The lowest is a copy of XER's SO.
pub const LT: u8 = 8;
pub const GT: u8 = 4;
pub const EQ: u8 = 2;

/// A byte for each field, so that a comparison is one store and a branch one test.
#[derive(Clone, Default)]
pub struct ConditionRegister([u8; 8]);

impl ConditionRegister {
    #[inline]
    pub fn value(&self) -> u32 {
        self.0.iter().fold(0, |value, &field| value << 4 | u32::from(field))
    }

    pub fn from_value(value: u32) -> Self {
        Self(std::array::from_fn(|index| (value >> (28 - 4 * index) & 15) as u8))
    }

    #[inline(always)]
    pub fn field(&self, index: u8) -> u8 {
        self.0[usize::from(index & 7)]
    }

    #[inline(always)]
    fn field_mut(&mut self, index: u8) -> &mut u8 {
        &mut self.0[usize::from(index & 7)]
    }

    /// Bit 0 is CR0's LT.
    #[inline(always)]
    pub fn bit(&self, index: u8) -> bool {
        self.field(index >> 2) & LT >> (index & 3) != 0
    }
}

#[derive(Clone, Default)]
pub struct Xer {
    so: bool,
    ov: bool,
    pub ca: bool,
    /// The length of an indexed string.
    pub byte_count: u8,
}

impl Xer {
    #[inline]
    pub fn value(&self) -> u32 {
        u32::from(self.so) << 31
            | u32::from(self.ov) << 30
            | u32::from(self.ca) << 29
            | u32::from(self.byte_count)
    }

    #[inline]
    pub fn from_value(value: u32) -> Self {
        let bit = |index: u32| value >> index & 1 != 0;
        Self { so: bit(31), ov: bit(30), ca: bit(29), byte_count: value as u8 & 0x7f }
    }

    pub fn record_overflow(&mut self, overflow: bool) {
        self.ov = overflow;
        self.so |= overflow;
    }
}

/// Sets a field to `bits` and XER's SO.
#[inline(always)]
pub fn set_field(cpu: &mut Ppc405, field: u8, bits: u8) {
    *cpu.cr.field_mut(field) = bits | u8::from(cpu.xer.so);
}

#[inline(always)]
fn compare<T: Ord>(cpu: &mut Ppc405, field: u8, a: T, b: T) {
    // EQ, GT and LT are neighbours, so this needs no branch.
    set_field(cpu, field, EQ << (u8::from(a != b) + u8::from(a < b)));
}

/// What an Rc form does with its result.
#[inline(always)]
pub fn record(cpu: &mut Ppc405, result: u32) {
    compare(cpu, 0, result as i32, 0);
}

/// `d` is the field, in all four comparisons.
#[inline(always)]
pub fn cmp(cpu: &mut Ppc405, op: &Op) {
    compare(cpu, op.d, cpu.r[op.a] as i32, cpu.r[op.b] as i32);
}

#[inline(always)]
pub fn cmpi(cpu: &mut Ppc405, op: &Op) {
    compare(cpu, op.d, cpu.r[op.a] as i32, op.imm as i32);
}

#[inline(always)]
pub fn cmpl(cpu: &mut Ppc405, op: &Op) {
    compare(cpu, op.d, cpu.r[op.a], cpu.r[op.b]);
}

#[inline(always)]
pub fn cmpli(cpu: &mut Ppc405, op: &Op) {
    compare(cpu, op.d, cpu.r[op.a], op.imm);
}

/// `crand` and its kin: `d`, `a` and `b` are bits of CR, and `imm` is a truth table.
#[inline]
pub fn logic(cpu: &mut Ppc405, op: &Op) {
    let row = 2 * u8::from(cpu.cr.bit(op.a)) + u8::from(cpu.cr.bit(op.b));
    let (field, mask) = (cpu.cr.field_mut(op.d >> 2), LT >> (op.d & 3));
    *field = *field & !mask | if op.imm >> row & 1 != 0 { mask } else { 0 };
}

/// `d` and `a` are fields.
#[inline]
pub fn mcrf(cpu: &mut Ppc405, op: &Op) {
    *cpu.cr.field_mut(op.d) = cpu.cr.field(op.a);
}

/// Moves XER's flags to field `d`.
pub fn mcrxr(cpu: &mut Ppc405, op: &Op) {
    *cpu.cr.field_mut(op.d) = (cpu.xer.value() >> 28) as u8;
    cpu.xer = Xer { byte_count: cpu.xer.byte_count, ..Xer::default() };
}

#[inline(never)]
pub fn mfcr(cpu: &mut Ppc405, op: &Op) {
    cpu.r[op.d] = cpu.cr.value();
}

/// `imm` has a bit for each field to write.
#[inline(never)]
pub fn mtcrf(cpu: &mut Ppc405, op: &Op) {
    for (index, field) in cpu.cr.0.iter_mut().rev().enumerate() {
        if op.imm >> index & 1 != 0 {
            *field = (cpu.r[op.a] >> (4 * index) & 15) as u8;
        }
    }
}
