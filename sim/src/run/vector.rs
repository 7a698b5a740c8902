//! The loop over a run of lanes, compiled once for each kind of vector instruction.
#![allow(unsafe_code)]

use super::Seat;
use super::group::{END, PHASE, START};
use super::io::{Context, DENSE, Io};
use super::wiring::{Ports, Shape, Slot};
use crate::Component;

/// Runs one step of the cycle for every lane of a run, in order.
#[inline(always)]
pub fn run<C: Component, const STEP: u8>(
    lanes: &mut [C],
    ports: Ports<C>,
    context: &mut Context,
    first: Seat,
    vector: bool,
) {
    let (slots, shape) = ports.into_parts();
    // SAFETY: the parts belong together, and each loop is called only on a host that can run it.
    unsafe {
        if vector {
            #[cfg(target_arch = "x86_64")]
            if is_x86_feature_detected!("avx512vl") {
                return avx512::<C, STEP>(lanes, slots, shape, context, first);
            } else if is_x86_feature_detected!("avx2") {
                return avx2::<C, STEP>(lanes, slots, shape, context, first);
            }
        }
        portable::<C, STEP>(lanes, slots, shape, context, first);
    }
}

macro_rules! lane_loop {
    ($(#[$attribute:meta])* $name:ident) => {
        /// # Safety
        /// `slots` and `shape` came from one `Ports`, and the host has the instructions.
        $(#[$attribute])*
        unsafe fn $name<C: Component, const STEP: u8>(
            lanes: &mut [C],
            slots: &[Slot],
            shape: Shape<C>,
            context: &mut Context,
            first: Seat,
        ) {
            // SAFETY: the caller's promise.
            let mut ports = unsafe { shape.rejoin(slots) };
            for (lane, component) in lanes[..ports.lanes()].iter_mut().enumerate() {
                let io = &mut Io::<C, DENSE> { ports: &mut ports, context, first, lane };
                match STEP {
                    START => component.start(io),
                    PHASE => component.phase(io),
                    END => _ = component.end(io),
                    _ => unreachable!(),
                }
            }
        }
    };
}

lane_loop!(
    #[inline]
    portable
);
#[cfg(target_arch = "x86_64")]
lane_loop!(
    #[target_feature(enable = "avx2")]
    avx2
);
#[cfg(target_arch = "x86_64")]
lane_loop!(
    #[target_feature(enable = "avx512f,avx512vl")]
    avx512
);
