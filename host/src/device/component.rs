//! A device in a machine. Towards memory it is an agent that keeps no lines: it uses each in the
//! cycle of its fill, and gives it straight back.

use std::ops::Range;

use coreswap_adapters::DeviceAdapter;
use coreswap_emu::isa::Arch;
use coreswap_emu::memory::Space;
use coreswap_emu::ports::UNKNOWN_PC;
use coreswap_sim::{Commit, Component, Counters, Cycle, Inbox, NEVER, Outbox, Port, Wake};

use super::dma::Dma;
use super::error::DeviceError;
use super::queue::AccessQueue;
use super::verilog::VerilogDevice;
use super::{Context, Device};
use crate::check::Judge;
use crate::coherence::{
    Agent, HomeRequest, HomeResponse, HomeResponseKind, L1Request, L1RequestKind, Side,
};
use crate::counters::add_under;
use crate::l1_subsystem::{Call, DeviceAnswer, OwnCaches};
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
    pub own_caches: Option<OwnCaches>,
}

/// What answers the accesses.
pub enum Body {
    Rust(Box<dyn Device>),
    Verilog(Box<VerilogDevice>),
}

impl Body {
    pub fn verilog(board: DeviceAdapter, arch: Arch, max_wait: Cycle) -> Self {
        Self::Verilog(Box::new(VerilogDevice::new(board, arch, max_wait)))
    }
}

/// Without `CACHED` there is no home to ask, and the machine stops to make each transfer at once.
pub struct DeviceComponent<const CACHED: bool> {
    spec: DeviceSpec,
    setting: Setting,
    body: Body,
    queue: AccessQueue,
    /// When a single-ported device in Rust can take its next word.
    free_at: Cycle,
    context: Context,
    dma: Dma,
    /// Whether it has asked for the next line, or for the machine to stop.
    waiting: bool,
    /// The core that it has last said that it interrupts, and when that word arrives.
    interrupted: Option<usize>,
    heard_at: Cycle,
    /// How often its line has risen. A pulse within a cycle reaches no core, and does not count.
    interrupts: u64,
}

impl<const CACHED: bool> DeviceComponent<CACHED> {
    pub const TO_HOME: Outbox<HomeRequest> = Outbox::new(3, "to_home");
    pub const FROM_HOME: Inbox<HomeResponse> = Inbox::new(4, "from_home");
    /// Carries the device's index.
    pub const TO_MACHINE: Outbox<usize> = Outbox::new(3, "to_machine");

    pub fn new(spec: DeviceSpec, body: Body, setting: Setting) -> Self {
        let (context, dma) = (Context::default(), Dma::new(setting.line_size));
        let queue = AccessQueue::new(spec.base);
        let (free_at, waiting, interrupted, heard_at, interrupts) = Default::default();
        Self {
            spec,
            setting,
            body,
            queue,
            free_at,
            context,
            dma,
            waiting,
            interrupted,
            heard_at,
            interrupts,
        }
    }

    /// Whether it will do nothing from cycle `now` on, unless a core uses it.
    pub fn is_at_rest(&self, now: Cycle) -> bool {
        let rests = match &self.body {
            Body::Rust(_) => self.context.alarm.is_none(),
            Body::Verilog(device) => device.is_at_rest(now),
        };
        rests && self.queue.is_empty() && self.dma.is_empty() && self.heard_at <= now
    }

