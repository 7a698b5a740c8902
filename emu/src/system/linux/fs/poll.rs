//! `poll` and `select`. Simulated time stands still while the host reads or writes, so to the
//! guest every descriptor is always ready, and these calls wait only when they have none to watch.

use std::time::Duration;

use nix::errno::Errno;

use super::MAX_FILES;
use crate::system::linux::scheduler::Wait;
use crate::system::linux::{Args, Process, Reply, Stop};

/// `POLLIN` and `POLLRDNORM`.
const READABLE: u64 = 0x41;
/// `POLLOUT` and `POLLWRNORM`.
const WRITABLE: u64 = 0x104;
const POLLNVAL: u64 = 0x20;

impl Process {
    pub fn poll(&mut self, [list, count, millis, ..]: Args) -> Reply {
        let timeout = u64::try_from(millis as i32).ok().map(Duration::from_millis);
        let ready = self.mark_list(list, count)?;
        self.ready_or_sleep(ready, timeout, 0)
    }

    pub fn ppoll<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [list, count, timeout, mask, ..] = args;
        let timeout = self.read_timeout(timeout, WIDTH)?;
        let ready = self.mark_list(list, count)?;
        self.ready_or_sleep(ready, timeout, mask)
    }

    pub fn select(&mut self, args @ [.., timeout, _]: Args) -> Reply {
        let timeval = (timeout != 0).then(|| self.memory.read(timeout, 8)).transpose()?;
        let timeout = timeval.map(|time| {
            Duration::from_secs(time.get(0, 4)) + Duration::from_micros(time.get(4, 4))
        });
        let ready = self.mark_sets(args)?;
        self.ready_or_sleep(ready, timeout, 0)
    }

    pub fn pselect6<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [.., timeout, mask_pointer] = args;
        let timeout = self.read_timeout(timeout, WIDTH)?;
        let mask = if mask_pointer == 0 { 0 } else { self.memory.word(mask_pointer)? };
        let ready = self.mark_sets(args)?;
        self.ready_or_sleep(ready, timeout, mask)
    }

    /// `mask` is null, or points at the signals to block during the sleep.
    fn ready_or_sleep(&mut self, ready: u32, timeout: Option<Duration>, mask: u32) -> Reply {
        if ready > 0 {
            return Ok(ready);
        }
        if mask != 0 {
            self.suspend_mask(mask, self.abi.signals.set_bytes)?;
        }
        let deadline = timeout.and_then(|span| self.cycle_after(span));
        Err(Stop::Wait(Wait::Sleep { remainder: 0, width: 4 }, deadline))
    }

    fn mark_list(&mut self, addr: u32, count: u32) -> Reply {
        if count > MAX_FILES {
            return Err(Errno::EINVAL.into());
        }
        let (mut list, mut ready) = (self.memory.read(addr, 8 * count as usize)?, 0);
        for entry in (0..list.bytes.len()).step_by(8) {
            let (fd, wanted) = (list.word(entry), list.get(entry + 4, 2));
            let events = match self.files.get(fd) {
                _ if (fd as i32) < 0 => 0,
                Ok(found) => {
                    let (reads, writes) =
                        (u64::from(found.can_read()), u64::from(found.can_write()));
                    wanted & (reads * READABLE + writes * WRITABLE)
                }
                Err(_) => POLLNVAL,
            };
            list.put(entry + 6, 2, events);
            ready += u32::from(events != 0);
        }
        self.memory.write(addr, list)?;
        Ok(ready)
    }

    fn mark_sets(&mut self, [count, readable, writable, exceptional, ..]: Args) -> Reply {
        let count = u32::try_from(count as i32).map_err(|_| Errno::EINVAL)?.min(MAX_FILES);
        let (bytes, mut ready) = (4 * count.div_ceil(32) as usize, 0);
        for addr in [readable, writable].into_iter().filter(|&addr| addr != 0) {
            let set = self.memory.read(addr, bytes)?;
            for fd in (0..count).filter(|fd| set.word(*fd as usize / 32 * 4) >> (fd % 32) & 1 != 0)
            {
                self.files.get(fd)?;
                ready += 1;
            }
        }
        self.memory.write_optional(exceptional, vec![0; bytes])?;
        Ok(ready)
    }
}
