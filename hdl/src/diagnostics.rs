//! What a tool said, in the order in which a person needs it.

/// Enough to explain an error, as a warning sometimes does, and too few to bury it.
const WARNINGS_SHOWN: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Error,
    Warning,
    Progress,
}

/// What a line begins, in the words of Verilator, Yosys, nextpnr or a C++ compiler.
fn begins(line: &str) -> Option<Kind> {
    let has = |marks: &[&str]| marks.iter().any(|mark| line.contains(mark));
    if line.starts_with(char::is_whitespace) {
        None
    } else if line.starts_with("%Warning") || line.starts_with("Warning:") {
        Some(Kind::Warning)
    } else if has(&["%Error", "ERROR:", "error:", "undefined reference"]) {
        Some(Kind::Error)
    } else if has(&["Warning:", "warning:"]) {
        Some(Kind::Warning)
    } else {
        line.starts_with("Info:").then_some(Kind::Progress)
    }
}

/// The errors, and then a few of the warnings. Output with no error that we know stays whole.
pub fn errors_first(said: &str) -> String {
    // Lines before the first message may say where it is.
    let mut messages = vec![(Kind::Error, String::new())];
    for line in said.lines() {
        messages.extend(begins(line).map(|kind| (kind, String::new())));
        if let Some((_, text)) = messages.last_mut() {
            text.extend([line, "\n"]);
        }
    }
    messages.rotate_left(1);
    let of = |wanted| messages.iter().filter(move |(kind, _)| *kind == wanted).map(|it| &*it.1);
    if of(Kind::Error).count() == 1 {
        return said.trim_end().to_owned();
    }
    let mut text: String = of(Kind::Error).chain(of(Kind::Warning).take(WARNINGS_SHOWN)).collect();
    if let left @ 1.. = of(Kind::Warning).count().saturating_sub(WARNINGS_SHOWN) {
        text += &format!("(warnings not shown: {left})");
    }
    text.trim_end().to_owned()
}

#[test]
fn errors_come_first_with_their_context_and_few_warnings_follow() {
    for (warning, error) in [
        ("%Warning-WIDTH: a.v:1: wide\n    1 | error: x\n", "%Error: a.v:9: bad\n    9 | oops\n"),
        ("a.v:1: Warning: implicit\n", "a.v:9: ERROR: syntax error\n"),
        ("Warning: unmatched pin\n", "ERROR: no room\n"),
    ] {
        let said = format!("Info: packing\n{}{error}{warning}", warning.repeat(99));
        let shown = format!("{error}{}(warnings not shown: 97)", warning.repeat(3));
        assert_eq!(errors_first(&said), shown);
    }
    assert_eq!(errors_first("Info: routing\nKilled\n"), "Info: routing\nKilled");
}
