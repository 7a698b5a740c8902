//! TOML as people and their editors save it.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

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
