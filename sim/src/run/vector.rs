//! The loop over a run of lanes, compiled once for each kind of vector instruction.
//!
//! Vector instructions want each field of all lanes side by side, but authors write one struct. So
//! while a run lasts, small components are kept as [`Columns`]. The loop puts each together, calls
//! it and takes it apart again, and the optimiser leaves only the loads and stores that matter.
#![allow(unsafe_code)]

use std::mem::{MaybeUninit, needs_drop};
use std::ops::Range;

use super::Seat;
use super::group::{END, PHASE, START};
use super::io::{Context, DENSE, Io};
use super::wiring::{Ports, Shape, Slot};
use crate::Component;

/// Four bytes of a component, padding included.
type Word = MaybeUninit<u32>;

/// A group's components, and while `columns` is not empty, their newer copy.
pub struct Columns<C> {
    rows: Vec<C>,
    /// Word `w` of lane `l` is at `w * rows.len() + l`.
    columns: Vec<Word>,
}

impl<C: Component> Columns<C> {
    /// How many columns there are; 0 for a component that is large or may hold pointers.
    const WORDS: usize = match align_of::<C>() == 4 && size_of::<C>() <= 64 && !needs_drop::<C>() {
        true => size_of::<C>() / 4,
        false => 0,
    };

    pub fn new() -> Self {
        Self { rows: Vec::new(), columns: Vec::new() }
    }

    /// The components, which must not be split.
    #[inline(always)]
    pub fn rows(&self) -> &[C] {
        assert!(C::SLEEPS || self.columns.is_empty(), "a component panicked in an earlier run");
        &self.rows
    }

    /// As [`Columns::rows`].
    #[inline(always)]
    pub fn rows_mut(&mut self) -> &mut Vec<C> {
        self.rows();
        &mut self.rows
    }

    /// Moves the components into columns.
    pub fn split(&mut self) {
        let lanes = self.rows().len();
        self.columns.resize(Self::WORDS * lanes, Word::uninit());
        for (lane, row) in self.rows.iter().enumerate() {
            // SAFETY: the columns were just sized for `lanes`.
            unsafe { Self::scatter(row, self.columns.as_mut_ptr().wrapping_add(lane), lanes) };
        }
    }

    /// Undoes [`Columns::split`].
    pub fn join(&mut self) {
        let lanes = self.rows.len();
        for (lane, row) in self.rows.iter_mut().enumerate().filter(|_| !self.columns.is_empty()) {
            // SAFETY: `split` filled the columns for these rows, and they are given up below.
            *row = unsafe { Self::gather(self.columns.as_ptr().add(lane), lanes) };
        }
        self.columns.clear();
    }

    /// # Safety
    /// `WORDS` is not 0, and that many words, `stride` apart from `first`, hold a component.
    #[inline(always)]
    unsafe fn gather(first: *const Word, stride: usize) -> C {
        let mut component = MaybeUninit::<C>::uninit();
        // SAFETY: the caller's promise, and a component is `WORDS` aligned words.
        unsafe {
            for word in 0..Self::WORDS {
                component.as_mut_ptr().cast::<Word>().add(word).write(*first.add(word * stride));
            }
            component.assume_init()
        }
    }

    /// # Safety
    /// `WORDS` words, `stride` apart from `first`, may be written.
    #[inline(always)]
    unsafe fn scatter(component: &C, first: *mut Word, stride: usize) {
        for word in 0..Self::WORDS {
            // SAFETY: as for `gather`.
            unsafe {
                *first.add(word * stride) = *(&raw const *component).cast::<Word>().add(word)
            };
        }
    }

    /// Runs one step of the cycle for some lanes, in order. The components must be split.
    #[inline(always)]
    pub fn run<const STEP: u8>(
        &mut self,
        ports: Ports<C>,
        context: &mut Context,
        first: Seat,
        vector: bool,
    ) {
        let Range { start, end } = first.lane..first.lane + ports.lanes();
        let stride = self.rows.len();
        assert!(end <= stride && self.columns.len() == Self::WORDS * stride);
        let rows = &mut self.rows[start..end];
        let columns = self.columns.get_mut(start..).unwrap_or_default();
        let (slots, shape) = ports.into_parts();
        let extent = Extent { shape, first, stride };
        // SAFETY: the parts belong together, the assertion covers the columns, and each loop is
        // called only on a host that can run it.
        unsafe {
            if extent.shape.lanes() == 1 {
                return single::<C, STEP>(rows, columns, slots, context, extent);
            } else if !vector {
                return scalar::<C, STEP>(rows, columns, slots, context, extent);
            }
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx512vl") {
                return avx512::<C, STEP>(rows, columns, slots, context, extent);
            } else if is_x86_feature_detected!("avx2") {
                return avx2::<C, STEP>(rows, columns, slots, context, extent);
            }
            portable::<C, STEP>(rows, columns, slots, context, extent);
        }
    }
}

struct Extent<C> {
    shape: Shape<C>,
    first: Seat,
    stride: usize,
}

// The slices are separate arguments so that the optimiser knows that no signal overlaps them.
macro_rules! lane_loop {
    ($(#[$attribute:meta])* $name:ident, $after_each:stmt) => {
        /// # Safety
        /// `slots` belongs to the extent's shape, `rows` and `columns` start at its first lane and
        /// hold all its lanes, and the host has the instructions.
        $(#[$attribute])*
        unsafe fn $name<C: Component, const STEP: u8>(
            rows: &mut [C],
            columns: &mut [Word],
            slots: &[Slot],
            context: &mut Context,
            Extent { shape, first, stride }: Extent<C>,
        ) {
            // SAFETY: the caller's promise.
            let mut ports = unsafe { shape.rejoin(slots) };
            for lane in 0..ports.lanes() {
                let io = &mut Io::<C, DENSE> { ports: &mut ports, context, first, lane };
                // SAFETY: the caller's promise.
                unsafe {
                    if Columns::<C>::WORDS == 0 {
                        step::<C, STEP>(rows.get_unchecked_mut(lane), io);
                    } else {
                        let words = columns.as_mut_ptr().add(lane);
                        let mut component = Columns::gather(words, stride);
                        step::<C, STEP>(&mut component, io);
                        Columns::scatter(&component, words, stride);
                    }
                }
                $after_each
            }
        }
    };
}

#[inline(always)]
fn step<C: Component, const STEP: u8>(component: &mut C, io: &mut Io<C, DENSE>) {
    match STEP {
        START => component.start(io),
        PHASE => component.phase(io),
        END => _ = component.end(io),
        _ => unreachable!(),
    }
}

lane_loop!(
    #[inline(always)]
    single,
    return
);
// The barrier keeps the loop scalar, which spares short runs a vector loop's checks for overlap.
lane_loop!(
    #[inline(always)]
    scalar,
    std::hint::black_box(())
);
lane_loop!(
    #[inline(never)]
    portable,
    {}
);
#[cfg(target_arch = "x86_64")]
lane_loop!(
    #[target_feature(enable = "avx2")]
    avx2,
    {}
);
#[cfg(target_arch = "x86_64")]
lane_loop!(
    #[target_feature(enable = "avx512f,avx512vl")]
    avx512,
    {}
);
