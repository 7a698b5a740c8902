//! The world outside the cores: a Linux process, or bare metal with a page of devices.
//!
//! Cores reach it only by [`Request`]s, and it acts only between cycles, through [`Effect`]s.

use std::ops::Range;

use crate::mailbox::Context;

/// The page of uncached devices. Bare-metal programs alone may use it.
pub const DEVICE_PAGE: u32 = 0xf000_0000;

/// What a core waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// The firmware rang the doorbell with this in its mailbox.
    Doorbell(Box<Context>),
    /// An access to the device page.
    Device {
        /// The access.
        access: crate::ports::Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// An access that its page's rights forbid. It is never answered.
    BadAddress {
        /// The access.
        access: crate::ports::Access,
        /// The instruction behind it.
        pc: u32,
    },
}

/// What the machine must do for the system, before it simulates another cycle.
#[derive(Debug)]
#[non_exhaustive]
pub enum Effect {
    /// Fill a core's mailbox and answer its doorbell.
    Resume {
        /// The core.
        core: usize,
        /// What its firmware will load.
        context: Box<Context>,
    },
    /// Answer a core's access to the device page.
    Answer {
        /// The core.
        core: usize,
        /// The answer, as the data port carries it.
        lanes: u32,
    },
    /// The system wrote these addresses: reservations on them are lost.
    Written(Range<u32>),
    /// These addresses have other rights or contents: caches must notice, and reservations are lost.
    Remapped(Range<u32>),
    /// Something that the user should hear. Each notice is given once.
    Notice(String),
    /// The run is over.
    End(Outcome),
}

/// How a guest ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It exited with this status.
    Exited(u8),
    /// A fault or signal ended it.
    Killed {
        /// The signal, in x86-64 Linux's numbering whatever the guest's.
        signal: u8,
        /// The cause and a next step.
        message: String,
    },
    /// No thread can ever run again. The text says who waits on what.
    Deadlock(String),
}
