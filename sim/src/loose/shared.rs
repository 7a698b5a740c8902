//! The state behind one lock, and the waking of schedulers that wait for it to change.

use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;

use super::primitives::{AtomicBool, Condvar, Mutex, MutexGuard, SPINS, YIELDS, thread};
use super::state::{State, Step};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Doing {
    Working,
    Spinning,
    Sleeping,
}

struct Locked {
    state: State,
    /// By scheduler.
    doing: Vec<Doing>,
}

#[repr(align(128))]
struct Bell {
    /// Only a hint to take the lock, which orders everything.
    rung: AtomicBool,
    sleeper: Condvar,
}

pub struct Shared {
    locked: Mutex<Locked>,
    bells: Vec<Bell>,
}

impl Shared {
    pub fn new(state: State) -> Self {
        let bell = |_| Bell { rung: AtomicBool::new(false), sleeper: Condvar::new() };
        let (bells, doing) =
            ((0..state.schedulers()).map(bell).collect(), vec![Doing::Working; state.schedulers()]);
        Self { locked: Mutex::new(Locked { state, doing }), bells }
    }

    pub fn schedulers(&self) -> usize {
        self.bells.len()
    }

    fn lock(&self) -> MutexGuard<'_, Locked> {
        // Sleeping on the lock would cost far more than anyone holds it for.
        let quickly = (0..SPINS)
            .find_map(|_| self.locked.try_lock().inspect_err(|_| std::hint::spin_loop()).ok());
        quickly.unwrap_or_else(|| self.locked.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn ring(&self, Locked { state, doing }: &mut Locked) {
        for (scheduler, (doing, bell)) in doing.iter_mut().zip(&self.bells).enumerate() {
            if *doing != Doing::Working && state.can_go_on(scheduler) {
                bell.rung.store(true, Relaxed);
                if std::mem::replace(doing, Doing::Working) == Doing::Sleeping {
                    bell.sleeper.notify_one();
                }
            }
        }
    }

    /// Changes the state, and wakes the schedulers that can then go on.
    pub fn change<R>(&self, change: impl FnOnce(&mut State) -> R) -> R {
        let mut locked = self.lock();
        let result = change(&mut locked.state);
        self.ring(&mut locked);
        result
    }

    /// Runs `before`, and waits for the scheduler's next process and its time. `None` ends the run.
    pub fn next(&self, scheduler: usize, before: impl FnOnce(&mut State)) -> Option<(usize, u64)> {
        let (mut locked, bell) = (self.lock(), &self.bells[scheduler]);
        before(&mut locked.state);
        loop {
            let step = locked.state.step(scheduler);
            self.ring(&mut locked);
            match step {
                Step::Run(process, now) => return Some((process, now)),
                Step::Stop => return None,
                Step::Wait => {}
            }
            bell.rung.store(false, Relaxed);
            locked.doing[scheduler] = Doing::Spinning;
            drop(locked);
            for waited in (0..SPINS + YIELDS).take_while(|_| !bell.rung.load(Relaxed)) {
                if (0..SPINS / 8).contains(&waited) {
                    std::hint::spin_loop()
                } else {
                    thread::yield_now()
                }
            }
            locked = self.lock();
            while locked.doing[scheduler] != Doing::Working {
                locked.doing[scheduler] = Doing::Sleeping;
                locked = bell.sleeper.wait(locked).unwrap_or_else(PoisonError::into_inner);
            }
        }
    }
}
