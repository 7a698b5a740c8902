//! The flat arrays behind signals and inboxes, and each lane's pointers into them.
//!
//! Lanes reach their signals through raw pointers, because a loop with bounds checks, or through
//! several `&mut` slices of one array, cannot be vectorised. Every pointer is made here, from
//! storage that lives as long as the [`Wiring`] and is never borrowed again.
#![allow(unsafe_code)]

use std::any::{Any, TypeId};
use std::marker::PhantomData;
use std::ops::Range;
use std::ptr;

use super::Seat;
use super::queue::Queue;
use crate::port::{Direction, Element, Strand};
use crate::{Component, Cycle, NEVER, Port, Value};

/// An array of one type, which its users reach by address.
pub struct Block {
    first: *mut u8,
    len: usize,
    stride: usize,
    /// The `T` of the ports that may point here.
    carries: TypeId,
    is_queue: bool,
    _owner: Box<dyn Any + Send>,
}

// SAFETY: `first` points into `_owner`, which is `Send` and moves with it.
unsafe impl Send for Block {}

impl Block {
    fn new<E: Default + Send + 'static>(len: usize, carries: TypeId, is_queue: bool) -> Self {
        let mut owner: Vec<E> = (0..len).map(|_| E::default()).collect();
        let first = owner.as_mut_ptr().cast();
        Self { first, len, stride: size_of::<E>(), carries, is_queue, _owner: Box::new(owner) }
    }

    pub fn values<T: Value>(len: usize) -> Self {
        Self::new::<T>(len, TypeId::of::<T>(), false)
    }

    pub fn queues<T: Send + 'static>(len: usize) -> Self {
        Self::new::<Queue<T>>(len, TypeId::of::<T>(), true)
    }

    fn address(&self, offset: usize, carries: TypeId, is_queue: bool) -> *mut u8 {
        let fits = offset < self.len && (carries, is_queue) == (self.carries, self.is_queue);
        assert!(fits, "a handle or outlet of one model was used in another");
        self.first.wrapping_add(offset * self.stride)
    }
}

/// A block, and a place in it.
pub type Home = (usize, usize);

/// Where a link leads.
#[derive(Clone, Copy, Default)]
pub struct Route {
    /// Breaks ties between messages that arrive together.
    pub rank: usize,
    pub latency: Cycle,
    /// `None` for an outlet.
    pub to: Option<Seat>,
}

/// What one element of a port is joined to.
pub enum Target {
    Wire { home: Home, wire: usize, peer: Seat },
    Inbox { home: Home },
    Outbox { home: Home, route: Route },
}

/// A [`Target`], as addresses.
#[derive(Clone, Copy)]
pub struct Slot {
    /// A wire's value, or a link's queue.
    data: *mut u8,
    /// Valid, enable and ack. They are as wide as the commonest values, to share their vectors.
    flags: [*mut u32; 3],
    direction: Direction,
    block: usize,
    /// Where the port's later elements are, in the lane's table.
    rest: (usize, usize),
    wire: usize,
    peer: Seat,
    route: Route,
}

// SAFETY: a slot points into blocks of the `Wiring` that holds it, and moves with them.
unsafe impl Send for Slot {}

/// The slots of one group. A lane's table has each port's first element, then all later ones.
#[derive(Clone)]
pub struct Tables {
    ports: &'static [Port],
    /// Each lane's table, and how many lanes from it on have consecutive signals.
    lanes: Vec<(Vec<Slot>, usize)>,
}

pub struct Wiring {
    /// The outlets come first.
    blocks: Vec<Block>,
    outlets: usize,
    flags: [Block; 3],
    groups: Vec<Tables>,
}

impl Wiring {
    pub fn new(wires: usize, outlets: Vec<Block>) -> Self {
        let flags = [(); 3].map(|()| Block::values::<u32>(wires));
        Self { outlets: outlets.len(), blocks: outlets, flags, groups: Vec::new() }
    }

    /// Another way to the same signals and inboxes, for another thread. It has no outlets.
    ///
    /// # Safety
    /// It is not used once `self` is dropped. While one thread writes a signal or touches a queue, no
    /// other does either.
    pub unsafe fn alias(&self) -> Self {
        Self { groups: self.groups.clone(), ..Self::new(0, Vec::new()) }
    }

    pub fn signals(&self) -> usize {
        3 * self.flags[0].len
    }

    pub fn add_block(&mut self, block: Block) -> usize {
        self.blocks.push(block);
        self.blocks.len() - 1
    }

    /// Adds a group, given the targets by lane, port and element.
    pub fn add_group(&mut self, ports: &'static [Port], lanes: Vec<Vec<Vec<Target>>>) {
        let lanes: Vec<Vec<Slot>> = lanes.iter().map(|lane| self.table(ports, lane)).collect();
        let mut runs = vec![1; lanes.len()];
        for lane in (1..lanes.len()).rev() {
            let (before, after) = (&lanes[lane - 1], &lanes[lane]);
            let follows = |(a, b): (&Slot, &Slot)| {
                let stride = self.blocks[a.block].stride;
                matches!(a.direction, Direction::In | Direction::Out)
                    && (a.block, a.rest, a.wire + 1) == (b.block, b.rest, b.wire)
                    && a.data.wrapping_add(stride) == b.data
            };
            let joined = before.len() == after.len() && before.iter().zip(after).all(follows);
            runs[lane - 1] += if joined { runs[lane] } else { 0 };
        }
        self.groups.push(Tables { ports, lanes: lanes.into_iter().zip(runs).collect() });
    }

