//! A lane's pointers to its signals and inboxes.
//!
//! They are raw, because a loop with bounds checks, or through several `&mut` slices of one array,
//! cannot be vectorised. [`Wiring`](super::Wiring) makes them all.
#![allow(unsafe_code)]

use std::any::TypeId;
use std::marker::PhantomData;
use std::ops::Range;

use super::Seat;
use crate::port::{Direction, Element, Strand};
use crate::storage::Queue;
use crate::{Component, Cycle, NEVER, Port, Value};

/// Where a link leads.
#[derive(Clone, Copy)]
pub struct Route {
    /// Breaks ties between messages that arrive together.
    pub rank: u32,
    pub latency: Cycle,
    /// `None` for an outlet.
    pub to: Option<Seat>,
}

/// What one element of a port is joined to, on one of the host's cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Slot {
    /// A wire's value, or a link's queue.
    pub(super) data: *mut u8,
    /// A wire's valid, enable and ack. They are as wide as the commonest values, to share their vectors.
    pub(super) flags: [*mut u32; 3],
    pub(super) latency: Cycle,
    /// Where the port's later elements are, in the lane's table.
    pub(super) rest: [u32; 2],
    /// The group and lane at the other end, or [`OUTLET`].
    pub(super) peer: [u32; 2],
    /// A wire's number, or a link's rank.
    pub(super) number: u32,
    pub(super) block: u32,
}

pub const OUTLET: [u32; 2] = [u32::MAX; 2];

// SAFETY: a slot points into blocks of the `Wiring` that holds it, and moves with them.
unsafe impl Send for Slot {}

impl Slot {
    #[inline(always)]
    fn rest(&self) -> Range<usize> {
        self.rest[0] as usize..self.rest[1] as usize
    }

    #[inline(always)]
    fn peer(&self) -> Seat {
        Seat { group: self.peer[0] as usize, lane: self.peer[1] as usize }
    }
}

/// The ports of a run of lanes of `C`.
pub struct Ports<'a, C> {
    slots: &'a [Slot],
    lanes: usize,
    component: PhantomData<fn() -> C>,
}

/// One wire, as one of its ends sees it.
pub struct Wire<'a, T> {
    slot: &'a Slot,
    lane: usize,
    value: PhantomData<T>,
}

impl<'a, C: Component> Ports<'a, C> {
    /// # Safety
    /// The slots are a table for `C` with so many consecutive lanes, and their wiring is not otherwise in use.
    #[inline(always)]
    pub unsafe fn from_slots(slots: &'a [Slot], lanes: usize) -> Self {
        Self { slots, lanes, component: PhantomData }
    }

