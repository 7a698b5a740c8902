//! Model files: the parameters of a simulated machine.

mod drawing;
mod error;
mod geometry;
mod keys;
mod ooo;
mod print;
mod settings;
mod source;
#[cfg(test)]
mod tests;
mod units;
mod value;

use std::path::Path;

use coreswap_emu::cache::Shape;
use coreswap_emu::cache::protocol::Side;
use coreswap_emu::inorder::CoreParams;
use coreswap_emu::ooo::Params;
use coreswap_emu::units::UnitSpec;

pub use error::ModelError;
use keys::KEYS;
use settings::Setting;
pub(crate) use units::IdleUnitKey;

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
}

/// The shape of one cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cache {
    pub(crate) size: u32,
    pub(crate) ways: u32,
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
    // `KEYS` gives each field's meaning and limits.
    pub(crate) family: Family,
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
        Self {
            family: Family::Bus,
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
            ignored: IgnoredKeys::default(),
        }
    }
}

impl Model {
    /// Loads a built-in model (`bus`, `perf` or `grid`) or a file, and applies `KEY=VALUE` overrides in order.
    ///
    /// # Errors
    ///
    /// If the file cannot be read, a key is unknown, or the final values describe no possible machine.
    pub fn load(name_or_path: &Path, overrides: &[String]) -> Result<Self, ModelError> {
        let mut settings = settings::from_file(name_or_path, &source::read(name_or_path)?)?;
        for text in overrides {
            let setting = settings::from_override(text)?;
            settings.retain(|earlier| earlier.key.name != setting.key.name);
            settings.push(setting);
        }
        Self::from_settings(&settings)
    }

    /// What the user should hear about this model, though it is no error.
    pub fn notices(&self) -> Vec<String> {
        if self.ignored.0.is_empty() {
            return Vec::new();
        }
        let keys = self.ignored.0.join(", ");
        let why = match self.family {
            Family::Bus => "the bus family has no mesh",
            Family::Perf => "the perf family has perfect caches",
            Family::Grid => "the grid family has no bus",
        };
        vec![format!("{why}, so setting {keys} has no effect")]
    }

    pub(crate) fn key_names() -> impl Iterator<Item = &'static str> {
        KEYS.iter().map(|key| key.name)
    }

    pub(crate) fn is_built_in(name: &Path) -> bool {
        keys::FAMILY_NAMES.iter().any(|family| name.as_os_str() == *family)
    }

    pub(crate) fn l1(&self, side: Side) -> Shape {
        let Cache { size, ways } = if side == Side::Data { self.l1d } else { self.l1i };
        Shape { size, ways, line_size: self.line_size }
    }

    fn from_settings(settings: &[Setting]) -> Result<Self, ModelError> {
        let mut model = Self::default();
        for setting in settings {
            setting.apply(&mut model)?;
        }
        // The family is only certain now. Defaults in idle keys let the printed model load back equal.
        let family = model.family;
        for key in KEYS.iter().filter(|key| !key.applies_to(family)) {
            if settings.iter().any(|setting| setting.key.name == key.name) {
                (key.set)(&mut model, (key.get)(&Self::default()));
                model.ignored.0.push(key.name);
            }
        }
        geometry::check(&model, settings)?;
        units::check(&model, settings)?;
        Ok(model)
    }
}

/// A mesh is as square as so many tiles allow.
pub(crate) fn mesh_columns(tiles: usize) -> usize {
    (tiles - 1).isqrt() + 1
}
