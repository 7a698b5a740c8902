//! Every operation, worked out exactly in integers and then rounded once.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use Value::{Finite, Infinite, Nan, Zero};

use super::{Environment, Format, Rounding, flag};

/// The place of a normalised significand's leading bit. With the top one clear, any shift past
/// the end leaves less than a half.
const LEADING: u32 = 62;

/// A value without its sign.
#[derive(Clone, Copy)]
enum Value {
    Zero,
    Finite(Magnitude),
    Infinite,
    Nan,
}

/// `significand * 2^exponent`, normalised, so that the fields' order is the values'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Magnitude {
    exponent: i32,
    significand: u64,
}

impl Environment {
    #[inline(never)]
    pub(super) fn soft_add(&mut self, format: Format, a: u64, b: u64) -> u64 {
        let ((a_negative, a), (b_negative, b)) = (self.unpack(format, a), self.unpack(format, b));
        let opposed = a_negative != b_negative;
        let cancelled = format.signed(self.rounding == Rounding::Down, 0);
        match (a, b) {
            (Nan, _) | (_, Nan) => self.nan(format),
            (Infinite, Infinite) if opposed => self.invalid(format),
            (Zero, Zero) if opposed => cancelled,
            (Infinite, _) | (_, Zero) => self.pack(format, a_negative, a),
            (_, Infinite) | (Zero, _) => self.pack(format, b_negative, b),
            (Finite(a), Finite(b)) if opposed && a == b => cancelled,
            (Finite(a), Finite(b)) => {
                let (negative, large, small) =
                    if a > b { (a_negative, a, b) } else { (b_negative, b, a) };
                // From 64 places down, it only matters that the smaller one is there.
                let distance = large.exponent.abs_diff(small.exponent);
                let small = if distance < 64 { wide(small) << (64 - distance) } else { 1 };
                let sum =
                    if opposed { (wide(large) << 64) - small } else { (wide(large) << 64) + small };
                self.round(format, negative, sum, large.exponent - 64)
            }
        }
    }

    #[inline(never)]
    pub(super) fn soft_multiply(&mut self, format: Format, a: u64, b: u64) -> u64 {
        let ((a_negative, a), (b_negative, b)) = (self.unpack(format, a), self.unpack(format, b));
        let negative = a_negative != b_negative;
        match (a, b) {
            (Nan, _) | (_, Nan) => self.nan(format),
            (Infinite, Zero) | (Zero, Infinite) => self.invalid(format),
            (Infinite, _) | (_, Infinite) => format.signed(negative, format.infinity()),
            (Zero, _) | (_, Zero) => format.signed(negative, 0),
            (Finite(a), Finite(b)) => {
                self.round(format, negative, wide(a) * wide(b), a.exponent + b.exponent)
            }
        }
    }

    #[inline(never)]
    pub(super) fn soft_multiply_add(&mut self, format: Format, operands: [u64; 3]) -> u64 {
        let [(a_negative, a), (b_negative, b), (c_negative, c)] =
            operands.map(|bits| self.unpack(format, bits));
        let (negative, cancelled) =
            (a_negative != b_negative, format.signed(self.rounding == Rounding::Down, 0));
        let opposed = negative != c_negative;
        match (a, b, c) {
            (Infinite, Zero, _) | (Zero, Infinite, _) => self.invalid(format),
            (Nan, ..) | (_, Nan, _) | (.., Nan) => self.nan(format),
            (Infinite, _, Infinite) | (_, Infinite, Infinite) if opposed => self.invalid(format),
            (Infinite, ..) | (_, Infinite, _) => format.signed(negative, format.infinity()),
            (Zero, _, Zero) | (_, Zero, Zero) if opposed => cancelled,
            (Zero, ..) | (_, Zero, _) | (.., Infinite) => self.pack(format, c_negative, c),
            (Finite(a), Finite(b), Zero) => {
                self.round(format, negative, wide(a) * wide(b), a.exponent + b.exponent)
            }
            (Finite(a), Finite(b), Finite(c)) => {
                // Both end in 20 zeros or more. So bits are only lost from one that is too small to cancel the other.
                let terms = [
                    (wide(a) * wide(b), a.exponent + b.exponent),
                    (wide(c) << LEADING, c.exponent - LEADING as i32),
                ];
                let exponent = terms[0].1.max(terms[1].1);
                let [product, addend] = terms.map(|(term, own)| {
                    let by = exponent.abs_diff(own).min(127);
                    term >> by | u128::from(term.trailing_zeros() < by)
                });
                let sum = if opposed { product.abs_diff(addend) } else { product + addend };
                let negative = if product > addend { negative } else { c_negative };
                if sum == 0 { cancelled } else { self.round(format, negative, sum, exponent) }
            }
        }
    }

