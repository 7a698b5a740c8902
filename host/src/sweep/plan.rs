//! What a sweep is to run: the contents of `sweep.json`.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh64::Xxh64;

#[derive(Serialize, Deserialize)]
pub struct Plan {
    /// The digest of the `coreswap` executable, since another build may be another model.
    pub simulator: String,
    /// Where the runs start.
    pub directory: PathBuf,
    /// What all runs share, for people.
    pub title: String,
    pub keys: Vec<String>,
    pub runs: Vec<Point>,
}

/// One combination.
#[derive(Default, Serialize, Deserialize)]
pub struct Point {
    /// A digest of the arguments and of all that they name, and the name of the run's folder.
    pub id: String,
    /// One for each of the plan's keys.
    pub values: Vec<String>,
    /// What follows `coreswap run`.
    pub args: Vec<String>,
    /// The files that the run reads, with the digests that they had when it was planned.
    pub files: BTreeMap<PathBuf, String>,
    /// A digest of all that may change the trace hash.
    pub machine: String,
    /// How many cores are simulated.
    pub cores: usize,
    /// How many of the host's cores it keeps busy; `None` for as many as there are.
    pub host_cores: Option<usize>,
    /// The devices that it must have to itself.
    pub boards: Vec<String>,
    /// Which cores are on each device or recording, whose kind of core only the run can tell.
    #[serde(default)]
    pub seats: Vec<String>,
    /// Why it cannot run, if that is known beforehand.
    pub refusal: Option<String>,
}

/// It is the same on every host, and tells `["ab", "c"]` from `["a", "bc"]`.
pub fn digest<'a>(parts: impl IntoIterator<Item = &'a String>) -> String {
    let mut hasher = Xxh64::new(0);
    for part in parts {
        hasher.update(&(part.len() as u64).to_le_bytes());
        hasher.update(part.as_bytes());
    }
    format!("{:016x}", hasher.digest())
}

pub fn digest_file(path: &Path) -> io::Result<String> {
    // A pipe would give its contents to the first run alone.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let (mut file, mut hasher, mut block) = (File::open(path)?, Xxh64::new(0), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block)? {
            0 => return Ok(format!("{:016x}", hasher.digest())),
            length => hasher.update(&block[..length]),
        }
    }
}
