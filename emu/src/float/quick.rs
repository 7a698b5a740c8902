//! The common case, on the host's arithmetic.
//!
//! Rust's operators round to nearest as IEEE 754 says. When the result is well inside the normal
//! range, no NaN, flushing or flag other than inexact is involved, and inexact can be worked out.

use std::ops::{Add, Div, Mul, Sub};

use super::{Environment, Format, Rounding, flag};

/// A host type that has a guest's format.
pub trait Precision:
    Copy + PartialEq + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const FORMAT: Format;

    /// Ignores the bits above the format's.
    fn of(bits: u64) -> Self;
    fn bits(self) -> u64;
    fn root(self) -> Self;
    /// `self * b + c`, rounded once.
    fn fused(self, b: Self, c: Self) -> Self;
}

macro_rules! precision {
    ($type:ty, $exponent:literal, $fraction:literal) => {
        impl Precision for $type {
            const FORMAT: Format = Format { exponent: $exponent, fraction: $fraction };

            #[inline(always)]
            fn of(bits: u64) -> Self {
                Self::from_bits(bits as _)
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                self.to_bits().into()
            }

            #[inline(always)]
            fn root(self) -> Self {
                self.sqrt()
            }

            #[inline(always)]
            fn fused(self, b: Self, c: Self) -> Self {
                self.mul_add(b, c)
            }
        }
    };
}

precision!(f32, 8, 23);
precision!(f64, 11, 52);

impl Environment {
    #[inline(always)]
    pub fn add<P: Precision>(&mut self, a: u64, b: u64) -> u64 {
        let (x, y) = (P::of(a), P::of(b));
        let sum = x + y;
        if !self.trusts([sum]) {
            return self.soft_add(P::FORMAT, a, b);
        }
        // Taking away the larger operand is always exact, so it shows what was lost.
        self.raise_if((sum - x != y) | (sum - y != x), flag::INEXACT);
        sum.bits()
    }

    #[inline(always)]
    pub fn subtract<P: Precision>(&mut self, a: u64, b: u64) -> u64 {
        self.add::<P>(a, b ^ P::FORMAT.sign())
    }

    #[inline(always)]
    pub fn multiply<P: Precision>(&mut self, a: u64, b: u64) -> u64 {
        let (x, y) = (P::of(a), P::of(b));
        let product = x * y;
        if !self.trusts([x, y, product]) {
            return self.soft_multiply(P::FORMAT, a, b);
        }
        self.raise_if(!is_product(x, y, product), flag::INEXACT);
        product.bits()
    }

    /// `a * b + c`, rounded once.
    #[inline(always)]
    pub fn multiply_add<P: Precision>(&mut self, a: u64, b: u64, c: u64) -> u64 {
        let (x, y, z) = (P::of(a), P::of(b), P::of(c));
        let sum = x.fused(y, z);
        // The exact sum ends where the finer term does, unless both end in one place and that cancels.
        let (product_end, addend_end) = (lowest_place(x) + lowest_place(y), lowest_place(z));
        if !self.trusts([x, y, z, sum]) || product_end == addend_end {
            return self.soft_multiply_add(P::FORMAT, [a, b, c]);
        }
        self.raise_if(product_end.min(addend_end) != lowest_place(sum), flag::INEXACT);
        sum.bits()
    }

    #[inline(always)]
    pub fn divide<P: Precision>(&mut self, a: u64, b: u64) -> u64 {
        let (x, y) = (P::of(a), P::of(b));
        let quotient = x / y;
        if !self.trusts([x, y, quotient]) {
            return self.soft_divide(P::FORMAT, a, b);
        }
        self.raise_if(!is_product(quotient, y, x), flag::INEXACT);
        quotient.bits()
    }

    #[inline(always)]
    pub fn square_root<P: Precision>(&mut self, a: u64) -> u64 {
        let x = P::of(a);
        let root = x.root();
        if !self.trusts([x, root]) {
            return self.soft_square_root(P::FORMAT, a);
        }
        self.raise_if(!is_product(root, root, x), flag::INEXACT);
        root.bits()
    }

    /// The least normal numbers are left out: a tiny result may have been rounded up to one.
    #[inline(always)]
    fn trusts<P: Precision, const N: usize>(&self, values: [P; N]) -> bool {
        let safe = 2 * P::FORMAT.least_normal()..P::FORMAT.infinity();
        // The x87 rounds twice.
        !cfg!(all(target_arch = "x86", not(target_feature = "sse2")))
            && self.rounding == Rounding::Nearest
            && values.iter().all(|value| safe.contains(&P::FORMAT.magnitude(value.bits())))
    }
}

/// The power of two that a normal number's lowest set bit stands for.
#[inline(always)]
fn lowest_place<P: Precision>(value: P) -> i32 {
    let (format, bits) = (P::FORMAT, value.bits());
    let biased = (format.magnitude(bits) >> format.fraction) as i32;
    biased - format.bias() - format.fraction as i32
        + (bits | format.least_normal()).trailing_zeros() as i32
}

/// Whether `a * b` is exactly `near`, given that all are normal and it is within a rounding of it.
#[inline(always)]
fn is_product<P: Precision>(a: P, b: P, near: P) -> bool {
    let odd_part = |value: P| {
        let hidden = P::FORMAT.least_normal();
        let significand = value.bits() & (hidden - 1) | hidden;
        significand >> significand.trailing_zeros()
    };
    odd_part(a).checked_mul(odd_part(b)) == Some(odd_part(near))
}
