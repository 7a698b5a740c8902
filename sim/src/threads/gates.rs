//! The waits and locks between the tasks of one section.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::primitives::{AtomicUsize, Mutex, PATIENCE};

/// How many of a thread's tasks are done. One count stands for a semaphore after each task.
#[repr(align(128))]
struct Progress(AtomicUsize);

pub struct Gates {
    progress: Vec<Progress>,
    locks: Vec<Mutex<()>>,
}

impl Gates {
    pub fn new(threads: usize, locks: usize) -> Self {
        Self {
            progress: (0..threads).map(|_| Progress(AtomicUsize::new(0))).collect(),
            locks: (0..locks).map(|_| Mutex::new(())).collect(),
        }
    }

    /// For between sections.
    pub fn reset(&self) {
        self.progress.iter().for_each(|done| done.0.store(0, Relaxed));
    }

    pub fn post(&self, thread: usize, done: usize) {
        self.progress[thread].0.store(done, Release);
    }

    /// Whether each thread has done so many tasks, or does within a moment.
    #[inline]
    pub fn pass(&self, waits: &[(usize, usize)]) -> bool {
        waits.iter().all(|&(thread, count)| {
            let passed = || self.progress[thread].0.load(Acquire) >= count;
            passed() || (0..PATIENCE).inspect(|_| std::hint::spin_loop()).any(|_| passed())
        })
    }

    /// Runs `task` under `locks`, which are in rising order.
    #[inline]
    pub fn locked(&self, locks: &[usize], task: impl FnOnce()) {
        let lock = |&lock: &usize| self.locks[lock].lock().unwrap_or_else(PoisonError::into_inner);
        let Some((first, rest)) = locks.split_first() else { return task() };
        let _held = (lock(first), rest.iter().map(lock).collect::<Vec<_>>());
        task();
    }
}
