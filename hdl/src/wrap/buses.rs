//! Finding a processor's buses by the names, directions and widths of its pins.

use std::collections::{BTreeMap, BTreeSet};

use super::names::{spellings, words};
use super::netlist::Direction::{self, Input, Output};
use super::outline::Pin;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Need {
    Always,
    ToWrite,
    Optional,
    /// Optional, and left out of a bus that only fetches.
    WithWrites,
    /// Optional, and left out unless one bus carries both fetches and data.
    IfShared,
}

use Need::{Always, IfShared, Optional, ToWrite, WithWrites};

/// Its key, and then other endings of a pin's name; the pin's direction; and its widths, if they matter.
type Job = (&'static str, Direction, &'static [usize], Need);

const BIT: &[usize] = &[1];
const WORD: &[usize] = &[32];
const ANY: &[usize] = &[];

#[rustfmt::skip]
const AXI_LITE: &[Job] = &[
    ("arvalid", Output, BIT, Always), ("arready", Input, BIT, Always), ("araddr", Output, ANY, Always),
    ("arprot", Output, &[3], IfShared), ("rvalid", Input, BIT, Always), ("rready", Output, BIT, Always),
    ("rdata", Input, &[32, 64], Always), ("awvalid", Output, BIT, ToWrite), ("awready", Input, BIT, ToWrite),
    ("awaddr", Output, ANY, ToWrite), ("wvalid", Output, BIT, ToWrite), ("wready", Input, BIT, ToWrite),
    ("wdata", Output, &[32, 64], ToWrite), ("wstrb", Output, &[4, 8], ToWrite),
    ("bvalid", Input, BIT, ToWrite), ("bready", Output, BIT, ToWrite),
];
#[rustfmt::skip]
const AXI_BURSTS: &[Job] = &[
    ("arid", Output, ANY, Optional), ("arlen", Output, ANY, Optional), ("arsize", Output, &[3], Optional),
    ("arburst", Output, &[2], Optional), ("arlock", Output, ANY, WithWrites), ("rid", Input, ANY, Optional),
    ("rresp", Input, &[2], Optional), ("rlast", Input, BIT, Optional), ("awid", Output, ANY, WithWrites),
    ("awlen", Output, ANY, WithWrites), ("awsize", Output, &[3], WithWrites),
    ("awburst", Output, &[2], WithWrites), ("awlock", Output, ANY, WithWrites),
    ("awatop", Output, &[6], WithWrites), ("wlast", Output, BIT, WithWrites),
    ("bid", Input, ANY, WithWrites), ("bresp", Input, &[2], WithWrites),
];
#[rustfmt::skip]
const AHB: &[Job] = &[
    ("htrans", Output, &[2], Always), ("haddr", Output, WORD, Always), ("hready hreadyin", Input, BIT, Always),
    ("hrdata", Input, WORD, Always), ("hwrite", Output, BIT, ToWrite), ("hsize", Output, ANY, ToWrite),
    ("hwdata", Output, WORD, ToWrite), ("hwstrb", Output, &[4], WithWrites), ("hprot", Output, ANY, IfShared),
    ("hmastlock", Output, BIT, WithWrites), ("hexcl", Output, BIT, WithWrites),
    ("hexokay", Input, BIT, WithWrites),
];
#[rustfmt::skip]
const WISHBONE: &[Job] = &[
    ("cyc", Output, BIT, Always), ("stb", Output, BIT, Optional), ("ack", Input, BIT, Always),
    ("adr addr address", Output, &[30, 32], Always),
    ("dat_r datmiso rdata rdat rdt datrd dati dat data", Input, WORD, Always),
    ("dat_w datmosi wdata wdat datwr dato dat data", Output, WORD, ToWrite),
    ("we", Output, BIT, ToWrite), ("sel", Output, &[4], ToWrite),
];
const STALL: &[Job] = &[("stall", Input, BIT, Always)];
#[rustfmt::skip]
const OBI: &[Job] = &[
    ("req", Output, BIT, Always), ("gnt", Input, BIT, Always), ("addr", Output, WORD, Always),
    ("rvalid", Input, BIT, Always), ("rdata", Input, WORD, Always), ("we", Output, BIT, ToWrite),
    ("be", Output, &[4], ToWrite), ("wdata", Output, WORD, ToWrite),
];
#[rustfmt::skip]
const VALID_READY: &[Job] = &[
    ("valid", Output, BIT, Always), ("ready", Input, BIT, Always),
    ("address addr adr", Output, &[30, 32], Always), ("read_data rdata", Input, WORD, Always),
    ("write_data wdata", Output, WORD, ToWrite), ("strobes wstrb strb wmask be", Output, &[4], ToWrite),
    ("write we wen", Output, BIT, WithWrites),
];

/// A protocol comes before any whose pins are a part of its own.
const PROTOCOLS: [(&str, &[&[Job]]); 7] = [
    ("axi4", &[AXI_LITE, AXI_BURSTS]),
    ("axi4-lite", &[AXI_LITE]),
    ("ahb-lite", &[AHB]),
    ("wishbone-pipelined", &[WISHBONE, STALL]),
    ("wishbone", &[WISHBONE]),
    ("obi", &[OBI]),
    ("valid-ready", &[VALID_READY]),
];

