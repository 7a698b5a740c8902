//! Signals that the guest sends itself: their actions, masks and queue. Numbers here are the guest's.

mod calls;
mod delivery;
mod frame;

use std::collections::BTreeMap;

use super::Process;
use super::abi::COMMON_SIGNALS;
use super::memory::Record;
use super::scheduler::Tid;

/// Bit `n - 1` stands for signal `n`.
pub type SignalSet = u128;

const SIG_DFL: u32 = 0;
const SIG_IGN: u32 = 1;
const SI_USER: i32 = 0;
const SI_TKILL: i32 = -6;
/// Signals from here on queue up; earlier ones merge.
const FIRST_REALTIME: u32 = 32;

#[derive(Clone, Copy, Default)]
struct Action {
    handler: u32,
    flags: u32,
    mask: SignalSet,
}

#[derive(Clone, Copy)]
struct Pending {
    signal: u32,
    code: i32,
    /// The thread that it is for, or none if any will do.
    target: Option<Tid>,
}

#[derive(Default)]
pub struct Signals {
    actions: BTreeMap<u32, Action>,
    pending: Vec<Pending>,
    /// Whether the guest's `struct sigaction` has a pointer too many.
    stray_restorers: bool,
}

#[derive(Default)]
pub struct ThreadSignals {
    pub mask: SignalSet,
    /// The mask to return to after the handler that ends a `sigsuspend`.
    suspended_mask: Option<SignalSet>,
    alternate_stack: std::ops::Range<u32>,
}

enum Disposition {
    Ignore,
    Stop,
    Kill,
    Handle(Action),
}

fn bit(signal: u32) -> SignalSet {
    1 << (signal - 1)
}

impl Process {
    /// Whether the guest has a handler for the signal with this common number.
    pub fn handles(&self, common: u8) -> bool {
        let name = COMMON_SIGNALS[usize::from(common) - 1];
        let mut handled =
            self.signals.actions.iter().filter(|(_, action)| action.handler > SIG_IGN);
        handled.any(|(&signal, _)| self.signal_name(signal) == Some(name))
    }

    fn get_set(&self, record: &Record, offset: usize) -> SignalSet {
        let words = (0..self.abi.signals.set_bytes as usize).step_by(4);
        self.blockable(words.map(|at| SignalSet::from(record.word(offset + at)) << (8 * at)).sum())
    }

    fn put_set(&self, record: &mut Record, offset: usize, set: SignalSet) {
        for at in (0..self.abi.signals.set_bytes as usize).step_by(4) {
            record.put(offset + at, 4, (set >> (8 * at)) as u32);
        }
    }

    fn action(&self, signal: u32) -> Action {
        self.signals.actions.get(&signal).copied().unwrap_or_default()
    }

    fn disposition(&self, signal: u32) -> Disposition {
        let action = self.action(signal);
        match (action.handler, self.signal_name(signal)) {
            (SIG_IGN, _) | (SIG_DFL, Some("CHLD" | "CONT" | "URG" | "WINCH")) => {
                Disposition::Ignore
            }
            (SIG_DFL, Some("STOP" | "TSTP" | "TTIN" | "TTOU")) => Disposition::Stop,
            (SIG_DFL, _) => Disposition::Kill,
            _ => Disposition::Handle(action),
        }
    }

    fn is_signal(&self, number: u32) -> bool {
        (1..=8 * self.abi.signals.set_bytes).contains(&number)
    }

    fn signal_name(&self, signal: u32) -> Option<&'static str> {
        self.abi.signals.names.get(signal as usize - 1).copied()
    }

    fn blockable(&self, set: SignalSet) -> SignalSet {
        let fixed = |&signal: &u32| matches!(self.signal_name(signal), Some("KILL" | "STOP"));
        (1..FIRST_REALTIME).filter(fixed).fold(set, |set, signal| set & !bit(signal))
    }
}
