//! Futexes. Waiters are woken in the order in which they came.

use nix::errno::Errno;

use super::scheduler::{State, Tid, Wait};
use super::time::Clock;
use super::{Args, Process, Reply, Stop};

const WAIT: u32 = 0;
const WAKE: u32 = 1;
const REQUEUE: u32 = 3;
const CMP_REQUEUE: u32 = 4;
const WAKE_OP: u32 = 5;
const WAIT_BITSET: u32 = 9;
const WAKE_BITSET: u32 = 10;
const PRIVATE: u32 = 128;
const CLOCK_REALTIME: u32 = 256;
const ANY: u32 = !0;

impl Process {
    /// `WIDTH` is the size of the fields of a `timespec`.
    pub(super) fn futex<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [addr, flagged_op, value, fourth, second, value3] = args;
        let op = flagged_op & !(PRIVATE | CLOCK_REALTIME);
        let two_words = matches!(op, REQUEUE | CMP_REQUEUE | WAKE_OP);
        if !addr.is_multiple_of(4) || two_words && !second.is_multiple_of(4) {
            return Err(Errno::EINVAL.into());
        }
        match op {
            WAIT_BITSET | WAKE_BITSET if value3 == 0 => Err(Errno::EINVAL.into()),
            WAIT => {
                let timeout = self.read_timeout(fourth, WIDTH)?;
                self.futex_wait(addr, value, ANY, timeout.and_then(|span| self.cycle_after(span)))
            }
            WAIT_BITSET => {
                let real = flagged_op & CLOCK_REALTIME != 0;
                let clock = if real { Clock::Real } else { Clock::Monotonic };
                let timeout = self.read_timeout(fourth, WIDTH)?;
                self.futex_wait(
                    addr,
                    value,
                    value3,
                    timeout.and_then(|at| self.cycle_at(clock, at)),
                )
            }
            WAKE => Ok(self.futex_wake(addr, at_least_one(value), ANY)),
            WAKE_BITSET => Ok(self.futex_wake(addr, at_least_one(value), value3)),
            CMP_REQUEUE if self.memory.word(addr)? != value3 => Err(Errno::EAGAIN.into()),
            REQUEUE | CMP_REQUEUE if ((value | fourth) as i32) < 0 => Err(Errno::EINVAL.into()),
            REQUEUE | CMP_REQUEUE => {
                Ok(self.futex_wake(addr, value, ANY) + self.requeue(addr, fourth, second))
            }
            WAKE_OP => {
                let (new, holds) = operate(value3, self.memory.word(second)?)?;
                self.memory.write_word(second, new)?;
                let more = if holds { at_least_one(fourth) } else { 0 };
                Ok(self.futex_wake(addr, at_least_one(value), ANY)
                    + self.futex_wake(second, more, ANY))
            }
            _ => {
                let why = format!(
                    "futex operation {op} is not supported, and the guest got ENOSYS; use mutexes \
                     without priority inheritance"
                );
                self.refuse(Errno::ENOSYS, why)
            }
        }
    }

    pub(super) fn futex_wake(&mut self, addr: u32, count: u32, bitset: u32) -> u32 {
        let waiters = self.waiters(addr, count, bitset);
        for &tid in &waiters {
            self.wake(tid, Ok(0));
        }
        waiters.len() as u32
    }

    fn futex_wait(&mut self, addr: u32, expected: u32, bitset: u32, until: Option<u64>) -> Reply {
        if self.memory.word(addr)? != expected {
            return Err(Errno::EAGAIN.into());
        }
        self.tickets += 1;
        Err(Stop::Wait(Wait::Futex { addr, bitset, ticket: self.tickets }, until))
    }

    fn requeue(&mut self, from: u32, count: u32, to: u32) -> u32 {
        let waiters = self.waiters(from, count, ANY);
        for &tid in &waiters {
            if let State::Waiting(Wait::Futex { addr, ticket, .. }, _) =
                &mut self.scheduler[tid].state
            {
                self.tickets += 1;
                (*addr, *ticket) = (to, self.tickets);
            }
        }
        waiters.len() as u32
    }

    /// The first `count` threads that wait on `word` for any of `bits`.
    fn waiters(&self, word: u32, count: u32, bits: u32) -> Vec<Tid> {
        let mut found = Vec::new();
        for (&tid, thread) in self.scheduler.threads() {
            if let State::Waiting(Wait::Futex { addr, bitset, ticket }, _) = thread.state
                && addr == word
                && bitset & bits != 0
            {
                found.push((ticket, tid));
            }
        }
        found.sort_unstable();
        found.into_iter().take(count as usize).map(|(_, tid)| tid).collect()
    }
}

/// Linux wakes a waiter before it looks at the count.
fn at_least_one(count: u32) -> u32 {
    (count as i32).max(1) as u32
}

/// Applies an encoded `FUTEX_OP` to `old`: the new value, and whether the comparison holds.
fn operate(encoded: u32, old: u32) -> Result<(u32, bool), Errno> {
    let (operand, bound) = ((encoded << 8) as i32 >> 20, (encoded << 20) as i32 >> 20);
    let operand = if encoded >> 31 != 0 { 1 << (operand & 31) } else { operand as u32 };
    let new = match encoded >> 28 & 7 {
        0 => operand,
        1 => old.wrapping_add(operand),
        2 => old | operand,
        3 => old & !operand,
        4 => old ^ operand,
        _ => return Err(Errno::ENOSYS),
    };
    let order = (old as i32).cmp(&bound);
    let tests =
        [order.is_eq(), order.is_ne(), order.is_lt(), order.is_le(), order.is_gt(), order.is_ge()];
    Ok((new, *tests.get(encoded as usize >> 24 & 15).ok_or(Errno::ENOSYS)?))
}
