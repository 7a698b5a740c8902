//! Pipes between the guest's threads.
//!
//! A call that has to wait keeps its arguments in its registers, and is tried again whenever a pipe changes.

use std::collections::{BTreeMap, VecDeque};

use nix::errno::Errno;

use super::transfer::Buffer;
use super::{Description, Direction, O_CLOEXEC, O_RDONLY, O_WRONLY, Object};
use crate::isa::Arch;
use crate::system::Outcome;
use crate::system::linux::scheduler::{State, Tid, Wait};
use crate::system::linux::{Args, Process, Reply, Stop};

pub const CAPACITY: usize = 64 << 10;
/// A write of up to this much is never split.
const PIPE_BUF: usize = 4096;
/// MIPS's `pipe` returns its second descriptor in this register.
const MIPS_V1: usize = 3;

pub struct Pipe {
    pub bytes: VecDeque<u8>,
    pub has_reader: bool,
    pub has_writer: bool,
}

impl Pipe {
    pub fn has_room(&self) -> bool {
        self.bytes.len() + PIPE_BUF <= CAPACITY
    }
}

#[derive(Default)]
pub struct Pipes {
    open: BTreeMap<u64, Pipe>,
    made: u64,
    /// Whether a waiting call may now get further.
    changed: bool,
}

impl Pipes {
    pub fn get(&self, number: u64) -> &Pipe {
        &self.open[&number]
    }

    pub fn close(&mut self, number: u64, is_reader: bool) {
        let pipe = self.get_mut(number);
        *(if is_reader { &mut pipe.has_reader } else { &mut pipe.has_writer }) = false;
        if !pipe.has_reader && !pipe.has_writer {
            self.open.remove(&number);
        }
    }

    fn get_mut(&mut self, number: u64) -> &mut Pipe {
        self.changed = true;
        self.open.get_mut(&number).expect("a pipe lasts as long as its ends")
    }
}

/// What earlier attempts at a call came to.
#[derive(Clone, Copy, Default)]
pub struct Retry {
    /// The bytes that they wrote.
    done: u32,
    pub has_timed_out: bool,
}

impl Process {
    pub fn pipe(&mut self, [addr, ..]: Args) -> Reply {
        if !matches!(self.program.arch(), Arch::Mips | Arch::Mipsel) {
            return self.pipe2([addr, 0, 0, 0, 0, 0]);
        }
        let ends @ [reader, writer] = self.two_free()?;
        self.open_pipe(ends, 0);
        self.set_register(self.caller, MIPS_V1, writer);
        Ok(reader)
    }

    pub fn pipe2(&mut self, [addr, flags, ..]: Args) -> Reply {
        let ends = self.two_free()?;
        if flags & !(O_CLOEXEC | self.abi.open.nonblocking) != 0 {
            return Err(Errno::EINVAL.into());
        }
        self.memory.write(addr, self.memory.words(&ends))?;
        self.open_pipe(ends, flags);
        Ok(0)
    }

    fn two_free(&self) -> Result<[u32; 2], Errno> {
        if self.as_first_release {
            return Err(Errno::ENOSYS);
        }
        let first = self.files.lowest_free(0)?;
        Ok([first, self.files.lowest_free(first + 1)?])
    }

    fn open_pipe(&mut self, ends: [u32; 2], flags: u32) {
        let pipes = &mut self.files.pipes;
        let number = pipes.made;
        pipes.made += 1;
        pipes
            .open
            .insert(number, Pipe { bytes: VecDeque::new(), has_reader: true, has_writer: true });
        for (fd, access) in ends.into_iter().zip([O_RDONLY, O_WRONLY]) {
            let end = Description::nameless(Object::Pipe(number), access | flags & !O_CLOEXEC);
            self.files.install(fd, end, flags & O_CLOEXEC != 0);
        }
    }

