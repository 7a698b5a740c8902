//! What the guest learns about its machine and itself. None of it comes from the host.

use nix::errno::Errno;

use super::fs::MAX_FILES;
use super::start::STACK_BYTES;
use super::thread::MAX_THREADS;
use super::{Args, Process, Reply};
use crate::memory::{PAGE, Rights};
use crate::system::DEVICE_PAGE;

/// The process, and its first thread.
pub const PID: u32 = 100;
/// The user and the group.
pub const USER: u32 = 1000;

const RLIMIT_STACK: u32 = 3;
const RLIMIT_CORE: u32 = 4;
const RLIMIT_COUNT: u32 = 16;
const UTSNAME_FIELD: usize = 65;
/// `getrandom` may return less than was asked for.
const MAX_RANDOM_BYTES: u32 = 1 << 20;

/// SplitMix64, with the same seed in every run.
#[derive(Default)]
pub struct Random(u64);

impl Random {
    pub fn fill(&mut self, bytes: &mut [u8]) {
        for chunk in bytes.chunks_mut(8) {
            self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
            let mut mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
            mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
            chunk.copy_from_slice(&(mixed ^ mixed >> 31).to_le_bytes()[..chunk.len()]);
        }
    }
}

impl Process {
    pub(super) fn uname(&mut self, [addr, ..]: Args) -> Reply {
        let fields = ["Linux", "coreswap", "6.1.0", "#1 SMP", self.abi.machine, "(none)"];
        self.memory.write(addr, fields.map(|text| format!("{text:\0<UTSNAME_FIELD$}")).concat())?;
        Ok(0)
    }

    pub(super) fn sysinfo(&mut self, [addr, ..]: Args) -> Reply {
        let (long, bytes) = (self.memory.long, if self.is_wide() { 112 } else { 64 });
        let (mut info, pages) = (self.memory.record(bytes), DEVICE_PAGE / PAGE);
        let (uptime, threads) = (self.duration(self.now).as_secs(), self.scheduler.threads().len());
        info.put_long(0, uptime).put_long(4 * long, pages).put_long(5 * long, pages);
        info.put(10 * long, 2, threads as u64).put(13 * long, 4, PAGE);
        self.memory.write(addr, info)?;
        Ok(0)
    }

    pub(super) fn getrandom(&mut self, [addr, len, ..]: Args) -> Reply {
        self.memory.check(addr, len, Rights::WRITE)?;
        let mut bytes = vec![0; len.min(MAX_RANDOM_BYTES) as usize];
        self.random.fill(&mut bytes);
        self.memory.write(addr, &bytes)?;
        Ok(bytes.len() as u32)
    }

    /// Serves `getresuid` and `getresgid`.
    pub(super) fn get_three_ids(&mut self, args: Args) -> Reply {
        args[..3].iter().try_for_each(|&addr| self.memory.write_word(addr, USER))?;
        Ok(0)
    }

    /// Serves `setuid` and `setgid`.
    pub(super) fn keep_id(&mut self, [id, ..]: Args) -> Reply {
        if id == USER { Ok(0) } else { Err(Errno::EPERM.into()) }
    }

    pub(super) fn getrlimit(&mut self, [resource, addr, ..]: Args) -> Reply {
        let limit = self.limit(resource)?.map_or(self.abi.unlimited, u64::from);
        self.memory.write(addr, self.memory.longs(&[limit, limit]))?;
        Ok(0)
    }

    pub(super) fn setrlimit(&mut self, [resource, addr, ..]: Args) -> Reply {
        let limit = self.limit(resource)?.map_or(self.abi.unlimited, u64::from);
        self.keep_limit(self.memory.read(addr, self.memory.long)?.long(0) == limit)
    }

    pub(super) fn prlimit64(&mut self, [pid, resource, new, old, ..]: Args) -> Reply {
        self.find_thread(pid)?;
        let limit = self.limit(resource)?.map_or(u64::MAX, u64::from);
        self.keep_limit(new == 0 || self.memory.read(new, 16)?.get(0, 8) == limit)?;
        let mut limits = self.memory.record(16);
        self.memory.write_optional(old, limits.put(0, 8, limit).put(8, 8, limit))?;
        Ok(0)
    }

    fn keep_limit(&mut self, unchanged: bool) -> Reply {
        let why = "resource limits are fixed, so the guest's attempt to change one got EPERM";
        if unchanged { Ok(0) } else { self.refuse(Errno::EPERM, why) }
    }

    fn limit(&self, resource: u32) -> Result<Option<u32>, Errno> {
        Ok(match resource {
            RLIMIT_STACK => Some(STACK_BYTES),
            RLIMIT_CORE => Some(0),
            RLIMIT_COUNT.. => return Err(Errno::EINVAL),
            _ if resource == self.abi.limit_files => Some(MAX_FILES),
            _ if resource == self.abi.limit_threads => Some(MAX_THREADS as u32),
            _ => None,
        })
    }
}
