//! What cores ask of the system, and what it asks of the machine in return.

use std::ops::Range;

use crate::device_page::is_on_device_page;
use crate::isa::Arch;
use crate::mailbox::{Context, DOORBELL, FIRMWARE, MAILBOX};
use crate::ports::{Access, AccessKind, Pins};

/// What a core waits for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// The firmware rang the doorbell with this in its mailbox.
    Doorbell(Box<Context>),
    /// An access to the device page.
    Device {
        /// The access.
        access: Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// An access that its page's rights forbid. It is answered only if they include
    /// [`Rights::SERVED`](crate::memory::Rights::SERVED).
    BadAddress {
        /// The access.
        access: Access,
        /// The instruction behind it.
        pc: u32,
    },
    /// An access to a doubleword that neither memory nor the mailbox takes, whatever its address.
    /// [`Effect::AnswerDouble`] answers it, if anything does.
    Double {
        /// The access.
        access: Access,
        /// The upper word of what it stores.
        upper: u32,
        /// The instruction behind it.
        pc: u32,
    },
    /// A core in hardware raised its trap pin. It is never answered.
    Halted {
        /// The last address that it fetched, which may be past the instruction that stopped it.
        last_fetch: u32,
    },
}

impl Request {
    /// Takes an access that memory does not, by the instruction at `pc`. If the firmware makes it to its
    /// mailbox, it is answered on the spot. Any other is a request.
    pub fn unless_mailbox(
        arch: Arch,
        mailbox: &mut Context,
        access: Access,
        pc: u32,
    ) -> Result<u32, Self> {
        Err(match access.addr {
            MAILBOX..DOORBELL if pc >= FIRMWARE => return Ok(use_mailbox(arch, mailbox, &access)),
            DOORBELL if pc >= FIRMWARE => Self::Doorbell(Box::new(mailbox.clone())),
            addr if is_on_device_page(addr) => Self::Device { access, pc },
            _ if access.is_halt() => Self::Halted { last_fetch: access.data },
            _ => Self::BadAddress { access, pc },
        })
    }

    /// Likewise for a doubleword.
    pub fn unless_mailbox_double(
        arch: Arch,
        mailbox: &mut Context,
        (access, upper): (Access, u32),
        pc: u32,
    ) -> Result<u64, Self> {
        if !(MAILBOX..DOORBELL).contains(&access.addr) || pc < FIRMWARE {
            return Err(Self::Double { access, upper, pc });
        }
        let [low, high] = [(0, access.data), (4, upper)].map(|(offset, data)| {
            let half = Access { bytes: 0xf, addr: access.addr + offset, data, ..access };
            u64::from(use_mailbox(arch, mailbox, &half))
        });
        Ok(high << 32 | low)
    }
}

fn use_mailbox(arch: Arch, mailbox: &mut Context, access: &Access) -> u32 {
    let word = &mut mailbox.0[(access.addr - MAILBOX) as usize / 4];
    let lanes = arch.swap_lanes(*word);
    match access.kind {
        AccessKind::Load | AccessKind::LoadReserved => lanes,
        AccessKind::Store => {
            *word = arch.swap_lanes(lanes & !access.mask() | access.data & access.mask());
            0
        }
        // Nothing uncached is ever reserved.
        AccessKind::StoreConditional => 0,
    }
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
    /// Answer a core's access to the device page, or to another page that the system serves.
    Answer {
        /// The core.
        core: usize,
        /// The answer, as the data port carries it.
        lanes: u32,
    },
    /// Answer a core's [`Request::Double`].
    AnswerDouble {
        /// The core.
        core: usize,
        /// The answer, with the word at the lower address in its lower half.
        lanes: u64,
    },
    /// Change a core's pins. Only a run with a platform or a time slice asks for this.
    Pins {
        /// The core.
        core: usize,
        /// All of them, as [`System::pins`](super::System::pins) now gives them.
        pins: Pins,
    },
    /// The system wrote these addresses of the space with this id: reservations on them are lost.
    Written(u16, Range<u32>),
    /// These addresses have other rights or contents: caches must notice, and reservations are lost.
    Remapped(u16, Range<u32>),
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
    /// A core failed, through no fault of the program. The text has the cause and a next step.
    Failed(String),
}
