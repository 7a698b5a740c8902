//! Model files: the parameters of a simulated machine.

mod catalog;
mod devices;
mod drawing;
mod error;
mod geometry;
mod idle;
mod keys;
mod print;
mod settings;
mod source;
#[cfg(test)]
mod tests;
mod units;
mod value;

use std::collections::BTreeMap;
use std::path::Path;

use coreswap_emu::cache::Shape;
use coreswap_emu::cache::protocol::Side;
use coreswap_emu::inorder::{CoreParams, Predictor};
use coreswap_emu::ooo::{Params, Scheme};
use coreswap_emu::units::UnitSpec;

pub(crate) use catalog::{Catalog, Names, OwnKey};
pub(crate) use devices::{DeviceSpec, MadeOf, is_word};
pub use error::ModelError;
use keys::Key;
use settings::Setting;
pub(crate) use units::IdleUnitKey;
use value::Kind;

/// The version of the file format that this build writes, and the newest that it reads.
const FORMAT: u64 = 1;

/// The shape of a machine's memory system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    /// Private L1 caches, kept coherent over one bus, with a shared L2.
    Bus,
    /// Perfect L1 caches: nothing misses.
    Perf,
    /// Tiles of a core, its L1s, a slice of the L2 and a memory controller, on a mesh.
    Grid,
    /// Such tiles on an interconnect that a user's crate has registered.
    Registered,
}

/// The shape of one cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cache {
    pub(crate) size: u32,
    pub(crate) ways: u32,
}

/// A cache's choices, as indexes among the [`Names`]. 0 is the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct CacheChoices {
    pub(crate) replacement: usize,
    pub(crate) prefetcher: usize,
}

/// The banks behind one memory controller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Banks {
    pub(crate) count: usize,
    pub(crate) row_size: u32,
    pub(crate) activate: u64,
    pub(crate) precharge: u64,
}

/// A machine that can be built: every value is within its limits.
///
/// ```
/// use coreswap::model::Model;
///
/// let model = Model::load("bus".as_ref(), &["l1d.size=64KiB".into()])?;
/// assert!(model.to_toml().contains("size = \"64KiB\""));
/// # Ok::<(), coreswap::model::ModelError>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Model {
    // `keys::built_in` gives each field's meaning and limits. A choice is an index among the `Names`.
    pub(crate) family: Family,
    family_index: usize,
    core_kind: usize,
    core_predictor: usize,
    ooo_predictor: usize,
    pub(crate) cores: usize,
    pub(crate) clock_mhz: u32,
    pub(crate) line_size: u32,
    pub(crate) core: CoreParams,
    pub(crate) ooo_cores: usize,
    pub(crate) ooo: Params,
    pub(crate) units: UnitSpec,
    pub(crate) l1i: Cache,
    pub(crate) l1d: Cache,
    pub(crate) l2: Cache,
    pub(crate) l2_latency: u64,
    pub(crate) link_latency: u64,
    pub(crate) bus_latency: u64,
    pub(crate) bus_width: u32,
    pub(crate) mesh_latency: u64,
    pub(crate) mesh_buffer: usize,
    pub(crate) mesh_width: u32,
    pub(crate) memory_latency: u64,
    pub(crate) memory_interval: u64,
    pub(crate) private_below: u32,
    pub(crate) os_latency: u64,
    pub(crate) timeslice: u64,
    pub(crate) l1d_parts: CacheChoices,
    pub(crate) l2_parts: CacheChoices,
    pub(crate) mshrs: usize,
    pub(crate) seed: u64,
    pub(crate) degree: u32,
    memory_kind: usize,
    pub(crate) banks: Banks,
    pub(crate) devices: Vec<DeviceSpec>,
    /// The values of the keys that a user's crate has registered.
    own: BTreeMap<&'static str, u64>,
    catalog: Catalog,
    ignored: IgnoredKeys,
}

