//! Moving one register to or from memory, over a port that carries aligned words in lanes.
//!
//! RISC-V has wider registers, and a transfer of its own.

use super::Effects;
use super::register_file::{RegisterFile, SINK, bit};
use crate::ports::{Access, AccessKind};

/// How much is moved, and how a load fills the rest of its register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Byte,
    SignedByte,
    Half,
    SignedHalf,
    Word,
}

impl Width {
    #[inline(always)]
    pub const fn bytes(self) -> u32 {
        match self {
            Self::Byte | Self::SignedByte => 1,
            Self::Half | Self::SignedHalf => 2,
            Self::Word => 4,
        }
    }

    /// The bits of a sign-extended value that a load keeps.
    #[inline(always)]
    const fn mask(self) -> u32 {
        match self {
            Self::Byte => 0xff,
            Self::Half => 0xffff,
            Self::SignedByte | Self::SignedHalf | Self::Word => u32::MAX,
        }
    }
}

/// An access to the `len` bytes at `addr`, or to as many of them as lie in its word. The lowest
/// byte of `data` belongs at `addr`.
#[inline(always)]
pub fn span(kind: AccessKind, addr: u32, len: u32, data: u32) -> Access {
    let offset = addr & 3;
    let bytes = ((1 << len) - 1) << offset & 0xf;
    Access { kind, bytes, addr, data: data << (8 * offset) }
}

/// The same value, rebuilt field by field from where a cold call left it.
///
/// Without this, the hot path's `None` is written to that same place as a byte and copied out as a
/// word, which the host cannot forward from its store buffer.
#[inline(always)]
pub fn unpacked(access: Option<Access>) -> Option<Access> {
    // The mask changes nothing, but keeps rustc from turning this back into a copy.
    access.map(|access| Access { bytes: access.bytes & 0xf, ..access })
}

/// The load or store in flight.
///
/// An ordinary one ends with the same few operations whatever its width and address, so that the
/// host has no branch to guess: shift left, shift right with the sign, mask, write `dest`.
#[derive(Clone)]
pub struct Transfer<const BIG: bool> {
    dest: u8,
    left: u8,
    right: u8,
    mask: u32,
    extra: Extra,
}

/// What an unusual transfer still has to do.
#[derive(Clone, Copy)]
#[repr(u8)]
enum Extra {
    Nothing,
    /// Send the second part of a store.
    Store(Access),
    /// Take the first part of a load, which may be the only one.
    FirstPart {
        addr: u32,
        len: u8,
        reversed: bool,
    },
    /// Join the second part of a load to the first `have` bytes.
    SecondPart {
        first: u32,
        have: u8,
        len: u8,
        reversed: bool,
    },
    /// Take the bytes from `addr` to the end of its word, after the first `have` of eight.
    Gather {
        addr: u32,
        have: u8,
        bytes: u64,
    },
    /// Store the `left` bytes that remain.
    Scatter {
        addr: u32,
        left: u8,
        bytes: u64,
    },
    /// Keep these bits of the register.
    Merge(u32),
}

impl<const BIG: bool> Default for Transfer<BIG> {
    #[inline(always)]
    fn default() -> Self {
        Self { dest: SINK, left: 0, right: 0, mask: 0, extra: Extra::Nothing }
    }
}

impl<const BIG: bool> Transfer<BIG> {
    /// Loads `dest` from any address.
    #[inline(always)]
    pub fn load(&mut self, dest: u8, addr: u32, width: Width, effects: &mut impl Effects) {
        Self::start_load(dest, self.prepare_load(dest, addr, width), effects);
    }

    /// Returns the first access of a load of one or two words from any address, the less significant
    /// into `dest`. Whoever calls this says when they are ready.
    #[inline(always)]
    pub fn load_words(&mut self, dest: u8, addr: u32, wide: bool) -> Access {
        if !wide {
            return self.prepare_load(dest, addr, Width::Word);
        }
        (self.dest, self.extra) = (dest, Extra::Gather { addr, have: 0, bytes: 0 });
        span(AccessKind::Load, addr, 4, 0)
    }

    /// Likewise for a store of `value`, or of its low word.
    #[inline(always)]
    pub fn store_words(&mut self, addr: u32, value: u64, wide: bool) -> Access {
        let (len, value) = if wide { (8, value) } else { (4, value & u64::from(u32::MAX)) };
        self.dest = SINK;
        self.scatter(addr, len, if BIG { value.swap_bytes() >> (64 - 8 * len) } else { value })
    }

