//! A model's signals and inboxes, and each lane's table of pointers to them.
//!
//! Every pointer is made here, from storage that lives as long as the [`Wiring`] and is never borrowed again.
#![allow(unsafe_code)]

use std::any::TypeId;
use std::ops::Range;
use std::ptr;

use super::Seat;
use super::ports::{OUTLET, Ports, Route, Slot};
use crate::port::Direction;
use crate::storage::{Block, Home, Queue};
use crate::{Component, Cycle, NEVER, Port, Value};

/// What one element of a port is joined to.
pub enum Target {
    Wire { home: Home, wire: usize, peer: Seat },
    Inbox { home: Home },
    Outbox { home: Home, route: Route },
}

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
                let stride = self.blocks[a.block as usize].stride;
                let is_wire = !a.flags[0].is_null();
                is_wire
                    && (a.block, a.rest, a.number + 1) == (b.block, b.rest, b.number)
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
                rest: [start as u32, (ports.len() + rest.len()) as u32],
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
        let seat = |seat: Seat| [seat.group as u32, seat.lane as u32];
        let mut slot = Slot {
            data: self.blocks[home.0].address(home.1, port.carries, is_queue),
            flags: [ptr::null_mut(); 3],
            latency: 0,
            rest: [0; 2],
            peer: OUTLET,
            number: 0,
            block: home.0 as u32,
        };
        assert_eq!(is_queue, !matches!(target, Target::Wire { .. }));
        match *target {
            Target::Wire { wire, peer, .. } => {
                let flag = |block: &Block| block.address(wire, TypeId::of::<u32>(), false).cast();
                slot.flags = self.flags.each_ref().map(flag);
                (slot.number, slot.peer) = (wire as u32, seat(peer));
            }
            Target::Outbox { route: Route { rank, latency, to }, .. } => {
                (slot.number, slot.latency, slot.peer) = (rank, latency, to.map_or(OUTLET, seat));
            }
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
        assert!(tables.ports.len() == C::PORTS.len() && lanes <= *run);
        // SAFETY: just checked, but for the types, and `Builder::add` keeps a group to one type.
        unsafe { Ports::from_slots(slots, lanes) }
    }

    pub fn outlet<T: 'static>(&mut self, outlet: usize) -> &mut Queue<T> {
        let address = self.blocks[..self.outlets][outlet].address(0, TypeId::of::<T>(), true);
        // SAFETY: `address` checked the type, and `&mut self` excludes every `Ports`.
        unsafe { &mut *address.cast() }
    }

    /// The address of an element of a block, if the block holds such elements.
    fn find<T: 'static>(&self, (block, offset): Home, is_queue: bool) -> Option<*mut u8> {
        let block = &self.blocks[block];
        let carries = TypeId::of::<T>();
        block.holds(carries, is_queue).then(|| block.address(offset, carries, is_queue))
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
