//! The front end: from the instruction port into the fetch queue, along the guessed path.

use super::Setup;
use super::counters::Stall;
use super::decode::Decoder;
use super::pipeline::{Core, Ports};
use super::predictor::{Path, Predictor};
use crate::isa::renaming::{Place, Renaming, Shape, Steering};
use crate::ports::WIDEST_FETCH;

/// Fetching rests until a squash or a serial instruction says where to go on.
const STOPPED: u64 = u64::MAX;

pub struct FrontEnd<I: Renaming> {
    /// Of the next instruction to fetch.
    pub place: Place,
    /// The first cycle in which it may be fetched.
    from: u64,
    /// What an empty RUU is put down to.
    pub blame: Stall,
    line_mask: u32,
    pub predictor: Predictor,
    pub decoder: Decoder<I>,
}

impl<I: Renaming> FrontEnd<I> {
    pub fn new(setup: &Setup, place: Place) -> Self {
        Self {
            place,
            from: 0,
            blame: Stall::Fetch,
            line_mask: setup.line_size - 1,
            predictor: Predictor::new(setup),
            decoder: Decoder::new(setup),
        }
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
        match ports.fetched {
            Some(true) => {}
            Some(false) => {
                self.queue_refusal();
                return true;
            }
            None => return (now + 1..STOPPED).contains(&self.front.from),
        }
        let front = &mut self.front;
        let (mut place, mut tail, mut path) = (front.place, self.tail, front.predictor.path);
        let mut addr = place.pc;
        for &lanes in &ports.words[..usize::from(ports.fetch_words).min(WIDEST_FETCH)] {
            let (decoded, entry) = (front.decoder.get(addr, lanes), &mut self.entries[tail]);
            (entry.decoded, entry.place, entry.path) = (*decoded, place, path);
            (tail, addr) = (tail.wrapping_add(1), addr.wrapping_add(4));
            if !decoded.turns {
                place = I::successor(place);
            } else if decoded.shape.class.is_serial() {
                front.stop();
                break;
            } else {
                place = FrontEnd::<I>::guess(&mut front.predictor, &decoded.shape, place);
                path = front.predictor.path;
                (entry.guess, entry.path) = (place, path);
            }
            if place.pc != addr {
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
        entry.decoded = self.front.decoder.unfetched();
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