    #[inline(always)]
    fn scatter(&mut self, addr: u32, left: u8, bytes: u64) -> Access {
        let len = left.min(4 - (addr & 3) as u8);
        if left > len {
            let (addr, bytes) = (addr.wrapping_add(len.into()), bytes >> (8 * len));
            self.extra = Extra::Scatter { addr, left: left - len, bytes };
        }
        span(AccessKind::Store, addr, len.into(), bytes as u32)
    }

    #[inline(always)]
    fn prepare_load(&mut self, dest: u8, addr: u32, width: Width) -> Access {
        let len = width.bytes();
        if (addr & 3) + len <= 4 {
            self.expect(dest, addr & 3, width);
        } else {
            std::hint::cold_path();
            self.expect_parts(dest, addr, width, false);
        }
        span(AccessKind::Load, addr, len, 0)
    }

    /// Loads `dest` in the other byte order.
    pub fn load_reversed(&mut self, dest: u8, addr: u32, width: Width, effects: &mut impl Effects) {
        self.expect_parts(dest, addr, width, true);
        Self::start_load(dest, span(AccessKind::Load, addr, width.bytes(), 0), effects);
    }

    /// Loads and reserves an aligned word.
    pub fn load_reserved(&mut self, dest: u8, addr: u32, effects: &mut impl Effects) {
        self.expect(dest, 0, Width::Word);
        Self::start_load(dest, span(AccessKind::LoadReserved, addr, 4, 0), effects);
    }

    /// Stores the low part of `value` at any address.
    #[inline(always)]
    pub fn store(&mut self, addr: u32, value: u32, width: Width, effects: &mut impl Effects) {
        let len = width.bytes();
        let data = Self::memory_order(value, len);
        if (addr & 3) + len > 4 {
            std::hint::cold_path();
            let sent = 4 - (addr & 3);
            let rest = data >> (8 * sent);
            self.extra =
                Extra::Store(span(AccessKind::Store, addr.wrapping_add(sent), len - sent, rest));
        }
        self.dest = SINK;
        effects.access(span(AccessKind::Store, addr, len, data));
    }

    /// Stores an aligned word if it is still reserved. `dest` gets 1 if so, or else 0.
    pub fn store_conditional(&mut self, dest: u8, addr: u32, value: u32, fx: &mut impl Effects) {
        // The answer's lowest lane holds the outcome.
        self.expect(dest, 0, Width::Byte);
        fx.access(span(AccessKind::StoreConditional, addr, 4, Self::memory_order(value, 4)));
    }

    /// Takes the answer to the last access, and returns the next one if there is one.
    #[inline(always)]
    pub fn resume(&mut self, registers: &mut RegisterFile, answer: u32) -> Option<Access> {
        if !matches!(self.extra, Extra::Nothing) {
            return unpacked(self.resume_more(registers, answer));
        }
        registers[self.dest] = self.extract(answer);
        None
    }

    /// Doubles are common in some programs, so they skip the general way.
    #[cold]
    #[inline(never)]
    fn resume_more(&mut self, registers: &mut RegisterFile, answer: u32) -> Option<Access> {
        match &mut self.extra {
            Extra::Gather { addr, have, bytes } => {
                *bytes |= u64::from(answer >> (8 * (*addr & 3))) << (8 * *have);
                *have += 4 - (*addr & 3) as u8;
                *addr = (*addr | 3).wrapping_add(1);
                if *have < 8 {
                    return Some(span(AccessKind::Load, *addr, (8 - *have).min(4).into(), 0));
                }
                let value = if BIG { bytes.swap_bytes() } else { *bytes };
                registers[self.dest] = value as u32;
                registers[self.dest.wrapping_add(1)] = (value >> 32) as u32;
                self.extra = Extra::Nothing;
                None
            }
            &mut Extra::Scatter { addr, left, bytes } => {
                self.extra = Extra::Nothing;
                Some(self.scatter(addr, left, bytes))
            }
            _ => self.resume_unusual(registers, answer),
        }
    }

