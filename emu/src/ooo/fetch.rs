//! The front end: from the instruction port into the fetch queue, along the guessed path.

use super::Setup;
use super::counters::Stall;
use super::decode::Decoder;
use super::pipeline::{Core, Ports};
use super::predictor::{Path, Predictor};
use crate::isa::aligner::Aligner;
use crate::isa::renaming::{Class, Place, Renaming, Shape, Steering};
use crate::ports::{Fetched, WIDEST_FETCH};

/// Fetching rests until a squash or a serial instruction says where to go on.
const STOPPED: u64 = u64::MAX;
/// It goes on after the next cycle, whichever that is.
const WAKING: u64 = STOPPED - 1;

pub struct FrontEnd<I: Renaming> {
    /// Of the next instruction to fetch.
    pub place: Place,
    /// The first cycle in which it may be fetched.
    from: u64,
    /// What an empty RUU is put down to.
    pub blame: Stall,
    /// Whether an interrupt is due. What is in flight finishes first.
    pub interrupting: bool,
    aligner: Aligner,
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
            interrupting: false,
            aligner: Aligner::default(),
            line_mask: setup.line_size - 1,
            predictor: Predictor::new(setup),
            decoder: Decoder::new(setup),
        }
    }

    pub fn redirect(&mut self, place: Place, path: Path, from: u64, blame: Stall) {
        (self.place, self.from, self.blame) = (place, from, blame);
        self.predictor.path = path;
        self.aligner.clear();
    }

    pub fn stop(&mut self) {
        self.from = STOPPED;
    }

    pub fn wake(&mut self) {
        self.from = WAKING;
    }

    /// The RISC-V instruction at `pc`, if the words that came complete it.
    #[inline(always)]
    fn aligned(aligner: &mut Aligner, pc: u32, ports: &Ports) -> Option<u32> {
        loop {
            let addr = aligner.address(I::ARCH, pc);
            let came = &ports.words[..usize::from(ports.fetch_words).min(WIDEST_FETCH)];
            let word = *came.get(addr.wrapping_sub(ports.fetch) as usize / 4)?;
            if let Some(Fetched::Word(whole)) = aligner.align(I::ARCH, addr, Fetched::Word(word)) {
                return Some(whole);
            }
        }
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
            predictor.push_return(I::return_address(op, pc));
        }
        I::steer(op, place, target)
    }
}

impl<I: Renaming> Core<I> {
    /// Queues the words that came, as far as the path runs straight. Returns whether it is busy.
    #[inline(always)]
    pub fn fetch(&mut self, now: u64, ports: &Ports) -> bool {
        match ports.fetched {
            Some(true) if !self.front.interrupting || I::is_delay_slot(self.front.place) => {}
            Some(allowed) => {
                self.queue_stand_in(if allowed { Class::Interrupt } else { Class::Unfetched });
                return true;
            }
            None if I::ARCH.is_riscv() && self.front.from == WAKING => {
                self.front.from = now + 1;
                return true;
            }
            None => return (now + 1..STOPPED).contains(&self.front.from),
        }
        let count =
            if I::ARCH.is_riscv() { self.room() as usize } else { ports.fetch_words.into() };
        let front = &mut self.front;
        let (mut place, mut tail, mut path) = (front.place, self.tail, front.predictor.path);
        let mut addr = place.pc;
        for &word in &ports.words[..count.min(WIDEST_FETCH)] {
            let whole = if I::ARCH.is_riscv() {
                FrontEnd::<I>::aligned(&mut front.aligner, addr, ports)
            } else {
                Some(word)
            };
            let Some(lanes) = whole else { break };
            let (decoded, entry) = (front.decoder.get(addr, lanes), &mut self.entries[tail]);
            (entry.decoded, entry.place, entry.path) = (*decoded, place, path);
            (tail, addr) = (tail.wrapping_add(1), addr.wrapping_add(I::length(&decoded.shape.op)));
            if !decoded.turns {
                place = I::successor(&decoded.shape.op, place);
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

    /// A refusal is no fault, and an interrupt is not taken, until it is the oldest instruction.
    #[cold]
    fn queue_stand_in(&mut self, class: Class) {
        let entry = &mut self.entries[self.tail];
        self.tail = self.tail.wrapping_add(1);
        entry.decoded = self.front.decoder.stand_in(class);
        (entry.place, entry.path) = (self.front.place, self.front.predictor.path);
        self.front.stop();
    }

    /// How many instructions may be queued in a cycle.
    #[inline(always)]
    fn room(&self) -> u32 {
        let queued = self.tail.wrapping_sub(self.dispatched);
        (u32::from(self.params.fetch_queue) - queued).min(self.params.fetch_width.into())
    }

    /// Asks in cycle `now` for as much of one line as the queue has room for.
    #[inline(always)]
    pub fn request_fetch(&self, now: u64, ports: &mut Ports) {
        let front = &self.front;
        ports.fetch = front.aligner.address(I::ARCH, front.place.pc) & !3;
        let words = self.room().min((!ports.fetch & front.line_mask) / 4 + 1);
        ports.fetch_words = if now >= front.from { words as u8 } else { 0 };
    }
}
