//! A process's threads, for a debugger.

use super::Process;
use super::scheduler::{State, Tid, Wait};
use crate::system::GuestThread;

impl Process {
    pub fn thread_on(&self, core: usize) -> Option<Tid> {
        self.scheduler.thread_on(core)
    }

    pub fn auxv(&self) -> &[u8] {
        &self.auxv
    }

    pub fn threads(&self) -> Vec<GuestThread> {
        let describe = |&id: &Tid| {
            let thread = &self.scheduler[id];
            let running = matches!(thread.state, State::Running(_));
            let core = thread.core.filter(|_| running).map(|core| self.numbers[core]);
            let doing = match (core, thread.state) {
                (Some(core), _) => format!("is on core {core}"),
                (_, State::Waiting(Wait::Futex { addr, .. }, _)) => {
                    format!("waits for {}", self.futex_name(addr))
                }
                (_, State::Waiting(Wait::Sleep { .. }, _)) => "sleeps".to_owned(),
                (_, State::Waiting(Wait::Signal { .. }, _)) => "waits for a signal".to_owned(),
                (_, State::Waiting(Wait::Pipe { .. }, _)) => "waits for a pipe".to_owned(),
                _ => "waits for a core".to_owned(),
            };
            let description = format!("{} {doing}", self.name(id));
            GuestThread { id, core, description, context: thread.context.clone() }
        };
        self.scheduler.threads().keys().map(describe).collect()
    }
}
