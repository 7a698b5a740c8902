//! The parts that a model can name.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use coreswap_emu::cache::prefetch::{NextLine, Prefetcher, Stride};
use coreswap_emu::cache::replacement::{Geometry, Lru, Random, Replacement, Srrip, TreePlru};
use coreswap_emu::isa::Arch;
use coreswap_emu::ports::Cores;
use coreswap_emu::predictor::BranchPredictor;

use super::finish::{Tally, tally};
use super::probe;
use super::soft::SoftAssembly;
use crate::coherence::CacheParts;
use crate::device::Device;
use crate::interconnect::{Grid, Interconnect, SharedBus};
use crate::memory::{Banked, Flat, MainMemory};
use crate::model::{Cache, Catalog, Model, ModelError, Names, OwnKey, is_word};

type ByName<T> = BTreeMap<&'static str, Arc<T>>;
type Make<T> = dyn Fn(&Model) -> Box<T> + Send + Sync;
type MakeForCache<T> = dyn Fn(Geometry, &Model) -> Box<T> + Send + Sync;
/// Adds the core with this number.
type Attach = dyn Fn(&mut SoftAssembly, &Model, usize) -> Tally + Send + Sync;
type Ask = dyn Fn(Arch, &Model) -> bool + Send + Sync;

/// A registered kind of core.
pub(crate) struct OwnCore {
    pub(super) attach: Box<Attach>,
    /// Whether it can run programs for RV32GC or RV64GC.
    pub runs_gc: Box<Ask>,
}

/// The parts that a model can name: the built-in ones, and any that you add.
///
/// Each method takes a name, and a function that makes one instance for a machine. A name has up to
/// 32 letters, digits, `_` and `-`. Any other name, or one that is taken, makes the method panic.
///
/// ```
/// use coreswap::parts::{Geometry, Replacement};
/// use coreswap::{Parts, Program, Simulation};
///
/// #[derive(Clone)]
/// struct FirstWay;
///
/// impl Replacement for FirstWay {
///     fn filled(&mut self, _set: usize, _way: usize) {}
///     fn victim(&mut self, _set: usize) -> usize { 0 }
/// }
///
/// let parts = Parts::default().replacement("first-way", |_: Geometry, _| FirstWay);
/// let model = parts.model("bus", ["l1d.replacement=first-way"])?;
/// let run = Simulation::new(model, Program::new("radix").args(["500"])).parts(parts).run()?;
/// assert_eq!(run.stats.exit_status, 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Parts {
    names: Names,
    replacements: ByName<MakeForCache<dyn Replacement>>,
    prefetchers: ByName<MakeForCache<dyn Prefetcher>>,
    predictors: ByName<Make<dyn BranchPredictor>>,
    memories: ByName<Make<dyn MainMemory>>,
    devices: ByName<Make<dyn Device>>,
    interconnects: ByName<dyn Interconnect>,
    cores: ByName<OwnCore>,
}

/// A model that names a part which was not given to the simulation.
#[derive(Debug, thiserror::Error)]
#[error(
    "the model's `{key}` is `{name}`, which is not among its parts; give the simulation the `Parts` that loaded the model"
)]
pub struct MissingPart {
    key: &'static str,
    name: &'static str,
}

impl Default for Parts {
    fn default() -> Self {
        // Those that are no trait object: the choices of no part, and what the cores make themselves.
        let names = Names {
            families: Vec::new(),
            replacements: Vec::new(),
            prefetchers: vec!["none"],
            memories: Vec::new(),
            ..Names::default()
        };
        let (replacements, prefetchers, predictors, memories) = Default::default();
        let (devices, interconnects, cores) = Default::default();
        let none = Self {
            names,
            replacements,
            prefetchers,
            predictors,
            memories,
            devices,
            interconnects,
            cores,
        };
        let mut parts = none
            .replacement("lru", |cache, _| Lru::new(cache))
            .replacement("plru", |cache, _| TreePlru::new(cache))
            .replacement("random", |cache, model| Random::new(cache, model.seed))
            .replacement("srrip", |cache, _| Srrip::new(cache))
            .prefetcher("next-line", |cache, _| NextLine::new(cache))
            .prefetcher("stride", |cache, model| Stride::new(cache, model.degree))
            .interconnect("bus", SharedBus)
            .interconnect("grid", Grid);
        let dram = |model: &Model| -> Box<dyn MainMemory> {
            if model.banks.count == 0 {
                Box::new(Flat::new(model))
            } else {
                Box::new(Banked::new(model))
            }
        };
        parts.memories.insert("dram", Arc::new(dram));
        Self { names: Names::default(), ..parts }
    }
}

