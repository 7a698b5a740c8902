//! Watching a run, and stopping it from outside.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError};

use coreswap_sim::Cycle;

use crate::status;
use crate::untimed::Supervisor;

/// Hears from a run as it goes.
pub trait Observer: Sync {
    /// Something that the user should hear, though it is no error.
    fn notice(&self, text: &str);
    /// The run has reached this cycle. It is called at least after each [`Flags::ask_for_progress`].
    fn progress(&self, _cycles: Cycle) {}
    /// From now on the run heeds [`Flags::interrupt`]. It has opened no board yet.
    fn interruptible(&self) {}
}

/// How other threads reach a run. Clones share their flags.
#[derive(Clone, Debug, Default)]
pub struct Flags {
    /// Makes the run look up.
    pub(crate) attention: Arc<AtomicBool>,
    pub(crate) interrupted: Arc<AtomicBool>,
    pub(crate) signal: Arc<AtomicUsize>,
}

impl Flags {
    /// Ends every run that has these flags soon, as the signal with this number would.
    pub fn interrupt(&self, signal: u8) {
        self.signal.store(signal.min(status::SIGNAL - 1).into(), SeqCst);
        self.interrupted.store(true, SeqCst);
        self.ask_for_progress();
    }

    /// Has [`Observer::progress`] called soon.
    pub fn ask_for_progress(&self) {
        self.attention.store(true, SeqCst);
    }

    /// The signal that has come, if any.
    fn caught(&self) -> Option<u8> {
        self.interrupted.load(SeqCst).then(|| self.signal.load(SeqCst) as u8)
    }

    /// The exit status after a failure, which a signal may have brought about.
    pub(crate) fn failure(&self) -> u8 {
        self.caught().map_or(status::FAILED, |signal| status::SIGNAL + signal)
    }
}

pub struct Supervision<'a> {
    pub flags: &'a Flags,
    pub observer: &'a dyn Observer,
}

impl Supervisor for Supervision<'_> {
    fn signal(&self, now: Cycle) -> Option<u8> {
        let attention = &self.flags.attention;
        let asked = attention.load(SeqCst) && attention.swap(false, SeqCst);
        let caught = self.flags.caught();
        if caught.is_some() {
            // Other runs may share these flags, and have to look up too.
            attention.store(true, SeqCst);
        } else if asked {
            self.observer.progress(now);
        }
        caught
    }

    fn notice(&self, text: &str) {
        self.observer.notice(text);
    }
}

/// Keeps the notices.
#[derive(Default)]
pub struct Notes(Mutex<Vec<String>>);

impl Notes {
    pub fn take(self) -> Vec<String> {
        self.0.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Observer for Notes {
    fn notice(&self, text: &str) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).push(text.to_owned());
    }
}
