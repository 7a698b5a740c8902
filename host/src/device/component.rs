//! A device in a machine. Towards memory it is an agent that keeps no lines: it uses each in the
//! cycle of its fill, and gives it straight back.

use std::ops::Range;

use coreswap_emu::isa::Arch;
use coreswap_emu::memory::Space;
use coreswap_emu::ports::{Access, AccessKind, UNKNOWN_PC};
use coreswap_emu::system::Request;
use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, NEVER, Outbox, Port, Wake};

use super::dma::Dma;
use super::{Context, Device, Register};
use crate::check::Judge;
use crate::coherence::{
    Agent, HomeRequest, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Side,
};
use crate::counters::add_under;
use crate::l1_subsystem::{Call, DeviceAnswer};
use crate::model::DeviceSpec;

pub const FROM_CORES: Inbox<Call> = Inbox::new(0, "from_cores");
pub const TO_CORE: Outbox<DeviceAnswer> = Outbox::new(1, "to_core");
pub const TO_PINS: Outbox<Interrupt> = Outbox::new(2, "to_pins");

/// A change of a device's interrupt line.
#[derive(Clone, Copy)]
pub struct Interrupt {
    /// The device's index.
    pub device: usize,
    /// The core that it now interrupts, if any.
    pub core: Option<usize>,
}

/// The machine around a device.
pub struct Setting {
    /// Its place among the model's devices.
    pub index: usize,
    pub arch: Arch,
    pub line_size: u32,
    /// Each core's memory.
    pub spaces: Vec<Space>,
    pub judge: Option<Judge>,
}

#[derive(Debug, thiserror::Error)]
enum DeviceError {
    #[error(
        "cycle {cycle}: device `{name}` was to {verb} {addr:#010x}, which is not memory that the \
         program may {verb}, or is private to a core; check the address and the length that it is given"
    )]
    BadAddress { cycle: Cycle, name: String, verb: &'static str, addr: u32 },
    #[error(
        "cycle {cycle}: device `{name}` asked to move {len} bytes at once, and the limit is {}; \
         split the transfer",
        Context::LONGEST_TRANSFER
    )]
    TooLong { cycle: Cycle, name: String, len: usize },
}

/// Without `CACHED` there is no home to ask, and the machine stops to make each transfer at once.
pub struct DeviceComponent<const CACHED: bool> {
    spec: DeviceSpec,
    setting: Setting,
    device: Box<dyn Device>,
    context: Context,
    dma: Dma,
    /// Whether it has asked for the next line, or for the machine to stop.
    waiting: bool,
    /// The core that last used it, whose memory its transfers are for.
    owner: usize,
    /// The core that it has last said that it interrupts, and when that word arrives.
    interrupted: Option<usize>,
    heard_at: Cycle,
    accesses: u64,
}

impl<const CACHED: bool> DeviceComponent<CACHED> {
    pub const TO_HOME: Outbox<HomeRequest> = Outbox::new(3, "to_home");
    pub const FROM_HOME: Inbox<HomeResponse> = Inbox::new(4, "from_home");
    /// Carries the device's index.
    pub const TO_MACHINE: Outbox<usize> = Outbox::new(3, "to_machine");

    pub fn new(spec: DeviceSpec, device: Box<dyn Device>, setting: Setting) -> Self {
        let (context, dma) = (Context::default(), Dma::new(setting.line_size));
        let (waiting, owner, interrupted, heard_at, accesses) = Default::default();
        Self {
            spec,
            setting,
            device,
            context,
            dma,
            waiting,
            owner,
            interrupted,
            heard_at,
            accesses,
        }
    }

    /// Whether it will do nothing from cycle `now` on, unless a core uses it.
    pub fn is_at_rest(&self, now: Cycle) -> bool {
        self.context.alarm.is_none() && self.dma.is_empty() && self.heard_at <= now
    }

    /// Makes the transfer that it has stopped the machine for. Returns what it wrote.
    pub fn transfer_at_once(&mut self) -> Option<(u16, Range<u32>)> {
        self.waiting = false;
        self.dma.move_bytes(usize::MAX)
    }

    fn agent(&self) -> Agent {
        Agent { core: (self.setting.spaces.len() + self.setting.index) as u16, side: Side::Data }
    }

    fn take(&mut self, HomeResponse { line, kind, .. }: HomeResponse, io: &mut impl Commit) {
        let from = self.agent();
        let tell = |kind| HomeRequest::Message(L1Request { from, line, kind }, UNKNOWN_PC);
        let reply = match (kind, self.dma.next_line()) {
            (HomeResponseKind::Snoop(_), _) => tell(L1RequestKind::Ack { dirty: false }),
            (HomeResponseKind::Fill(_), Some((_, true))) => {
                let addrs = line.addr..line.addr + self.setting.line_size;
                if let Some(judge) = &self.setting.judge {
                    judge.changed_by_system(io.now(), line.space, &addrs);
                }
                tell(L1RequestKind::WriteBack)
            }
            (HomeResponseKind::Fill(_), _) => HomeRequest::Dropped(from, line),
        };
        if let HomeResponseKind::Fill(_) = kind {
            self.dma.move_line();
            self.waiting = false;
        }
        io.send(Self::TO_HOME, reply);
    }

