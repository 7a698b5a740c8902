//! The loop over a run of lanes, compiled once for each kind of vector instruction.
//!
//! Vector instructions want each field of all lanes side by side, but authors write one struct. So
//! while a run lasts, small components are kept as [`Columns`]. The loop puts each together, calls
//! it and takes it apart again, and the optimiser leaves only the loads and stores that matter.
#![allow(unsafe_code)]

use std::mem::{MaybeUninit, needs_drop};
use std::ptr::slice_from_raw_parts_mut;

use super::group::{END, PHASE, START};
use super::io::{DENSE, Io};
use super::ports::{Ports, Slot};
use super::{Context, Seat};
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

    /// Works out one step of the cycle for some lanes. The components must be split.
    pub fn bind<const STEP: u8>(&mut self, ports: Ports<C>, first: Seat, vector: bool) -> Loop {
        let (stride, lanes) = (self.rows.len(), ports.lanes());
        assert!(self.columns.len() == Self::WORDS * stride && first.lane + lanes <= stride);
        let function = match (lanes, vector) {
            (1, _) => single::<C, STEP>,
            (_, false) => scalar::<C, STEP>,
            #[cfg(target_arch = "x86_64")]
            _ if is_x86_feature_detected!("avx512vl") => avx512::<C, STEP>,
            #[cfg(target_arch = "x86_64")]
            _ if is_x86_feature_detected!("avx2") => avx2::<C, STEP>,
            _ => portable::<C, STEP>,
        };
        let rows = self.rows.as_mut_ptr().wrapping_add(first.lane).cast();
        let skipped = first.lane.min(self.columns.len());
        let columns = self.columns.as_mut_ptr().wrapping_add(skipped);
        let columns = slice_from_raw_parts_mut(columns, self.columns.len() - skipped);
        Loop { function, rows, columns, stride, slots: ports.slots(), lanes, first }
    }
}

/// One step of the cycle for a run of lanes, with every look-up and check done beforehand.
pub struct Loop {
    function: unsafe fn(&Self, &mut Context),
    rows: *mut (),
    columns: *mut [Word],
    stride: usize,
    slots: *const [Slot],
    lanes: usize,
    first: Seat,
}

// SAFETY: it points at components, which are `Send`, and `run` demands that nothing else uses them.
unsafe impl Send for Loop {}

impl Loop {
    /// Runs the lanes in order.
    ///
    /// # Safety
    /// The wiring that it was bound to is alive and not in use, and since then nothing but loops
    /// has touched its group.
    #[inline(always)]
    pub unsafe fn run(&self, context: &mut Context) {
        // SAFETY: `bind` chose the function for this type and this host.
        unsafe { (self.function)(self, context) }
    }
}

macro_rules! lane_loop {
    ($(#[$feature:meta])* $name:ident, $after_each:stmt) => {
        /// # Safety
        /// As for [`Loop::run`]; `C` is the loop's type, and the host has the instructions.
        $(#[$feature])*
        unsafe fn $name<C: Component, const STEP: u8>(this: &Loop, context: &mut Context) {
            // Separate arguments tell the optimiser that no signal overlaps any of them.
            #[inline]
            $(#[$feature])*
            unsafe fn each<C: Component, const STEP: u8>(
                this: &Loop,
                rows: &mut [C],
                columns: &mut [Word],
                slots: &[Slot],
                context: &mut Context,
            ) {
                let Loop { stride, lanes, first, .. } = *this;
                // SAFETY: `bind` took both from one `Ports`, and checked that the lanes exist.
                unsafe {
                    let mut ports = Ports::from_slots(slots, lanes);
                    for lane in 0..lanes {
                        let io = &mut Io::<C, DENSE> { ports: &mut ports, context, first, lane };
                        if Columns::<C>::WORDS == 0 {
                            step::<C, STEP>(rows.get_unchecked_mut(lane), io);
                        } else {
                            let words = columns.as_mut_ptr().add(lane);
                            let mut component = Columns::gather(words, stride);
                            step::<C, STEP>(&mut component, io);
                            Columns::scatter(&component, words, stride);
                        }
                        $after_each
                    }
                }
            }
            // SAFETY: the caller's promise.
            unsafe {
                let rows = std::slice::from_raw_parts_mut(this.rows.cast(), this.lanes);
                each::<C, STEP>(this, rows, &mut *this.columns, &*this.slots, context);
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

/// Keeps a loop from being vectorised, which spares short runs the checks for overlap.
#[inline(always)]
fn stay_scalar() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: there is no instruction. Unlike `black_box`, this lets pointers stay in registers.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

lane_loop!(single, return);
lane_loop!(scalar, stay_scalar());
lane_loop!(portable, {});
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
