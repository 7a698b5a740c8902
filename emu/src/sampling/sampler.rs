//! One core's doings in the present span.

use super::{SPAN, Spin, Step, span_end};
use crate::device_page::DEVICE_PAGE;
use crate::isa::Arch;
use crate::isa::aligner::Aligner;
use crate::ports::{Access, AccessKind, Fetched};

/// Collects what one core does in a span.
///
/// It hears only of requests that are answered, since how often others are repeated depends on how the
/// model is run.
pub struct Sampler {
    arch: Arch,
    end: u64,
    steps: Vec<Step>,
    aligner: Aligner,
    loaded: Option<u32>,
    /// Whether it has done more than to load from RAM.
    acted: bool,
}

impl Sampler {
    /// For a core that is just out of reset.
    pub fn new(arch: Arch) -> Self {
        Self {
            arch,
            end: span_end(0),
            steps: Vec::new(),
            aligner: Aligner::default(),
            loaded: None,
            acted: false,
        }
    }

    /// The first cycle of its span.
    #[inline]
    pub fn start(&self) -> u64 {
        self.end - SPAN
    }

    /// Takes the core's next instruction.
    pub fn ran(&mut self, pc: u32, fetched: Fetched) {
        self.steps.push((pc, fetched));
    }

    /// Takes a fetch that has been answered, of a core that runs whatever it fetches.
    pub fn fetched(&mut self, addr: u32, fetched: Fetched) {
        let pc = Aligner::instruction_of(addr);
        // The span may begin between an instruction's halves.
        let is_known = addr == pc || addr == self.aligner.address(self.arch, pc);
        if let Some(whole) = self.aligner.align(self.arch, addr, fetched).filter(|_| is_known) {
            self.ran(pc, whole);
        }
    }

    /// Takes an access that has been answered.
    pub fn accessed(&mut self, access: &Access) {
        self.acted |= access.kind != AccessKind::Load || access.addr >= DEVICE_PAGE;
        self.loaded = Some(self.loaded.map_or(access.addr, |lowest| lowest.min(access.addr)));
    }

    /// Moves on if the span is over before cycle `now`. If the core spun, returns that span's end and how.
    pub fn reach(&mut self, now: u64) -> Option<(u64, Spin)> {
        if now < self.end {
            return None;
        }
        let end = std::mem::replace(&mut self.end, span_end(now));
        let (loaded, acted) = (self.loaded.take(), std::mem::take(&mut self.acted));
        let spin = Spin::of(self.arch, &self.steps, loaded).filter(|_| !acted);
        self.steps.clear();
        self.aligner.clear();
        Some((end, spin?))
    }
}
