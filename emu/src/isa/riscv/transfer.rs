//! Moving one register to or from memory, over a port that carries aligned words and doublewords.

use super::float::{F0, boxed};
use super::{RegisterFile, unsigned, word};
use crate::isa::register_file::SINK;
use crate::isa::transfer::span;
use crate::ports::{Access, AccessKind};

/// How much is moved, and how a load fills the rest of its register.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Byte,
    SignedByte,
    Half,
    SignedHalf,
    Word,
    SignedWord,
    Double,
}

impl Width {
    #[inline(always)]
    pub const fn bytes(self) -> u32 {
        match self {
            Self::Byte | Self::SignedByte => 1,
            Self::Half | Self::SignedHalf => 2,
            Self::Word | Self::SignedWord => 4,
            Self::Double => 8,
        }
    }

    /// The bits of a sign-extended value that a load keeps.
    #[inline(always)]
    const fn mask(self) -> u64 {
        match self {
            Self::Byte | Self::Half | Self::Word => (1 << (8 * self.bytes())) - 1,
            _ => u64::MAX,
        }
    }

    /// Whether one access does it.
    #[inline(always)]
    const fn fits_at(self, addr: u32) -> bool {
        match self {
            Self::Double => addr.is_multiple_of(8),
            _ => (addr & 3) + self.bytes() <= 4,
        }
    }
}

/// Gives the new value of a word or doubleword from its old one and an operand. Words come with
/// their signs extended, which keeps their unsigned order too.
pub type Update = fn(u64, u64) -> u64;

/// The load or store in flight. Each method that starts one returns its first access.
///
/// An ordinary one ends with the same few operations whatever its width and address, so that the
/// host has no branch to guess: shift left, shift right with the sign, mask, write `dest`.
#[derive(Clone)]
pub struct Transfer {
    dest: u8,
    left: u8,
    right: u8,
    /// The upper word of the last doubleword that it stored.
    pub upper: u32,
    mask: u64,
    extra: Extra,
}

/// What an unusual transfer still has to do.
#[derive(Clone, Copy)]
#[repr(u8)]
enum Extra {
    Nothing,
    /// Take the bytes from `addr` to the end of its word, after the first `have` of `len`.
    Gather {
        have: u8,
        len: u8,
        addr: u32,
        bytes: u64,
    },
    /// Store the `left` bytes that remain.
    Scatter {
        left: u8,
        addr: u32,
        bytes: u64,
    },
    /// Turn a store-conditional's answer into 1 for failure.
    Invert,
    /// Take the old value of an atomic update, and try to store the new one. Or, once it has the old
    /// value, finish or start again.
    Atomic {
        width: Width,
        stores: bool,
        addr: u32,
        update: Update,
        operand: u64,
    },
}

impl Default for Transfer {
    #[inline(always)]
    fn default() -> Self {
        Self { dest: SINK, left: 0, right: 0, upper: 0, mask: 0, extra: Extra::Nothing }
    }
}

impl Transfer {
    /// Loads `dest` from any address.
    #[inline(always)]
    pub fn load(&mut self, dest: u8, addr: u32, width: Width) -> Access {
        if !width.fits_at(addr) {
            std::hint::cold_path();
            return self.gather(dest, addr, width);
        }
        self.expect(dest, addr & 3, width);
        self.access(AccessKind::Load, addr, 0, width)
    }

    /// The general way, which also boxes a single that goes to a floating-point register.
    #[inline(always)]
    pub fn gather(&mut self, dest: u8, addr: u32, width: Width) -> Access {
        self.expect(dest, 0, width);
        self.extra = Extra::Gather { have: 0, len: width.bytes() as u8, addr, bytes: 0 };
        span(AccessKind::Load, addr, width.bytes().min(4), 0)
    }

    /// Stores the low part of `value` at any address.
    #[inline(always)]
    pub fn store(&mut self, addr: u32, value: u64, width: Width) -> Access {
        self.dest = SINK;
        if !width.fits_at(addr) {
            std::hint::cold_path();
            let bytes = if width == Width::Double { value } else { unsigned::<32>(value) };
            return self.scatter(addr, width.bytes() as u8, bytes);
        }
        self.access(AccessKind::Store, addr, value, width)
    }

    /// Stores a doubleword at a device, whose answer goes to `dest`.
    pub fn call(&mut self, dest: u8, addr: u32, value: u64) -> Access {
        self.expect(dest, 0, Width::Double);
        self.access(AccessKind::Store, addr, value, Width::Double)
    }

