//! Just enough of Verilog's syntax to see which files it may load.

use std::ops::Range;

use super::file::in_identifier;

#[derive(Debug, PartialEq, Eq)]
pub enum Token {
    /// A `$readmemh` or `$readmemb` of this string, which has its quotes.
    Load(Range<usize>),
    /// One at this place, whose file is named by any other expression.
    ComputedLoad(usize),
    /// A string that such an expression may come to, through a parameter or a macro. One in a
    /// concatenation is only part of a name.
    Text(Range<usize>),
}

/// The tokens outside comments, in order.
pub fn scan(text: &str) -> Vec<Token> {
    let (mut tokens, mut at, mut braces) = (Vec::new(), 0, 0_usize);
    while let Some(skipped) = text[at..].find(['/', '"', '$', '\\', '`', '{', '}', ';']) {
        at += skipped;
        let rest = &text[at..];
        braces = match rest.as_bytes()[0] {
            b'{' => braces + 1,
            b'}' => braces.saturating_sub(1),
            b';' => 0,
            _ => braces,
        };
        let past = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| 2 + at + end.len());
        at += match rest.as_bytes() {
            [b'/', b'/', ..] => past("\n"),
            [b'/', b'*', ..] => past("*/"),
            [b'`', b'"', ..] => 2,
            [b'\\', ..] => rest.find(char::is_whitespace).unwrap_or(rest.len()),
            [b'"', ..] => {
                let length = string_length(rest);
                tokens.extend((braces == 0).then_some(Token::Text(at..at + length)));
                length
            }
            [b'$', ..] => system_task(rest, at, &mut tokens),
            _ => 1,
        };
    }
    tokens
}

/// Returns how much it took. That includes a first argument which is a string, since any other
/// task's is a format, or a file to write.
fn system_task(text: &str, at: usize, tokens: &mut Vec<Token>) -> usize {
    let (name, rest) = text.split_at(text.find(|c| !in_identifier(c)).unwrap_or(text.len()));
    let arguments = rest.trim_start().strip_prefix('(').map(str::trim_start);
    let string = arguments.filter(|first| first.starts_with('"')).map(|first| {
        let start = text.len() - first.len();
        start..start + string_length(first)
    });
    if name == "$readmemh" || name == "$readmemb" {
        tokens.push(match &string {
            Some(string) => Token::Load(at + string.start..at + string.end),
            None => Token::ComputedLoad(at),
        });
    }
    string.map_or(name.len(), |string| string.end)
}

/// With both quotes. One that is never closed ends with its line.
pub fn string_length(text: &str) -> usize {
    let mut escaped = true;
    let end = text.bytes().position(|byte| {
        let ends = !escaped && matches!(byte, b'"' | b'\n');
        escaped = !escaped && byte == b'\\';
        ends
    });
    end.map_or(text.len(), |end| end + 1)
}

#[test]
fn loads_are_told_from_comments_and_other_strings() {
    let text = r#"// $readmemh("a", m);
        /* "b" */ $display("$readmemh(\"c\")"); $readmemb ( "d // é", m); wire \e"f ;
        parameter E = {D, "e"}, F = "g"; $readmemh(F, m); $fopen("h"); "open"#;
    let spell = |token| match token {
        Token::Load(string) => format!("load {}", &text[string]),
        Token::ComputedLoad(at) => text[at..at + 11].to_owned(),
        Token::Text(string) => text[string].to_owned(),
    };
    let found: Vec<_> = scan(text).into_iter().map(spell).collect();
    assert_eq!(found, ["load \"d // é\"", "\"g\"", "$readmemh(F", "\"open"]);
}
