//! One program of a run, in an address space of its own.

use super::bare::Bare;
use super::boot::{Stage, is_fault};
use super::fault::{Fault, SIGILL};
use super::linux::Process;
use super::tailoring::Tailoring;
use super::{Effect, GuestThread, Launch, LoadError, Outcome, Platform, Request};
use crate::elf::Program;
use crate::isa::{Arch, Design};
use crate::mailbox::Context;
use crate::memory::{PAGE, Rights, Space};
use crate::ports::Pins;

pub struct Guest {
    pub program: Program,
    pub name: String,
    pub bare: bool,
    /// Its memory, as each of its cores sees it.
    pub spaces: Vec<Space>,
    /// The machine's number for each of its cores.
    pub numbers: Vec<usize>,
    /// For each of its cores, what it is and how far it has come.
    pub designs: Vec<Design>,
    pub stages: Vec<Stage>,
    pub tailorings: Vec<Tailoring>,
    /// The core whose request ended it.
    pub last_caller: Option<usize>,
    world: World,
}

enum World {
    Bare(Box<Bare>),
    Linux(Box<Process>),
    /// With the cycle in which it did, and the threads that it had then.
    Ended(u64, Outcome, Vec<GuestThread>),
}

pub fn load_firmware(space: &Space, arch: Arch, start: u32, words: &[u32]) {
    space.set_rights(start, 4 * words.len() as u32, Rights::READ | Rights::EXECUTE);
    for (addr, &word) in (start..=u32::MAX).step_by(4).zip(words) {
        space.store(addr, arch.swap_lanes(word), !0);
    }
}

impl Guest {
    /// Loads `program` and the firmware into a new address space.
    pub fn new(
        id: u16,
        program: &Program,
        launch: Launch,
        numbers: Vec<usize>,
    ) -> Result<Self, LoadError> {
        if launch.clock_hz == 0 {
            return Err(LoadError::StoppedClock);
        }
        let boundary = launch.private_below;
        if boundary != 0 && !launch.bare {
            return Err(LoadError::PrivateUnderLinux);
        }
        if !boundary.is_multiple_of(PAGE) || boundary > super::DEVICE_PAGE {
            return Err(LoadError::Boundary(boundary));
        }
        if launch.platform != Platform::Page && !(launch.bare && program.arch().is_riscv()) {
            return Err(LoadError::Platform(match launch.bare {
                true => format!(
                    "--platform virt is a RISC-V machine, and the program is for {}; leave it out, \
                     and use the device page",
                    program.arch()
                ),
                false => "--platform virt is for bare metal; add --bare, or leave it out".into(),
            }));
        }
        if launch.bare && program.interpreter.is_some() {
            return Err(LoadError::DynamicOnBareMetal);
        }
        super::builds::check_encodings(program)?;
        let (program, space) = (&program.for_new_process(), Space::new(id)?);
        for (start, words) in program.arch().firmware() {
            load_firmware(&space, program.arch(), start, &words);
        }
        let spaces: Vec<Space> =
            numbers.iter().map(|_| space.with_local(boundary)).collect::<Result<_, _>>()?;
        let name = launch.args.first().map(|name| String::from_utf8_lossy(name).into_owned());
        let bare = launch.bare;
        let world = if bare {
            World::Bare(Box::new(Bare::new(program, &spaces, &numbers, launch)?))
        } else {
            World::Linux(Box::new(Process::new(program, &space, &numbers, launch)?))
        };
        Ok(Self {
            program: program.clone(),
            name: name.unwrap_or_default(),
            bare,
            designs: vec![Design::InOrder; spaces.len()],
            stages: vec![Stage::Running; spaces.len()],
            tailorings: vec![Tailoring::default(); spaces.len()],
            spaces,
            numbers,
            last_caller: None,
            world,
        })
    }

    pub fn introduce(&mut self, core: usize, design: Design) {
        self.designs[core] = design;
    }

    /// `core` counts among its own.
    pub fn pins(&self, core: usize) -> Pins {
        match &self.world {
            World::Bare(bare) => bare.pins(core),
            World::Linux(process) => process.pins(core),
            World::Ended(..) => Pins::default(),
        }
    }

    pub fn never_preempt(&mut self, core: usize) {
        if let World::Linux(process) = &mut self.world {
            process.never_preempt(core);
        }
    }

    pub fn welcome(&self, core: usize, context: &mut Context) {
        match self.bare {
            true => self.program.arch().ask_for_jump(context, self.designs[core]),
            false => self.program.arch().ask_for_flush(context),
        }
        // A core that lacks the FPU fails in the firmware, which is reported there.
        let _ = self.program.arch().depart(context, self.designs[core]);
    }

