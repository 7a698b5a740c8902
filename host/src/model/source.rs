//! From a name or a path to clean text.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use coreswap_hdl::decode_text;

use super::catalog::{Keys, nearest};
use super::error::{ModelError, Origin, Problem};

const LONGEST_FILE: u64 = 1 << 20;

/// The text of a built-in model or a file, with no byte-order mark and with `\n` ending each line.
pub fn read(name_or_path: &Path, keys: &Keys) -> Result<String, ModelError> {
    if keys.is_family(name_or_path) {
        return Ok(format!("family = \"{}\"", name_or_path.display()));
    }
    read_file(name_or_path, &keys.names.families)
        .map_err(|problem| Origin::File(name_or_path.into()).error(problem))
}

fn read_file(path: &Path, families: &[&'static str]) -> Result<String, Problem> {
    // The length is found by reading, since pipes and devices do not tell theirs.
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LONGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| explain(path, error, families))?;
    if bytes.len() as u64 > LONGEST_FILE {
        return Err(Problem::TooLong);
    }
    decode_text(&bytes).ok_or(Problem::NotText)
}

fn explain(path: &Path, error: io::Error, families: &[&'static str]) -> Problem {
    let name = path.to_string_lossy();
    match error.kind() {
        ErrorKind::NotFound if name.contains(['.', '/']) => Problem::Missing,
        ErrorKind::NotFound => {
            let is_slip =
                |near: &&str| strsim::damerau_levenshtein(near, &name.to_lowercase()) <= 2;
            let nearest = Some(nearest(&name, families.iter().copied())).filter(is_slip);
            Problem::UnknownModel { nearest, families: families.to_vec() }
        }
        ErrorKind::IsADirectory => Problem::Folder,
        _ => Problem::Unreadable(error),
    }
}
