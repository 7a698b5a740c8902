//! Every key of a model file. Parsing, suggestions, limits and printing all read this one table.

use coreswap_emu::inorder::Predictor;
use coreswap_emu::ooo::{Params, Scheme};
use coreswap_emu::units::{self, Class, UnitSpec};

use super::value::Kind;
use super::{FORMAT, Family, Model};

/// One key. Whatever its kind, its value travels as a `u64`; a choice as its index.
pub struct Key {
    pub name: &'static str,
    pub meaning: &'static str,
    pub kind: Kind,
    pub get: fn(&Model) -> u64,
    /// Takes only values that `kind` allows.
    pub set: fn(&mut Model, u64),
}

impl Key {
    /// The table that holds the key, empty at the top level, and its name there.
    pub fn split(&self) -> (&'static str, &'static str) {
        self.name.split_once('.').unwrap_or(("", self.name))
    }

    /// Its value in `model`, as TOML.
    pub fn write(&self, model: &Model) -> String {
        match self.kind {
            Kind::Steps(class) => format!("\"{}\"", model.units.tables[class as usize]),
            _ => self.kind.write((self.get)(model)),
        }
    }

    pub fn applies_to(&self, family: Family) -> bool {
        match self.split().0 {
            "bus" => family == Family::Bus,
            "mesh" => family == Family::Grid,
            _ if self.name == "memory.private_below" => true,
            table => family != Family::Perf || !BEYOND_PERF.contains(&table),
        }
    }
}

/// The tables that describe parts which only the perf family lacks.
const BEYOND_PERF: [&str; 5] = ["l1i", "l1d", "l2", "link", "memory"];

/// The families' names, each of which is also a built-in model.
pub const FAMILY_NAMES: [&str; 3] = ["bus", "perf", "grid"];
const FAMILIES: [Family; 3] = [Family::Bus, Family::Perf, Family::Grid];
const PREDICTOR_NAMES: [&str; 2] = ["static", "bimodal"];
const PREDICTORS: [Predictor; 2] = [Predictor::Static, Predictor::Bimodal];
const SCHEME_NAMES: [&str; 3] = ["static", "bimodal", "gshare"];
const SCHEMES: [Scheme; 3] = [Scheme::Static, Scheme::Bimodal, Scheme::Gshare];

const WIDTH: Kind = Kind::Number(1..=Params::WIDEST as u64);
const ENTRIES: Kind = Kind::Number(1..=Params::LONGEST as u64);
const LATENCY: Kind = Kind::Number(1..=1_000_000);
const WAYS: Kind = Kind::Number(1..=64);
const L1_SIZE: Kind = Kind::Size(16..=1 << 20);

macro_rules! number {
    ($name:literal, $($field:ident).+, $kind:expr, $meaning:literal) => {
        Key {
            name: $name,
            meaning: $meaning,
            kind: $kind,
            get: |model| model.$($field).+ as u64,
            set: |model, value| model.$($field).+ = value as _,
        }
    };
}

macro_rules! choice {
    ($name:literal, $($field:ident).+, $names:expr, $values:expr, $meaning:literal) => {
        Key {
            name: $name,
            meaning: $meaning,
            kind: Kind::Choice(&$names),
            get: |model| $values.iter().take_while(|&&value| value != model.$($field).+).count() as u64,
            set: |model, index| model.$($field).+ = $values[index as usize],
        }
    };
}

macro_rules! unit_count {
    ($name:literal, $family:ident, $meaning:literal) => {
        Key {
            name: $name,
            meaning: $meaning,
            kind: Kind::Number(1..=UnitSpec::MAX_COUNT as u64),
            get: |model| model.units.counts[units::Family::$family as usize].into(),
            set: |model, count| model.units.counts[units::Family::$family as usize] = count as u8,
        }
    };
}

const fn steps(name: &'static str, class: Class, meaning: &'static str) -> Key {
    Key { name, meaning, kind: Kind::Steps(class), get: |_| 0, set: |_, _| () }
}

