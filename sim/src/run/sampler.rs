//! Measures the kernel's share of the time. A clock would cost more than a call of a component does, so
//! another thread only ticks, and the running one charges each tick to the zone that it next leaves.
//!
//! The ticking thread cannot look at the zone itself: another CPU misses most of a zone of a few nanoseconds.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

const PERIOD: Duration = Duration::from_micros(250);

#[derive(Clone, Copy)]
pub enum Zone {
    Outside,
    Kernel,
    Component,
}

#[derive(Default)]
#[repr(align(128))]
pub struct Samples {
    /// Ticks that no zone has had yet.
    owed: AtomicU64,
    /// By [`Zone`].
    charged: [AtomicU64; 3],
}

impl Samples {
    /// The ticking ends when this is dropped. If no thread can be had, there are no samples.
    pub fn start() -> Arc<Self> {
        let samples = Arc::<Self>::default();
        let watched = Arc::downgrade(&samples);
        _ = std::thread::Builder::new().spawn(move || {
            while let Some(samples) = watched.upgrade() {
                samples.owed.fetch_add(1, Relaxed);
                std::thread::sleep(PERIOD);
            }
        });
        samples
    }

    #[inline(always)]
    pub fn leave(&self, zone: Zone) {
        if self.owed.load(Relaxed) != 0 {
            self.charge(zone);
        }
    }

    #[cold]
    fn charge(&self, zone: Zone) {
        self.charged[zone as usize].fetch_add(self.owed.swap(0, Relaxed), Relaxed);
    }

    pub fn kernel_share(&self) -> Option<f64> {
        let [_, kernel, components] =
            self.charged.each_ref().map(|count| count.load(Relaxed) as f64);
        (kernel + components > 0.0).then(|| kernel / (kernel + components))
    }
}

#[test]
fn the_share_is_of_the_ticks_within_runs() {
    let samples = Samples::default();
    assert_eq!(samples.kernel_share(), None);
    for (ticks, zone) in
        [(50, Zone::Outside), (1, Zone::Kernel), (3, Zone::Component), (0, Zone::Kernel)]
    {
        samples.owed.fetch_add(ticks, Relaxed);
        samples.leave(zone);
    }
    assert_eq!(samples.kernel_share(), Some(0.25));
}
