//! Runs a guest on four cores whose memory and system answer at once.
//!
//! `cargo run -p coreswap-emu --example untimed -- [--bare] PROGRAM [ARGS...]`

use std::error::Error;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;
use std::process::ExitCode;

use coreswap_emu::elf::Program;
use coreswap_emu::inorder::{CoreParams, InOrder};
use coreswap_emu::isa::{Arch, Isa, IsaVisitor};
use coreswap_emu::mailbox::Context;
use coreswap_emu::memory::Rights;
use coreswap_emu::ports::{Access, AccessKind, Cores, Fetched, Memory};
use coreswap_emu::system::{DEVICE_PAGE, Effect, Launch, Outcome, Request, System};

const CORES: usize = 4;
const LINE: u32 = 32;

#[derive(Default)]
struct Port {
    mailbox: Context,
    /// The reserved line.
    reservation: Option<u32>,
    /// Whether the system has the access that is on the port.
    asked: bool,
    answer: Option<u32>,
}

struct Machine {
    arch: Arch,
    system: System,
    ports: [Port; CORES],
    requests: Vec<(usize, Request)>,
    limit: u64,
}

impl Machine {
    fn ask(&mut self, core: usize, now: u64, request: Request) -> Option<u32> {
        self.ports[core].asked = true;
        self.requests.push((core, request));
        self.limit = now + 1;
        None
    }

    fn lose_reservations(&mut self, start: u32, end: u32) {
        for port in &mut self.ports {
            port.reservation.take_if(|line| (start / LINE..end.div_ceil(LINE)).contains(line));
        }
    }

    fn apply(&mut self, effect: Effect) -> Option<Outcome> {
        match effect {
            Effect::Resume { core, context } => {
                let mailbox = *context;
                self.ports[core] =
                    Port { mailbox, reservation: None, asked: true, answer: Some(0) };
            }
            Effect::Answer { core, lanes } => self.ports[core].answer = Some(lanes),
            Effect::Written(_, addrs) | Effect::Remapped(_, addrs) => {
                self.lose_reservations(addrs.start, addrs.end);
            }
            Effect::Notice(text) => eprintln!("untimed: {text}"),
            Effect::End(outcome) => return Some(outcome),
            other => unreachable!("{other:?}"),
        }
        None
    }
}

impl Memory for Machine {
    fn fetch(&mut self, _core: usize, _now: u64, addr: u32) -> Option<Fetched> {
        let space = self.system.space();
        let allowed = space.rights(addr).allow(Rights::EXECUTE);
        Some(if allowed { Fetched::Word(space.load(addr)) } else { Fetched::Refused })
    }

    fn access(&mut self, core: usize, now: u64, &access: &Access, pc: u32) -> Option<u32> {
        let (port, space) = (&mut self.ports[core], self.system.space());
        let Access { kind, addr, data, .. } = access;
        let right = if kind.writes() { Rights::WRITE } else { Rights::READ };
        if port.asked {
            return port.answer.take().inspect(|_| port.asked = false);
        } else if addr >= DEVICE_PAGE || !space.rights(addr).allow(right) {
            let answer = Request::unless_mailbox(self.arch, &mut port.mailbox, access, pc);
            return answer.map_or_else(|request| self.ask(core, now, request), Some);
        }
        match kind {
            AccessKind::Load => {}
            AccessKind::LoadReserved => port.reservation = Some(addr / LINE),
            AccessKind::StoreConditional if port.reservation.take() != Some(addr / LINE) => {
                return Some(0);
            }
            AccessKind::Store | AccessKind::StoreConditional => {
                space.store(addr, data, access.mask());
                self.lose_reservations(addr, addr + 1);
                return Some((kind == AccessKind::StoreConditional).into());
            }
        }
        Some(space.load(addr))
    }

    fn limit(&self) -> u64 {
        self.limit
    }

    fn lookahead(&self) -> u64 {
        0
    }
}

impl IsaVisitor for Machine {
    type Output = Outcome;

    fn visit<I: Isa>(mut self) -> Outcome {
        let mut cores = InOrder::<I>::new(CORES, CoreParams::default());
        let (mut now, mut effects) = (0, Vec::new());
        loop {
            self.limit = self.system.next_timer().unwrap_or(u64::MAX);
            let Ok(progress) = cores.run(&mut self, now);
            let idle = progress.blocked && self.requests.is_empty();
            now = if idle { self.limit } else { progress.reached };
            for (core, request) in self.requests.drain(..) {
                self.system.serve(now, core, request, &mut effects);
            }
            self.system.tick(now, &mut effects);
            if let Some(outcome) = effects.drain(..).find_map(|effect| self.apply(effect)) {
                return outcome;
            }
        }
    }
}

fn run() -> Result<Outcome, Box<dyn Error>> {
    let mut args = std::env::args_os().skip(1).peekable();
    let mut launch = Launch::new(CORES);
    launch.bare = args.next_if(|arg| arg == "--bare").is_some();
    let path = args.next().ok_or("usage: untimed [--bare] PROGRAM [ARGS...]")?;
    let program = Program::parse(std::fs::read(&path)?)?;
    let name = Path::new(&path).file_name().unwrap_or_default().to_owned();
    launch.args = [name].into_iter().chain(args).map(OsStringExt::into_vec).collect();
    let (arch, system) = (program.arch(), System::new(&program, launch)?);
    Ok(arch.visit(Machine { arch, system, ports: Default::default(), requests: vec![], limit: 0 }))
}

fn main() -> ExitCode {
    let (status, message) = match run() {
        Ok(Outcome::Exited(status)) => return status.into(),
        Ok(Outcome::Killed { signal, message }) => (128 + signal, message),
        Ok(Outcome::Deadlock(message)) => (125, message),
        Ok(other) => (125, format!("{other:?}")),
        Err(error) => (2, error.to_string()),
    };
    eprintln!("untimed: {message}");
    status.into()
}