/// In the order of printing: the top level first, and the keys of a table together.
#[rustfmt::skip]
pub static KEYS: &[Key] = &[
    Key { name: "format", kind: Kind::Format, get: |_| FORMAT, set: |_, _| (),
        meaning: "The version of this file's format" },
    choice!("family", family, FAMILY_NAMES, FAMILIES,
        "Coherent L1s on a bus with an L2, perfect L1s that never miss, or tiles on a mesh"),
    number!("cores", cores, Kind::Number(1..=256),
        "The number of cores"),
    number!("clock.mhz", clock_mhz, Kind::Number(1..=100_000),
        "The clock rate, which turns cycles into the guest's time"),
    number!("line.size", line_size, Kind::PowerOfTwoSize(16..=256),
        "Bytes in a line of every cache, and in the granule of a reservation"),
    choice!("core.predictor", core.predictor, PREDICTOR_NAMES, PREDICTORS,
        "How branches are guessed: from the instruction alone, or by two-bit counters"),
    number!("core.mispredict_penalty", core.mispredict_penalty, Kind::Number(0..=255),
        "Cycles lost to a wrong guess"),
    number!("core.multiply_cycles", core.multiply_cycles, Kind::Number(1..=255),
        "Cycles for which a multiplication holds the pipeline"),
    number!("core.divide_cycles", core.divide_cycles, Kind::Number(1..=255),
        "Cycles for which a division holds the pipeline"),
    number!("ooo.cores", ooo_cores, Kind::Number(0..=256),
        "How many cores, from core 0 on, are out of order; with 0, `--core ooo` makes it all of them"),
    number!("ooo.fetch_width", ooo.fetch_width, WIDTH,
        "Instructions fetched in a cycle, from one line and up to a taken branch"),
    number!("ooo.dispatch_width", ooo.dispatch_width, WIDTH,
        "Instructions renamed and put into the RUU in a cycle"),
    number!("ooo.issue_width", ooo.issue_width, WIDTH,
        "Instructions sent to function units in a cycle"),
    number!("ooo.commit_width", ooo.commit_width, WIDTH,
        "Instructions committed in a cycle"),
    number!("ooo.fetch_queue", ooo.fetch_queue, ENTRIES,
        "Instructions between fetch and dispatch"),
    number!("ooo.ruu", ooo.ruu, ENTRIES,
        "The reorder buffer: instructions between dispatch and commit"),
    number!("ooo.stations", ooo.stations, ENTRIES,
        "Reservation stations: instructions between dispatch and issue"),
    number!("ooo.lsq", ooo.lsq, ENTRIES,
        "The load/store queue: loads and stores between dispatch and commit"),
    choice!("ooo.predictor", ooo.predictor, SCHEME_NAMES, SCHEMES,
        "How branches are guessed: from the instruction alone, or by two-bit counters without or with history"),
    number!("ooo.predictor_entries", ooo.predictor_entries, Kind::PowerOfTwo(1..=Params::MOST_COUNTERS as u64),
        "The number of those counters"),
    number!("ooo.return_stack", ooo.return_stack, Kind::PowerOfTwo(1..=Params::MOST_RETURNS as u64),
        "Return addresses that are remembered"),
    number!("ooo.mispredict_penalty", ooo.mispredict_penalty, Kind::Number(0..=255),
        "Cycles for which fetching rests after a wrong guess"),
    unit_count!("alu.count", Alu,
        "The out-of-order core's integer units"),
    steps("alu.operate", Class::Alu,
        "The resources held in each cycle: `A+B` both, `A*3` for three cycles, `-` none; the length is the latency"),
    unit_count!("muldiv.count", MulDiv,
        "Units for integer multiplication and division"),
    steps("muldiv.multiply", Class::Multiply,
        "What a multiplication holds; its `latency` is core.multiply_cycles"),
    steps("muldiv.divide", Class::Divide,
        "What a division holds; its `latency` is core.divide_cycles"),
    unit_count!("fpu.count", Fpu,
        "A MIPS core's floating-point units, by default with the R4000's stages"),
    steps("fpu.add", Class::FloatAdd, "add and sub; the length of each table is its latency"),
    steps("fpu.multiply_single", Class::MultiplySingle, "mul.s"),
    steps("fpu.multiply_double", Class::MultiplyDouble, "mul.d"),
    steps("fpu.multiply_add_single", Class::MultiplyAddSingle, "madd.s, msub.s, nmadd.s and nmsub.s"),
    steps("fpu.multiply_add_double", Class::MultiplyAddDouble, "madd.d, msub.d, nmadd.d and nmsub.d"),
    steps("fpu.divide_single", Class::DivideSingle, "div.s and recip.s"),
    steps("fpu.divide_double", Class::DivideDouble, "div.d and recip.d"),
    steps("fpu.root_single", Class::RootSingle, "sqrt.s and rsqrt.s"),
    steps("fpu.root_double", Class::RootDouble, "sqrt.d and rsqrt.d"),
    steps("fpu.negate", Class::Negate, "neg and abs"),
    steps("fpu.compare", Class::Compare, "Comparisons"),
    steps("fpu.convert", Class::Convert, "cvt, round, trunc, ceil and floor"),
    number!("l1i.size", l1i.size, L1_SIZE,
        "Each core's instruction cache; size / (ways * line.size) must be a power of two"),
    number!("l1i.ways", l1i.ways, WAYS,
        "Lines in a set"),
    number!("l1d.size", l1d.size, L1_SIZE,
        "Each core's data cache; size / (ways * line.size) must be a power of two"),
    number!("l1d.ways", l1d.ways, WAYS,
        "Lines in a set"),
    number!("l2.size", l2.size, Kind::Size(16..=256 << 20),
        "The cache that all cores share, or in a grid each tile's slice of it; size / (ways * line.size) must be a power of two"),
    number!("l2.ways", l2.ways, WAYS,
        "Lines in a set"),
    number!("l2.latency", l2_latency, LATENCY,
        "Cycles from a request or a line reaching the L2 to its answer leaving"),
    number!("link.latency", link_latency, LATENCY,
        "Cycles each way between a core's L1s and the bus or mesh"),
    number!("bus.latency", bus_latency, LATENCY,
        "Cycles from winning the bus to reaching the L2"),
    number!("bus.width", bus_width, Kind::PowerOfTwoSize(1..=256),
        "Bytes that the bus carries in a cycle"),
    number!("mesh.latency", mesh_latency, Kind::Number(1..=15),
        "Cycles that a flit takes through each router"),
    number!("mesh.buffer", mesh_buffer, Kind::Number(1..=256),
        "Flits that each input of a router holds; a full link needs mesh.latency + 1"),
    number!("mesh.width", mesh_width, Kind::PowerOfTwoSize(1..=256),
        "Bytes in a flit"),
    number!("memory.latency", memory_latency, LATENCY,
        "Cycles that memory takes to answer"),
    number!("memory.interval", memory_interval, LATENCY,
        "The fewest cycles between two accesses of one memory controller"),
    number!("memory.private_below", private_below, Kind::Address,
        "With --bare, each core has a local memory of its own below this address"),
    number!("os.latency", os_latency, LATENCY,
        "Cycles from a system call, fault or device access to its effect"),
];

pub fn find(name: &str) -> Option<&'static Key> {
    KEYS.iter().find(|key| key.name == name)
}

/// The full names of a table's keys; none if there is no such table.
pub fn in_table(table: &str) -> Vec<&'static str> {
    let inside = |key: &&Key| !table.is_empty() && key.split().0 == table;
    KEYS.iter().filter(inside).map(|key| key.name).collect()
}

pub fn nearest_key(name: &str) -> &'static str {
    nearest(name, KEYS.iter().map(|key| key.name))
}

pub fn nearest_table(name: &str) -> &'static str {
    nearest(name, KEYS.iter().map(|key| key.split().0).filter(|table| !table.is_empty()))
}

/// The candidate most like `name`; the first of them in a tie.
pub fn nearest(name: &str, candidates: impl IntoIterator<Item = &'static str>) -> &'static str {
    // The start is enough to tell, and bounds the work on a name as long as the file.
    let name = name.chars().take(64).collect::<String>().to_lowercase();
    let unlikeness = |candidate| -strsim::normalized_damerau_levenshtein(&name, candidate);
    let best = candidates.into_iter().min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)));
    best.unwrap_or_default()
}
