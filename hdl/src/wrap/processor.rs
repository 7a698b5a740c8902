//! Guessing a processor's description from the usual names.

use std::collections::BTreeSet;

use super::buses::{self, Bus};
use super::isa::{self, Features};
use super::names::{self, bare, single_inputs, words};
use super::netlist::Direction;
use super::outline::{Outline, Pin};
use super::{Wrap, WrapError};
use crate::address::FIRMWARE;

const BOOT_ADDRESSES: &str = "bootaddr bootaddress bootpc bootvector resetvector resetvec resetaddr \
    resetaddress resetpc pcreset addrreset rstvec rstvector rstaddr startaddr startaddress initialpc";
const HART_IDS: &str = "hartid hartidval coreid cpuid";
const ENABLES: &str = "fetchenable fetchen clken clocken clkenable clockenable";
/// Ibex's value for "on" in four bits.
const MULTI_BIT_TRUE: u32 = 5;
/// Those of RVFI's pins that the shell reads.
const RVFI_PINS: [&str; 7] = ["valid", "insn", "trap", "intr", "pc_rdata", "rd_addr", "rd_wdata"];
/// Each interrupt's key, its bit in `mip`, and the words by which its pin is known.
const INTERRUPTS: [(&str, u32, &str); 3] = [
    ("software", 3, "software soft sw msip msi ipi"),
    ("timer", 7, "timer time tmr mtimer mtime mtip mti"),
    ("external", 11, "external ext meip mei"),
];

pub struct Processor<'a> {
    outline: &'a Outline,
    buses: Vec<Bus<'a>>,
}

/// The parts of a description that the guesses fill.
#[derive(Default)]
pub struct Guesses {
    pub keys: String,
    pub parameters: String,
    constants: String,
    interrupts: String,
    buses: String,
    /// The pins that have a job.
    named: BTreeSet<String>,
}

fn ends_with_any(name: &str, endings: &str) -> bool {
    endings.split_whitespace().any(|ending| name.ends_with(ending))
}

impl<'a> Processor<'a> {
    pub fn new(outline: &'a Outline) -> Self {
        Self { outline, buses: buses::find(&outline.pins) }
    }

    /// A copy engine has a master's port too, so something else has to tell.
    pub fn is_one(&self) -> bool {
        let is_own =
            |name: &String| words(name).iter().any(|it| ["mepc", "mtvec", "jalr"].contains(&&**it));
        self.buses.iter().any(|bus| bus.can_write)
            && (self.buses.iter().any(Bus::is_named_for_fetches)
                || self.fetch_pin().or(self.input(HART_IDS)).is_some()
                || self.boot_pin().is_some_and(|pin| !bare(pin).contains("start"))
                || self.boot_parameter().is_some_and(|name| !name.to_lowercase().contains("start"))
                || self.has_rvfi()
                || self.outline.names.iter().any(is_own))
    }

    pub fn has_rvfi(&self) -> bool {
        let has =
            |job: &&str| self.outline.pins.iter().any(|pin| pin.name == format!("rvfi_{job}"));
        RVFI_PINS.iter().all(has)
    }

    fn inputs(&self) -> impl Iterator<Item = &'a Pin> + use<'a> {
        self.outline.pins.iter().filter(|pin| pin.direction == Direction::Input && pin.width > 0)
    }

