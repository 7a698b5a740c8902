//! The keys of a description that make its block a processor.

use serde::Deserialize;
use toml::Value;

use super::Level;
use super::bus::{Bus, Carries};
use super::data_cache::DataCache;
use super::file::{File, identifier, level};
use super::isa::Isa;
use crate::{ability, address, pin_bit, register};

/// The macros by which cores are told to have RVFI's pins.
pub const RVFI_MACROS: [&str; 2] = ["RVFI", "RISCV_FORMAL"];
/// Where `coreswap_boot` has the three instructions of its second jump.
const SECOND_JUMP: std::ops::RangeInclusive<u32> = 0xffff_ff04..=0xffff_ff08;
const WIDEST_VECTOR: u32 = 256;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Core {
    pub isa: Isa,
    pub trap: Option<Level>,
    pub buses: Vec<Bus>,
    pub reset_address: u32,
    pub hart_id: Option<String>,
    pub interrupts: Vec<Interrupt>,
    pub data_cache: Option<DataCache>,
    /// The prefix of its RVFI pins.
    pub rvfi: Option<String>,
}

/// The core's input for one interrupt.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interrupt {
    /// The bits of [`pin_bit`] that raise it. The timer's pin also preempts a Linux thread.
    pub source: u32,
    pub level: Level,
    /// Which bit of the pin, if that is a vector.
    pub bit: Option<u32>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Interrupts {
    timer: Option<String>,
    software: Option<String>,
    external: Option<String>,
}

impl Interrupts {
    fn parse(&self) -> Result<Vec<Interrupt>, String> {
        let keys = [
            ("interrupts.timer", pin_bit::TIMER | pin_bit::PREEMPT, &self.timer),
            ("interrupts.software", pin_bit::SOFTWARE, &self.software),
            ("interrupts.external", pin_bit::EXTERNAL, &self.external),
        ];
        let mut all: Vec<Interrupt> = Vec::new();
        for (key, source, text) in keys {
            let Some(text) = text else { continue };
            let (pin, bit) = match text.strip_suffix(']').and_then(|it| it.split_once('[')) {
                Some((pin, bit)) => {
                    let bit = bit.parse().ok().filter(|&bit| bit < WIDEST_VECTOR);
                    let advice = format!("give one bit below {WIDEST_VECTOR}, as in \"irq_i[7]\"");
                    (pin, Some(bit.ok_or(format!("`{key}` has {text:?}; {advice}"))?))
                }
                None => (text.as_str(), None),
            };
            let new = Interrupt { source, level: level(key, pin)?, bit };
            if all.iter().any(|old| old.level.pin == new.level.pin && old.bit == bit) {
                return Err(format!("the pin `{text}` is named twice; give it one job"));
            }
            all.push(new);
        }
        Ok(all)
    }
}

impl Core {
    /// `None` if the file has none of a core's keys. `defines` says whether it sets a macro.
    pub fn parse(file: &File, defines: impl Fn(&str) -> bool) -> Result<Option<Self>, String> {
        let has_keys = file.isa.is_some()
            || file.trap.is_some()
            || file.reset_address.is_some()
            || file.hart_id.is_some()
            || file.interrupts.is_some()
            || file.data_cache.is_some()
            || file.rvfi.is_some();
        let buses = match (&file.bus, &file.instruction_bus, &file.data_bus) {
            _ if file.target_bus.is_some() => return Ok(None),
            (None, None, None) if !has_keys => return Ok(None),
            (Some(both), None, None) => vec![Bus::parse(Carries::Both, both)?],
            (None, Some(fetches), Some(data)) => {
                vec![Bus::parse(Carries::Fetches, fetches)?, Bus::parse(Carries::Data, data)?]
            }
            _ => return Err("a core has [bus], or else [instruction_bus] and [data_bus]".into()),
        };
        if file.clock.is_none() || file.reset.is_none() {
            return Err("a core has a `clock` and a `reset`; name those pins".into());
        }
        if !file.inputs.is_empty() || !file.outputs.is_empty() {
            return Err(
                "a core's pins are named in its buses; remove [inputs] and [outputs]".into()
            );
        }
        let reset_address = file.reset_address.unwrap_or(address::FIRMWARE);
        if !reset_address.is_multiple_of(4) || SECOND_JUMP.contains(&reset_address) {
            return Err(format!(
                "`reset_address` is {reset_address:#x}; give a multiple of 4, other than {:#x} and {:#x}",
                SECOND_JUMP.start(),
                SECOND_JUMP.end()
            ));
        }
        let rvfi = match &file.rvfi {
            None if RVFI_MACROS.into_iter().any(defines) => Some("rvfi_".to_owned()),
            None | Some(Value::Boolean(false)) => None,
            Some(Value::Boolean(true)) => Some("rvfi_".to_owned()),
            Some(Value::String(prefix)) => Some(identifier("rvfi", prefix)?),
            Some(_) => return Err("set `rvfi` to true, false, or the prefix of its pins".into()),
        };
        Ok(Some(Self {
            isa: Isa::parse(file.isa.as_deref().unwrap_or_default())?,
            trap: file.trap.as_deref().map(|pin| level("trap", pin)).transpose()?,
            buses,
            reset_address,
            hart_id: file.hart_id.as_deref().map(|pin| identifier("hart_id", pin)).transpose()?,
            interrupts: file.interrupts.as_ref().map_or(Ok(Vec::new()), Interrupts::parse)?,
            data_cache: file.data_cache.as_ref().map(DataCache::parse).transpose()?,
            rvfi,
        }))
    }

    /// Whether it can mark its atomic accesses.
    pub fn reserves(&self) -> bool {
        self.buses.iter().any(Bus::reserves)
    }

    /// The bits of `PINS` that reach it.
    pub fn wired_pins(&self) -> u32 {
        let hart_id = if self.hart_id.is_some() { pin_bit::HART_ID } else { 0 };
        let bits = self.interrupts.iter().fold(hart_id, |bits, interrupt| bits | interrupt.source);
        if self.isa.has_traps() { bits } else { bits & !pin_bit::PREEMPT }
    }

    /// What it adds to `ABILITIES`.
    pub fn abilities(&self) -> u32 {
        let abilities = [
            (self.wired_pins() != 0, ability::PINS),
            (self.data_cache.is_some(), ability::DATA_CACHE),
            (self.rvfi.is_some(), ability::RVFI),
            (self.isa.has_atomics() && !self.reserves(), ability::UNMARKED_ATOMICS),
        ];
        abilities.into_iter().filter_map(|(has, bit)| has.then_some(bit)).sum()
    }

    /// The registers that describe those abilities.
    pub fn registers(&self) -> Vec<(u16, u32)> {
        let mut registers = vec![(register::WIRED_PINS, self.wired_pins())];
        registers.extend(self.data_cache.iter().flat_map(DataCache::registers));
        registers
    }
}
