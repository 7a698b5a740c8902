//! Clocks and sleeps, all derived from the cycle count.
//!
//! A `WIDTH` is the size of the fields of a `timespec`: 4 in the old calls, 8 in the `time64` ones and on RV64.

use std::time::Duration;

use nix::errno::Errno;

use super::memory::Record;
use super::scheduler::{Tid, Wait};
use super::{Args, Process, Reply, Stop};

/// The wall clock at cycle 0: the start of 2024, in UTC.
pub const EPOCH: Duration = Duration::from_secs(1_704_067_200);
pub const TICKS_PER_SECOND: u32 = 100;

const NANOS: u128 = 1_000_000_000;
/// Later deadlines count as none. A run that goes on from any other never reaches cycle 2^63, which
/// the out-of-order core takes for "never".
const LAST_DEADLINE: u128 = 1 << 62;
const TIMER_ABSTIME: u32 = 1;
const RUSAGE_CHILDREN: u32 = -1_i32 as u32;
const RUSAGE_LONGS: usize = 18;

#[derive(Clone, Copy)]
pub enum Clock {
    Real,
    Monotonic,
    Process,
    Thread(Tid),
}

impl Process {
    pub(super) fn clock_gettime<const WIDTH: usize>(&mut self, [id, addr, ..]: Args) -> Reply {
        self.memory.write(addr, self.timespec(self.read_clock(self.clock(id)?), WIDTH))?;
        Ok(0)
    }

    pub(super) fn clock_getres<const WIDTH: usize>(&mut self, [id, addr, ..]: Args) -> Reply {
        self.clock(id)?;
        let cycle = Duration::from_nanos((NANOS as u64).div_ceil(self.clock_hz));
        self.memory.write_optional(addr, self.timespec(cycle, WIDTH))?;
        Ok(0)
    }

    pub(super) fn gettimeofday<const WIDTH: usize>(&mut self, [addr, zone, ..]: Args) -> Reply {
        self.memory.write_optional(addr, self.timeval(self.read_clock(Clock::Real), WIDTH))?;
        self.memory.write_optional(zone, [0; 8])?;
        Ok(0)
    }

    pub(super) fn time(&mut self, [addr, ..]: Args) -> Reply {
        let seconds = self.read_clock(Clock::Real).as_secs() as u32;
        self.memory.write_optional(addr, self.memory.longs(&[seconds.into()]))?;
        Ok(seconds)
    }

    pub(super) fn times(&mut self, [addr, ..]: Args) -> Reply {
        let [user, elapsed] = [Clock::Process, Clock::Monotonic].map(|clock| {
            (self.read_clock(clock).as_nanos() * u128::from(TICKS_PER_SECOND) / NANOS) as u32
        });
        self.memory.write_optional(addr, self.memory.longs(&[user.into(), 0, 0, 0]))?;
        Ok(elapsed)
    }

    pub(super) fn getrusage(&mut self, [who, addr, ..]: Args) -> Reply {
        let time = match who {
            0 => self.read_clock(Clock::Process),
            1 => self.read_clock(Clock::Thread(self.caller)),
            RUSAGE_CHILDREN => Duration::ZERO,
            _ => return Err(Errno::EINVAL.into()),
        };
        let mut usage = self.timeval(time, self.memory.long);
        usage.bytes.resize(RUSAGE_LONGS * self.memory.long, 0);
        self.memory.write(addr, usage)?;
        Ok(0)
    }

    pub(super) fn nanosleep<const WIDTH: usize>(
        &mut self,
        [request, remainder, ..]: Args,
    ) -> Reply {
        self.clock_nanosleep::<WIDTH>([1, 0, request, remainder, 0, 0])
    }

    pub(super) fn clock_nanosleep<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [id, flags, request, remainder, ..] = args;
        let clock @ (Clock::Real | Clock::Monotonic) = self.clock(id)? else {
            let why = "sleeping on a CPU-time clock is not supported; the guest got EOPNOTSUPP";
            return self.refuse(Errno::EOPNOTSUPP, why);
        };
        let time = self.read_timeout(request, WIDTH)?.ok_or(Errno::EFAULT)?;
        let (remainder, deadline) = match flags & TIMER_ABSTIME {
            0 => (remainder, self.cycle_after(time)),
            _ => (0, self.cycle_at(clock, time)),
        };
        Err(Stop::Wait(Wait::Sleep { remainder, width: WIDTH }, deadline))
    }

    /// Reads a `timespec` that may be null.
    pub(super) fn read_timeout(&self, addr: u32, width: usize) -> Result<Option<Duration>, Errno> {
        if addr == 0 {
            return Ok(None);
        }
        let record = self.memory.read(addr, 2 * width)?;
        // The upper half of 64-bit nanoseconds is the C library's padding.
        let (seconds, nanos) = (record.get(0, width), record.get(width, width) as u32);
        if seconds >> (8 * width - 1) != 0 || u128::from(nanos) >= NANOS {
            return Err(Errno::EINVAL);
        }
        Ok(Some(Duration::new(seconds, nanos)))
    }

    /// The first cycle by which `span` has passed, if there is one.
    pub(super) fn cycle_after(&self, span: Duration) -> Option<u64> {
        self.deadline(self.now, span)
    }

    /// The first cycle in which `clock` shows `time`, if there is one.
    pub(super) fn cycle_at(&self, clock: Clock, time: Duration) -> Option<u64> {
        let origin = if matches!(clock, Clock::Real) { EPOCH } else { Duration::ZERO };
        self.deadline(0, time.saturating_sub(origin))
    }

    pub(super) fn duration(&self, cycles: u64) -> Duration {
        let nanos = u128::from(cycles % self.clock_hz) * NANOS / u128::from(self.clock_hz);
        Duration::new(cycles / self.clock_hz, nanos as u32)
    }

    pub(super) fn timespec(&self, time: Duration, width: usize) -> Record {
        let mut record = self.memory.record(2 * width);
        record.put(0, width, time.as_secs()).put(width, width, time.subsec_nanos());
        record
    }

    fn timeval(&self, time: Duration, width: usize) -> Record {
        let mut record = self.timespec(time, width);
        record.put(width, width, time.subsec_micros());
        record
    }

    fn deadline(&self, from: u64, span: Duration) -> Option<u64> {
        let cycles = span.as_nanos().checked_mul(self.clock_hz.into())?.div_ceil(NANOS);
        Some(u128::from(from) + cycles).filter(|&cycle| cycle < LAST_DEADLINE).map(|c| c as u64)
    }

    fn clock(&self, id: u32) -> Result<Clock, Errno> {
        match id as i32 {
            0 | 5 | 8 | 11 => Ok(Clock::Real),
            1 | 4 | 6 | 7 | 9 => Ok(Clock::Monotonic),
            2 => Ok(Clock::Process),
            3 => Ok(Clock::Thread(self.caller)),
            // A negative id holds the complement of a thread's or process's id.
            ..0 => {
                let tid = self.find_thread(!id >> 3).map_err(|_| Errno::EINVAL)?;
                Ok(if id & 4 != 0 { Clock::Thread(tid) } else { Clock::Process })
            }
            _ => Err(Errno::EINVAL),
        }
    }

    fn read_clock(&self, clock: Clock) -> Duration {
        match clock {
            Clock::Real => EPOCH.saturating_add(self.duration(self.now)),
            Clock::Monotonic => self.duration(self.now),
            Clock::Process => self.duration(self.scheduler.cycles(self.now)),
            Clock::Thread(tid) => self.duration(self.scheduler[tid].cycles(self.now)),
        }
    }
}