    /// The `buffers` have been checked.
    pub(super) fn transfer_on_pipe(
        &mut self,
        way: Direction,
        number: u64,
        blocks: bool,
        buffers: &[Buffer],
    ) -> Reply {
        let total: u32 = buffers.iter().map(|&(_, len)| len).sum();
        let (pipe, before) = (self.files.pipes.get(number), self.retry.done);
        let (stored, mut done) = (pipe.bytes.len() as u32, before);
        match way {
            _ if total == 0 => return Ok(0),
            Direction::Read if stored == 0 && pipe.has_writer => {}
            Direction::Read => {
                for (addr, len) in part(buffers, 0, stored) {
                    let bytes: Vec<u8> =
                        self.files.pipes.get_mut(number).bytes.drain(..len as usize).collect();
                    self.memory.write(addr, bytes)?;
                }
                return Ok(total.min(stored));
            }
            Direction::Write if !pipe.has_reader => {
                return match self.broken_pipe() {
                    Stop::Error(_) if done > 0 => Ok(done),
                    stop => Err(stop),
                };
            }
            Direction::Write => {
                let room = CAPACITY as u32 - stored;
                let room = if total <= PIPE_BUF as u32 && room < total { 0 } else { room };
                for (addr, len) in part(buffers, before, room) {
                    let bytes = self.memory.read(addr, len as usize)?.bytes;
                    self.files.pipes.get_mut(number).bytes.extend(bytes);
                    done += len;
                }
            }
        }
        match done {
            _ if done < total && blocks => Err(Stop::Wait(self.pipe_wait(done, false), None)),
            0 => Err(Errno::EAGAIN.into()),
            _ => Ok(done),
        }
    }

    pub(super) fn pipe_wait(&mut self, done: u32, is_poll: bool) -> Wait {
        self.tickets += 1;
        Wait::Pipe { ticket: self.tickets, done, is_poll }
    }

    /// Lets the calls that wait for pipes get as far as they can, in the order in which they came.
    pub fn serve_pipe_waiters(&mut self) -> Result<(), Outcome> {
        while std::mem::take(&mut self.files.pipes.changed) {
            let mut waiters = Vec::new();
            for (&tid, thread) in self.scheduler.threads() {
                if let State::Waiting(Wait::Pipe { ticket, .. }, _) = thread.state {
                    waiters.push((ticket, tid));
                }
            }
            waiters.sort_unstable();
            waiters.into_iter().try_for_each(|(_, tid)| self.try_again(tid, false))?;
        }
        Ok(())
    }

    pub fn try_again(&mut self, tid: Tid, has_timed_out: bool) -> Result<(), Outcome> {
        let waiting @ State::Waiting(Wait::Pipe { ticket, done, is_poll }, deadline) =
            self.scheduler[tid].state
        else {
            return Ok(());
        };
        let caller = std::mem::replace(&mut self.caller, tid);
        // A signal that the call itself raises must not cut it short.
        self.scheduler[tid].state = State::Ready;
        self.retry = Retry { done, has_timed_out };
        let reply = self.call();
        (self.caller, self.retry, self.scheduler[tid].state) = (caller, Retry::default(), waiting);
        match reply {
            Err(Stop::Wait(Wait::Pipe { done, .. }, _)) => {
                self.scheduler[tid].state =
                    State::Waiting(Wait::Pipe { ticket, done, is_poll }, deadline);
            }
            Err(Stop::End(outcome)) => return Err(outcome),
            Err(Stop::Error(errno)) => self.wake(tid, Err(errno)),
            Ok(value) => self.wake(tid, Ok(value)),
            // Another thread has put something else in the descriptor's place.
            Err(_) => self.wake(tid, Err(Errno::EINTR)),
        }
        Ok(())
    }
}

/// At most `most` bytes of `buffers`, after the first `skip`.
fn part(buffers: &[Buffer], mut skip: u32, mut most: u32) -> Vec<Buffer> {
    let clip = |&(addr, len): &Buffer| {
        let skipped = skip.min(len);
        let taken = most.min(len - skipped);
        (skip, most) = (skip - skipped, most - taken);
        (taken > 0).then(|| (addr + skipped, taken))
    };
    buffers.iter().filter_map(clip).collect()
}
