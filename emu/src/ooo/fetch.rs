//! The front end: from the instruction port into the fetch queue, along the guessed path.

use super::Setup;
use super::counters::Stall;
use super::pipeline::{Core, Ports};
use super::predictor::{Path, Predictor};
use super::slots::Ring;
use crate::isa::renaming::{Class, Place, Renaming, Shape, Steering};
use crate::units;

/// Fetching rests until a squash or a serial instruction says where to go on.
const STOPPED: u64 = u64::MAX;

/// It is used only for the very word that it was decoded from, so it never needs invalidating.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Decoded<Op> {
    shape: Shape<Op>,
    lanes: u32,
}

pub struct FrontEnd<I: Renaming> {
    /// Of the next instruction to fetch.
    place: Place,
    /// The first cycle in which it may be fetched.
    from: u64,
    /// What an empty RUU is put down to.
    pub blame: Stall,
    slow_alu: bool,
    line_mask: u32,
    pub predictor: Predictor,
    decoded: Box<Ring<Decoded<I::Op>, 2048>>,
}

impl<I: Renaming> FrontEnd<I> {
    pub fn new(setup: &Setup, place: Place) -> Self {
        let slow_alu = setup.units.latency(units::Class::Alu) > 1;
        let nothing = Self::decode(0, slow_alu);
        Self {
            place,
            from: 0,
            blame: Stall::Fetch,
            slow_alu,
            line_mask: setup.line_size - 1,
            predictor: Predictor::new(&setup.params),
            decoded: Box::new(Ring::from_fn(|_| nothing)),
        }
    }

    #[cold]
    #[inline(never)]
    fn decode(lanes: u32, slow_alu: bool) -> Decoded<I::Op> {
        let mut shape = I::shape(I::ARCH.swap_lanes(lanes));
        if slow_alu && shape.class == Class::Simple {
            shape.class = Class::Long;
        }
        Decoded { shape, lanes }
    }

    pub fn redirect(&mut self, place: Place, path: Path, from: u64, blame: Stall) {
        (self.place, self.from, self.blame) = (place, from, blame);
        self.predictor.path = path;
    }

    pub fn stop(&mut self) {
        self.from = STOPPED;
    }

    /// The place after an instruction that steers.
    #[inline(always)]
    fn guess(predictor: &mut Predictor, shape: &Shape<I::Op>, place: Place) -> Place {
        let (op, pc) = (&shape.op, place.pc);
        let target = match shape.steering {
            Steering::LikelyBranch | Steering::UnlikelyBranch => {
                let likely = shape.steering == Steering::LikelyBranch;
                predictor.guess_direction(pc, likely).then_some(I::target(op, pc))
            }
            Steering::Return => Some(predictor.pop_return()),
            Steering::IndirectJump | Steering::IndirectCall => Some(predictor.guess_target(pc)),
            _ => Some(I::target(op, pc)),
        };
        if matches!(shape.steering, Steering::Call | Steering::IndirectCall) {
            predictor.push_return(I::return_address(pc));
        }
        I::steer(op, place, target)
    }
}

impl<I: Renaming> Core<I> {
    /// Queues the words that came, as far as the path runs straight. Returns whether it is busy.
    #[inline(always)]
    pub fn fetch(&mut self, now: u64, ports: &Ports) -> bool {
        if ports.fetched == 0 {
            if ports.refused {
                self.queue_refusal();
            }
            return ports.refused | (now + 1..STOPPED).contains(&self.front.from);
        }
        let front = &mut self.front;
        let (mut place, mut tail) = (front.place, self.tail);
        for &lanes in ports.words.iter().take(ports.fetched.into()) {
            let decoded = &mut front.decoded[place.pc >> 2];
            if decoded.lanes != lanes {
                *decoded = FrontEnd::<I>::decode(lanes, front.slow_alu);
            }
            let entry = &mut self.entries[tail];
            tail = tail.wrapping_add(1);
            (entry.shape, entry.place) = (decoded.shape, place);
            let straight = place.pc.wrapping_add(4);
            if decoded.shape.steering == Steering::Straight {
                place = I::successor(place);
            } else {
                place = FrontEnd::<I>::guess(&mut front.predictor, &decoded.shape, place);
                entry.guess = place;
            }
            entry.path = front.predictor.path;
            if decoded.shape.class == Class::Serial {
                front.stop();
                break;
            }
            if place.pc != straight {
                break;
            }
        }
        (front.place, self.tail) = (place, tail);
        true
    }

    /// A refusal is no fault until it is the oldest instruction.
    #[cold]
    fn queue_refusal(&mut self) {
        let entry = &mut self.entries[self.tail];
        self.tail = self.tail.wrapping_add(1);
        entry.shape = Shape { class: Class::Unfetched, ..I::shape(0) };
        (entry.place, entry.path) = (self.front.place, self.front.predictor.path);
        self.front.stop();
    }

    /// Asks in cycle `now` for as much of one line as the queue has room for.
    #[inline(always)]
    pub fn request_fetch(&self, now: u64, ports: &mut Ports) {
        let front = &self.front;
        let room = u32::from(self.params.fetch_queue) - self.tail.wrapping_sub(self.dispatched);
        let in_line = (!front.place.pc & front.line_mask) / 4 + 1;
        let words = room.min(in_line).min(self.params.fetch_width.into());
        ports.fetch = front.place.pc;
        ports.fetch_words = if now >= front.from { words as u8 } else { 0 };
    }
}