    fn input(&self, endings: &str) -> Option<&'a Pin> {
        self.inputs().find(|pin| ends_with_any(&bare(pin), endings))
    }

    fn output_bit(&self, fits: impl Fn(&str) -> bool) -> Option<&'a Pin> {
        let is_bit = |pin: &&Pin| pin.direction == Direction::Output && pin.width == 1;
        self.outline.pins.iter().filter(is_bit).find(|pin| fits(&bare(pin)))
    }

    fn fetch_pin(&self) -> Option<&'a Pin> {
        self.output_bit(|name| ends_with_any(name, "instr fetch") && !name.contains("illegal"))
    }

    fn boot_pin(&self) -> Option<&'a Pin> {
        self.input(BOOT_ADDRESSES).filter(|pin| pin.width >= 30)
    }

    fn boot_parameter(&self) -> Option<&'a String> {
        let is_it = |name: &&String| ends_with_any(&words(name).concat(), BOOT_ADDRESSES);
        self.outline.parameters.keys().find(is_it)
    }

    /// `verilog` is all of its text.
    pub fn guess(&self, wrap: &Wrap, verilog: &str) -> Result<Guesses, WrapError> {
        let mut guesses = Guesses::default();
        self.guess_buses(&mut guesses)?;
        let pins = &self.outline.pins;
        let clock = names::clock(pins).ok_or(WrapError::NoClock)?;
        guesses.name("clock", "", clock, "");
        let (reset, is_low) = wrap.reset_among(pins)?.ok_or(WrapError::NoReset)?;
        guesses.name("reset", if is_low { "!" } else { "" }, reset, "`!` means active low");

        let is_wide = |pin: &Pin| pin.width == 64;
        let has_wide_pin = self.boot_pin().into_iter().chain(self.input(HART_IDS)).any(is_wide);
        let features = isa::guess(self.outline, wrap, has_wide_pin, &mut guesses.parameters);
        guesses.keys += &format!(
            "isa = \"{}\"  # from its parameters and signals; add any other extension that it has\n",
            features.isa
        );
        if let Some(pin) = self.output_bit(|name| name == "trap") {
            guesses.name("trap", "", pin, "taken to mean that it has stopped for good");
        }
        if let Some(pin) = self.input(HART_IDS) {
            guesses.name("hart_id", "", pin, "");
        }
        if self.has_rvfi() {
            guesses.keys +=
                "rvfi = true  # counts its instructions, and lets --lockstep check each\n";
        }
        self.guess_start(wrap, verilog, &mut guesses);
        self.guess_interrupts(&features, &mut guesses);
        self.guess_constants(&mut guesses);
        if features.has_data_cache {
            guesses.buses += "\n# It seems to have a data cache. If so, declare it; see docs/data-caches.md.\n\
                # [data_cache]\n# write = \"through\"\n# invalidate = []  # the instructions that empty it\n\
                # uncached = [0x80000000, 0xffffffff]\n";
        }
        Ok(guesses)
    }

    fn guess_buses(&self, guesses: &mut Guesses) -> Result<(), WrapError> {
        let all = || self.buses.iter();
        let writers = || all().filter(|bus| bus.can_write);
        let data =
            writers().min_by_key(|bus| bus.is_named_for_fetches()).ok_or(WrapError::NoBus)?;
        let others = || all().filter(|bus| !std::ptr::eq(*bus, data));
        let fetches =
            others().find(|bus| bus.is_named_for_fetches()).or(others().find(|bus| !bus.can_write));
        guesses.buses = match fetches {
            Some(fetches) => format!(
                "\n[instruction_bus]\n{}\n[data_bus]\n{}",
                fetches.lines(true, false),
                data.lines(false, true)
            ),
            None => format!("\n[bus]\n{}", data.lines(true, true)),
        };
        if let Some(pin) = self.fetch_pin().filter(|_| fetches.is_none() && data.takes_fetch_pin())
        {
            guesses.buses += &format!("fetch = {:?}\n", pin.name);
        }
        for bus in others().filter(|bus| !fetches.is_some_and(|it| std::ptr::eq(it, *bus))) {
            let (protocol, pin) = (bus.protocol, bus.example());
            guesses.buses +=
                &format!("\n# Nothing answers on its other {protocol} bus, that of {pin}.\n");
        }
        guesses
            .named
            .extend(fetches.into_iter().chain([data]).flat_map(Bus::pin_names).map(Into::into));
        Ok(())
    }

    /// Points it at the firmware, or else says where it starts.
    fn guess_start(&self, wrap: &Wrap, verilog: &str, guesses: &mut Guesses) {
        let mut start = None;
        if let Some(pin) = self.boot_pin() {
            // The shell answers the first fetches with a jump, from the page before the firmware.
            let offset = low_byte(verilog, &pin.name);
            let base = if offset.is_some() { FIRMWARE - 0x100 } else { FIRMWARE };
            guesses.tie(pin, base >> 32_usize.saturating_sub(pin.width), "where it starts");
            start = offset
                .map(|offset| (base + offset, format!("it sets the low byte of {}", pin.name)));
        } else if let Some(name) = self.boot_parameter() {
            match wrap.parameter(name) {
                Some(given) => start = Some((given, format!("as {name}"))),
                None => {
                    guesses.parameters +=
                        &format!("{} = {FIRMWARE:#x}  # where it starts\n", super::print::key(name))
                }
            }
        } else {
            start = Some((0, "a blind guess; set it to the address of its first fetch".into()));
        }
        if let Some((address, why)) = start.filter(|(address, _)| *address != FIRMWARE) {
            guesses.keys += &format!("reset_address = {address:#x}  # {why}\n");
        }
    }

    fn guess_interrupts(&self, features: &Features, guesses: &mut Guesses) {
        let is_interrupt = |word: &String| {
            ["irq", "irqs", "int", "intr", "ipi", "msip", "mtip", "meip"].contains(&word.as_str())
                || word.starts_with("interrupt")
        };
        let pins: Vec<_> =
            self.inputs().filter(|pin| words(&pin.name).iter().any(is_interrupt)).collect();
        let plain = pins.iter().find(|pin| is_interrupt(&bare(pin)) && features.has_traps);
        for (key, bit, marks) in INTERRUPTS {
            let is_marked = |pin: &&&Pin| {
                words(&pin.name).iter().any(|it| marks.split(' ').any(|mark| mark == it))
            };
            let (pin, bit) = match (pins.iter().find(is_marked), plain) {
                (Some(pin), _) => (pin, 0),
                // A whole word of them is laid out as `mip` is.
                (None, Some(pin)) if pin.width == 32 => (pin, bit),
                (None, Some(pin)) if key == "external" && !guesses.named.contains(&pin.name) => {
                    (pin, 0)
                }
                _ => continue,
            };
            let not = if is_active_low(pin) { "!" } else { "" };
            let bit = if pin.width > 1 { format!("[{bit}]") } else { String::new() };
            guesses.interrupts += &format!("{key} = \"{not}{}{bit}\"\n", pin.name);
            guesses.named.insert(pin.name.clone());
        }
    }

    fn guess_constants(&self, guesses: &mut Guesses) {
        for pin in self.inputs().filter(|pin| ends_with_any(&bare(pin), ENABLES)) {
            match pin.width {
                1 => guesses.tie(pin, 1, "lets it run"),
                4 => guesses.tie(pin, MULTI_BIT_TRUE, "lets it run, if it is coded as in Ibex"),
                _ => {}
            }
        }
        for pin in single_inputs(&self.outline.pins).filter(|pin| is_active_low(pin)) {
            guesses.tie(pin, 1, "taken to be active low");
        }
        let open = self.inputs().map(|pin| &pin.name).filter(|name| !guesses.named.contains(*name));
        let open: Vec<_> = open.map(String::as_str).collect();
        if !open.is_empty() {
            guesses.constants += "# These inputs are 0 unless you set them here:\n";
            open.chunks(4)
                .for_each(|names| guesses.constants += &format!("#   {}\n", names.join(" ")));
        }
    }
}

