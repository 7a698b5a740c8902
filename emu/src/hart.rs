//! An instruction set without any timing, for a core of your own to wrap in one.

use crate::inorder::DecodeCache;
use crate::isa::{Arch, Effects, Isa, IsaVisitor, Registers, Slow};
use crate::ports::{Access, Fetched};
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
                Hart(Box::new(State { cpu: I::reset(), late: 0 }))
            }
        }

        arch.visit(Reset)
    }

    /// The address of the next instruction.
    pub fn pc(&self) -> u32 {
        self.0.pc()
    }

    /// Runs what was fetched from [`Hart::pc`], in cycle `now`.
    pub fn execute(&mut self, fetched: Fetched, now: u64) -> Executed {
        self.0.execute(fetched, now)
    }

    /// Takes the answer to the last access. Returns the instruction's next one, if it has more.
    pub fn resume(&mut self, answer: u32) -> Option<Access> {
        self.0.resume(answer)
    }
}

trait Execute: Send {
    fn pc(&self) -> u32;
    fn execute(&mut self, fetched: Fetched, now: u64) -> Executed;
    fn resume(&mut self, answer: u32) -> Option<Access>;
}

struct State<I> {
    cpu: I,
    /// What the last instruction writes late.
    late: Registers,
}

impl<I: Isa> Execute for State<I> {
    fn pc(&self) -> u32 {
        self.cpu.pc()
    }

    fn execute(&mut self, fetched: Fetched, now: u64) -> Executed {
        let mut notes = Notes { now, late: 0, executed: Executed::default() };
        match fetched {
            Fetched::Word(lanes) => DecodeCache::<I>::with(|decoded| {
                let instruction = decoded.get(self.cpu.pc(), lanes);
                notes.executed.uses_late_result = instruction.reads & self.late != 0;
                self.cpu.execute(&instruction.op, &mut notes);
            }),
            Fetched::Refused => {
                self.cpu.refuse_fetch();
                notes.executed.work = Work::Flush;
            }
        }
        self.late = notes.late;
        notes.executed
    }

    fn resume(&mut self, answer: u32) -> Option<Access> {
        self.cpu.resume(answer)
    }
}

struct Notes {
    now: u64,
    late: Registers,
    executed: Executed,
}

impl Effects for Notes {
    fn now(&self) -> u64 {
        self.now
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
        self.executed.work = Work::Float(class);
    }
}
