//! Verilog text as tokens.

use super::file::in_identifier;
use super::scan::string_length;

/// Words, directives, strings and single marks, without comments.
pub fn tokens(text: &str) -> Vec<&str> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let past = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| 2 + at + end.len());
        let length = match rest.as_bytes() {
            [b'/', b'/', ..] => past("\n"),
            [b'/', b'*', ..] => past("*/"),
            [b'`', b'"', ..] => 2,
            [b'"', ..] => string_length(rest),
            _ if first == '`' || in_identifier(first) => {
                rest[1..].find(|c| !in_identifier(c)).map_or(rest.len(), |at| at + 1)
            }
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        tokens.extend((first != '/' || length == 1).then_some(token));
        rest = after.trim_start();
    }
    tokens
}
