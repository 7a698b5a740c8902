//! An instruction set without any timing, for a core of your own to wrap in one.

use crate::inorder::DecodeCache;
use crate::isa::aligner::Aligner;
use crate::isa::{Arch, Effects, Isa, IsaVisitor, Registers, Slow};
use crate::ports::{Access, Fetched, Memory, Pins};
use crate::units::Class;

/// What kind of work an instruction is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Work {
    /// Anything else, such as an addition, a jump, a load or a store.
    #[default]
    Simple,
    /// An integer multiplication.
    Multiply,
    /// An integer division.
    Divide,
    /// A floating-point calculation of this class.
    Float(Class),
    /// An exception, a return from one, or anything else that would empty a pipeline.
    Flush,
    /// No instruction ran: the fetch brought only the first half of one, or the hart is asleep.
    Nothing,
}

/// What running one instruction came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Executed {
    /// Its first data access. [`Hart::resume`] must get the answer before the next instruction runs.
    pub access: Option<Access>,
    /// Its kind.
    pub work: Work,
    /// For a conditional branch, whether it was taken.
    pub taken: Option<bool>,
    /// For a conditional branch, the guess that its encoding suggests.
    pub likely: bool,
    /// Whether it uses a result that the instruction before it gives late, as a load does.
    pub uses_late_result: bool,
}

/// One hardware thread: the registers of a core, and what instructions do to them.
pub struct Hart(Box<dyn Execute>);

impl Hart {
    /// One that is just out of reset, about to run the firmware.
    pub fn new(arch: Arch) -> Self {
        struct Reset;

        impl IsaVisitor for Reset {
            type Output = Hart;

            fn visit<I: Isa>(self) -> Hart {
                Hart(Box::new(State {
                    cpu: I::reset(),
                    late: 0,
                    aligner: Aligner::default(),
                    instructions: 0,
                }))
            }
        }

        arch.visit(Reset)
    }

    /// The address of the next instruction.
    pub fn pc(&self) -> u32 {
        self.0.pc()
    }

    /// The address to fetch next. It is past the PC for the second half of a RISC-V instruction.
    pub fn fetch_address(&self) -> u32 {
        self.0.fetch_address()
    }

    /// Runs what was fetched from [`Hart::fetch_address`], in cycle `now`. If an interrupt is due, it
    /// takes that instead.
    pub fn execute(&mut self, fetched: Fetched, now: u64) -> Executed {
        self.0.execute(fetched, now)
    }

    /// Takes the answer to the last access. Returns the instruction's next one, if it has more.
    ///
    /// The answer to a word is in the lower half.
    pub fn resume(&mut self, answer: impl Into<u64>) -> Option<Access> {
        self.0.resume(answer.into())
    }

    /// Offers the last access to `memory`, as a word or a doubleword, and returns any answer.
    pub fn ask(
        &self,
        memory: &mut impl Memory,
        core: usize,
        now: u64,
        access: &Access,
        pc: u32,
    ) -> Option<u64> {
        match access.is_double() {
            true => memory.access_double(core, now, access, self.upper_data(), pc),
            false => memory.access(core, now, access, pc).map(u64::from),
        }
    }

    /// For [`Cores::upper_data`](crate::ports::Cores::upper_data).
    pub fn upper_data(&self) -> u32 {
        self.0.upper_data()
    }

    /// For [`Cores::set_pins`](crate::ports::Cores::set_pins).
    pub fn set_pins(&mut self, pins: Pins) {
        self.0.set_pins(pins);
    }

    /// Whether it runs nothing until its pins change.
    pub fn is_asleep(&self) -> bool {
        self.0.is_asleep()
    }
}

trait Execute: Send {
    fn pc(&self) -> u32;
    fn execute(&mut self, fetched: Fetched, now: u64) -> Executed;
    fn resume(&mut self, answer: u64) -> Option<Access>;
    fn fetch_address(&self) -> u32;
    fn upper_data(&self) -> u32;
    fn set_pins(&mut self, pins: Pins);
    fn is_asleep(&self) -> bool;
}

struct State<I> {
    cpu: I,
    /// What the last instruction writes late.
    late: Registers,
    aligner: Aligner,
    instructions: u64,
}

impl<I: Isa> Execute for State<I> {
    fn pc(&self) -> u32 {
        self.cpu.pc()
    }

    fn execute(&mut self, fetched: Fetched, now: u64) -> Executed {
        let mut notes =
            Notes { now, instructions: self.instructions, late: 0, executed: Executed::default() };
        match self
            .aligner
            .align(I::ARCH, self.fetch_address(), fetched)
            .filter(|_| !self.is_asleep())
        {
            None => notes.executed.work = Work::Nothing,
            Some(_) if self.cpu.take_interrupt() => notes.executed.work = Work::Flush,
            Some(Fetched::Word(lanes)) => DecodeCache::<I>::with(|decoded| {
                let instruction = decoded.get(self.cpu.pc(), lanes);
                notes.executed.uses_late_result = instruction.reads & self.late != 0;
                self.cpu.execute(&instruction.op, &mut notes);
                self.instructions += 1;
            }),
            Some(Fetched::Refused) => {
                self.cpu.refuse_fetch();
                notes.executed.work = Work::Flush;
            }
        }
        if notes.executed.work == Work::Flush {
            self.aligner.clear();
        }
        self.late = notes.late;
        notes.executed
    }

    fn resume(&mut self, answer: u64) -> Option<Access> {
        self.cpu.resume_wide(answer)
    }

    fn fetch_address(&self) -> u32 {
        self.aligner.address(I::ARCH, self.cpu.pc())
    }

    fn upper_data(&self) -> u32 {
        self.cpu.upper_data()
    }

    fn set_pins(&mut self, pins: Pins) {
        self.cpu.set_pins(pins);
    }

    fn is_asleep(&self) -> bool {
        self.cpu.is_asleep()
    }
}

struct Notes {
    now: u64,
    instructions: u64,
    late: Registers,
    executed: Executed,
}

impl Effects for Notes {
    fn now(&self) -> u64 {
        self.now
    }

    fn instructions(&self) -> u64 {
        self.instructions
    }

    fn access(&mut self, access: Access) {
        self.executed.access = Some(access);
    }

    fn late(&mut self, registers: Registers, _cycles: u8) {
        self.late = registers;
    }

    fn slow(&mut self, operation: Slow) {
        self.executed.work = match operation {
            Slow::MultiplyHalf | Slow::MultiplyWord => Work::Multiply,
            Slow::Divide => Work::Divide,
            Slow::CacheControl => Work::Simple,
            Slow::Flush => Work::Flush,
        };
    }

    fn branch(&mut self, taken: bool, static_guess: bool) {
        (self.executed.taken, self.executed.likely) = (Some(taken), static_guess);
    }

    fn occupy(&mut self, class: Class) {
        self.executed.work = if class == Class::Divide { Work::Divide } else { Work::Multiply };
    }

    fn calculate(&mut self, class: Class, _sources: [u8; 3], _destination: u8) {
        // A result for a general register is reported again, as a move.
        if self.executed.work == Work::Simple {
            self.executed.work = Work::Float(class);
        }
    }
}