    /// This and the next two need an aligned address.
    pub fn load_reserved(&mut self, dest: u8, addr: u32, width: Width) -> Access {
        self.expect(dest, 0, width);
        self.access(AccessKind::LoadReserved, addr, 0, width)
    }

    /// Stores if the address is still reserved. `dest` gets 0 if so, or else 1.
    pub fn store_conditional(&mut self, dest: u8, addr: u32, value: u64, width: Width) -> Access {
        (self.dest, self.extra) = (dest, Extra::Invert);
        self.access(AccessKind::StoreConditional, addr, value, width)
    }

    /// Changes memory atomically, by a reserving load and a conditional store that repeat until
    /// they succeed. `dest` gets the old value.
    pub fn update(
        &mut self,
        dest: u8,
        addr: u32,
        update: Update,
        operand: u64,
        width: Width,
    ) -> Access {
        let operand = if width == Width::Double { operand } else { word(operand) };
        self.extra = Extra::Atomic { width, stores: false, addr, update, operand };
        self.load_reserved(dest, addr, width)
    }

    /// Takes the answer to the last access, and returns the next one if there is one.
    #[inline(always)]
    pub fn resume(&mut self, registers: &mut RegisterFile, answer: u64) -> Option<Access> {
        if !matches!(self.extra, Extra::Nothing) {
            // As `unpacked` does, but for any width.
            let next = self.resume_unusual(registers, answer)?;
            return Some(Access {
                bytes: if next.is_double() { 0xff } else { next.bytes },
                ..next
            });
        }
        registers[self.dest] = self.extract(answer);
        None
    }

    #[cold]
    #[inline(never)]
    fn resume_unusual(&mut self, registers: &mut RegisterFile, answer: u64) -> Option<Access> {
        registers[self.dest] = match std::mem::replace(&mut self.extra, Extra::Nothing) {
            Extra::Nothing => self.extract(answer),
            Extra::Gather { have, len, addr, bytes } => {
                let bytes = bytes | answer >> (8 * (addr & 3)) << (8 * have);
                let (have, addr) = (have + 4 - (addr & 3) as u8, (addr | 3).wrapping_add(1));
                if have < len {
                    self.extra = Extra::Gather { have, len, addr, bytes };
                    return Some(span(AccessKind::Load, addr, (len - have).min(4).into(), 0));
                }
                if self.dest >= F0 && len == 4 { boxed::<f32>(bytes) } else { self.extract(bytes) }
            }
            Extra::Scatter { left, addr, bytes } => return Some(self.scatter(addr, left, bytes)),
            Extra::Invert => u64::from(answer == 0),
            Extra::Atomic { stores: true, .. } if answer != 0 => return None,
            Extra::Atomic { width, stores, addr, update, operand } => {
                self.extra = Extra::Atomic { width, stores: !stores, addr, update, operand };
                if stores {
                    return Some(self.access(AccessKind::LoadReserved, addr, 0, width));
                }
                // Nothing can look at the register before the instruction ends.
                let old = self.extract(answer);
                registers[self.dest] = old;
                let new = update(old, operand);
                return Some(self.access(AccessKind::StoreConditional, addr, new, width));
            }
        };
        None
    }

    #[inline(always)]
    fn access(&mut self, kind: AccessKind, addr: u32, value: u64, width: Width) -> Access {
        if width != Width::Double {
            return span(kind, addr, width.bytes(), value as u32);
        }
        self.upper = (value >> 32) as u32;
        Access::double(kind, addr, value as u32)
    }

    #[inline(always)]
    fn scatter(&mut self, addr: u32, left: u8, bytes: u64) -> Access {
        let len = left.min(4 - (addr & 3) as u8);
        if left > len {
            let (addr, bytes) = (addr.wrapping_add(len.into()), bytes >> (8 * len));
            self.extra = Extra::Scatter { left: left - len, addr, bytes };
        }
        span(AccessKind::Store, addr, len.into(), bytes as u32)
    }

    /// Prepares for a value at `offset` in the answer.
    #[inline(always)]
    fn expect(&mut self, dest: u8, offset: u32, width: Width) {
        let spare = 8 - width.bytes();
        self.dest = dest;
        self.left = 8 * (spare - offset) as u8;
        self.right = 8 * spare as u8;
        self.mask = width.mask();
    }

    #[inline(always)]
    fn extract(&self, lanes: u64) -> u64 {
        (lanes.wrapping_shl(self.left.into()) as i64).wrapping_shr(self.right.into()) as u64
            & self.mask
    }
}
