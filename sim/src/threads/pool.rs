//! Hands shares of some work to worker threads, and waits until all are done.
//!
//! The calling thread takes back any share that no worker has begun, and a share that has to wait for
//! another is put down meanwhile. So there may be more shares than threads, and a worker that is asleep or
//! descheduled delays nothing. Share 0 always runs on the calling thread.
#![allow(unsafe_code)]

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::PoisonError;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::primitives::{Arc, AtomicBool, AtomicU8, Mutex, SPINS, YIELDS, thread};

/// How far a share has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Turn {
    Done,
    /// It waits for another share.
    Blocked,
}

const IDLE: u8 = 0;
const READY: u8 = 1;
const CLAIMED: u8 = 2;

/// A share and the work to do on it, both borrowed from [`WorkerPool::run`].
#[derive(Clone, Copy)]
struct Job {
    call: unsafe fn(*const (), *mut ()) -> Turn,
    work: *const (),
    share: *mut (),
}

// SAFETY: `run` makes jobs only of shares that are `Send` and work that is `Sync`.
unsafe impl Send for Job {}

/// Apart from its neighbours by the two cache lines that hosts fetch together.
#[repr(align(128))]
struct Slot {
    state: AtomicU8,
    job: Mutex<Option<Job>>,
}

struct Board {
    slots: Vec<Slot>,
    /// By worker.
    asleep: Vec<AtomicBool>,
    quit: AtomicBool,
    panicked: AtomicBool,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

impl Board {
    /// Takes a turn at a share if nobody else has it. Returns its state afterwards, and whether it did.
    #[inline]
    fn serve(&self, share: usize) -> (u8, bool) {
        let Slot { state, job } = &self.slots[share];
        let seen = state.load(Acquire);
        if seen != READY {
            return (seen, false);
        }
        if state.compare_exchange(READY, CLAIMED, Acquire, Relaxed).is_err() {
            return (CLAIMED, false);
        }
        let Job { call, work, share } = job.lock().unwrap_or_else(PoisonError::into_inner).unwrap();
        // SAFETY: the claim is exclusive, and `run` keeps both borrows until the slot is idle.
        let turn = catch_unwind(AssertUnwindSafe(|| unsafe { call(work, share) }));
        let turn = turn.unwrap_or_else(|panic| {
            self.panic.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
            self.panicked.store(true, Relaxed);
            Turn::Done
        });
        // After a panic, what a share waits for may never come.
        let after = if turn == Turn::Done || self.panicked.load(Relaxed) { IDLE } else { READY };
        state.store(after, Release);
        (after, after == IDLE)
    }

    fn work(&self, worker: usize, shares: std::ops::Range<usize>) {
        let mut idle = 0;
        while !self.quit.load(Relaxed) {
            if shares.clone().filter(|&share| self.serve(share).1).count() > 0 {
                idle = 0;
            } else if idle < SPINS + YIELDS {
                pause(&mut idle);
            } else {
                // A wake-up that misses this is made good by the next hand-off.
                self.asleep[worker].store(true, Relaxed);
                thread::park();
                idle = 0;
            }
        }
    }
}

fn pause(waited: &mut u32) {
    if (0..SPINS).contains(waited) {
        std::hint::spin_loop()
    } else {
        thread::yield_now()
    }
    *waited = waited.saturating_add(1);
}

pub struct WorkerPool {
    board: Arc<Board>,
    /// Started by the first hand-off.
    workers: Option<Vec<thread::JoinHandle<()>>>,
    pub hand_offs: u64,
    /// For how long the calling thread waited in the last one.
    pub pauses: u32,
}

impl WorkerPool {
    /// For so many shares on so many threads, the calling one included.
    pub fn new(shares: usize, threads: usize) -> Self {
        let slot = |_| Slot { state: AtomicU8::new(IDLE), job: Mutex::new(None) };
        let board = Board {
            slots: (0..shares).map(slot).collect(),
            asleep: (1..threads.min(shares)).map(|_| AtomicBool::new(false)).collect(),
            quit: AtomicBool::new(false),
            panicked: AtomicBool::new(false),
            panic: Mutex::new(None),
        };
        Self { board: Arc::new(board), workers: None, hand_offs: 0, pauses: 0 }
    }

    fn wake_workers(&mut self) {
        let board = &self.board;
        let start = |worker: usize| {
            let bound =
                |thread: usize| (thread * board.slots.len()).div_ceil(board.asleep.len() + 1);
            let (board, shares) = (Arc::clone(board), bound(worker + 1)..bound(worker + 2));
            // Without this worker, the calling thread does its shares.
            thread::Builder::new().spawn(move || board.work(worker, shares)).ok()
        };
        let workers =
            self.workers.get_or_insert_with(|| (0..board.asleep.len()).map_while(start).collect());
        for (worker, asleep) in workers.iter().zip(&board.asleep) {
            if asleep.load(Relaxed) && asleep.swap(false, Relaxed) {
                worker.thread().unpark();
            }
        }
    }

    /// Calls `work` on each share that is `wanted` until it is done. A panic in any is passed on here.
    pub fn run<S: Send, W: Fn(&mut S) -> Turn + Sync>(
        &mut self,
        shares: &mut [S],
        wanted: impl Fn(&S) -> bool,
        work: W,
    ) {
        /// # Safety
        /// The pointers are those of a [`Job`] that was made for these types.
        unsafe fn call<S, W: Fn(&mut S) -> Turn>(work: *const (), share: *mut ()) -> Turn {
            // SAFETY: the caller's promise.
            unsafe { (*work.cast::<W>())(&mut *share.cast::<S>()) }
        }
        /// Waits on being dropped, so that not even a panic here ends the borrows early.
        struct Join<'a>(&'a Board, &'a mut u32);
        impl Drop for Join<'_> {
            fn drop(&mut self) {
                let open = |&share: &usize| self.0.serve(share).0 != IDLE;
                while (0..self.0.slots.len()).filter(open).count() > 0 {
                    pause(self.1);
                }
            }
        }

        self.wake_workers();
        self.hand_offs += 1;
        self.pauses = 0;
        let join = Join(&self.board, &mut self.pauses);
        for (slot, share) in self.board.slots.iter().zip(shares).rev() {
            if wanted(share) {
                let (work, share) = ((&raw const work).cast(), std::ptr::from_mut(share).cast());
                let job = Job { call: call::<S, W>, work, share };
                *slot.job.lock().unwrap_or_else(PoisonError::into_inner) = Some(job);
                slot.state.store(READY, Release);
            }
        }
        drop(join);
        if self.board.panicked.load(Relaxed) {
            self.board.panicked.store(false, Relaxed);
            let panic = self.board.panic.lock().unwrap_or_else(PoisonError::into_inner).take();
            resume_unwind(panic.expect("it is stored before the flag"));
        }
    }
}

impl Drop for WorkerPool {
    fn drop(&mut self) {
        self.board.quit.store(true, Relaxed);
        for worker in self.workers.take().into_iter().flatten() {
            worker.thread().unpark();
            _ = worker.join();
        }
    }
}
