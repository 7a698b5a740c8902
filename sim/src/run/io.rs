//! What a component holds while it runs. Each mode is compiled apart, so none pays for another.

use super::Seat;
use super::context::{Context, Failure};
use super::ports::{Ports, Wire};
use super::sampler::Zone;
use crate::component::sealed::Sealed;
use crate::port::{Direction, Strand};
use crate::{Commit, Component, Cycle, Drive, In, Inbox, Out, Outbox, Sense, Value};

/// A bare loop over lanes: no one to wake.
pub const DENSE: u8 = 0;
/// Changes wake their reader.
pub const SPARSE: u8 = 1;
/// As `SPARSE`, and every access is checked.
pub const CHECKED: u8 = 2;

pub struct Io<'a, 'b, C, const MODE: u8> {
    pub ports: &'a mut Ports<'b, C>,
    pub context: &'a mut Context,
    /// The first lane of the run.
    pub first: Seat,
    /// This component's place in the run.
    pub lane: usize,
}

impl<C: Component, const MODE: u8> Io<'_, '_, C, MODE> {
    #[inline(always)]
    fn read<T: Value>(&self, wire: &Wire<T>, strand: Strand) -> bool {
        if MODE == CHECKED
            && let Some(checker) = &self.context.checker
        {
            checker.read(wire.signal(strand));
        }
        wire.flag(strand)
    }

    #[inline(always)]
    fn drive<T: Value>(&mut self, wire: &Wire<T>, strand: Strand, high: bool, new_value: bool) {
        if MODE != DENSE {
            let changed = wire.flag(strand) != high || new_value;
            if changed {
                self.context.changed = true;
                self.context.stir(wire.peer());
            }
            if MODE == CHECKED
                && let Some(checker) = &mut self.context.checker
            {
                checker.set(wire.signal(strand), changed);
            }
        }
        wire.set_flag(strand, high);
    }
}

impl<C, const MODE: u8> Sealed for Io<'_, '_, C, MODE> {}

impl<C: Component, const MODE: u8> Sense for Io<'_, '_, C, MODE> {
    #[inline(always)]
    fn now(&self) -> Cycle {
        self.context.agenda.now
    }

    #[inline(always)]
    fn data<T: Value>(&self, port: In<T>) -> Option<T> {
        let wire = self.ports.wire::<T>(port.0, Direction::In, self.lane);
        self.read(&wire, Strand::Data).then_some(wire.value())
    }

    #[inline(always)]
    fn enabled<T: Value>(&self, port: In<T>) -> bool {
        self.read(&self.ports.wire::<T>(port.0, Direction::In, self.lane), Strand::Enable)
    }

    #[inline(always)]
    fn acked<T: Value>(&self, port: Out<T>) -> bool {
        self.read(&self.ports.wire::<T>(port.0, Direction::Out, self.lane), Strand::Ack)
    }
}

impl<C: Component, const MODE: u8> Drive for Io<'_, '_, C, MODE> {
    #[inline(always)]
    fn offer<T: Value>(&mut self, port: Out<T>, data: Option<T>) {
        let wire = self.ports.wire::<T>(port.0, Direction::Out, self.lane);
        let value = data.unwrap_or_default();
        self.drive(&wire, Strand::Data, data.is_some(), MODE != DENSE && value != wire.value());
        wire.set_value(value);
    }

    #[inline(always)]
    fn enable<T: Value>(&mut self, port: Out<T>, enable: bool) {
        let wire = self.ports.wire::<T>(port.0, Direction::Out, self.lane);
        self.drive(&wire, Strand::Enable, enable, false);
    }

    #[inline(always)]
    fn ack<T: Value>(&mut self, port: In<T>, ack: bool) {
        let wire = self.ports.wire::<T>(port.0, Direction::In, self.lane);
        self.drive(&wire, Strand::Ack, ack, false);
    }
}

impl<C: Component, const MODE: u8> Commit for Io<'_, '_, C, MODE> {
    #[inline(always)]
    fn received<T: Value>(&self, port: In<T>) -> Option<T> {
        let wire = self.ports.wire::<T>(port.0, Direction::In, self.lane);
        wire.moves().then_some(wire.value())
    }

    #[inline(always)]
    fn taken<T: Value>(&self, port: Out<T>) -> bool {
        self.ports.wire::<T>(port.0, Direction::Out, self.lane).moves()
    }

    #[inline(always)]
    fn send_at<T: Send + 'static>(&mut self, port: Outbox<T>, cycle: Cycle, message: T) {
        let context = &mut *self.context;
        assert!(cycle >= context.agenda.now, "a message cannot be sent in the past");
        context.leave(Zone::Component);
        let (queue, route) = self.ports.outbox(port.0);
        let arrival = cycle.saturating_add(route.latency);
        match &mut context.apart {
            Some(apart) if route.to.is_none_or(|seat| !apart.own[seat.group]) => {
                apart.parcels.push(queue, arrival, route, message);
            }
            _ => {
                self.ports.receiver(port.0).push(arrival, route.rank, message);
                context.agenda.expect(route.to, arrival);
            }
        }
        context.leave(Zone::Kernel);
    }

    #[inline(always)]
    fn receive_by<T: Send + 'static>(&mut self, port: Inbox<T>, cycle: Cycle) -> Option<T> {
        self.ports.inbox(port.0).pop_by(cycle)
    }

    #[inline(always)]
    fn next_arrival<T: Send + 'static>(&self, port: Inbox<T>) -> Cycle {
        self.ports.next_arrival::<T>(port.0)
    }

    #[inline(always)]
    fn horizon(&self) -> Cycle {
        match MODE == DENSE || !C::SLEEPS || self.context.naive {
            true => self.now() + 1,
            false => self.context.horizon(self.first.group),
        }
    }

    #[inline(always)]
    fn lookahead(&self) -> Cycle {
        self.context.agenda.lookahead(self.first.group)
    }

    fn fail(&mut self, error: Box<dyn std::error::Error + Send + Sync>) {
        let seat = Seat { lane: self.first.lane + self.lane, ..self.first };
        self.context.fail(Failure { cycle: self.now(), seat, source: error });
    }
}
