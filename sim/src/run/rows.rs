//! A group's components, for several threads that each call lanes of their own.
#![allow(unsafe_code)]

use super::group::{PHASE, START};
use super::lane::{self, Then};
use super::{Context, Job, Seat, Wiring};
use crate::Component;

/// Every method is unsafe for one reason: the group must be alive with the same lanes, no other
/// thread may be in a call of the same lane, and the schedule must keep the lane's signals from races.
#[derive(Clone, Copy)]
pub struct Rows {
    first: *mut (),
    drive: unsafe fn(*mut (), Seat, u32, &mut Wiring, &mut Context),
    end: unsafe fn(*mut (), Job, &mut Wiring, &mut Context) -> Job,
}

// SAFETY: components are `Send`, and each is used by one thread at a time.
unsafe impl Send for Rows {}
// SAFETY: as for `Send`.
unsafe impl Sync for Rows {}

impl Rows {
    /// A vector's own pointer, unlike a slice's, stays good while its elements are borrowed.
    pub fn new<C: Component>(rows: &mut Vec<C>) -> Self {
        Self {
            first: rows.as_mut_ptr().cast(),
            drive: |first, seat, level, wiring, context| {
                // SAFETY: the promise of `drive`'s caller.
                let component = unsafe { &*first.cast::<C>().add(seat.lane) };
                match level {
                    0 => lane::drive::<C, START>(component, seat, level, wiring, context),
                    _ => lane::drive::<C, PHASE>(component, seat, level, wiring, context),
                }
            },
            end: |first, job, wiring, context| {
                let (at, mut jobs) = (job.seat().lane, [job]);
                // SAFETY: the promise of `end`'s caller.
                let row = std::slice::from_mut(unsafe { &mut *first.cast::<C>().add(at) });
                lane::end(row, at, &mut jobs, (lane::REACH, Then::Keep), wiring, context);
                jobs[0]
            },
        }
    }

    /// Calls `start` at level 0, and otherwise `phase`.
    ///
    /// # Safety
    /// See [`Rows`]; the seat is in this group.
    #[inline(always)]
    pub unsafe fn drive(&self, seat: Seat, level: u32, wiring: &mut Wiring, context: &mut Context) {
        // SAFETY: the caller's promise.
        unsafe { (self.drive)(self.first, seat, level, wiring, context) }
    }

    /// # Safety
    /// As for [`Rows::drive`].
    #[inline(always)]
    pub unsafe fn end(&self, job: Job, wiring: &mut Wiring, context: &mut Context) -> Job {
        // SAFETY: the caller's promise.
        unsafe { (self.end)(self.first, job, wiring, context) }
    }
}