#[track_caller]
fn add<T: ?Sized>(
    names: &mut Vec<&'static str>,
    all: &mut ByName<T>,
    name: &'static str,
    part: Arc<T>,
) {
    assert!(is_word(name), "{name:?} cannot name a part; use letters, digits, `_` and `-`");
    let taken = names.iter().any(|other| other.eq_ignore_ascii_case(name));
    assert!(!taken, "a part of this kind is named `{name}` already; choose another name");
    names.push(name);
    all.insert(name, part);
}

impl Parts {
    /// Adds a policy for `l1d.replacement` and `l2.replacement`.
    #[track_caller]
    pub fn replacement<P: Replacement>(
        mut self,
        name: &'static str,
        make: impl Fn(Geometry, &Model) -> P + Send + Sync + 'static,
    ) -> Self {
        add(
            &mut self.names.replacements,
            &mut self.replacements,
            name,
            Arc::new(move |cache, model| Box::new(make(cache, model))),
        );
        self
    }

    /// Adds a choice for `l1d.prefetcher` and `l2.prefetcher`.
    #[track_caller]
    pub fn prefetcher<P: Prefetcher>(
        mut self,
        name: &'static str,
        make: impl Fn(Geometry, &Model) -> P + Send + Sync + 'static,
    ) -> Self {
        add(
            &mut self.names.prefetchers,
            &mut self.prefetchers,
            name,
            Arc::new(move |cache, model| Box::new(make(cache, model))),
        );
        self
    }

    /// Adds a choice for `core.predictor` and `ooo.predictor`.
    #[track_caller]
    pub fn predictor<P: BranchPredictor>(
        mut self,
        name: &'static str,
        make: impl Fn(&Model) -> P + Send + Sync + 'static,
    ) -> Self {
        add(
            &mut self.names.predictors,
            &mut self.predictors,
            name,
            Arc::new(move |model| Box::new(make(model))),
        );
        self
    }

    /// Adds a choice for `memory.kind`.
    #[track_caller]
    pub fn memory<P: MainMemory>(
        mut self,
        name: &'static str,
        make: impl Fn(&Model) -> P + Send + Sync + 'static,
    ) -> Self {
        add(
            &mut self.names.memories,
            &mut self.memories,
            name,
            Arc::new(move |model| Box::new(make(model))),
        );
        self
    }

    /// Adds a `kind` for the `[[device]]` tables of a model file.
    #[track_caller]
    pub fn device<P: Device>(
        mut self,
        name: &'static str,
        make: impl Fn(&Model) -> P + Send + Sync + 'static,
    ) -> Self {
        add(
            &mut self.names.devices,
            &mut self.devices,
            name,
            Arc::new(move |model| Box::new(make(model))),
        );
        self
    }

    /// Adds a `family`, which `--model NAME` then picks too.
    #[track_caller]
    pub fn interconnect(mut self, name: &'static str, interconnect: impl Interconnect) -> Self {
        add(&mut self.names.families, &mut self.interconnects, name, Arc::new(interconnect));
        self
    }

    /// Adds a choice for `core.kind` and `--core`. `make` gives one core, for that instruction set.
    #[track_caller]
    pub fn core<C: Cores>(
        mut self,
        name: &'static str,
        make: impl Fn(Arch, &Model) -> C + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(make);
        let make_spare = Arc::clone(&make);
        let runs_gc = move |arch, model: &Model| probe::runs_gc(make_spare(arch, model));
        let attach = move |soft: &mut SoftAssembly, model: &Model, number| {
            let core = make(soft.arch, model);
            assert_eq!(core.count(), 1, "the `{name}` core must be made one at a time");
            tally(soft.attach_one(core, number), vec![number])
        };
        let core = OwnCore { attach: Box::new(attach), runs_gc: Box::new(runs_gc) };
        add(&mut self.names.cores, &mut self.cores, name, Arc::new(core));
        self
    }

