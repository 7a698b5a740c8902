//! The names of the parts that a model can choose, and the keys that follow from them.

use std::fmt;
use std::ops::{Deref, RangeInclusive};
use std::sync::{Arc, LazyLock};

use super::keys::{Key, built_in};
use super::value::Kind;

/// For each seam, the built-in names and then the registered ones. A model stores an index.
#[derive(Clone)]
pub struct Names {
    pub families: Vec<&'static str>,
    pub cores: Vec<&'static str>,
    pub predictors: Vec<&'static str>,
    pub replacements: Vec<&'static str>,
    pub prefetchers: Vec<&'static str>,
    pub memories: Vec<&'static str>,
    pub devices: Vec<&'static str>,
    pub keys: Vec<OwnKey>,
}

impl Default for Names {
    fn default() -> Self {
        Self {
            families: vec!["bus", "perf", "grid"],
            cores: vec!["inorder", "ooo"],
            predictors: vec!["static", "bimodal", "gshare"],
            replacements: vec!["lru", "plru", "random", "srrip"],
            prefetchers: vec!["none", "next-line", "stride"],
            memories: vec!["dram"],
            devices: Vec::new(),
            keys: Vec::new(),
        }
    }
}

/// A key that a user's crate has registered.
#[derive(Clone)]
pub struct OwnKey {
    pub name: &'static str,
    pub default: u64,
    pub limits: RangeInclusive<u64>,
    pub meaning: &'static str,
}

pub struct Keys {
    pub names: Names,
    /// In the order of printing.
    pub all: Vec<Key>,
}

/// What a model could have chosen is no part of its machine, so this never makes two differ.
#[derive(Clone)]
pub struct Catalog(Arc<Keys>);

impl Catalog {
    pub fn new(names: Names) -> Self {
        let mut all = built_in(&names);
        for OwnKey { name, limits, meaning, .. } in &names.keys {
            let key = Key { name, meaning, kind: Kind::Number(limits.clone()), field: None };
            let last = all.iter().rposition(|other| other.split().0 == key.split().0);
            all.insert(last.map_or(all.len(), |last| last + 1), key);
        }
        Self(Arc::new(Keys { names, all }))
    }
}

impl Default for Catalog {
    fn default() -> Self {
        static BUILT_IN: LazyLock<Catalog> = LazyLock::new(|| Catalog::new(Names::default()));
        BUILT_IN.clone()
    }
}

impl Deref for Catalog {
    type Target = Keys;

    fn deref(&self) -> &Keys {
        &self.0
    }
}

impl PartialEq for Catalog {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl fmt::Debug for Catalog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}

impl Keys {
    pub fn find(&self, name: &str) -> Option<&Key> {
        self.all.iter().find(|key| key.name == name)
    }

    /// The full names of a table's keys; none if there is no such table.
    pub fn in_table(&self, table: &str) -> Vec<&'static str> {
        let inside = |key: &&Key| !table.is_empty() && key.split().0 == table;
        self.all.iter().filter(inside).map(|key| key.name).collect()
    }

    pub fn nearest_key(&self, name: &str) -> &'static str {
        nearest(name, self.all.iter().map(|key| key.name))
    }

    pub fn nearest_table(&self, name: &str) -> &'static str {
        nearest(name, self.all.iter().map(|key| key.split().0).filter(|table| !table.is_empty()))
    }

    /// Whether this is no file, but the model of a family with every default.
    pub fn is_family(&self, name: &std::path::Path) -> bool {
        self.names.families.iter().any(|family| name.as_os_str() == *family)
    }
}

/// The candidate most like `name`; the first of them in a tie.
pub fn nearest(name: &str, candidates: impl IntoIterator<Item = &'static str>) -> &'static str {
    // The start is enough to tell, and bounds the work on a name as long as the file.
    let name = name.chars().take(64).collect::<String>().to_lowercase();
    let unlikeness = |candidate| -strsim::normalized_damerau_levenshtein(&name, candidate);
    let best = candidates.into_iter().min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b)));
    best.unwrap_or_default()
}
