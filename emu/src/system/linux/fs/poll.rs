//! `poll` and `select`. Simulated time stands still while the host reads or writes, so to the
//! guest every descriptor is always ready, but for its own pipes.

use std::time::Duration;

use nix::errno::Errno;

use super::{Description, MAX_FILES, Object};
use crate::system::linux::memory::Record;
use crate::system::linux::scheduler::Wait;
use crate::system::linux::{Args, Process, Reply, Stop};

/// `POLLIN` and `POLLRDNORM`.
const READABLE: u64 = 0x41;
/// `POLLOUT` and `POLLWRNORM`.
const WRITABLE: u64 = 0x104;
const POLLERR: u64 = 0x8;
const POLLHUP: u64 = 0x10;
const POLLNVAL: u64 = 0x20;

/// What a look at some descriptors found.
#[derive(Default)]
struct Found {
    ready: u32,
    has_pipe: bool,
    /// What to write, and where, unless the call is to wait.
    results: Vec<(u32, Record)>,
}

impl Process {
    pub fn poll(&mut self, [list, count, millis, ..]: Args) -> Reply {
        let timeout = u64::try_from(millis as i32).ok().map(Duration::from_millis);
        let found = self.mark_list(list, count)?;
        self.ready_or_wait(found, timeout, 0)
    }

    pub fn ppoll<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [list, count, timeout, mask, ..] = args;
        let timeout = self.read_timeout(timeout, WIDTH)?;
        let found = self.mark_list(list, count)?;
        self.ready_or_wait(found, timeout, mask)
    }

    pub fn select(&mut self, args @ [.., timeout, _]: Args) -> Reply {
        let timeval = (timeout != 0).then(|| self.memory.read(timeout, 8)).transpose()?;
        let timeout = timeval.map(|time| {
            Duration::from_secs(time.get(0, 4)) + Duration::from_micros(time.get(4, 4))
        });
        let found = self.mark_sets(args)?;
        self.ready_or_wait(found, timeout, 0)
    }

    pub fn pselect6<const WIDTH: usize>(&mut self, args: Args) -> Reply {
        let [.., timeout, mask_pointer] = args;
        let timeout = self.read_timeout(timeout, WIDTH)?;
        let mask = if mask_pointer == 0 { 0 } else { self.memory.pointer(mask_pointer)? };
        let found = self.mark_sets(args)?;
        self.ready_or_wait(found, timeout, mask)
    }

    /// `mask` is null, or points at the signals to block during the wait.
    fn ready_or_wait(&mut self, found: Found, timeout: Option<Duration>, mask: u32) -> Reply {
        let is_over = self.retry.has_timed_out || timeout == Some(Duration::ZERO);
        if found.ready > 0 || !found.has_pipe || is_over {
            found
                .results
                .into_iter()
                .try_for_each(|(addr, record)| self.memory.write(addr, record))?;
        }
        if found.ready > 0 || found.has_pipe && is_over {
            return Ok(found.ready);
        }
        if mask != 0 {
            self.suspend_mask(mask, self.abi.signals.set_bytes)?;
        }
        let deadline = timeout.and_then(|span| self.cycle_after(span));
        let sleep = Wait::Sleep { remainder: 0, width: 4 };
        Err(Stop::Wait(if found.has_pipe { self.pipe_wait(0, true) } else { sleep }, deadline))
    }

    /// What holds of a pipe's end, or none for anything else.
    fn pipe_events(&self, description: &Description) -> Option<u64> {
        let Object::Pipe(number) = description.object else { return None };
        let pipe = self.files.pipes.get(number);
        let events = match description.can_read() {
            true => [(!pipe.bytes.is_empty(), READABLE), (!pipe.has_writer, POLLHUP)],
            false => [(pipe.has_room(), WRITABLE), (!pipe.has_reader, POLLERR)],
        };
        Some(events.into_iter().filter(|event| event.0).map(|event| event.1).sum())
    }

    fn mark_list(&self, addr: u32, count: u32) -> Result<Found, Errno> {
        if count > MAX_FILES {
            return Err(Errno::EINVAL);
        }
        let (mut list, mut found) = (self.memory.read(addr, 8 * count as usize)?, Found::default());
        for entry in (0..list.bytes.len()).step_by(8) {
            let (fd, wanted) = (list.word(entry), list.get(entry + 4, 2) | POLLERR | POLLHUP);
            let events = match self.files.get(fd) {
                _ if (fd as i32) < 0 => 0,
                Ok(open) => {
                    let (reads, writes) = (u64::from(open.can_read()), u64::from(open.can_write()));
                    let of_pipe = self.pipe_events(open);
                    found.has_pipe |= of_pipe.is_some();
                    wanted & of_pipe.unwrap_or(reads * READABLE + writes * WRITABLE)
                }
                Err(_) => POLLNVAL,
            };
            list.put(entry + 6, 2, events);
            found.ready += u32::from(events != 0);
        }
        found.results.push((addr, list));
        Ok(found)
    }

    fn mark_sets(
        &self,
        [count, readable, writable, exceptional, ..]: Args,
    ) -> Result<Found, Errno> {
        let count = u32::try_from(count as i32).map_err(|_| Errno::EINVAL)?.min(MAX_FILES);
        let bytes = (count.div_ceil(8) as usize).next_multiple_of(self.memory.long);
        let sets = [(readable, READABLE | POLLHUP | POLLERR), (writable, WRITABLE | POLLERR)];
        let mut found = Found::default();
        for (addr, wanted) in sets.into_iter().filter(|&(addr, _)| addr != 0) {
            let (mut set, mut has_changed) = (self.memory.read(addr, bytes)?, false);
            for fd in 0..count {
                let (offset, bit) = (fd as usize / 32 * 4, 1 << (fd % 32));
                if set.word(offset) & bit == 0 {
                    continue;
                }
                let of_pipe = self.pipe_events(self.files.get(fd)?);
                found.has_pipe |= of_pipe.is_some();
                if of_pipe.is_none_or(|events| events & wanted != 0) {
                    found.ready += 1;
                } else {
                    set.put(offset, 4, set.word(offset) & !bit);
                    has_changed = true;
                }
            }
            found.results.extend(has_changed.then_some((addr, set)));
        }
        found.results.extend((exceptional != 0).then(|| (exceptional, self.memory.record(bytes))));
        Ok(found)
    }
}
