//! PERF's memory: every access is answered at once, in the order of the cores.

use std::ops::Range;

use coreswap_emu::cache::Contents;
use coreswap_emu::cache::protocol::Line;
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::{Rights, Space};
use coreswap_emu::ports::{Access, AccessKind, Fetched, Memory};
use coreswap_sim::{Commit, Counters, Cycle};

use super::{DeviceAnswer, Exposed, FROM_DEVICES, L1Subsystem, Local, RequestQueue, UncachedPort};
use crate::model::Model;

struct Port {
    space: Space,
    local: Local,
    uncached: UncachedPort,
    accesses: u64,
    failed_stores: u64,
}

pub struct Perfect {
    ports: Vec<Port>,
    /// Cores and the lines that they have reserved.
    reservations: Vec<(usize, Line)>,
    line_mask: u32,
    queue: RequestQueue,
}

impl Perfect {
    /// `spaces` has each core's memory.
    pub fn new(arch: Arch, model: &Model, spaces: &[Space], queue: RequestQueue) -> Self {
        let port = |(core, space): (usize, &Space)| Port {
            space: space.clone(),
            local: Local::of(space),
            uncached: UncachedPort::new(core, arch),
            accesses: 0,
            failed_stores: 0,
        };
        Self {
            ports: spaces.iter().enumerate().map(port).collect(),
            reservations: Vec::new(),
            line_mask: !(model.line_size - 1),
            queue,
        }
    }

    fn line(&self, core: usize, addr: u32) -> Line {
        Line { space: self.ports[core].space.id(), addr: addr & self.line_mask }
    }

    /// Ends a core's reservation, and returns its line.
    fn take_reservation(&mut self, core: usize) -> Option<Line> {
        let at = self.reservations.iter().position(|&(holder, _)| holder == core)?;
        Some(self.reservations.swap_remove(at).1)
    }

    #[inline(always)]
    fn store(&mut self, core: usize, access: &Access) {
        self.ports[core].space.store(access.addr, access.data, access.mask());
        if !self.reservations.is_empty() {
            let line = self.line(core, access.addr);
            self.reservations.retain(|&(holder, reserved)| reserved != line || holder == core);
        }
    }

    #[inline(never)]
    fn atomic(&mut self, core: usize, access: Access) -> u32 {
        let line = self.line(core, access.addr);
        let reserved = self.take_reservation(core) == Some(line);
        if access.kind == AccessKind::LoadReserved {
            self.reservations.push((core, line));
            return self.ports[core].space.load(access.addr);
        }
        match reserved {
            true => self.store(core, &access),
            false => self.ports[core].failed_stores += 1,
        }
        reserved.into()
    }

    /// Performs an access to a word, if shared memory takes it.
    #[inline(always)]
    fn perform(&mut self, core: usize, now: Cycle, access: &Access) -> Option<u32> {
        let right = if access.kind.writes() { Rights::WRITE } else { Rights::READ };
        let port = &mut self.ports[core];
        if UncachedPort::owns(access.addr) || !port.space.rights(access.addr).allow(right) {
            return None;
        }
        port.accesses += 1;
        port.uncached.trace.note_access(now, access);
        Some(match access.kind {
            AccessKind::Load => port.space.load(access.addr),
            AccessKind::Store => {
                self.store(core, access);
                0
            }
            _ => self.atomic(core, *access),
        })
    }

    #[inline(always)]
    fn may_speculate(&self, core: usize, addr: u32) -> bool {
        let space = self.ports[core].space.at(addr);
        !UncachedPort::owns(addr) && space.rights(addr).allow(Rights::READ)
    }

    #[cold]
    #[inline(never)]
    fn leave_with_word(&mut self, core: usize, now: Cycle, access: Access, pc: u32) -> Option<u32> {
        self.leave_memory(core, now, (access, 0), pc).map(|lanes| lanes as u32)
    }