    /// The board of a device in Verilog.
    pub fn board(&mut self) -> Option<&mut DeviceAdapter> {
        if let Body::Verilog(device) = &mut self.body { Some(&mut device.board) } else { None }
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
            if let Some(caches) = &self.setting.own_caches {
                let (name, end) = (&self.spec.name, line.addr + self.setting.line_size);
                let written = (line.space, &(line.addr..end));
                if let Err(stale) = caches.written(io.now(), &format!("device `{name}`"), written) {
                    io.fail(stale.into());
                }
            }
        }
        io.send(Self::TO_HOME, reply);
    }

    /// Queues the transfers that the device has just asked for.
    fn follow_up(&mut self) -> Result<(), DeviceError> {
        let (cycle, name) = (self.context.now, || self.spec.name.clone());
        if let Some(len) = self.context.refused {
            return Err(DeviceError::TooLong { cycle, name: name(), len });
        }
        for transfer in self.context.asked.drain(..) {
            let verb = if transfer.is_write { "write" } else { "read" };
            let added = self.dma.add(transfer, &self.setting.spaces[self.queue.owner]);
            added.map_err(|addr| DeviceError::BadAddress { cycle, name: name(), verb, addr })?;
        }
        Ok(())
    }

    fn ask_for_line(&mut self, io: &mut impl Commit) {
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
    }

    /// Tells the device of a transfer that is complete, and of its alarm.
    fn wake_body(&mut self) {
        let (transfer, context) = (self.dma.take_complete(), &mut self.context);
        match &mut self.body {
            Body::Rust(device) => {
                transfer.into_iter().for_each(|transfer| device.transferred(transfer, context));
                if context.alarm.take_if(|alarm| *alarm <= context.now).is_some() {
                    device.alarm(context);
                }
            }
            Body::Verilog(device) => transfer.into_iter().for_each(|it| device.transferred(it)),
        }
    }

    /// Lets the device work on an access. Returns whether it may take another in this cycle.
    fn serve(&mut self, io: &mut impl Commit) -> Result<bool, DeviceError> {
        let (now, arch) = (io.now(), self.setting.arch);
        // A request that is sent first can only bring the horizon closer.
        if matches!(self.body, Body::Verilog(_)) {
            self.ask_for_line(io);
        }
        let Self { body, queue, context, .. } = self;
        context.stall = 0;
        let (answer, goes_on) = match body {
            Body::Rust(device) if device.is_single_ported() => {
                let word = (self.free_at <= now).then(|| queue.begin_word()).flatten();
                let Some(word) = word else { return Ok(false) };
                let lanes = word.serve(device.as_mut(), arch, context);
                self.free_at = now.saturating_add(context.stall).saturating_add(1);
                (queue.end_word(lanes), false)
            }
            Body::Rust(device) => {
                let answer = queue.serve_whole(device.as_mut(), arch, context);
                (answer, answer.is_some())
            }
            Body::Verilog(device) => {
                let from_home = if CACHED { io.next_arrival(Self::FROM_HOME) } else { NEVER };
                let quiet_until = io.horizon().min(io.next_arrival(FROM_CORES)).min(from_home);
                let named = |cause| DeviceError::Verilog { name: self.spec.name.clone(), cause };
                (device.cycle(quiet_until, queue, context).map_err(Box::new).map_err(named)?, false)
            }
        };
        if let Some(answer) = answer {
            io.send_at(TO_CORE.at(answer.core), now.saturating_add(context.stall), answer);
        }
        Ok(goes_on)
    }

    fn cycle(&mut self, io: &mut impl Commit) -> Result<(), DeviceError> {
        let now = io.now();
        self.context.now = now;
        while let Some(message) = CACHED.then(|| io.receive(Self::FROM_HOME)).flatten() {
            self.take(message, io);
        }
        // Their order of arrival would depend on which cores share a board.
        let mut calls: Vec<Call> = std::iter::from_fn(|| io.receive(FROM_CORES)).collect();
        calls.sort_by_key(|call| call.core);
        calls.into_iter().for_each(|call| self.queue.push(call));
        self.wake_body();
        self.follow_up()?;
        while self.serve(io)? {
            self.follow_up()?;
        }
        self.follow_up()?;
        let core = self.context.interrupt.then_some(self.queue.owner);
        self.interrupts += u64::from(core.is_some() && self.interrupted.is_none());
        if std::mem::replace(&mut self.interrupted, core) != core {
            self.heard_at = now.saturating_add(self.spec.latency);
            io.send(TO_PINS, Interrupt { device: self.setting.index, core });
        }
        self.ask_for_line(io);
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
        let next = match &self.body {
            Body::Rust(_) if self.queue.is_empty() => self.context.alarm.unwrap_or(NEVER),
            Body::Rust(_) => self.context.alarm.unwrap_or(NEVER).min(self.free_at),
            Body::Verilog(device) => device.next_cycle(io.now(), &self.queue),
        };
        // An empty transfer is complete from the start.
        if self.dma.has_complete() { Wake::NextCycle } else { Wake::At(next) }
    }

    fn report(&self, counters: &mut Counters) {
        add_under(counters, None, &format!("device.{}.", self.spec.name), |own| {
            own.add("accesses", self.queue.accesses);
            own.add("bytes_read", self.dma.bytes_read);
            own.add("bytes_written", self.dma.bytes_written);
            own.add("interrupts", self.interrupts);
            if let Body::Rust(device) = &self.body {
                device.report(own);
            }
        });
    }
}