/// Keys that were set to no effect. They are no part of the machine, so they never make two differ.
#[derive(Clone, Debug, Default)]
struct IgnoredKeys(Vec<&'static str>);

impl PartialEq for IgnoredKeys {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// The built-in model `bus`, whose values are every key's default.
impl Default for Model {
    fn default() -> Self {
        Self::defaults(&Catalog::default())
    }
}

impl Model {
    /// The bytes and ways of an L1I, an L1D and the whole L2, if it has caches.
    pub(crate) fn cache_shapes(&self) -> Option<[(u64, u32); 3]> {
        let slices = if self.family == Family::Grid { self.cores as u64 } else { 1 };
        let shape = |(cache, count): (Cache, u64)| (u64::from(cache.size) * count, cache.ways);
        (self.family != Family::Perf)
            .then(|| [(self.l1i, 1), (self.l1d, 1), (self.l2, slices)].map(shape))
    }

    fn defaults(catalog: &Catalog) -> Self {
        Self {
            family: Family::Bus,
            family_index: 0,
            core_kind: 0,
            core_predictor: 0,
            ooo_predictor: 2,
            cores: 1,
            clock_mhz: 400,
            line_size: 32,
            core: CoreParams::default(),
            ooo_cores: 0,
            ooo: Params::default(),
            units: UnitSpec::default(),
            l1i: Cache { size: 16 << 10, ways: 2 },
            l1d: Cache { size: 16 << 10, ways: 2 },
            l2: Cache { size: 1 << 20, ways: 8 },
            l2_latency: 8,
            link_latency: 4,
            bus_latency: 2,
            bus_width: 8,
            mesh_latency: 2,
            mesh_buffer: 4,
            mesh_width: 16,
            memory_latency: 100,
            memory_interval: 4,
            private_below: 0,
            os_latency: 100,
            timeslice: 4_000_000,
            l1d_parts: CacheChoices::default(),
            l2_parts: CacheChoices::default(),
            mshrs: 1,
            seed: 1,
            degree: 4,
            memory_kind: 0,
            banks: Banks { count: 0, row_size: 2 << 10, activate: 30, precharge: 30 },
            devices: Vec::new(),
            own: catalog.names.keys.iter().map(|key| (key.name, key.default)).collect(),
            catalog: catalog.clone(),
            ignored: IgnoredKeys::default(),
        }
    }

    /// Loads a built-in model (`bus`, `perf` or `grid`) or a file, and applies `KEY=VALUE` overrides in order.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, a key is unknown, or the final values describe no possible machine.
    pub fn load(name_or_path: &Path, overrides: &[String]) -> Result<Self, ModelError> {
        Self::load_from(&Catalog::default(), name_or_path, overrides)
    }

    pub(crate) fn load_from(
        catalog: &Catalog,
        name_or_path: &Path,
        overrides: &[String],
    ) -> Result<Self, ModelError> {
        let text = source::read(name_or_path, catalog)?;
        let (mut settings, devices) = settings::from_file(name_or_path, &text, catalog)?;
        for text in overrides {
            let setting = settings::from_override(text, catalog)?;
            settings.retain(|earlier| earlier.key.name != setting.key.name);
            settings.push(setting);
        }
        Self { devices, ..Self::defaults(catalog) }.with_settings(&settings)
    }

    /// What the user should hear about this model, though it is no error.
    pub fn notices(&self) -> Vec<String> {
        let why = match self.family {
            Family::Bus => "has no mesh",
            Family::Perf => "has perfect caches",
            Family::Grid => "has no bus",
            Family::Registered => "has neither the bus nor the mesh",
        };
        let (family, keys) = (self.choice("family"), self.ignored.0.join(", "));
        let ignored = format!("the {family} family {why}, so setting {keys} has no effect");
        (!keys.is_empty()).then_some(ignored).into_iter().chain(self.idle_part_keys()).collect()
    }

    /// The value of a key that is a number or a size, built in or registered.
    ///
    /// # Panics
    ///
    /// If there is no such key.
    pub fn get(&self, key: &str) -> u64 {
        let is_number = |key: &&Key| !matches!(key.kind, Kind::Choice(_) | Kind::Steps(_));
        let found = self.catalog.find(key).filter(is_number);
        found
            .unwrap_or_else(|| {
                panic!("`{key}` is no number of the model; register it with `Parts::key`")
            })
            .get(self)
    }

    /// The number of cores.
    pub fn cores(&self) -> usize {
        self.cores
    }

    /// The name that a key has chosen.
    pub(crate) fn choice(&self, key: &str) -> &'static str {
        match self.catalog.find(key) {
            Some(key @ Key { kind: Kind::Choice(names), .. }) => names[key.get(self) as usize],
            _ => unreachable!("`{key}` is a choice"),
        }
    }

    /// Those that differ from their defaults.
    pub(crate) fn changed_keys(&self) -> impl Iterator<Item = &'static str> {
        let default = Self::defaults(&self.catalog);
        let keys = self.catalog.all.iter();
        keys.filter(move |key| key.write(self) != key.write(&default)).map(|key| key.name)
    }

    /// Makes every core of this kind. With `ooo` or a registered one, `ooo.cores` can still mix them.
    /// Fails with the kinds that there are.
    pub(crate) fn set_core_kind(&mut self, name: &str) -> Result<(), String> {
        let names = &self.catalog.names.cores;
        self.core_kind =
            names.iter().position(|&kind| kind == name).ok_or_else(|| names.join(", "))?;
        if name == "inorder" {
            self.ooo_cores = 0;
        }
        Ok(())
    }

    /// How many cores, from core 0 on, are out of order.
    pub(crate) fn out_of_order_cores(&self) -> usize {
        match self.ooo_cores {
            0 if self.choice("core.kind") == "ooo" => self.cores,
            count => count.min(self.cores),
        }
    }

    /// The kind of the other cores, if a user's crate has registered it.
    pub(crate) fn own_core(&self) -> Option<&'static str> {
        Some(self.choice("core.kind")).filter(|kind| !matches!(*kind, "inorder" | "ooo"))
    }

    /// The names of its parts that are not built in.
    pub(crate) fn own_parts(&self) -> Vec<&'static str> {
        let built_in = Catalog::default();
        let own = |key: &Key| match (&key.kind, &built_in.find(key.name)?.kind) {
            (Kind::Choice(all), Kind::Choice(ours)) => {
                Some(all[key.get(self) as usize]).filter(|name| !ours.contains(name))
            }
            _ => None,
        };
        let devices = self.devices.iter().filter_map(DeviceSpec::kind);
        self.catalog.all.iter().filter_map(own).chain(devices).collect()
    }

    /// Where its devices in Verilog run.
    pub(crate) fn device_backends(&self) -> impl Iterator<Item = &coreswap_adapters::Backend> {
        self.devices.iter().filter_map(DeviceSpec::backend)
    }

    /// Those who ask the homes for lines: the cores, and then the devices.
    pub(crate) fn agents(&self) -> usize {
        self.cores + self.devices.len()
    }

    /// How long a line holds either direction of the bus.
    pub(crate) fn bus_line_cycles(&self) -> u64 {
        self.line_size.div_ceil(self.bus_width).into()
    }

    pub(crate) fn l1(&self, side: Side) -> Shape {
        self.shape(if side == Side::Data { self.l1d } else { self.l1i })
    }

    pub(crate) fn shape(&self, Cache { size, ways }: Cache) -> Shape {
        Shape { size, ways, line_size: self.line_size }
    }

    fn with_settings(mut self, settings: &[Setting]) -> Result<Self, ModelError> {
        let (catalog, default) = (self.catalog.clone(), self.clone());
        for setting in settings {
            setting.apply(&mut self)?;
        }
        self.family = match self.choice("family") {
            "bus" => Family::Bus,
            "perf" => Family::Perf,
            "grid" => Family::Grid,
            _ => Family::Registered,
        };
        // A registered predictor takes the place of whichever these name.
        self.core.predictor = match self.choice("core.predictor") {
            "bimodal" => Predictor::Bimodal,
            "gshare" => Predictor::Gshare,
            _ => Predictor::Static,
        };
        self.ooo.predictor = match self.choice("ooo.predictor") {
            "bimodal" => Scheme::Bimodal,
            "gshare" => Scheme::Gshare,
            _ => Scheme::Static,
        };
        // Defaults in idle keys let the printed model load back equal.
        let family = self.family;
        for key in catalog.all.iter().filter(|key| !key.applies_to(family)) {
            if settings.iter().any(|setting| setting.key.name == key.name) {
                key.set(&mut self, key.get(&default));
                self.ignored.0.push(key.name);
            }
        }
        geometry::check(&self, settings)?;
        units::check(&self, settings)?;
        Ok(self)
    }
}

/// A mesh is as square as so many tiles allow.
pub(crate) fn mesh_columns(tiles: usize) -> usize {
    (tiles - 1).isqrt() + 1
}