    #[cold]
    fn leave_memory(
        &mut self,
        core: usize,
        now: Cycle,
        (access, upper): (Access, u32),
        pc: u32,
    ) -> Option<u64> {
        let port = &mut self.ports[core];
        if port.local.owns(access.addr) {
            port.uncached.trace.note_access(now, &access);
            return Some(match access.is_double() {
                true => port.local.access_double(&access, upper),
                false => port.local.access(&access).into(),
            });
        }
        // Another thread may come back from the system, and must not find this reservation.
        self.take_reservation(core);
        self.ports[core].uncached.access(now, (&access, upper), pc, &mut self.queue)
    }
}

impl Memory for Perfect {
    #[inline(always)]
    fn fetch(&mut self, core: usize, _now: u64, addr: u32) -> Option<Fetched> {
        let Port { space, local, .. } = &self.ports[core];
        if space.rights(addr).allow(Rights::EXECUTE) {
            return Some(Fetched::Word(space.load(addr)));
        }
        std::hint::cold_path();
        Some(if local.owns(addr) { Fetched::Word(local.fetch(addr)) } else { Fetched::Refused })
    }

    #[inline(always)]
    fn access(&mut self, core: usize, now: u64, access: &Access, pc: u32) -> Option<u32> {
        match self.perform(core, now, access) {
            Some(lanes) => Some(lanes),
            None => self.leave_with_word(core, now, *access, pc),
        }
    }

    #[inline(always)]
    fn access_double(
        &mut self,
        core: usize,
        now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        let Some(lower) = self.perform(core, now, &Access { bytes: 0xf, ..*access }) else {
            return self.leave_memory(core, now, (*access, upper), pc);
        };
        Some(self.ports[core].space.finish_double(access, upper, lower))
    }

    #[inline(always)]
    fn speculate_double(
        &mut self,
        core: usize,
        now: u64,
        load: &Access,
        _pc: u32,
    ) -> Option<Option<u64>> {
        if !self.may_speculate(core, load.addr) {
            return Some(None);
        }
        self.access_double(core, now, &Access { kind: AccessKind::Load, ..*load }, 0, 0).map(Some)
    }

    #[inline(always)]
    fn speculate(&mut self, core: usize, now: u64, load: &Access) -> Option<Fetched> {
        if !self.may_speculate(core, load.addr) {
            return Some(Fetched::Refused);
        }
        self.access(core, now, &Access { kind: AccessKind::Load, ..*load }, 0).map(Fetched::Word)
    }

    #[inline(always)]
    fn limit(&self) -> u64 {
        self.queue.limit
    }

    #[inline(always)]
    fn lookahead(&self) -> u64 {
        self.queue.lookahead
    }
}

impl L1Subsystem for Perfect {
    const CACHED: bool = false;

    fn queue(&mut self) -> &mut RequestQueue {
        &mut self.queue
    }

    fn width(&self, port: &coreswap_sim::Port) -> usize {
        self.queue.width(port)
    }

    fn next_event(&self, io: &impl Commit) -> Cycle {
        io.next_arrival(FROM_DEVICES)
    }

    fn end_cycle(&mut self, io: &mut impl Commit, cycle: Cycle) {
        while let Some(DeviceAnswer { core, lanes }) = io.receive_by(FROM_DEVICES, cycle) {
            self.ports[core].uncached.answer(lanes);
        }
    }

    fn report(&self, counters: &mut Counters) {
        for Port { uncached, local, accesses, failed_stores, .. } in &self.ports {
            local.report(&uncached.name(), counters);
            uncached.report(counters);
            counters.add_for(&uncached.name(), "l1d.accesses", *accesses);
            counters.add_for(&uncached.name(), "l1d.failed_conditionals", *failed_stores);
            // So that one script can read the statistics of every family.
            counters.add_for(&uncached.name(), "l1d.misses", 0);
            counters.add_for(&uncached.name(), "l1i.misses", 0);
        }
    }
}

impl Exposed for Perfect {
    fn uncached(&mut self, index: usize) -> &mut UncachedPort {
        &mut self.ports[index].uncached
    }

    fn unreserve(&mut self, space: u16, addrs: &Range<u32>) {
        let lines = addrs.start & self.line_mask..addrs.end;
        self.reservations.retain(|(_, line)| line.space != space || !lines.contains(&line.addr));
    }

    /// Rights are looked up on every access.
    fn remap(&mut self, _space: u16, _addrs: &Range<u32>) {}
}
