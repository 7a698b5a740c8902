//! The control and status register, and the other views of it.

use super::{FCC0, FCSR};
use crate::float::{Environment, Rounding};
use crate::isa::mips::privileged::Exception;
use crate::isa::register_file::RegisterFile;

const ROUNDING: u32 = 3;
const FLAGS_SHIFT: u32 = 2;
const ENABLES_SHIFT: u32 = 7;
const CAUSE_SHIFT: u32 = 12;
const FLAGS: u32 = 0x1f << FLAGS_SHIFT;
const ENABLES: u32 = 0x1f << ENABLES_SHIFT;
const CAUSE: u32 = 0x3f << CAUSE_SHIFT;
/// The cause that no enable masks.
const UNIMPLEMENTED: u32 = 0x20;
const FLUSH: u32 = 1 << 24;
/// Where FENR shows [`FLUSH`].
const FENR_FLUSH: u32 = 4;
/// Each condition code's bit.
const CONDITIONS: [u32; 8] = [23, 25, 26, 27, 28, 29, 30, 31];
/// A write to FEXR or FENR with any of these bits does nothing.
const RESERVED: u32 = 0x007c_0000;
/// What FIR says: a 32-bit unit with singles, doubles and words.
const IMPLEMENTATION: u32 = 0x0013_0000;

/// The control registers' numbers.
pub(in crate::isa::mips) mod number {
    pub const FIR: u32 = 0;
    pub const FCCR: u32 = 25;
    pub const FEXR: u32 = 26;
    pub const FENR: u32 = 28;
    pub const FCSR: u32 = 31;
}

#[inline(always)]
pub(super) fn environment(fcsr: u32) -> Environment {
    Environment {
        rounding: Rounding::of(fcsr),
        flush: fcsr & FLUSH != 0,
        legacy_nans: true,
        raised: 0,
    }
}

/// Takes what a calculation raised. If that traps, its result must not be written.
#[inline(always)]
pub(crate) fn record(fcsr: &mut u32, raised: u32) -> Result<(), Exception> {
    *fcsr = *fcsr & !CAUSE | raised << CAUSE_SHIFT;
    if *fcsr >> ENABLES_SHIFT & raised != 0 {
        return Err(Exception::FloatingPoint);
    }
    *fcsr |= raised << FLAGS_SHIFT;
    Ok(())
}

/// What the last calculation raised.
#[inline(always)]
pub(crate) fn cause(fcsr: u32) -> u32 {
    (fcsr & CAUSE) >> CAUSE_SHIFT
}

/// `cfc1`.
pub(in crate::isa::mips) fn read(r: &RegisterFile, register: u32) -> u32 {
    let (fcsr, codes) = (r[FCSR], (FCC0..FCSR).map(|code| r[code]));
    match register {
        number::FIR => IMPLEMENTATION,
        number::FCCR => codes.rfold(0, |bits, code| bits << 1 | code),
        number::FEXR => fcsr & (CAUSE | FLAGS),
        number::FENR => {
            fcsr & (ENABLES | ROUNDING) | if fcsr & FLUSH != 0 { FENR_FLUSH } else { 0 }
        }
        _ => codes.zip(CONDITIONS).fold(fcsr, |bits, (code, place)| bits | code << place),
    }
}

/// `ctc1`. It traps, after writing, if it leaves a cause that is enabled.
pub(in crate::isa::mips) fn write(
    r: &mut RegisterFile,
    register: u32,
    value: u32,
) -> Result<(), Exception> {
    let mut set_codes = |places: [u32; 8]| {
        (FCC0..).zip(places).for_each(|(code, place)| r[code] = value >> place & 1);
    };
    let (bits, value) = match register {
        number::FCCR if value <= 0xff => {
            set_codes([0, 1, 2, 3, 4, 5, 6, 7]);
            (0, 0)
        }
        number::FEXR if value & RESERVED == 0 => (CAUSE | FLAGS, value),
        number::FENR if value & RESERVED == 0 => {
            let flush = if value & FENR_FLUSH != 0 { FLUSH } else { 0 };
            (ENABLES | ROUNDING | FLUSH, value & !FLUSH | flush)
        }
        number::FCSR => {
            set_codes(CONDITIONS);
            (FLUSH | CAUSE | ENABLES | FLAGS | ROUNDING, value)
        }
        _ => return Ok(()),
    };
    r[FCSR] = r[FCSR] & !bits | value & bits;
    let trapping = (r[FCSR] & ENABLES) >> ENABLES_SHIFT | UNIMPLEMENTED;
    if r[FCSR] >> CAUSE_SHIFT & trapping != 0 { Err(Exception::FloatingPoint) } else { Ok(()) }
}
