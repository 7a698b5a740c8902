//! The registers that decoded instructions name.

use std::ops::{Index, IndexMut};

use super::Registers;

/// Takes results that nobody wants. No instruction reads it.
pub const SINK: u8 = 63;

/// The general registers, then whichever others the instruction set likes to treat alike.
///
/// There is one for every `u8`, so indexing needs neither a check nor a mask. The first 64 are
/// the bits of [`Registers`]; an FPU's come after them.
#[derive(Clone)]
pub struct RegisterFile<T = u32>([T; 256]);

impl<T: Copy + Default> RegisterFile<T> {
    pub fn new() -> Self {
        Self([T::default(); 256])
    }
}

impl<T> Index<u8> for RegisterFile<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, register: u8) -> &T {
        &self.0[usize::from(register)]
    }
}

impl<T> IndexMut<u8> for RegisterFile<T> {
    #[inline(always)]
    fn index_mut(&mut self, register: u8) -> &mut T {
        &mut self.0[usize::from(register)]
    }
}

/// The set that holds one register.
#[inline(always)]
pub const fn bit(register: u8) -> Registers {
    1 << (register & 63)
}
