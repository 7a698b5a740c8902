//! Measures the kernel's share of the time. A clock would cost more than a call of a component does, so
//! the running thread only notes where it is, and another samples that note.

use std::sync::Arc;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering::Relaxed};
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
pub struct Note {
    zone: AtomicU8,
    samples: [AtomicU64; 3],
}

impl Note {
    /// Sampling ends with the note. If no thread can be had, there are no samples.
    pub fn sampled() -> Arc<Self> {
        let note = Arc::<Self>::default();
        let watched = Arc::downgrade(&note);
        _ = std::thread::Builder::new().spawn(move || {
            while let Some(note) = watched.upgrade() {
                note.samples[usize::from(note.zone.load(Relaxed))].fetch_add(1, Relaxed);
                std::thread::sleep(PERIOD);
            }
        });
        note
    }

    #[inline(always)]
    pub fn enter(&self, zone: Zone) {
        self.zone.store(zone as u8, Relaxed);
    }

    pub fn kernel_share(&self) -> Option<f64> {
        let [_, kernel, components] =
            self.samples.each_ref().map(|count| count.load(Relaxed) as f64);
        (kernel + components > 0.0).then(|| kernel / (kernel + components))
    }
}
