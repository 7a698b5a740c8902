//! From a name or a path to clean text.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::error::{ModelError, Origin, Problem};
use super::keys::{FAMILY_NAMES, nearest};

const LONGEST_FILE: u64 = 1 << 20;

/// The text of a built-in model or a file, with no byte-order mark and with `\n` ending each line.
pub fn read(name_or_path: &Path) -> Result<String, ModelError> {
    if let Some(family) = FAMILY_NAMES.iter().find(|&&name| name_or_path.as_os_str() == name) {
        return Ok(format!("family = \"{family}\""));
    }
    read_file(name_or_path).map_err(|problem| Origin::File(name_or_path.into()).error(problem))
}

fn read_file(path: &Path) -> Result<String, Problem> {
    // The length is found by reading, since pipes and devices do not tell theirs.
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(LONGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| explain(path, error))?;
    if bytes.len() as u64 > LONGEST_FILE {
        return Err(Problem::TooLong);
    }
    decode(&bytes)
}

fn explain(path: &Path, error: io::Error) -> Problem {
    let name = path.to_string_lossy();
    match error.kind() {
        ErrorKind::NotFound if name.contains(['.', '/']) => Problem::Missing,
        ErrorKind::NotFound => Problem::UnknownModel { nearest: nearest(&name, FAMILY_NAMES) },
        ErrorKind::IsADirectory => Problem::Folder,
        _ => Problem::Unreadable(error),
    }
}

fn decode(bytes: &[u8]) -> Result<String, Problem> {
    // TOML starts with an ASCII character, so a zero byte betrays UTF-16. A mark overrules the guess.
    let guess = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    // Keys and values are ASCII: the bytes of a legacy code page can pass only inside a comment.
    let (text, ..) = guess.decode(bytes);
    if text.contains('\0') {
        return Err(Problem::NotText);
    }
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}
