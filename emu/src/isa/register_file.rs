//! The registers that decoded instructions name.

use std::ops::{Index, IndexMut};

use super::Registers;

/// Takes results that nobody wants. No instruction reads it.
pub const SINK: u8 = 63;

/// The general registers, then whichever others the instruction set likes to treat alike.
///
/// There is a word for every `u8`, so indexing needs neither a check nor a mask. The first 64 are
/// the bits of [`Registers`]; an FPU's come after them.
#[derive(Clone)]
pub struct RegisterFile([u32; 256]);

impl RegisterFile {
    pub fn new() -> Self {
        Self([0; 256])
    }
}

impl Index<u8> for RegisterFile {
    type Output = u32;

    #[inline(always)]
    fn index(&self, register: u8) -> &u32 {
        &self.0[usize::from(register)]
    }
}

impl IndexMut<u8> for RegisterFile {
    #[inline(always)]
    fn index_mut(&mut self, register: u8) -> &mut u32 {
        &mut self.0[usize::from(register)]
    }
}

/// The set that holds one register.
#[inline(always)]
pub const fn bit(register: u8) -> Registers {
    1 << (register & 63)
}