    /// Adds a model key, whose value parts read with [`Model::get`]. `name` is `table.key`.
    ///
    /// # Panics
    /// If the name has another form or is taken, or the default is outside the limits.
    #[track_caller]
    pub fn key(
        mut self,
        name: &'static str,
        default: u64,
        limits: RangeInclusive<u64>,
        meaning: &'static str,
    ) -> Self {
        let catalog = self.catalog();
        let is_free = |table| table != "device" && catalog.find(table).is_none();
        let fits = name
            .split_once('.')
            .is_some_and(|(table, key)| is_word(table) && is_word(key) && is_free(table));
        assert!(
            fits && catalog.find(name).is_none(),
            "`{name}` cannot be a new key; write one like `ring.hop`"
        );
        assert!(limits.contains(&default), "the default of `{name}` must be within its limits");
        assert!(!meaning.contains(char::is_control), "the meaning of `{name}` must be one line");
        self.names.keys.push(OwnKey { name, default, limits, meaning });
        self
    }

    /// As [`Model::load`], for a model that may use these parts and keys.
    ///
    /// # Errors
    /// Likewise.
    pub fn model(
        &self,
        name_or_path: impl AsRef<Path>,
        overrides: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Model, ModelError> {
        let overrides: Vec<String> = overrides.into_iter().map(Into::into).collect();
        Model::load_from(&self.catalog(), name_or_path.as_ref(), &overrides)
    }

    pub(crate) fn catalog(&self) -> Catalog {
        Catalog::new(self.names.clone())
    }

    /// Fails unless the methods below can make all that the model names.
    pub(crate) fn verify(&self, model: &Model) -> Result<(), MissingPart> {
        let Names {
            families, cores, predictors, replacements, prefetchers, memories, devices, ..
        } = &self.names;
        let seams = [
            ("family", families),
            ("core.kind", cores),
            ("core.predictor", predictors),
            ("ooo.predictor", predictors),
            ("l1d.replacement", replacements),
            ("l2.replacement", replacements),
            ("l1d.prefetcher", prefetchers),
            ("l2.prefetcher", prefetchers),
            ("memory.kind", memories),
        ];
        let chosen = seams.map(|(key, known)| (key, model.choice(key), known));
        let kinds = model
            .devices
            .iter()
            .filter_map(|device| Some(("device.kind", device.kind()?, devices)));
        let missing =
            chosen.into_iter().chain(kinds).find(|(_, name, known)| !known.contains(name));
        missing.map_or(Ok(()), |(key, name, _)| Err(MissingPart { key, name }))
    }

    /// The parts of the cache that the table `l1d` or `l2` describes.
    pub(crate) fn for_cache(&self, model: &Model, table: &str, cache: Cache) -> CacheParts {
        let (geometry, choice) =
            (model.shape(cache).geometry(), |seam| model.choice(&format!("{table}.{seam}")));
        CacheParts {
            replacement: self.replacements[choice("replacement")](geometry, model),
            prefetcher: self
                .prefetchers
                .get(choice("prefetcher"))
                .map(|make| make(geometry, model)),
        }
    }

    /// The predictor that `key` names, unless the cores make that one themselves.
    pub(crate) fn own_predictor(
        &self,
        model: &Model,
        key: &str,
    ) -> Option<Box<dyn BranchPredictor>> {
        self.predictors.get(model.choice(key)).map(|make| make(model))
    }

    pub(crate) fn main_memory(&self, model: &Model) -> Box<dyn MainMemory> {
        self.memories[model.choice("memory.kind")](model)
    }

    pub(crate) fn new_device(&self, model: &Model, kind: &str) -> Box<dyn Device> {
        self.devices[kind](model)
    }

    /// `None` for perfect caches.
    pub(super) fn interconnect_of(&self, model: &Model) -> Option<&dyn Interconnect> {
        self.interconnects.get(model.choice("family")).map(Arc::as_ref)
    }

    pub(crate) fn own_core(&self, model: &Model) -> Option<&OwnCore> {
        model.own_core().map(|kind| self.cores[kind].as_ref())
    }
}