    /// `core` counts among its own. Returns whether this ended it.
    pub fn serve(
        &mut self,
        now: u64,
        core: usize,
        request: Request,
        effects: &mut Vec<Effect>,
    ) -> bool {
        let old = effects.len();
        if let Some(message) = self.spaces[core].shortage().filter(|_| self.end().is_none()) {
            return self.conclude(now, Some(Outcome::Failed(message)), &mut []);
        }
        // What the core is to blame for is no fault of the program, or at least another one.
        let blame =
            self.firmware_failure(core, &request).or_else(|| self.met_lacking(core, &request));
        let lacking = self.trapped_on_lacking(core, &request);
        let outcome = match &mut self.world {
            World::Bare(_) | World::Linux(_) if lacking.is_some() => lacking,
            World::Bare(bare) => {
                let features = &self.tailorings[core].features;
                bare.serve(now, (core, self.designs[core], features), request, effects)
            }
            World::Linux(process) => process.serve(now, core, request, effects),
            World::Ended(..) => None,
        };
        let outcome =
            outcome.map(|outcome| blame.filter(|_| is_fault(&outcome)).unwrap_or(outcome));
        if outcome.is_some() {
            self.last_caller = Some(self.numbers[core]);
        }
        self.conclude(now, outcome, &mut effects[old..])
    }

    pub fn next_timer(&self) -> Option<u64> {
        match &self.world {
            World::Bare(bare) => bare.next_timer(),
            World::Linux(process) => process.next_timer(),
            World::Ended(..) => None,
        }
    }

    /// Returns whether this ended it.
    pub fn tick(&mut self, now: u64, effects: &mut Vec<Effect>) -> bool {
        let old = effects.len();
        let outcome = match &mut self.world {
            World::Bare(bare) => bare.tick(now, effects),
            World::Linux(process) => process.tick(now, effects),
            World::Ended(..) => None,
        };
        self.conclude(now, outcome, &mut effects[old..])
    }

    /// When and how it ended, if it has.
    pub fn end(&self) -> Option<(u64, &Outcome)> {
        match &self.world {
            World::Ended(cycle, outcome, _) => Some((*cycle, outcome)),
            _ => None,
        }
    }

    pub fn threads(&self) -> Vec<GuestThread> {
        let of_core = |(id, &core): (u32, &usize)| GuestThread {
            id,
            core: Some(core),
            description: format!("core {core}"),
            context: self.program.arch().start(self.program.entry, true),
        };
        match &self.world {
            World::Bare(_) => (1..).zip(&self.numbers).map(of_core).collect(),
            World::Linux(process) => process.threads(),
            World::Ended(.., threads) => threads.clone(),
        }
    }

    /// `core` counts among its own.
    pub fn thread_on(&self, core: usize) -> Option<u32> {
        match &self.world {
            World::Bare(_) => Some(core as u32 + 1),
            World::Linux(process) => process.thread_on(core),
            World::Ended(.., threads) => {
                threads.iter().find(|it| it.core == Some(self.numbers[core])).map(|it| it.id)
            }
        }
    }

    /// Its Linux process, while it has one.
    pub fn process(&self) -> Option<&Process> {
        if let World::Linux(process) = &self.world { Some(process) } else { None }
    }

    /// Its devices, while it runs on bare metal.
    pub fn metal(&self) -> Option<&Bare> {
        if let World::Bare(bare) = &self.world { Some(bare) } else { None }
    }

    /// How the run ends when a thread that has used the FPU comes to a core without one.
    fn lacks_fpu(&self, core: usize, pc: u32) -> Outcome {
        let remedy = super::builds::remedy(self.program.arch(), self.designs[core]);
        let advice = format!("{remedy}, or use a core that has F and D");
        let fault = Fault::new(SIGILL, "floating point without an FPU", advice);
        fault.outcome(&format!("core {}", self.numbers[core]), pc, &self.program)
    }

    fn conclude(&mut self, now: u64, mut outcome: Option<Outcome>, effects: &mut [Effect]) -> bool {
        for effect in effects {
            if let Effect::Resume { core, context } = effect
                && let Err(pc) = self.program.arch().depart(context, self.designs[*core])
            {
                outcome = outcome.or_else(|| Some(self.lacks_fpu(*core, pc)));
            }
            if let Effect::Resume { core, .. }
            | Effect::Answer { core, .. }
            | Effect::AnswerDouble { core, .. }
            | Effect::Pins { core, .. } = effect
            {
                *core = self.numbers[*core];
            }
        }
        outcome.map(|outcome| self.world = World::Ended(now, outcome, self.threads())).is_some()
    }
}
