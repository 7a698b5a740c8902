//! One core in front of a memory that the tests control.

mod against_inorder;
mod assembler;
mod riscv;
mod timing;

use std::collections::BTreeMap;

use crate::device_page::DEVICE_PAGE;
use crate::mailbox::FIRMWARE;
use crate::ports::{Access, AccessKind, Cores, Fetched, Memory};

/// An instruction's address, with its accesses and their answers.
pub type Commit = (u32, Vec<(Access, u64)>);

/// The bytes from address 0 that may be read ahead of time.
const RAM: u32 = 64;

struct Random(u64);

impl Random {
    fn word(&mut self) -> u32 {
        self.0 = self.0.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(0x1405_7b7e_f767_814f);
        (self.0 >> 32) as u32
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.word() % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize]
    }
}

struct Rig {
    /// In lanes, from the reset vector on.
    code: Vec<u32>,
    words: BTreeMap<u32, u32>,
    /// Every device is this one word, which each access changes.
    side_effects: u32,
    /// If there is one, a third of the requests have to wait.
    delays: Option<Random>,
    limit: u64,
    fetches: Vec<u32>,
    accesses: Vec<(u32, Access, u64)>,
}

impl Rig {
    fn new(code: impl IntoIterator<Item = u32>) -> Self {
        // A line is refused as a whole.
        let mut code: Vec<u32> = code.into_iter().collect();
        code.resize(code.len().next_multiple_of(16), assembler::NOP);
        Self {
            code,
            words: BTreeMap::new(),
            side_effects: 0,
            delays: None,
            limit: 0,
            fetches: Vec::new(),
            accesses: Vec::new(),
        }
    }

    fn word(&mut self, addr: u32) -> &mut u32 {
        self.words.entry(addr / 4).or_insert((addr / 4).wrapping_mul(0x3f9e_3779))
    }

    fn waits(&mut self) -> bool {
        self.delays.as_mut().is_some_and(|random| random.below(3) == 0)
    }

    fn perform(&mut self, access: &Access) -> u32 {
        let word = if access.addr >= DEVICE_PAGE {
            self.side_effects = self.side_effects.wrapping_add(0x0101_0101);
            &mut self.side_effects
        } else {
            self.word(access.addr)
        };
        if access.kind.writes() {
            *word = *word & !access.mask() | access.data & access.mask();
        }
        match access.kind {
            AccessKind::Store => 0,
            AccessKind::StoreConditional => 1,
            _ => *word,
        }
    }

    fn run(&mut self, core: &mut impl Cores, cycles: u64) {
        let mut now = self.limit;
        self.limit += cycles;
        while now < self.limit {
            now = core.run(self, now).unwrap_or_else(|error| panic!("{error}")).reached;
        }
    }
}

impl Memory for Rig {
    fn fetch(&mut self, _core: usize, _now: u64, addr: u32) -> Option<Fetched> {
        if self.waits() {
            return None;
        }
        self.fetches.push(addr);
        let word = self.code.get(addr.wrapping_sub(FIRMWARE) as usize / 4);
        Some(word.map_or(Fetched::Refused, |&lanes| Fetched::Word(lanes)))
    }

    fn access(&mut self, _core: usize, _now: u64, access: &Access, pc: u32) -> Option<u32> {
        if self.waits() {
            return None;
        }
        let answer = self.perform(access);
        self.accesses.push((pc, *access, answer.into()));
        Some(answer)
    }

    fn access_double(
        &mut self,
        _core: usize,
        _now: u64,
        access: &Access,
        upper: u32,
        pc: u32,
    ) -> Option<u64> {
        if self.waits() {
            return None;
        }
        let [low, high] = [(0, access.data), (4, upper)].map(|(offset, data)| {
            u64::from(self.perform(&Access {
                bytes: 0xf,
                addr: access.addr + offset,
                data,
                ..*access
            }))
        });
        self.accesses.push((pc, *access, high << 32 | low));
        Some(high << 32 | low)
    }

    fn speculate(&mut self, _core: usize, _now: u64, load: &Access) -> Option<Fetched> {
        assert!(load.kind == AccessKind::Load && load.addr < DEVICE_PAGE, "{load:x?}");
        let word = (load.addr < RAM).then(|| *self.word(load.addr));
        Some(word.map_or(Fetched::Refused, Fetched::Word)).filter(|_| !self.waits())
    }

    fn speculate_double(
        &mut self,
        core: usize,
        now: u64,
        load: &Access,
        _pc: u32,
    ) -> Option<Option<u64>> {
        let Fetched::Word(lower) = self.speculate(core, now, load)? else { return Some(None) };
        Some(Some(u64::from(*self.word(load.addr + 4)) << 32 | u64::from(lower)))
    }

    fn limit(&self) -> u64 {
        self.limit
    }
}
