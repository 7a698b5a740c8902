//! Verilator's arguments, as `verilator_options` and file lists hold them.
//!
//! Those that name files, folders or macros are taken apart, so that they reach every tool. Of the
//! rest, only those that are known to be harmless pass.

use super::keys::check_macro;

#[derive(Debug, PartialEq, Eq)]
pub enum Argument {
    Source(String),
    /// `-v`: read after the sources.
    Library(String),
    /// Searched for includes and for modules alike, as Verilator does.
    Folder(String),
    /// A further ending for a module's file.
    Ending(String),
    Define(String, Option<String>),
    List {
        name: String,
        from_its_folder: bool,
    },
    Top(String),
    /// For Verilator alone.
    Option(String),
}

/// Names lack their leading dashes, of which Verilator takes one or two. `*` ends a prefix.
const FLAGS: &str = "W* O0 O1 O2 O3 fno-* sv cc assert no-assert assert-case no-assert-case \
    no-timing bbox-sys bbox-unsup relative-includes no-std report-unoptflat quiet quiet-exit \
    quiet-stats no-decoration stats autoflush no-trace no-coverage";
const WITH_VALUE: &str = "unroll-count unroll-stmts unroll-limit inline-mult gate-stmts \
    converge-limit expand-limit reloop-limit max-num-width comp-limit-blocks comp-limit-members \
    comp-limit-parens output-split output-split-cfuncs error-limit timescale timescale-override \
    language default-language";
/// What every build has already.
const FIXED: [(&str, &str, &str); 3] = [
    ("x-assign", "0", "unknown values are 0, as in an FPGA, so that every run is the same"),
    ("x-initial", "0", "registers start at 0, as in an FPGA, so that every run is the same"),
    ("threads", "1", "a board runs on one thread, and coreswap spreads the boards"),
];
const REFUSED: [(&str, &str); 7] = [
    ("timing", "the shell clocks whole cycles, so delays mean nothing"),
    ("x-initial-edge", "it makes clock edges that an FPGA does not have"),
    ("trace*", "`--waves` is what writes waves"),
    ("G* pvalue+*", "the top module is the shell, so parameters go under [parameters]"),
    ("FI", "the build's cache would not see that file"),
    ("CFLAGS LDFLAGS MAKEFLAGS compiler", "coreswap runs the C++ compiler itself"),
    (
        "sc exe main binary build make lint-only xml-* json-* E Mdir prefix mod-prefix o lib-create \
         protect-* hierarchical savable vpi coverage* prof* public* pins-*",
        "it changes what Verilator makes, and coreswap links that with its own code",
    ),
];

fn is_among(names: &str, name: &str) -> bool {
    let fits =
        |known: &str| known.strip_suffix('*').map_or(known == name, |it| name.starts_with(it));
    names.split_whitespace().any(fits)
}

/// One string may hold an option and its value, as in `"--unroll-count 256"`.
pub fn words(option: &str) -> Vec<String> {
    let takes_value = |name: &str| {
        let name = name.trim_start_matches('-');
        is_among(WITH_VALUE, name)
            || is_among("f F v y I top top-module", name)
            || FIXED.iter().any(|fixed| fixed.0 == name)
    };
    match option.split_once(' ') {
        Some((name, value)) if name.starts_with('-') && takes_value(name) => {
            vec![name.into(), value.trim().into()]
        }
        _ => vec![option.into()],
    }
}

pub fn parse(words: impl IntoIterator<Item = String>) -> Result<Vec<Argument>, String> {
    let (mut words, mut all) = (words.into_iter(), Vec::new());
    while let Some(word) = words.next() {
        let mut value = || words.next().ok_or_else(|| format!("`{word}` lacks its value; add it"));
        let parts = |rest: &str| -> Vec<String> {
            rest.split('+').filter(|part| !part.is_empty()).map(Into::into).collect()
        };
        if let Some(rest) = word.strip_prefix("+incdir+") {
            all.extend(parts(rest).into_iter().map(Argument::Folder));
        } else if let Some(rest) = word.strip_prefix("+libext+") {
            all.extend(parts(rest).into_iter().map(Argument::Ending));
        } else if let Some(rest) = word.strip_prefix("+define+") {
            let macros = if rest.contains('"') { vec![rest.into()] } else { parts(rest) };
            macros.iter().try_for_each(|text| define(text).map(|it| all.push(it)))?;
        } else if word.starts_with('+') && word.contains("ext+") {
            all.push(Argument::Option(word));
        } else if word.starts_with(['-', '+']) {
            all.extend(option(&word, &mut value)?);
        } else if [".c", ".cc", ".cpp", ".o", ".a", ".so"].iter().any(|it| word.ends_with(it)) {
            return Err(format!("`{word}` is no Verilog, and only that is built; remove it"));
        } else {
            all.push(Argument::Source(word));
        }
    }
    Ok(all)
}

fn option(
    word: &str,
    value: &mut impl FnMut() -> Result<String, String>,
) -> Result<Vec<Argument>, String> {
    let name = word.strip_prefix("--").or(word.strip_prefix('-')).unwrap_or(word);
    let refuse = |why| Err(format!("`{word}` is refused, since {why}; remove it"));
    if let Some((_, only, why)) = FIXED.iter().find(|fixed| fixed.0 == name) {
        return if value()? == *only { Ok(Vec::new()) } else { refuse(*why) };
    }
    if let Some((_, why)) = REFUSED.iter().find(|(names, _)| is_among(names, name)) {
        return refuse(why);
    }
    Ok(vec![match name {
        "f" | "F" => Argument::List { name: value()?, from_its_folder: name == "F" },
        "v" => Argument::Library(value()?),
        "y" | "I" => Argument::Folder(value()?),
        "D" => define(&value()?)?,
        "top" | "top-module" => Argument::Top(value()?),
        // What to make is said with each job.
        "cc" => return Ok(Vec::new()),
        _ if name.starts_with('I') => Argument::Folder(name[1..].into()),
        _ if name.starts_with('D') => define(&name[1..])?,
        _ if name.starts_with('U') => Argument::Define(name[1..].into(), None),
        _ if name.contains(char::is_whitespace) => {
            return Err(format!("{word:?} is several options; give each as a string of its own"));
        }
        _ if is_among(FLAGS, name) => Argument::Option(word.into()),
        _ if is_among(WITH_VALUE, name) => {
            return Ok(vec![Argument::Option(word.into()), Argument::Option(value()?)]);
        }
        _ => return refuse("it is not among those known to keep a run exact (docs/sources.md)"),
    }])
}

fn define(text: &str) -> Result<Argument, String> {
    let (name, text) = text.split_once('=').unwrap_or((text, "1"));
    check_macro(name, text).map(|()| Argument::Define(name.into(), Some(text.into())))
}
