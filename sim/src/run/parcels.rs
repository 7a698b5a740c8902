//! Messages that wait for the end of a hand-off, because their inbox belongs to another thread.
#![allow(unsafe_code)]

use std::mem::MaybeUninit;

use super::Seat;
use super::ports::Route;
use crate::Cycle;
use crate::storage::Queue;

struct Label {
    unpack: unsafe fn(&Self, *const u8),
    queue: *mut (),
    offset: usize,
    arrival: Cycle,
    route: Route,
}

/// Messages of any types, side by side so that they cross to another core in few cache lines.
#[derive(Default)]
pub struct Parcels {
    labels: Vec<Label>,
    bytes: Vec<MaybeUninit<u8>>,
}

// SAFETY: the messages are `Send`, and the queues are touched only by `deliver`.
unsafe impl Send for Parcels {}

impl Parcels {
    pub fn is_empty(&self) -> bool {
        self.labels.is_empty()
    }

    #[inline(never)]
    pub fn push<T: Send>(
        &mut self,
        queue: *mut Queue<T>,
        arrival: Cycle,
        route: Route,
        message: T,
    ) {
        /// # Safety
        /// As for [`Parcels::deliver`]; the label is for a `T`, which `bytes` gives up.
        unsafe fn unpack<T>(label: &Label, bytes: *const u8) {
            // SAFETY: the caller's promise.
            unsafe {
                let message = bytes.add(label.offset).cast::<T>().read_unaligned();
                (*label.queue.cast::<Queue<T>>()).push(label.arrival, label.route.rank, message);
            }
        }
        let offset = self.bytes.len();
        self.bytes.resize(offset + size_of::<T>(), MaybeUninit::uninit());
        // SAFETY: there is room, just made.
        unsafe { self.bytes.as_mut_ptr().add(offset).cast::<T>().write_unaligned(message) };
        self.labels.push(Label {
            unpack: unpack::<T>,
            queue: queue.cast(),
            offset,
            arrival,
            route,
        });
    }

    /// Moves every message to its queue, and tells `arrives` of each.
    ///
    /// # Safety
    /// The queues are alive, and no thread is using them.
    #[inline]
    pub unsafe fn deliver(&mut self, mut arrives: impl FnMut(Option<Seat>, Cycle)) {
        for label in self.labels.drain(..) {
            // SAFETY: the caller's promise, and `push` made this label for its bytes.
            unsafe { (label.unpack)(&label, self.bytes.as_ptr().cast()) };
            arrives(label.route.to, label.arrival);
        }
        self.bytes.clear();
    }
}
