//! HTIF, the host interface of Spike: commands that a program stores to its symbol `tohost`.

use nix::errno::Errno;

use super::call::{Call, Part, Stop};
use super::watched_page::WatchedPage;
use crate::elf::Program;
use crate::memory::Space;
use crate::system::DEVICE_PAGE;
use crate::system::fault::{self, Fault};
use crate::system::streams::Sink;

/// A command's top 16 bits name a device and one of its commands.
const PAYLOAD: u64 = (1 << 48) - 1;
const SYSTEM_CALL: u64 = 0x0000;
const GET_CHARACTER: u64 = 0x0100;
const PUT_CHARACTER: u64 = 0x0101;
/// Marks a character in the console's reply.
const RECEIVED: u64 = 0x100;

const READ: u64 = 63;
const WRITE: u64 = 64;
const EXIT: u64 = 93;

/// Spike polls `tohost`, so some programs store only its low word. The cycles after which that counts as a
/// whole command: soon, or once the program has shown that it stores both, later than any interruption.
const PATIENCE: u64 = 1 << 15;
const LONG_PATIENCE: u64 = 1 << 22;
const LOW_WORD: u64 = 0xffff_ffff;

/// What a core has stored of a command. Compilers store the two words in either order.
#[derive(Clone, Copy, Default)]
struct Draft {
    value: u64,
    mask: u64,
    due: Option<u64>,
}

pub struct Htif {
    pub page: WatchedPage,
    tohost: u32,
    fromhost: Option<u32>,
    drafts: Vec<Draft>,
    /// The earliest cycle in which a draft is due, and its core.
    next: Option<(u64, usize)>,
    patience: u64,
}

impl Htif {
    /// `None` unless the program has a `tohost` that the system can watch, which it cannot in private memory.
    pub fn new(program: &Program, spaces: &[Space]) -> Option<Self> {
        let shared = spaces[0].local().map_or(0, |local| local.below)..DEVICE_PAGE;
        let tohost = program.address_of("tohost").filter(|addr| shared.contains(addr))?;
        Some(Self {
            page: WatchedPage::new(&spaces[0], tohost, spaces.len()),
            tohost,
            fromhost: program.address_of("fromhost"),
            drafts: vec![Draft::default(); spaces.len()],
            next: None,
            patience: PATIENCE,
        })
    }

    /// Takes any store to the page, and returns whether it took place.
    pub fn store(&mut self, call: &mut Call, part: &Part) -> Result<bool, Stop> {
        if !self.page.store(call, part)? {
            return Ok(false);
        }
        let (mask, data) = within(part, self.tohost);
        if mask == 0 && self.fromhost.is_none_or(|fromhost| within(part, fromhost).0 == 0) {
            call.notice(
                "the program writes data on the page of `tohost`, where each store costs as much as \
                 a system call; for true cycles, give `tohost` and `fromhost` a page of their own",
            );
        }
        if mask == 0 {
            return Ok(true);
        }
        let draft = self.drafts[call.core];
        // The same word again: the command before had no other.
        if draft.due.is_some() && draft.mask & mask != 0 {
            self.finish(call)?;
        }
        let draft = &mut self.drafts[call.core];
        (draft.value, draft.mask) = (draft.value & !mask | data, draft.mask | mask);
        if draft.mask == !0 {
            self.patience = if draft.value == 0 { self.patience } else { LONG_PATIENCE };
            self.finish(call)?;
        } else if draft.value & LOW_WORD != 0 {
            draft.due = Some(call.now.saturating_add(self.patience));
            self.find_next();
        }
        Ok(true)
    }

    /// The next cycle in which a core's draft must be [finished](Htif::finish), and that core.
    pub fn next_timer(&self) -> Option<(u64, usize)> {
        self.next
    }

    fn find_next(&mut self) {
        let dues = self.drafts.iter().enumerate().filter_map(|(core, it)| Some((it.due?, core)));
        self.next = dues.min();
    }

    /// Carries out what the core has stored.
    pub fn finish(&mut self, call: &mut Call) -> Result<(), Stop> {
        let command = std::mem::take(&mut self.drafts[call.core]).value;
        self.find_next();
        if command == 0 {
            return Ok(());
        }
        let payload = command & PAYLOAD;
        let reply = match command >> 48 {
            SYSTEM_CALL if payload & 1 != 0 => return Err(Stop::exit(payload >> 1)),
            SYSTEM_CALL => system_call(call, payload).map(|()| Some(1))?,
            GET_CHARACTER => call.input(1)?.first().map(|&byte| RECEIVED | u64::from(byte)),
            PUT_CHARACTER => {
                call.print(Sink::Output, &[payload as u8])?;
                Some(RECEIVED | payload & 0xff)
            }
            _ => {
                return Err(Stop::Fault(Fault::new(
                    fault::SIGSYS,
                    format!("unknown command {command:#018x} in `tohost`"),
                    "only device 0 (exit and system calls) and device 1 (the console) are served",
                )));
            }
        };
        call.write(self.tohost.into(), &[0; 8])?;
        if let Some((fromhost, reply)) = self.fromhost.zip(reply) {
            call.write(fromhost.into(), &(command & !PAYLOAD | reply).to_le_bytes())?;
        }
        Ok(())
    }
}

/// The bits that a store covers of the eight bytes at `addr`, which need not be aligned, and their values.
fn within(part: &Part, addr: u32) -> (u64, u64) {
    let shift = |bits: u64| match i64::from(part.doubleword()) - i64::from(addr) {
        ahead @ 0..8 => bits << (8 * ahead),
        behind @ -7..0 => bits >> (-8 * behind),
        _ => 0,
    };
    (shift(part.mask), shift(part.data))
}

/// `block` holds the call's number and arguments, as doublewords. The result replaces the number.
fn system_call(call: &mut Call, block: u64) -> Result<(), Stop> {
    let field = |index: u64| call.read_number(block + 8 * index, 8);
    let (number, first, addr, len) = (field(0)?, field(1)?, field(2)?, field(3)?);
    let result = match (number, first) {
        (EXIT, status) => return Err(Stop::exit(status)),
        (WRITE, 1 | 2) => {
            call.print_from(if first == 1 { Sink::Output } else { Sink::Error }, addr, len)?;
            len as i64
        }
        (READ, 0) => {
            let line = call.input(len)?;
            call.write(addr, &line)?;
            line.len() as i64
        }
        (READ | WRITE, _) => -(Errno::EBADF as i64),
        _ => {
            call.notice(format!(
                "system call {number} through `tohost` got ENOSYS; only read and write on the \
                 standard streams, and exit, are served, so use semihosting for files"
            ));
            -(Errno::ENOSYS as i64)
        }
    };
    call.write(block, &result.to_le_bytes())
}
