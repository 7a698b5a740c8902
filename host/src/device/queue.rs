//! The accesses that have reached a device, which it takes whole or a word at a time.

use std::collections::VecDeque;
use std::fmt;

use coreswap_emu::isa::Arch;
use coreswap_emu::ports::{Access, AccessKind};
use coreswap_emu::system::Request;

use super::{Context, Device, Register};
use crate::l1_subsystem::{Call, DeviceAnswer};

/// An access within one word, whose address is an offset from the device's base.
#[derive(Clone, Copy)]
pub struct Word {
    pub core: usize,
    pub access: Access,
}

impl Word {
    /// Returns the lanes that a load reads.
    pub fn serve(&self, device: &mut dyn Device, arch: Arch, context: &mut Context) -> u32 {
        let Self { core, access } = *self;
        let shift = arch.swap_lanes(access.mask()).trailing_zeros() % 32;
        let register = Register { offset: access.addr, size: access.bytes.count_ones(), core };
        if !access.kind.writes() {
            return arch.swap_lanes(device.read(register, context) << shift) & access.mask();
        }
        device.write(register, arch.swap_lanes(access.data & access.mask()) >> shift, context);
        0
    }
}

impl fmt::Display for Word {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verb = if self.access.kind.writes() { "store to" } else { "load from" };
        write!(f, "core {}'s {verb} offset {:#x}", self.core, self.access.addr)
    }
}

#[derive(Default)]
pub struct AccessQueue {
    base: u32,
    /// Oldest first: each access's lower word, and for a doubleword the upper one to store.
    waiting: VecDeque<(Word, Option<u32>)>,
    /// What the oldest has read, once the lower of its two words is done.
    lower: Option<u32>,
    /// The core that last used the device, whose memory its transfers are for.
    pub owner: usize,
    /// How many have begun.
    pub accesses: u64,
}

impl AccessQueue {
    pub fn new(base: u32) -> Self {
        Self { base, ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    pub fn push(&mut self, Call { core, request }: Call) {
        let (access, upper) = match request {
            Request::Device { access, .. } => (access, None),
            Request::Double { access, upper, .. } => (access, Some(upper)),
            other => unreachable!("{other:?} is never sent to a device"),
        };
        let access = Access { addr: access.addr - self.base, bytes: access.bytes & 0xf, ..access };
        self.waiting.push_back((Word { core, access }, upper));
    }

    /// The next word, which stays until [`AccessQueue::end_word`].
    pub fn begin_word(&mut self) -> Option<Word> {
        let &(Word { core, access }, upper) = self.waiting.front()?;
        if let Some(data) = self.lower.and(upper) {
            return Some(Word { core, access: Access { addr: access.addr + 4, data, ..access } });
        }
        (self.owner, self.accesses) = (core, self.accesses + 1);
        Some(Word { core, access })
    }

    /// Takes the lanes that it read. Returns the answer, unless another word is to follow.
    pub fn end_word(&mut self, lanes: u32) -> Option<DeviceAnswer> {
        match (self.lower.take(), self.waiting.front()?.1) {
            (Some(lower), _) => self.answer(u64::from(lanes) << 32 | u64::from(lower)),
            (None, None) => self.answer(lanes.into()),
            (None, Some(_)) => {
                self.lower = Some(lanes);
                None
            }
        }
    }

    /// Gives the next access to a device in Rust, even a doubleword in one piece.
    pub fn serve_whole(
        &mut self,
        device: &mut dyn Device,
        arch: Arch,
        context: &mut Context,
    ) -> Option<DeviceAnswer> {
        let word @ Word { core, access } = self.begin_word()?;
        let Some(upper) = self.waiting.front()?.1 else {
            return self.end_word(word.serve(device, arch, context));
        };
        let swap = |word| u64::from(arch.swap_lanes(word));
        let register = Register { offset: access.addr, size: 8, core };
        if access.kind.writes() {
            device.write_double(register, swap(upper) << 32 | swap(access.data), context);
            return self.answer(0);
        }
        let value = device.read_double(register, context);
        self.answer(swap((value >> 32) as u32) << 32 | swap(value as u32))
    }

    /// Ends the oldest access, which has `loaded` these lanes if it is a load.
    fn answer(&mut self, loaded: u64) -> Option<DeviceAnswer> {
        let (Word { core, access }, _) = self.waiting.pop_front()?;
        // Nothing uncached is reserved, and a conditional store that failed would be tried for ever.
        let stored = (access.kind == AccessKind::StoreConditional).into();
        Some(DeviceAnswer { core, lanes: if access.kind.writes() { stored } else { loaded } })
    }
}
