//! Every key of a model file. Parsing, suggestions, limits and printing all read this one table.

use coreswap_emu::ooo::Params;
use coreswap_emu::units::{self, Class, UnitSpec};

use super::catalog::Names;
use super::value::Kind;
use super::{FORMAT, Family, Model};

/// One key. Whatever its kind, its value travels as a `u64`; a choice as its index.
pub struct Key {
    pub name: &'static str,
    pub meaning: &'static str,
    pub kind: Kind,
    /// `None` for a key that a user's crate has registered.
    pub field: Option<Field>,
}

pub struct Field {
    get: fn(&Model) -> u64,
    set: fn(&mut Model, u64),
}

impl Key {
    /// The table that holds the key, empty at the top level, and its name there.
    pub fn split(&self) -> (&'static str, &'static str) {
        self.name.split_once('.').unwrap_or(("", self.name))
    }

    pub fn get(&self, model: &Model) -> u64 {
        self.field.as_ref().map_or_else(|| model.own[self.name], |field| (field.get)(model))
    }

    /// Takes only values that `kind` allows.
    pub fn set(&self, model: &mut Model, value: u64) {
        match &self.field {
            Some(field) => (field.set)(model, value),
            None => _ = model.own.insert(self.name, value),
        }
    }

    /// Its value in `model`, as TOML.
    pub fn write(&self, model: &Model) -> String {
        match self.kind {
            Kind::Steps(class) => format!("\"{}\"", model.units.tables[class as usize]),
            _ => self.kind.write(self.get(model)),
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
const BEYOND_PERF: [&str; 7] = ["l1i", "l1d", "l2", "replacement", "prefetcher", "link", "memory"];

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
            field: Some(Field {
                get: |model| model.$($field).+ as u64,
                set: |model, value| model.$($field).+ = value as _,
            }),
        }
    };
}

fn choice(names: &[&'static str]) -> Kind {
    Kind::Choice(names.to_vec())
}

macro_rules! unit_count {
    ($name:literal, $family:ident, $meaning:literal) => {
        Key {
            name: $name,
            meaning: $meaning,
            kind: Kind::Number(1..=UnitSpec::MAX_COUNT as u64),
            field: Some(Field {
                get: |model| model.units.counts[units::Family::$family as usize].into(),
                set: |model, count| {
                    model.units.counts[units::Family::$family as usize] = count as u8
                },
            }),
        }
    };
}

fn steps(name: &'static str, class: Class, meaning: &'static str) -> Key {
    Key {
        name,
        meaning,
        kind: Kind::Steps(class),
        field: Some(Field { get: |_| 0, set: |_, _| () }),
    }
}

/// In the order of printing: the top level first, and the keys of a table together.
#[rustfmt::skip]
pub fn built_in(names: &Names) -> Vec<Key> { vec![
    Key { name: "format", kind: Kind::Format, field: Some(Field { get: |_| FORMAT, set: |_, _| () }),
        meaning: "The version of this file's format" },
    number!("family", family_index, choice(&names.families),
        "Coherent L1s on a bus with an L2, perfect L1s that never miss, or tiles on a mesh"),
    number!("cores", cores, Kind::Number(1..=256),
        "The number of cores"),
    number!("clock.mhz", clock_mhz, Kind::Number(1..=100_000),
        "The clock rate, which turns cycles into the guest's time"),
    number!("line.size", line_size, Kind::PowerOfTwoSize(16..=256),
        "Bytes in a line of every cache, and in the granule of a reservation"),
    number!("core.kind", core_kind, choice(&names.cores),
        "The kind of core, as `--core` picks it"),
    number!("core.predictor", core_predictor, choice(&names.predictors),
        "How branches are guessed: from the instruction alone, or by 512 two-bit counters without or with history"),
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
    number!("ooo.predictor", ooo_predictor, choice(&names.predictors),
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
    number!("l1d.replacement", l1d_parts.replacement, choice(&names.replacements),
        "Which line of a full set goes"),
    number!("l1d.prefetcher", l1d_parts.prefetcher, choice(&names.prefetchers),
        "What asks for lines before they are needed"),
    number!("l1d.mshrs", mshrs, Kind::Number(1..=16),
        "Misses and prefetches that can be open at a time"),
    number!("l2.size", l2.size, Kind::Size(16..=256 << 20),
        "The cache that all cores share, or in a grid each tile's slice of it; size / (ways * line.size) must be a power of two"),
    number!("l2.ways", l2.ways, WAYS,
        "Lines in a set"),
    number!("l2.latency", l2_latency, LATENCY,
        "Cycles from a request or a line reaching the L2 to its answer leaving"),
    number!("l2.replacement", l2_parts.replacement, choice(&names.replacements),
        "Which line of a full set goes"),
    number!("l2.prefetcher", l2_parts.prefetcher, choice(&names.prefetchers),
        "What reads lines from memory before an L1 asks for them"),
    number!("replacement.seed", seed, Kind::Number(0..=u32::MAX as u64),
        "Where the sequence of the random policy starts"),
    number!("prefetcher.degree", degree, Kind::Number(1..=16),
        "Lines that the stride prefetcher keeps ahead of a stream"),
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
    number!("memory.kind", memory_kind, choice(&names.memories),
        "The timing of main memory"),
    number!("memory.latency", memory_latency, LATENCY,
        "Cycles that memory takes to answer"),
    number!("memory.interval", memory_interval, LATENCY,
        "The fewest cycles between two accesses of one memory controller"),
    number!("memory.banks", banks.count, Kind::Number(0..=256),
        "Banks of each controller, which keep a row open; with 0, all addresses take equally long"),
    number!("memory.row_size", banks.row_size, Kind::PowerOfTwoSize(256..=1 << 20),
        "Bytes in a row of a bank"),
    number!("memory.activate", banks.activate, Kind::Number(0..=1_000_000),
        "Cycles to open a row"),
    number!("memory.precharge", banks.precharge, Kind::Number(0..=1_000_000),
        "Cycles to close a row, before another is opened"),
    number!("memory.private_below", private_below, Kind::Address,
        "With --bare, each core has a local memory of its own below this address"),
    number!("os.latency", os_latency, LATENCY,
        "Cycles from a system call, fault or device access to its effect"),
    number!("os.timeslice", timeslice, Kind::Number(0..=1_000_000_000_000),
        "Cycles after which a Linux thread gives way to one that waits for its core; 0 for never"),
] }
