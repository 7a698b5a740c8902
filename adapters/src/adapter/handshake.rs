//! Making sure that a board is what the run needs, before anything is written to it.

use std::fmt;

use coreswap_emu::isa::{DataCache, Design, Features};
use coreswap_emu::ports::{CoreCounters, Pins};
use coreswap_hdl::{Caches, ability, counters, isa, kind, register};

use super::error::INSTRUCTION_SET;
use super::{Board, Clocking, Problem, Setup};
use crate::pins::RetiredWords;
use crate::{Batch, Driver, pins, units};

/// What a board says about itself.
#[derive(Clone, Copy)]
pub struct Identity {
    pub kind: u32,
    pub isa: u32,
    pub cores: usize,
    abilities: u32,
}

impl Identity {
    /// Fails unless the board holds a shell of this version.
    pub fn read(driver: &mut dyn Driver) -> Result<Self, Problem> {
        let mut words = [0; 6];
        driver.exchange(Batch::default().read(register::MAGIC, words.len()), &mut words)?;
        let field = |address: u16| words[usize::from(address - register::MAGIC)];
        if field(register::MAGIC) != coreswap_hdl::MAGIC {
            return Err(Problem::NoShell(field(register::MAGIC)));
        }
        let version = field(register::VERSION);
        let nearest = version.clamp(coreswap_hdl::OLDEST_VERSION, coreswap_hdl::VERSION);
        expect("register map's version", version, nearest, number)?;
        let cores = field(register::CORES) as usize;
        if !(1..=coreswap_hdl::MAX_CORES).contains(&cores) {
            return Err(Problem::BadCores(field(register::CORES)));
        }
        let [kind, isa, abilities] =
            [register::KIND, register::ISA, register::ABILITIES].map(field);
        let unknown = if version < 3 { !(ability::DOUBLEWORDS - 1) } else { 0 };
        Ok(Self { kind, isa, cores, abilities: abilities & !unknown })
    }

    /// The shape of the board's caches and the words in its log, if it has them.
    pub fn caches(&self, driver: &mut dyn Driver) -> Result<Option<(Caches, usize)>, Problem> {
        if !self.can(ability::CACHES) {
            return Ok(None);
        }
        let mut words = [0; 6];
        driver.exchange(Batch::default().read(register::LINE_SIZE, words.len()), &mut words)?;
        let [shape @ .., log] = words;
        let (caches, log) = (Caches::from_registers(shape), log as usize);
        let sound = caches.is_possible() && caches.log_sizes(self.cores).contains(&log);
        sound.then_some(Some((caches, log))).ok_or(Problem::BadCaches)
    }

    /// What a core in Verilog has beside its instructions.
    pub fn features(&self, driver: &mut dyn Driver) -> Result<Features, Problem> {
        let mut features = Features::default();
        features.has_rvfi = self.can(ability::RVFI);
        features.has_unmarked_atomics = self.can(ability::UNMARKED_ATOMICS);
        if self.kind == kind::RTL && self.can(ability::PINS) {
            let mut wired = [0];
            driver.exchange(Batch::default().read(register::WIRED_PINS, 1), &mut wired)?;
            features.pins = Pins::from_bits(wired[0]);
        }
        if self.can(ability::DATA_CACHE) {
            const RANGE_WORDS: usize = (register::INVALIDATE - register::UNCACHED) as usize;
            let mut words = [0; RANGE_WORDS + coreswap_hdl::INVALIDATE_WORDS];
            driver.exchange(Batch::default().read(register::UNCACHED, words.len()), &mut words)?;
            let (ranges, invalidate) = words.split_at(RANGE_WORDS);
            let ranges = ranges.as_chunks().0.iter().filter(|&&range| range != [0; 2]);
            let cache = features.data_cache.insert(DataCache::default());
            cache.uncached = ranges.map(|&[first, last]| first..=last).collect();
            cache.invalidate = invalidate.iter().copied().take_while(|&word| word != 0).collect();
        }
        Ok(features)
    }

    /// The retirement words of the board's first `cores` cores, which must have RVFI.
    pub fn retired(
        &self,
        driver: &mut dyn Driver,
        cores: usize,
    ) -> Result<Vec<RetiredWords>, Problem> {
        let mut words = vec![RetiredWords::default(); cores];
        let count = words.as_flattened().len();
        driver
            .exchange(Batch::default().read(register::RETIRED, count), words.as_flattened_mut())?;
        Ok(words)
    }

    /// The counters of the board's first `cores` cores.
    pub fn counters(
        &self,
        driver: &mut dyn Driver,
        cores: usize,
    ) -> Result<Vec<CoreCounters>, Problem> {
        if self.can(ability::RVFI) {
            return Ok(self.retired(driver, cores)?.iter().map(pins::decode_count).collect());
        }
        if !self.can(ability::COUNTERS) {
            return Err(Problem::NoCounters);
        }
        let mut words = vec![0; cores * counters::WORDS];
        driver.exchange(Batch::default().read(register::COUNTERS, words.len()), &mut words)?;
        Ok(words.as_chunks().0.iter().map(pins::decode_counters).collect())
    }

