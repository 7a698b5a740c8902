//! TOML as people and their editors save it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

const LONGEST_FILE: u64 = 1 << 20;

/// The text, with no byte-order mark and with `\n` ending each line, or `None` if it is no text.
pub fn decode_text(bytes: &[u8]) -> Option<String> {
    // TOML starts with an ASCII character, so a zero byte betrays UTF-16. A mark overrules the guess.
    let guess = match bytes {
        [0, _, ..] => UTF_16BE,
        [_, 0, ..] => UTF_16LE,
        _ => UTF_8,
    };
    // Keys are ASCII: the bytes of a legacy code page can pass only inside a comment.
    let (text, ..) = guess.decode(bytes);
    let text = text.trim_start_matches('\u{feff}');
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

pub fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    File::open(path)?.take(LONGEST_FILE + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > LONGEST_FILE {
        return Err(io::Error::other("it is over 1 MiB"));
    }
    decode_text(&bytes).ok_or_else(|| io::Error::other("it is not text"))
}

/// Reads a `kind` of file that has the key `format`, and that the manual's `page` describes.
pub fn parse_toml<T: DeserializeOwned>(
    text: &str,
    format: i64,
    kind: &str,
    page: &str,
) -> Result<T, String> {
    let explain = |error: toml::de::Error| match error.span().filter(|span| span.end > 0) {
        Some(span) => {
            let line = 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count();
            // Escaped, so that a character that only looks like a space shows.
            let start: String = text.lines().nth(line - 1).unwrap_or("").chars().take(80).collect();
            format!("line {line}: {}, in {start:?}; see {page}", error.message())
        }
        None => format!("{}; see {page}", error.message()),
    };
    // A later format may have other keys, so its number is looked at before them.
    match text.parse::<Table>().map_err(explain)?.get("format") {
        Some(Value::Integer(found)) if *found == format => {}
        Some(Value::Integer(other)) if *other > format => {
            return Err(format!("its format is {other}, and this reads {format}; update coreswap"));
        }
        Some(_) => return Err(format!("set `format` to the number {format}, without quotes")),
        None => {
            return Err(format!("{kind} starts with `format = {format}`; add that"));
        }
    }
    toml::from_str(text).map_err(explain)
}
