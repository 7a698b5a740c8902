//! Reading `.f` files.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::keys::SourceKeys;
use super::listing::{Listing, Roots};
use super::options::{self, Argument};
use crate::text::read_text;

/// More than any design has, and few enough that lists which name each other end soon.
const MOST_LISTS: usize = 1000;

pub struct Reader<'a> {
    keys: &'a SourceKeys,
    roots: &'a Roots,
    top: &'a str,
    listing: Listing,
    libraries: Vec<PathBuf>,
    /// The lists that name the one being read.
    open: Vec<PathBuf>,
}

/// Where a list's relative paths are looked for, in order.
struct Bases {
    folders: Vec<PathBuf>,
    /// Nothing tells whether the description's own lists were written for `-f` or for `-F`.
    is_guess: bool,
}

impl<'a> Reader<'a> {
    pub fn new(keys: &'a SourceKeys, roots: &'a Roots, top: &'a str) -> Self {
        let listing = Listing::default();
        Self { keys, roots, top, listing, libraries: Vec::new(), open: Vec::new() }
    }

    /// What was read, and the files of `-v`.
    pub fn finish(self) -> (Listing, Vec<PathBuf>) {
        (self.listing, self.libraries)
    }

    pub fn read(&mut self, list: &Path) -> Result<(), String> {
        let folders = [&[list.with_file_name("")], &self.roots.0[..]].concat();
        self.read_from(list, &Bases { folders, is_guess: true })
    }

    pub fn take_options(&mut self, arguments: Vec<Argument>) -> Result<(), String> {
        self.take(arguments, &Bases { folders: self.roots.0.clone(), is_guess: false })
            .map_err(|problem| format!("in `verilator_options`, {problem}"))
    }

    fn read_from(&mut self, list: &Path, bases: &Bases) -> Result<(), String> {
        let name = list.display();
        let unreadable = |why| format!("cannot read the file list {name}: {why}; correct its path");
        let real = fs::canonicalize(list).map_err(|error| unreadable(error.to_string()))?;
        // Opening a pipe or a device could wait for ever.
        if !real.is_file() {
            return Err(unreadable("it is not a regular file".into()));
        }
        if self.open.contains(&real) || self.listing.lists.len() == MOST_LISTS {
            return Err(format!("{name} names itself, or is list {MOST_LISTS}; remove that `-f`"));
        }
        let text = read_text(list).map_err(|error| unreadable(error.to_string()))?;
        self.listing.lists.push(list.into());
        self.open.push(real);
        let taken = options::parse(words(&text)).and_then(|arguments| self.take(arguments, bases));
        self.open.pop();
        taken.map_err(|problem| format!("in {name}, {problem}"))
    }

    fn take(&mut self, arguments: Vec<Argument>, bases: &Bases) -> Result<(), String> {
        for argument in arguments {
            match argument {
                Argument::Source(name) => self.listing.files.push(self.find(&name, bases)?),
                Argument::Library(name) => self.libraries.push(self.find(&name, bases)?),
                Argument::Folder(name) => {
                    // Simulators pass over a folder that is not there, so real lists have some.
                    let folder = Some(self.find(&name, bases)?).filter(|it| it.is_dir());
                    self.listing.folders.extend(folder);
                }
                Argument::Ending(ending) => self.listing.endings.push(ending),
                Argument::Define(name, text) => _ = self.listing.macros.insert(name, text),
                Argument::Option(word) => self.listing.options.push(word),
                Argument::Top(top) if top == self.top => {}
                Argument::Top(top) => {
                    return Err(format!("the top is `{top}`, and not `{}`; remove that", self.top));
                }
                Argument::List { name, from_its_folder } => {
                    let list = self.find(&name, bases)?;
                    let mut folders = bases.folders.clone();
                    let at = if from_its_folder { 0 } else { folders.len() };
                    folders.insert(at, list.with_file_name(""));
                    self.read_from(&list, &Bases { folders, is_guess: false })?;
                }
            }
        }
        Ok(())
    }

    fn find(&self, name: &str, bases: &Bases) -> Result<PathBuf, String> {
        let name = self.expand(name)?;
        let mut found = bases.folders.iter().map(|it| it.join(&name)).filter(|it| it.exists());
        let Some(first) = found.next() else { return Ok(bases.folders[0].join(name)) };
        let differs =
            |other: &PathBuf| fs::canonicalize(other).ok() != fs::canonicalize(&first).ok();
        match found.find(differs).filter(|_| bases.is_guess && first.is_file()) {
            None => Ok(first),
            Some(other) => Err(format!(
                "{name:?} could be {} or {}; give the list as `-f` or `-F` in `verilator_options`",
                first.display(),
                other.display()
            )),
        }
    }

    /// Replaces `$NAME`, `${NAME}` and `$(NAME)`.
    fn expand(&self, path: &str) -> Result<String, String> {
        let (mut done, mut rest) = (String::new(), path);
        while let Some((before, after)) = rest.split_once('$') {
            let is_other = |c: char| !c.is_ascii_alphanumeric() && c != '_';
            let (name, after) = match after.strip_prefix(['{', '(']) {
                Some(inner) => inner.split_once(['}', ')']).unwrap_or((inner, "")),
                None => after.split_at(after.find(is_other).unwrap_or(after.len())),
            };
            done += before;
            done += &match self.keys.variables.get(name) {
                // At the start of a path it is a folder, named as the description names any.
                Some(value) if done.is_empty() && self.roots.find(value).exists() => {
                    self.roots.find(value).to_string_lossy().into_owned()
                }
                Some(value) => value.clone(),
                None => env::var(name).map_err(|_| {
                    format!("`${name}` has no value; set it under [variables], or export it")
                })?,
            };
            rest = after;
        }
        Ok(done + rest)
    }
}

/// Splits at white space outside quotes, and drops comments. `//` within a word is part of a path.
fn words(text: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), text.trim_start());
    while !rest.is_empty() {
        let past = |end| rest.split_once(end).map_or("", |(_, after)| after);
        rest = if rest.starts_with("//") || rest.starts_with('#') {
            past("\n")
        } else if rest.starts_with("/*") {
            past("*/")
        } else {
            let (word, after) = word(rest);
            words.extend(Some(word).filter(|word| !word.is_empty()));
            after
        }
        .trim_start();
    }
    words
}

/// A macro's value keeps its quotes, which make it a string.
fn word(text: &str) -> (String, &str) {
    let (mut word, mut in_quotes, mut chars) = (String::new(), false, text.chars());
    while let Some(c) = chars.next() {
        match c {
            '\\' => word.extend(chars.next().filter(|c| !matches!(c, '\n' | '\r'))),
            '"' => {
                in_quotes = !in_quotes;
                let is_macro = word.starts_with("+define+") || word.starts_with("-D");
                word.extend((is_macro && !text.starts_with('"')).then_some(c));
            }
            c if c == '\n' || (c.is_whitespace() && !in_quotes) => break,
            c => word.push(c),
        }
    }
    (word, chars.as_str())
}