    /// For each of those, its PC if it waits for an interrupt.
    pub fn sleepers(
        &self,
        driver: &mut dyn Driver,
        cores: usize,
    ) -> Result<Vec<Option<u32>>, Problem> {
        let mut words = vec![0; cores];
        if self.can(ability::PINS) && self.kind != kind::RTL {
            driver.exchange(Batch::default().read(register::SLEEPERS, cores), &mut words)?;
        }
        Ok(words.into_iter().map(|word| word.checked_sub(1)).collect())
    }

    /// Whether it holds the in-order core from before that had more than RV32IMA.
    pub fn is_rv32ima(&self) -> bool {
        self.kind == kind::IN_ORDER && self.isa == isa::RV32 && !self.can(ability::DOUBLEWORDS)
    }

    pub fn can(&self, ability: u32) -> bool {
        self.abilities & ability != 0
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cores = if self.cores == 1 { "core" } else { "cores" };
        match self.kind {
            kind::IN_ORDER => write!(f, "{} in-order {cores}", self.cores)?,
            kind::RTL => write!(f, "{} Verilog {cores}", self.cores)?,
            other => write!(f, "{} {cores} of kind {other}", self.cores)?,
        }
        write!(f, ", instruction set {}", isa_name(self.isa))
    }
}

/// Checks the board, sets it up and resets the cores that the run needs.
pub fn shake(board: &mut Board, setup: &Setup) -> Result<(Identity, Design, Features), Problem> {
    let (driver, cores) = (board.driver.as_mut(), board.cores.len());
    let identity = Identity::read(driver)?;
    if identity.kind == kind::DEVICE {
        return Err(Problem::HoldsDevice);
    }
    expect(INSTRUCTION_SET, identity.isa, pins::encode_isa(setup.arch), isa_name)?;
    expect("number of cores", identity.cores.min(cores) as u32, cores as u32, number)?;
    if setup.clocking == Clocking::Ahead && !identity.can(ability::RUN_AHEAD) {
        return Err(Problem::NoRunAhead);
    }
    if setup.beyond_rv32ima && identity.is_rv32ima() {
        return Err(Problem::NoDoublewords);
    }

    let wanted = [
        u32::from(setup.arch.is_big_endian()),
        pins::encode_params(setup.params, setup.own_predictor),
    ];
    let mut found = [0; 3];
    let mut batch = Batch::default();
    let units = units::encode(&setup.units);
    if identity.kind == kind::IN_ORDER {
        units::send(driver, &units)?;
        batch.write(register::UNITS_LENGTH, &[units.len() as u32]);
    }
    let mut features = identity.features(driver)?;
    features.vector_alignment = board.vector_alignment;
    if features.pins.hart_id() != 0 {
        let id = |&core: &usize| setup.hart_ids.get(core).copied().unwrap_or(core as u16);
        let straps = board.cores.iter().map(|core| Pins::default().with_hart_id(id(core)).bits());
        batch.write(register::PINS, &straps.collect::<Vec<_>>());
    }
    batch.write(register::BIG_ENDIAN, &wanted).write(register::RESET, &[cores as u32]);
    driver.exchange(
        batch.read(register::BIG_ENDIAN, 2).read(register::UNITS_CHECKSUM, 1),
        &mut found,
    )?;
    expect("byte order", found[0], wanted[0], |big| {
        if big == 0 { "little-endian" } else { "big-endian" }.to_owned()
    })?;
    // The model's parameters describe the in-order core, and no other.
    if identity.kind != kind::IN_ORDER {
        return Ok((identity, Design::Rtl { extensions: found[1] }, features));
    }
    let names = [
        "core's predictor",
        "core's misprediction penalty",
        "core's multiply time",
        "core's divide time",
    ];
    for (byte, what) in names.into_iter().enumerate() {
        let [found, wanted] = [found[1], wanted[1]].map(|word| word.to_le_bytes()[byte].into());
        expect(what, found, wanted, |value| match (byte, pins::PREDICTORS.get(value as usize)) {
            (0, Some((_, name))) => (*name).to_owned(),
            (0, None) if value == u32::from(pins::OWN_PREDICTOR) => {
                "a registered one, which only `--backend emu` can be given".to_owned()
            }
            _ => number(value),
        })?;
    }
    expect("set of function units", found[2], units::checksum(&units), |sum| match sum {
        0 => "the default one, with lazy-fsa".to_owned(),
        _ => format!("the one with checksum {sum:#010x}"),
    })?;
    Ok((identity, Design::InOrder, features))
}

fn number(value: u32) -> String {
    value.to_string()
}

fn isa_name(code: u32) -> String {
    match code {
        isa::PPC405 => "ppc405 (PowerPC 405)".to_owned(),
        isa::MIPS => "mips (MIPS32)".to_owned(),
        isa::RV32 => "rv32 (32-bit RISC-V)".to_owned(),
        isa::RV64 => "rv64 (64-bit RISC-V)".to_owned(),
        _ => format!("number {code}"),
    }
}

fn expect(
    what: &'static str,
    found: u32,
    needed: u32,
    describe: impl Fn(u32) -> String,
) -> Result<(), Problem> {
    match found == needed {
        true => Ok(()),
        false => Err(Problem::Mismatch { what, found: describe(found), needed: describe(needed) }),
    }
}