    pub fn slots(&self) -> &'a [Slot] {
        self.slots
    }

    #[inline(always)]
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// For a constant port, all of this folds to one load.
    #[inline(always)]
    fn slot<T: 'static>(&self, element: Element, direction: Direction) -> &'a Slot {
        let port = &C::PORTS[element.index];
        if port.carries != TypeId::of::<T>() || port.direction != direction {
            foreign_port(element.name);
        }
        // SAFETY: the table starts with one slot for each of `C::PORTS`.
        let first = unsafe { self.slots.get_unchecked(element.index) };
        if element.at == 0 { first } else { &self.slots[first.rest()][element.at - 1] }
    }

    #[inline(always)]
    pub fn wire<T: Value>(
        &self,
        element: Element,
        direction: Direction,
        lane: usize,
    ) -> Wire<'a, T> {
        assert!(lane < self.lanes && matches!(direction, Direction::In | Direction::Out));
        Wire { slot: self.slot::<T>(element, direction), lane, value: PhantomData }
    }

    #[inline(always)]
    pub fn inbox<T: 'static>(&mut self, element: Element) -> &mut Queue<T> {
        // SAFETY: `slot` checked the type, and `&mut self` is the only way to any queue.
        unsafe { &mut *self.slot::<T>(element, Direction::Inbox).data.cast() }
    }

    #[inline(always)]
    pub fn next_arrival<T: 'static>(&self, element: Element) -> Cycle {
        // SAFETY: every queue starts with its head.
        unsafe { *self.slot::<T>(element, Direction::Inbox).data.cast::<Cycle>() }
    }

    /// Where an outbox leads, without touching the queue there.
    #[inline(always)]
    pub fn outbox<T: 'static>(&self, element: Element) -> (*mut Queue<T>, Route) {
        let slot = self.slot::<T>(element, Direction::Outbox);
        let to = (slot.peer[0] != OUTLET[0]).then(|| slot.peer());
        (slot.data.cast(), Route { rank: slot.number, latency: slot.latency, to })
    }

    /// The queue at the far end of an outbox.
    #[inline(always)]
    pub fn receiver<T: 'static>(&mut self, element: Element) -> &mut Queue<T> {
        // SAFETY: as for `inbox`.
        unsafe { &mut *self.outbox(element).0 }
    }

    /// The first lane's slots of one direction.
    #[inline(always)]
    fn all(&self, direction: Direction) -> impl Iterator<Item = &'a Slot> {
        let slots = self.slots;
        let ports = C::PORTS.iter().zip(slots).filter(move |(port, _)| port.direction == direction);
        ports.flat_map(|(_, first)| std::iter::once(first).chain(&slots[first.rest()]))
    }

    /// When the next message reaches any inbox of the first lane.
    #[inline(always)]
    pub fn first_arrival(&self) -> Cycle {
        // SAFETY: every queue starts with its head.
        let head = |slot: &Slot| unsafe { *slot.data.cast::<Cycle>() };
        // Unlike an iterator over them all, these loops unroll to a load for each inbox.
        let mut arrival = NEVER;
        let inboxes = const { span_of_inboxes(C::PORTS) };
        for (port, first) in C::PORTS[inboxes.clone()].iter().zip(&self.slots[inboxes]) {
            if port.direction == Direction::Inbox {
                arrival = arrival.min(head(first));
                if !first.rest().is_empty() {
                    std::hint::cold_path();
                    arrival = self.slots[first.rest()].iter().map(head).fold(arrival, Cycle::min);
                }
            }
        }
        arrival
    }

    /// The first lane's wires of one direction, without their values.
    #[inline(always)]
    pub fn handshakes(&self, direction: Direction) -> impl Iterator<Item = Wire<'a, ()>> {
        assert!(matches!(direction, Direction::In | Direction::Out));
        self.all(direction).map(|slot| Wire { slot, lane: 0, value: PhantomData })
    }
}

impl<T: Value> Wire<'_, T> {
    #[inline(always)]
    pub fn flag(&self, strand: Strand) -> bool {
        // SAFETY: the lanes of a run have consecutive wires, and `lane` is within the run.
        unsafe { *self.slot.flags[strand as usize].add(self.lane) != 0 }
    }

    #[inline(always)]
    pub fn set_flag(&self, strand: Strand, high: bool) {
        // SAFETY: as for `flag`; no reference to a signal ever exists.
        unsafe { *self.slot.flags[strand as usize].add(self.lane) = u32::from(high) }
    }

    #[inline(always)]
    pub fn value(&self) -> T {
        // SAFETY: as for `flag`, and the block holds values of `T`, unless that is `()`.
        unsafe { self.slot.data.cast::<T>().add(self.lane).read() }
    }

    #[inline(always)]
    pub fn set_value(&self, value: T) {
        // SAFETY: as for `value`.
        unsafe { self.slot.data.cast::<T>().add(self.lane).write(value) }
    }

    /// Whether a value moves in this cycle.
    #[inline(always)]
    pub fn moves(&self) -> bool {
        self.flag(Strand::Enable) & self.flag(Strand::Ack)
    }

    #[inline(always)]
    pub fn signal(&self, strand: Strand) -> usize {
        strand.of(self.slot.number as usize + self.lane)
    }

    /// The other end, for the first lane of a run.
    #[inline(always)]
    pub fn peer(&self) -> Seat {
        self.slot.peer()
    }
}

#[cold]
fn foreign_port(name: &str) -> ! {
    panic!("the port `{name}` is not in this component's PORTS, at its index")
}

/// From the first inbox to the last. A loop over many more ports would not unroll.
const fn span_of_inboxes(ports: &[Port]) -> Range<usize> {
    let (mut start, mut end) = (0, ports.len());
    while start < end && !matches!(ports[start].direction, Direction::Inbox) {
        start += 1;
    }
    while start < end && !matches!(ports[end - 1].direction, Direction::Inbox) {
        end -= 1;
    }
    start..end
}