    #[inline(never)]
    pub(super) fn soft_divide(&mut self, format: Format, a: u64, b: u64) -> u64 {
        let ((a_negative, a), (b_negative, b)) = (self.unpack(format, a), self.unpack(format, b));
        let negative = a_negative != b_negative;
        match (a, b) {
            (Nan, _) | (_, Nan) => self.nan(format),
            (Infinite, Infinite) | (Zero, Zero) => self.invalid(format),
            (Infinite, _) => format.signed(negative, format.infinity()),
            (Zero, _) | (_, Infinite) => format.signed(negative, 0),
            (_, Zero) => {
                self.raised |= flag::DIVIDE_BY_ZERO;
                format.signed(negative, format.infinity())
            }
            (Finite(a), Finite(b)) => {
                let dividend = wide(a) << 62;
                let quotient = dividend / wide(b);
                let sticky = u128::from(quotient * wide(b) != dividend);
                self.round(format, negative, quotient | sticky, a.exponent - b.exponent - 62)
            }
        }
    }

    #[inline(never)]
    pub(super) fn soft_square_root(&mut self, format: Format, a: u64) -> u64 {
        match self.unpack(format, a) {
            (_, Nan) => self.nan(format),
            (true, Finite(_) | Infinite) => self.invalid(format),
            (false, Finite(a)) => {
                let shift = 62 + (a.exponent & 1);
                let square = wide(a) << shift;
                let root = square.isqrt();
                let sticky = u128::from(root * root != square);
                self.round(format, false, root | sticky, (a.exponent - shift) / 2)
            }
            (negative, same) => self.pack(format, negative, same),
        }
    }

    /// Converts between formats.
    pub fn convert(&mut self, from: Format, to: Format, a: u64) -> u64 {
        let (negative, a) = self.unpack(from, a);
        self.pack(to, negative, a)
    }

    /// Converts an integer of up to 64 bits.
    pub fn convert_integer(&mut self, to: Format, whole: i128) -> u64 {
        if whole == 0 { 0 } else { self.round(to, whole < 0, whole.unsigned_abs(), 0) }
    }

    /// Rounds to an integer of up to 64 bits. What is not in `range` is invalid, and the error says
    /// whether it was below.
    #[inline]
    pub fn round_to_integer(
        &mut self,
        from: Format,
        a: u64,
        rounding: Rounding,
        range: RangeInclusive<i128>,
    ) -> Result<i128, bool> {
        let (negative, value) = self.unpack(from, a);
        let (magnitude, inexact) = match value {
            Zero => (0, false),
            Finite(Magnitude { exponent: exponent @ 0..2, significand }) => {
                (significand << exponent, false)
            }
            Finite(Magnitude { exponent: exponent @ ..0, significand }) => {
                shift_rounding(significand, exponent.unsigned_abs(), negative, rounding)
            }
            _ => {
                self.raised |= flag::INVALID;
                return Err(negative && !matches!(value, Nan));
            }
        };
        let whole = if negative { -i128::from(magnitude) } else { magnitude.into() };
        if !range.contains(&whole) {
            self.raised |= flag::INVALID;
            return Err(negative);
        }
        self.raise_if(inexact, flag::INEXACT);
        Ok(whole)
    }

    /// A quiet NaN is invalid only if the comparison `signals`.
    #[inline]
    pub fn compare(&mut self, format: Format, a: u64, b: u64, signals: bool) -> Option<Ordering> {
        if format.magnitude(a).max(format.magnitude(b)) > format.infinity() {
            self.raise_if(signals, flag::INVALID);
            self.unpack(format, a);
            self.unpack(format, b);
            return None;
        }
        let rank = |bits: u64| {
            let magnitude = format.magnitude(bits) as i64;
            if bits & format.sign() != 0 { -magnitude } else { magnitude }
        };
        Some(rank(a).cmp(&rank(b)))
    }

    /// The one that is `wanted` against the other. A NaN gives way to a number, and -0 is less than +0.
    pub fn extremum(&mut self, format: Format, a: u64, b: u64, wanted: Ordering) -> u64 {
        match self.compare(format, a, b, false) {
            Some(order) if order.then(b.cmp(&a)) == wanted => a,
            None if format.is_nan(a) && format.is_nan(b) => self.nan(format),
            None if format.is_nan(b) => a,
            _ => b,
        }
    }