fn is_active_low(pin: &Pin) -> bool {
    names::reset_is_low(&pin.name) == Some(true)
        || words(&pin.name).last().is_some_and(|word| word == "n" || word == "ni")
        || pin.name.ends_with("_n_i")
}

/// Ibex starts at `{boot_addr_i[31:8], 8'h80}`.
fn low_byte(verilog: &str, pin: &str) -> Option<u32> {
    let upper = format!("{pin}[31:8]");
    let after = |rest: &str| {
        let digits = rest.trim_start().strip_prefix(',')?.trim_start().strip_prefix("8'h")?;
        u32::from_str_radix(digits.get(..2)?, 16).ok().filter(|byte| *byte != 0 && byte % 4 == 0)
    };
    verilog.split(&upper).skip(1).find_map(after)
}

impl Guesses {
    fn name(&mut self, key: &str, not: &str, pin: &Pin, comment: &str) {
        let gap = if comment.is_empty() { "" } else { "  # " };
        self.keys += &format!("{key} = \"{not}{}\"{gap}{comment}\n", pin.name);
        self.named.insert(pin.name.clone());
    }

    fn tie(&mut self, pin: &Pin, value: u32, comment: &str) {
        let value = match pin.width {
            1 | 4 => value.to_string(),
            32 => format!("{value:#x}"),
            width => format!("\"{width}'h{value:x}\""),
        };
        if self.named.insert(pin.name.clone()) {
            self.constants += &format!("{} = {value}  # {comment}\n", super::print::key(&pin.name));
        }
    }

    /// Those that follow `[parameters]`.
    pub fn tables(&self) -> String {
        let tables = [("constants", &self.constants), ("interrupts", &self.interrupts)];
        tables.map(|(name, lines)| super::print::table(name, lines)).concat() + &self.buses
    }
}
