//! Watching a core on a board, without a word to the board: a recording holds every batch.

use std::sync::Arc;

use coreswap_emu::isa::{Arch, Design};
use coreswap_emu::mailbox::FIRMWARE;
use coreswap_emu::ports::{Fetched, Requests};
use coreswap_emu::sampling::{PERIOD, Place, Sampler, Sighting, Watcher};
use coreswap_emu::system::DEVICE_PAGE;

use crate::pins::{self, Inputs, Outputs};

/// A core whose fetches stay within so many bytes counts as being in one place.
const STILL_WITHIN: u32 = 64;

/// Who hears of a core, and by which number.
#[derive(Clone)]
pub struct Reporter {
    pub watcher: Arc<dyn Watcher>,
    pub core: usize,
}

impl Reporter {
    pub fn tell(&self, cycle: u64, sighting: Sighting) {
        self.watcher.saw(self.core, cycle, sighting);
    }
}

/// What a core in Verilog shows of itself: its requests, or only its misses.
pub struct Footprints {
    pub reporter: Reporter,
    has_left_firmware: bool,
    /// Without a pin that tells them apart, its fetches from RAM look like loads.
    tells_fetches: bool,
    last_fetch: Option<u32>,
    /// Where it was when it last moved, and in which period that was.
    anchor: u32,
    moved_in: u64,
    /// The periods that have been reported.
    periods: u64,
    /// Makes a place of an address.
    place: fn(u32) -> Place,
}

impl Footprints {
    pub fn new(reporter: Reporter, place: fn(u32) -> Place) -> Self {
        Self {
            reporter,
            has_left_firmware: false,
            tells_fetches: false,
            last_fetch: None,
            anchor: 0,
            moved_in: 0,
            periods: 0,
            place,
        }
    }

    /// Takes a fetch or a data access.
    pub fn request(&mut self, now: u64, addr: u32, is_fetch: bool) {
        if addr < DEVICE_PAGE && !std::mem::replace(&mut self.has_left_firmware, true) {
            self.reporter.tell(now, Sighting::LeftFirmware(addr));
        }
        self.tells_fetches |= is_fetch && addr < DEVICE_PAGE;
        if is_fetch || (!self.tells_fetches && addr < DEVICE_PAGE) {
            self.last_fetch = Some(addr);
            if addr.abs_diff(self.anchor) > STILL_WITHIN {
                self.anchor = addr;
                self.stir(now);
            }
        }
    }

    /// Takes any sign that the core is at work.
    pub fn stir(&mut self, now: u64) {
        self.moved_in = now / PERIOD;
    }

    /// Takes note that every cycle before `now` has been run.
    pub fn pass(&mut self, now: u64) {
        if now / PERIOD > self.periods {
            self.periods = now / PERIOD;
            let still_for = self.periods.saturating_sub(self.moved_in + 1) as u32;
            self.reporter
                .tell(self.periods * PERIOD, Sighting::Passed { still_for, place: self.place() });
        }
    }

    pub fn place(&self) -> Place {
        self.last_fetch.map_or(Place::Unknown, self.place)
    }
}

enum Eye {
    Closed,
    InOrder(Sampler, Reporter),
    Rtl(Footprints),
}

/// One core's pins.
pub struct PinWatch {
    /// The first cycle that needs [`PinWatch::see`].
    pub from: u64,
    pub last_fetch: u32,
    eye: Eye,
}

impl PinWatch {
    pub fn closed() -> Self {
        Self { from: u64::MAX, last_fetch: FIRMWARE, eye: Eye::Closed }
    }

    pub fn new(reporter: Reporter, arch: Arch, design: Design) -> Self {
        let eye = match design {
            Design::InOrder => Eye::InOrder(Sampler::new(arch), reporter),
            _ => Eye::Rtl(Footprints::new(reporter, Place::Fetch)),
        };
        Self { from: 0, last_fetch: FIRMWARE, eye }
    }

    /// Takes a cycle's requests and their answers, in which it may replace the instruction.
    pub fn see(&mut self, now: u64, (outputs, inputs): (&Outputs, &mut Inputs)) {
        let (fetched, data) = (pins::decode_fetched(inputs), pins::decode_data(inputs));
        let Requests { fetch, access, .. } = pins::decode_requests(outputs);
        match &mut self.eye {
            Eye::Closed => {}
            Eye::InOrder(sampler, reporter) => {
                if let Some((end, spin)) = sampler.reach(now) {
                    reporter.tell(end, Sighting::Spins(spin));
                }
                self.from = sampler.start();
                if now >= self.from {
                    access
                        .iter()
                        .filter(|_| data.is_some())
                        .for_each(|access| sampler.accessed(access));
                    fetch.zip(fetched).into_iter().for_each(|(at, word)| sampler.fetched(at, word));
                }
            }
            Eye::Rtl(footprints) => {
                footprints.pass(now);
                if let Some(access) = access {
                    if access.kind.writes() || access.addr >= DEVICE_PAGE {
                        footprints.stir(now);
                    }
                    footprints.request(now, access.addr, false);
                }
                fetch.into_iter().for_each(|addr| footprints.request(now, addr, true));
                if let Some((addr, Fetched::Word(lanes))) = fetch.zip(fetched) {
                    let Reporter { watcher, core } = &footprints.reporter;
                    let given = Fetched::Word(watcher.instruction(*core, addr, lanes));
                    *inputs = pins::encode_answers(Some(given), data);
                }
            }
        }
    }

    /// `requests` are the core's present ones.
    pub fn place(&self, requests: Requests) -> Place {
        match &self.eye {
            Eye::Rtl(footprints) => footprints.place(),
            _ => {
                let pc = requests.access.map(|_| requests.pc).or(requests.fetch);
                Place::Pc(pc.unwrap_or(self.last_fetch))
            }
        }
    }
}
