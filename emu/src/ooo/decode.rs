//! Decoded instructions by address, with what the stages would otherwise work out each time.

use super::Setup;
use super::slots::Ring;
use crate::isa::renaming::{Class, Renaming, Shape, Steering};
use crate::units;

/// Which code issues an instruction. All but the last take two sources, one result and any ALU.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Route {
    Simple,
    Control,
    Memory,
    General,
}

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Decoded<Op> {
    pub shape: Shape<Op>,
    pub route: Route,
    /// Whether fetching may do anything but go straight on after it.
    pub turns: bool,
    /// All ones for a load, and for a store.
    pub if_load: i8,
    pub if_store: i8,
    pub lanes: u32,
}

/// An entry is used only for the very word that it was decoded from, so none is ever stale.
pub struct Decoder<I: Renaming> {
    alu: Alu,
    cache: Box<Ring<Decoded<I::Op>, 2048>>,
}

#[derive(Clone, Copy)]
struct Alu {
    is_slow: bool,
    /// Whether an instruction may find every ALU busy.
    is_scarce: bool,
}

impl<I: Renaming> Decoder<I> {
    pub fn new(setup: &Setup) -> Self {
        let (class, mut units) = (units::Class::Alu, setup.units.clone());
        let suffice = (0..setup.params.issue_width).all(|_| units.try_start(class, 0));
        let alu = Alu {
            is_slow: units.latency(class) > 1,
            is_scarce: !suffice || units.reach(class) > 1,
        };
        let nothing = Self::decode(0, alu);
        Self { alu, cache: Box::new(Ring::from_fn(|_| nothing)) }
    }

    #[inline(always)]
    pub fn get(&mut self, pc: u32, lanes: u32) -> &Decoded<I::Op> {
        let entry = &mut self.cache[pc >> I::ARCH.alignment_bits()];
        if entry.lanes != lanes {
            *entry = Self::decode(lanes, self.alu);
        }
        entry
    }

    /// What stands for an instruction that could not be fetched, or for an interrupt.
    pub fn stand_in(&self, class: Class) -> Decoded<I::Op> {
        let mut decoded = Self::decode(0, self.alu);
        decoded.shape.class = class;
        decoded
    }

    #[cold]
    #[inline(never)]
    fn decode(lanes: u32, alu: Alu) -> Decoded<I::Op> {
        let mut shape = I::shape(I::ARCH.swap_lanes(lanes));
        if alu.is_slow && shape.class == Class::Simple {
            shape.class = Class::Long;
        }
        let route = match shape.class {
            _ if alu.is_scarce || shape.source_count > 2 || shape.paired => Route::General,
            Class::Simple => Route::Simple,
            Class::Control => Route::Control,
            Class::Load | Class::Store => Route::Memory,
            _ => Route::General,
        };
        Decoded {
            shape,
            route,
            turns: shape.steering != Steering::Straight || shape.class.is_serial(),
            if_load: -i8::from(shape.class == Class::Load),
            if_store: -i8::from(shape.class == Class::Store),
            lanes,
        }
    }
}