/// Pins with one prefix that make up a master's port.
pub struct Bus<'a> {
    pub protocol: &'static str,
    /// In lower case, and with no underscore.
    prefix: String,
    pins: Vec<(&'static str, Need, &'a Pin)>,
    pub can_write: bool,
}

/// Those that can write, and those that only read.
pub fn find(pins: &[Pin]) -> Vec<Bus<'_>> {
    let (mut buses, mut taken) = (Vec::new(), BTreeSet::new());
    for (protocol, jobs) in PROTOCOLS {
        let jobs = jobs.concat();
        let mut by_prefix: BTreeMap<String, BTreeMap<usize, &Pin>> = BTreeMap::new();
        for pin in pins {
            for (at, job) in jobs.iter().enumerate() {
                for prefix in prefixes(pin, job) {
                    by_prefix.entry(prefix).or_default().entry(at).or_insert(pin);
                }
            }
        }
        // One port may go by two prefixes, of which one lacks some of its pins.
        let mut groups: Vec<_> = by_prefix.into_iter().collect();
        groups.sort_by_key(|(_, found)| std::cmp::Reverse(found.len()));
        for (prefix, found) in groups {
            let has_all =
                |need| (0..jobs.len()).all(|at| jobs[at].3 != need || found.contains_key(&at));
            let key = |at: usize| jobs[at].0.split(' ').next().unwrap_or_default();
            let pins = found.iter().map(|(&at, &pin)| (key(at), jobs[at].3, pin)).collect();
            let bus = Bus { protocol, prefix, pins, can_write: has_all(ToWrite) };
            let is_free = found.values().all(|pin| !taken.contains(&pin.name));
            if has_all(Always) && is_free && !bus.is_only_axi_lite() {
                taken.extend(found.values().map(|pin| &pin.name));
                buses.push(bus);
            }
        }
    }
    buses
}

/// What comes before the job in each way to read the pin's name.
fn prefixes(pin: &Pin, &(endings, direction, widths, _): &Job) -> Vec<String> {
    if pin.direction != direction || !(widths.is_empty() || widths.contains(&pin.width)) {
        return Vec::new();
    }
    let endings: Vec<_> = endings.split(' ').map(|ending| ending.replace('_', "")).collect();
    let before = |name: String| endings.iter().find_map(|it| name.strip_suffix(it).map(Into::into));
    spellings(pin).into_iter().filter_map(before).collect()
}

impl<'a> Bus<'a> {
    fn pin(&self, key: &str) -> Option<&'a Pin> {
        self.pins.iter().find(|pin| pin.0 == key).map(|pin| pin.2)
    }

    fn width(&self, key: &str) -> usize {
        self.pin(key).map_or(0, |pin| pin.width)
    }

    fn is_only_axi_lite(&self) -> bool {
        self.protocol == "axi4"
            && ["arlen", "arsize", "arid"].iter().all(|key| self.pin(key).is_none())
            && [self.width("araddr"), self.width("rdata")] == [32, 32]
    }

    /// One of its pins, by which a user would know it.
    pub fn example(&self) -> &str {
        &self.pins[0].2.name
    }

    pub fn is_named_for_fetches(&self) -> bool {
        let marks = [
            "instr", "insn", "fetch", "ibus", "imem", "iwb", "iaxi", "iahb", "icache", "ifu",
            "code",
        ];
        let is_word = |word: &String| word == "inst";
        let last = self.prefix.trim_start_matches(['m', 'o']);
        let bare = ["axi4", "axi", "ahb", "wbm", "wb", "obi", "mem", "bus"]
            .iter()
            .fold(last.to_owned(), |rest, name| rest.replace(name, ""));
        bare == "i"
            || marks.iter().any(|mark| self.prefix.contains(mark))
            || words(self.example()).iter().any(is_word)
    }

    /// Whether a description can name a pin that marks fetches on it.
    pub fn takes_fetch_pin(&self) -> bool {
        self.protocol.starts_with("wishbone") || self.protocol == "valid-ready"
    }

    /// The lines of its table.
    pub fn lines(&self, carries_fetches: bool, carries_data: bool) -> String {
        let mut text = format!("protocol = {:?}\n", self.protocol);
        if [self.width("adr"), self.width("address")].contains(&30) {
            text += "word_addressed = true\n";
        }
        if self.protocol == "axi4" {
            text += &format!("data_width = {}\n", self.width("rdata"));
        }
        for &(key, need, pin) in &self.pins {
            let is_wanted = match need {
                Always | Optional => true,
                ToWrite | WithWrites => carries_data,
                IfShared => carries_fetches && carries_data,
            };
            if is_wanted {
                text += &format!("{key} = {:?}\n", pin.name);
            }
        }
        text
    }

    pub fn pin_names(&self) -> impl Iterator<Item = &'a str> {
        self.pins.iter().map(|pin| pin.2.name.as_str())
    }
}
