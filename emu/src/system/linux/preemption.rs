//! Taking a core back from a thread that makes no system call, through the core's pin.

use super::Process;
use super::scheduler::{State, Tid};
use crate::mailbox::Context;
use crate::ports::Pins;
use crate::system::{Effect, Launch};

/// A slice lasts at least this many times as long as the latest preemption took. A shorter one could end
/// before the firmware has resumed the thread, again and again.
const SHORTEST_SLICE: u64 = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Pin {
    Absent,
    Low,
    /// Since this cycle.
    High(u64),
}

pub struct Preemption {
    /// 0 for none.
    slice: u64,
    pins: Vec<Pin>,
    /// The cycles from the latest rise of a pin to its core's arrival.
    latency: u64,
    /// When the next slice ends. There is none while no thread waits for a core that has a pin.
    pub due: Option<u64>,
}

impl Preemption {
    pub fn new(launch: &Launch) -> Self {
        let slice = if launch.as_first_release { 0 } else { launch.timeslice };
        let pin = if slice == 0 { Pin::Absent } else { Pin::Low };
        Self { slice, pins: vec![pin; launch.cores], latency: 0, due: None }
    }

    pub fn forgo(&mut self, core: usize) {
        self.pins[core] = Pin::Absent;
    }

    /// The length of a slice, if that holds on every core.
    pub fn slice(&self) -> Option<u64> {
        (!self.pins.contains(&Pin::Absent)).then_some(self.slice)
    }
}

impl Process {
    pub fn pins(&self, core: usize) -> Pins {
        let is_high = matches!(self.preemption.pins[core], Pin::High(_));
        Pins::default().with_hart_id(core as u16).with(Pins::PREEMPT, is_high)
    }

    pub fn never_preempt(&mut self, core: usize) {
        self.preemption.forgo(core);
    }

    pub(super) fn lower_pin(&mut self, core: usize) {
        if let Pin::High(_) = self.preemption.pins[core] {
            self.drive(core, Pin::Low);
        }
    }

    /// Serves a core that an interrupt has brought here. Its thread goes on unless another waits.
    pub(super) fn preempted(&mut self, core: usize, tid: Tid, context: Context) {
        if let Pin::High(since) = self.preemption.pins[core] {
            self.preemption.latency = self.now.saturating_sub(since);
        }
        self.lower_pin(core);
        self.scheduler[tid].context = context;
        self.scheduler.listen(core);
        self.scheduler.take_turns(tid, core, self.now);
    }

    /// Brings a thread that runs on another core here, to take a signal or to move.
    ///
    /// That would change the cycles of programs that the first release ran, so those come by themselves.
    pub(super) fn summon(&mut self, tid: Tid) {
        let thread = &self.scheduler[tid];
        if let (State::Running(_), Some(core)) = (thread.state, thread.core)
            && tid != self.caller
            && self.preemption.pins[core] == Pin::Low
            && !self.program.suits_first_release()
        {
            self.drive(core, Pin::High(self.now));
        }
    }

    /// Raises the pins of the cores whose slice is over, and notes when the next one is.
    pub(super) fn plan_preemption(&mut self) {
        loop {
            match self.next_slice_end() {
                Some((end, core)) if end <= self.now => self.drive(core, Pin::High(self.now)),
                next => return self.preemption.due = next.map(|(end, _)| end),
            }
        }
    }

    /// A slice counts from when both the thread has had its core and another has waited for that.
    fn next_slice_end(&self) -> Option<(u64, usize)> {
        self.scheduler.ready().next()?;
        let Preemption { slice, pins, latency, .. } = &self.preemption;
        let (mut coming, mut held) = (Vec::new(), Vec::new());
        for (core, pin) in pins.iter().enumerate() {
            match (pin, self.scheduler.turn_on(core)) {
                (Pin::High(_), _) => coming.push(core),
                (Pin::Low, Some((_, since))) => held.push((since, core)),
                _ => {}
            }
        }
        let oldest = held.iter().min()?.0;
        let mut first: Option<(u64, usize)> = None;
        for waiter in self.scheduler.ready() {
            if first.is_some_and(|(start, _)| start <= waiter.ready_since.max(oldest)) {
                break;
            }
            // Each core that is on its way serves one waiter.
            if let Some(index) = coming.iter().position(|&core| waiter.affinity[core]) {
                coming.swap_remove(index);
                continue;
            }
            let longest = held.iter().filter(|&&(_, core)| waiter.affinity[core]).min();
            let start = longest.map(|&(since, core)| (since.max(waiter.ready_since), core));
            first = first.into_iter().chain(start).min_by_key(|&(start, _)| start);
        }
        let slice = latency.saturating_mul(SHORTEST_SLICE).max(*slice);
        first.map(|(start, core)| (start.saturating_add(slice), core))
    }

    fn drive(&mut self, core: usize, pin: Pin) {
        self.preemption.pins[core] = pin;
        self.outbox.push(Effect::Pins { core, pins: self.pins(core) });
    }
}