    /// Returns whether the sign is set, and the rest. A signalling NaN is invalid.
    #[inline]
    fn unpack(&mut self, format: Format, bits: u64) -> (bool, Value) {
        let magnitude = format.magnitude(bits);
        let value = match magnitude.cmp(&format.infinity()) {
            Ordering::Greater => {
                self.raise_if((magnitude & format.quiet() != 0) == self.legacy_nans, flag::INVALID);
                Nan
            }
            Ordering::Equal => Infinite,
            Ordering::Less if magnitude == 0 => Zero,
            Ordering::Less => {
                let biased = (magnitude >> format.fraction).max(1);
                let significand = magnitude - ((biased - 1) << format.fraction);
                let shift = LEADING - significand.ilog2();
                let exponent = biased as i32 - format.bias() - (format.fraction + shift) as i32;
                Finite(Magnitude { exponent, significand: significand << shift })
            }
        };
        (bits & format.sign() != 0, value)
    }

    fn pack(&mut self, format: Format, negative: bool, value: Value) -> u64 {
        match value {
            Zero => format.signed(negative, 0),
            Finite(value) => self.round(format, negative, wide(value), value.exponent),
            Infinite => format.signed(negative, format.infinity()),
            Nan => self.nan(format),
        }
    }

    /// Rounds `exact * 2^exponent`, which is not zero.
    fn round(&mut self, format: Format, negative: bool, exact: u128, exponent: i32) -> u64 {
        let aligned = exact << exact.leading_zeros();
        let significand =
            (aligned >> (127 - LEADING)) as u64 | u64::from(aligned << (LEADING + 1) != 0);
        let biased = exponent + exact.ilog2() as i32 + format.bias();
        let spare = LEADING - format.fraction;
        let (rounded, inexact) = shift_rounding(significand, spare, negative, self.rounding);
        let magnitude = if biased > 0 {
            // The leading bit adds 1 to the exponent, or 2 if rounding carried.
            let magnitude = ((biased as u64 - 1) << format.fraction) + rounded;
            self.raise_if(inexact, flag::INEXACT);
            if magnitude < format.infinity() { magnitude } else { self.overflow(format, negative) }
        } else if self.flush {
            0
        } else {
            // MIPS asks whether a result is tiny after rounding it.
            let tiny = biased < 0 || rounded < 2 * format.least_normal();
            let shift = spare + 1 + biased.unsigned_abs();
            let (magnitude, inexact) = shift_rounding(significand, shift, negative, self.rounding);
            self.raise_if(inexact, flag::INEXACT);
            self.raise_if(inexact && tiny, flag::UNDERFLOW);
            magnitude
        };
        format.signed(negative, magnitude)
    }

    fn overflow(&mut self, format: Format, negative: bool) -> u64 {
        self.raised |= flag::OVERFLOW | flag::INEXACT;
        let is_nearest = matches!(self.rounding, Rounding::Nearest | Rounding::NearestAway);
        let infinite = is_nearest || leads_away(self.rounding, negative);
        format.infinity() - u64::from(!infinite)
    }

    fn invalid(&mut self, format: Format) -> u64 {
        self.raised |= flag::INVALID;
        self.nan(format)
    }

    #[inline]
    pub(super) fn raise_if(&mut self, condition: bool, flags: u32) {
        self.raised |= if condition { flags } else { 0 };
    }
}

fn wide(magnitude: Magnitude) -> u128 {
    magnitude.significand.into()
}

/// Whether a directed rounding moves a value of this sign away from zero.
fn leads_away(rounding: Rounding, negative: bool) -> bool {
    rounding == if negative { Rounding::Down } else { Rounding::Up }
}

/// Shifts right, rounds, and says whether anything was lost.
#[inline]
fn shift_rounding(significand: u64, by: u32, negative: bool, rounding: Rounding) -> (u64, bool) {
    let shifted = (u128::from(significand) << 64) >> by.min(64);
    let (kept, lost) = ((shifted >> 64) as u64, shifted as u64);
    let up = match rounding {
        Rounding::Nearest => lost > (1 << 63) - (kept & 1),
        Rounding::NearestAway => lost >= 1 << 63,
        directed => lost != 0 && leads_away(directed, negative),
    };
    (kept + u64::from(up), lost != 0)
}