    #[cold]
    #[inline(never)]
    fn resume_unusual(&mut self, registers: &mut RegisterFile, answer: u32) -> Option<Access> {
        registers[self.dest] = match std::mem::replace(&mut self.extra, Extra::Nothing) {
            Extra::Nothing => self.extract(answer),
            Extra::Merge(kept) => self.extract(answer) | kept,
            Extra::Store(access) => return Some(access),
            Extra::Gather { .. } | Extra::Scatter { .. } => unreachable!("`resume_more` took it"),
            Extra::FirstPart { addr, len, reversed } => {
                let first = answer >> (8 * (addr & 3));
                let have = 4 - (addr & 3) as u8;
                if have < len {
                    self.extra = Extra::SecondPart { first, have, len, reversed };
                    let next = addr.wrapping_add(have.into());
                    return Some(span(AccessKind::Load, next, (len - have).into(), 0));
                }
                self.extract_joined(first, len, reversed)
            }
            Extra::SecondPart { first, have, len, reversed } => {
                self.extract_joined(first | answer << (8 * have), len, reversed)
            }
        };
        None
    }

    #[inline(always)]
    fn start_load(dest: u8, access: Access, effects: &mut impl Effects) {
        effects.access(access);
        effects.late(bit(dest), 1);
    }

    /// Prepares for a value at `offset` in the answer.
    #[inline(always)]
    fn expect(&mut self, dest: u8, offset: u32, width: Width) {
        let len = width.bytes();
        self.dest = dest;
        self.left = 8 * if BIG { offset } else { 4 - len - offset } as u8;
        self.right = 8 * (4 - len) as u8;
        self.mask = width.mask();
    }

    /// Prepares to gather a value's bytes at offset 0.
    #[inline]
    fn expect_parts(&mut self, dest: u8, addr: u32, width: Width, reversed: bool) {
        self.expect(dest, 0, width);
        self.extra = Extra::FirstPart { addr, len: width.bytes() as u8, reversed };
    }

    #[inline(always)]
    fn extract(&self, lanes: u32) -> u32 {
        let word = if BIG { lanes.swap_bytes() } else { lanes };
        (word.wrapping_shl(self.left.into()) as i32).wrapping_shr(self.right.into()) as u32
            & self.mask
    }

    fn extract_joined(&self, lanes: u32, len: u8, reversed: bool) -> u32 {
        self.extract(if reversed { reverse(lanes, len.into()) } else { lanes })
    }

    /// Orders the low `len` bytes of `value` so that the lowest has the lowest address.
    #[inline(always)]
    fn memory_order(value: u32, len: u32) -> u32 {
        if BIG && len > 1 { reverse(value, len) } else { value }
    }
}

/// The two halves of MIPS's unaligned accesses. The *left* one moves the register's upper bytes,
/// the most significant at `addr`; the *right* one its lower bytes, the least significant there.
/// Each stops at the edge of the aligned word.
impl<const BIG: bool> Transfer<BIG> {
    pub fn load_left(&mut self, dest: u8, old: u32, addr: u32, effects: &mut impl Effects) {
        let (first, len) = Self::part(addr, BIG);
        let shift = 8 * (4 - len) as u8;
        let extra = Extra::Merge(old & !(u32::MAX << shift));
        *self = Self { dest, left: shift, right: 0, mask: u32::MAX, extra };
        Self::start_load(dest, span(AccessKind::Load, first, len, 0), effects);
    }

    pub fn load_right(&mut self, dest: u8, old: u32, addr: u32, effects: &mut impl Effects) {
        let (first, len) = Self::part(addr, !BIG);
        let shift = 8 * (4 - len) as u8;
        let mask = u32::MAX >> shift;
        *self = Self { dest, left: 0, right: shift, mask, extra: Extra::Merge(old & !mask) };
        Self::start_load(dest, span(AccessKind::Load, first, len, 0), effects);
    }

    pub fn store_left(&mut self, addr: u32, value: u32, effects: &mut impl Effects) {
        let (first, len) = Self::part(addr, BIG);
        self.store_part(first, len, value >> (8 * (4 - len)), effects);
    }

    pub fn store_right(&mut self, addr: u32, value: u32, effects: &mut impl Effects) {
        let (first, len) = Self::part(addr, !BIG);
        self.store_part(first, len, value, effects);
    }

    fn store_part(&mut self, addr: u32, len: u32, value: u32, effects: &mut impl Effects) {
        self.dest = SINK;
        effects.access(span(AccessKind::Store, addr, len, Self::memory_order(value, len)));
    }

    /// The start and length of the bytes from `addr` up or down to the edge of its word.
    fn part(addr: u32, upwards: bool) -> (u32, u32) {
        if upwards { (addr, 4 - (addr & 3)) } else { (addr & !3, (addr & 3) + 1) }
    }
}

/// The low `len` bytes of `value` in the opposite order.
#[inline(always)]
pub fn reverse(value: u32, len: u32) -> u32 {
    value.swap_bytes() >> (8 * (4 - len))
}