    /// Returns the answer, as the data port carries it.
    fn serve(&mut self, Call { core, request }: Call) -> u64 {
        (self.owner, self.accesses) = (core, self.accesses + 1);
        match request {
            Request::Device { access, .. } => self.serve_word(core, &access).into(),
            Request::Double { access, upper, .. } => self.serve_double(core, &access, upper),
            other => unreachable!("{other:?} is never sent to a device"),
        }
    }

    fn serve_double(&mut self, core: usize, access: &Access, upper: u32) -> u64 {
        let swap = |word| u64::from(self.setting.arch.swap_lanes(word));
        let register = Register { offset: access.addr - self.spec.base, size: 8, core };
        if !access.kind.writes() {
            let value = self.device.read_double(register, &mut self.context);
            return swap((value >> 32) as u32) << 32 | swap(value as u32);
        }
        let value = swap(upper) << 32 | swap(access.data);
        self.device.write_double(register, value, &mut self.context);
        (access.kind == AccessKind::StoreConditional).into()
    }

    fn serve_word(&mut self, core: usize, access: &Access) -> u32 {
        let arch = self.setting.arch;
        let shift = arch.swap_lanes(access.mask()).trailing_zeros() % 32;
        let offset = access.addr - self.spec.base;
        let register = Register { offset, size: access.bytes.count_ones(), core };
        if !access.kind.writes() {
            let value = self.device.read(register, &mut self.context);
            return arch.swap_lanes(value << shift) & access.mask();
        }
        let value = arch.swap_lanes(access.data & access.mask()) >> shift;
        self.device.write(register, value, &mut self.context);
        // Nothing uncached is reserved, and a conditional store that failed would be tried for ever.
        (access.kind == AccessKind::StoreConditional).into()
    }

    /// Queues the transfers that the device has just asked for.
    fn follow_up(&mut self) -> Result<(), DeviceError> {
        let (cycle, name) = (self.context.now, || self.spec.name.clone());
        if let Some(len) = self.context.refused {
            return Err(DeviceError::TooLong { cycle, name: name(), len });
        }
        for transfer in self.context.asked.drain(..) {
            let verb = if transfer.is_write { "write" } else { "read" };
            let added = self.dma.add(transfer, &self.setting.spaces[self.owner]);
            added.map_err(|addr| DeviceError::BadAddress { cycle, name: name(), verb, addr })?;
        }
        Ok(())
    }

    fn cycle(&mut self, io: &mut impl Commit) -> Result<(), DeviceError> {
        let now = io.now();
        self.context.now = now;
        while let Some(message) = CACHED.then(|| io.receive(Self::FROM_HOME)).flatten() {
            self.take(message, io);
        }
        if let Some(transfer) = self.dma.take_complete() {
            self.device.transferred(transfer, &mut self.context);
        }
        if self.context.alarm.take_if(|alarm| *alarm <= now).is_some() {
            self.device.alarm(&mut self.context);
        }
        self.follow_up()?;
        // Their order of arrival would depend on which cores share a board.
        let mut calls: Vec<Call> = std::iter::from_fn(|| io.receive(FROM_CORES)).collect();
        calls.sort_by_key(|call| call.core);
        for call @ Call { core, .. } in calls {
            self.context.stall = 0;
            let answer = DeviceAnswer { core, lanes: self.serve(call) };
            io.send_at(TO_CORE.at(core), now.saturating_add(self.context.stall), answer);
            self.follow_up()?;
        }
        let core = self.context.interrupt.then_some(self.owner);
        if std::mem::replace(&mut self.interrupted, core) != core {
            self.heard_at = now.saturating_add(self.spec.latency);
            io.send(TO_PINS, Interrupt { device: self.setting.index, core });
        }
        if let Some((line, exclusive)) = self.dma.next_line().filter(|_| !self.waiting) {
            self.waiting = true;
            let get = L1Request {
                from: self.agent(),
                line,
                kind: L1RequestKind::Get { exclusive, dropped: None },
            };
            match CACHED {
                true => io.send(Self::TO_HOME, HomeRequest::Message(get, UNKNOWN_PC)),
                false => io.send(Self::TO_MACHINE, self.setting.index),
            }
        }
        Ok(())
    }
}

impl<const CACHED: bool> Component for DeviceComponent<CACHED> {
    #[rustfmt::skip]
    const PORTS: &[Port] = match CACHED {
        true => &[
            FROM_CORES.port(), TO_CORE.port(), TO_PINS.port(), Self::TO_HOME.port(), Self::FROM_HOME.port(),
        ],
        false => &[FROM_CORES.port(), TO_CORE.port(), TO_PINS.port(), Self::TO_MACHINE.port()],
    };

    fn width(&self, port: &Port) -> usize {
        if port.index() == TO_CORE.port().index() { self.setting.spaces.len() } else { 1 }
    }

    fn end(&mut self, io: &mut impl Commit) -> Wake {
        if let Err(error) = self.cycle(io) {
            io.fail(error.into());
        }
        // An empty transfer is complete from the start.
        if self.dma.has_complete() {
            Wake::NextCycle
        } else {
            Wake::At(self.context.alarm.unwrap_or(NEVER))
        }
    }

    fn report(&self, counters: &mut Counters) {
        add_under(counters, None, &format!("device.{}.", self.spec.name), |own| {
            own.add("accesses", self.accesses);
            own.add("bytes_read", self.dma.bytes_read);
            own.add("bytes_written", self.dma.bytes_written);
            own.add("interrupts", self.context.interrupts);
            self.device.report(own);
        });
    }
}