    fn table(&self, ports: &[Port], targets: &[Vec<Target>]) -> Vec<Slot> {
        assert_eq!(ports.len(), targets.len());
        let (mut firsts, mut rest) = (Vec::new(), Vec::new());
        for (port, elements) in ports.iter().zip(targets) {
            let start = ports.len() + rest.len();
            rest.extend(elements[1..].iter().map(|target| self.slot(port, target)));
            firsts.push(Slot {
                rest: (start, ports.len() + rest.len()),
                ..self.slot(port, &elements[0])
            });
        }
        firsts.extend(rest);
        firsts
    }

    fn slot(&self, port: &Port, target: &Target) -> Slot {
        let is_queue = matches!(port.direction, Direction::Inbox | Direction::Outbox);
        let (Target::Wire { home, .. } | Target::Inbox { home } | Target::Outbox { home, .. }) =
            *target;
        let mut slot = Slot {
            data: self.blocks[home.0].address(home.1, port.carries, is_queue),
            flags: [ptr::null_mut(); 3],
            direction: port.direction,
            block: home.0,
            rest: (0, 0),
            wire: 0,
            peer: Seat::default(),
            route: Route::default(),
        };
        assert_eq!(is_queue, !matches!(target, Target::Wire { .. }));
        match *target {
            Target::Wire { wire, peer, .. } => {
                let flag = |block: &Block| block.address(wire, TypeId::of::<u32>(), false).cast();
                (slot.flags, slot.wire, slot.peer) = (self.flags.each_ref().map(flag), wire, peer);
            }
            Target::Outbox { route, .. } => slot.route = route,
            Target::Inbox { .. } => {}
        }
        slot
    }

    /// Whether every signal of a lane directly follows the same signal of the lane before.
    pub fn continues(&self, seat: Seat) -> bool {
        seat.lane > 0 && self.groups[seat.group].lanes[seat.lane - 1].1 > 1
    }

    /// The ports of a run of lanes. Borrowing the wiring keeps them the only way to the signals.
    #[inline(always)]
    pub fn ports<C: Component>(&mut self, group: usize, lanes: Range<usize>) -> Ports<'_, C> {
        let tables = &self.groups[group];
        let ((slots, run), lanes) =
            (&tables.lanes[lanes.start], lanes.end.wrapping_sub(lanes.start));
        // That the types also match is upheld by `Builder::add`, which keeps a group to one type.
        assert!(tables.ports.len() == C::PORTS.len() && lanes <= *run);
        Ports { slots, lanes, component: PhantomData }
    }

    pub fn outlet<T: 'static>(&mut self, outlet: usize) -> &mut Queue<T> {
        let address = self.blocks[..self.outlets][outlet].address(0, TypeId::of::<T>(), true);
        // SAFETY: `address` checked the type, and `&mut self` excludes every `Ports`.
        unsafe { &mut *address.cast() }
    }

    /// The address of an element of a block, if the block holds such elements.
    fn find<T: 'static>(&self, (block, offset): Home, is_queue: bool) -> Option<*mut u8> {
        let block = &self.blocks[block];
        let fits = (block.carries, block.is_queue) == (TypeId::of::<T>(), is_queue);
        fits.then(|| block.address(offset, block.carries, is_queue))
    }

    /// A wire's value, and its valid, enable and ack.
    pub fn peek_wire<T: Value>(&self, home: Home, wire: usize) -> Option<(T, [bool; 3])> {
        let value = self.find::<T>(home, false)?;
        let flags =
            self.flags.each_ref().map(|block| block.address(wire, TypeId::of::<u32>(), false));
        // SAFETY: the types and bounds are checked, and `&self` excludes every `Ports`.
        unsafe {
            Some((value.cast::<T>().read(), flags.map(|flag| flag.cast::<u32>().read() != 0)))
        }
    }

    pub fn peek_queue<T: 'static>(&self, home: Home) -> Option<&Queue<T>> {
        // SAFETY: as for `peek_wire`.
        self.find::<T>(home, true).map(|queue| unsafe { &*queue.cast() })
    }

    /// When the next message reaches any outlet.
    pub fn next_outlet_arrival(&self) -> Cycle {
        // SAFETY: an outlet is one queue, and every queue starts with its head.
        let head = |block: &Block| unsafe { *block.first.cast::<Cycle>() };
        self.blocks[..self.outlets].iter().map(head).min().unwrap_or(NEVER)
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
    /// Both come from a `Ports` of this type, whose wiring is not otherwise in use.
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
        if element.at == 0 {
            first
        } else {
            &self.slots[first.rest.0..first.rest.1][element.at - 1]
        }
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
        (slot.data.cast(), slot.route)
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
        ports
            .flat_map(|(_, first)| std::iter::once(first).chain(&slots[first.rest.0..first.rest.1]))
    }

    /// When the next message reaches any inbox of the first lane.
    #[inline(always)]
    pub fn first_arrival(&self) -> Cycle {
        // SAFETY: every queue starts with its head.
        let head = |slot: &Slot| unsafe { *slot.data.cast::<Cycle>() };
        // Unlike an iterator over them all, these loops unroll to a load for each inbox.
        let mut arrival = NEVER;
        for (port, first) in C::PORTS.iter().zip(self.slots) {
            if port.direction == Direction::Inbox {
                arrival = arrival.min(head(first));
                for at in first.rest.0..first.rest.1 {
                    arrival = arrival.min(head(&self.slots[at]));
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
        strand.of(self.slot.wire + self.lane)
    }

    /// The other end, for the first lane of a run.
    #[inline(always)]
    pub fn peer(&self) -> Seat {
        self.slot.peer
    }
}

#[cold]
fn foreign_port(name: &str) -> ! {
    panic!("the port `{name}` is not in this component's PORTS, at its index")
}
