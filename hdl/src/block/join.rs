//! Joining source files, and the files that they include, into one text.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::Sources;

#[derive(Default)]
pub struct Joined {
    pub text: String,
    /// Where each stretch of the text begins, and the folder of the file that it came from.
    pub folders: BTreeMap<usize, PathBuf>,
    /// The files that include the one being read.
    open: Vec<PathBuf>,
}

impl Joined {
    /// An include that is not there stays as it is, since it may be in a comment or an unused
    /// `ifdef`.
    pub fn append(&mut self, path: &Path, folders: &[PathBuf]) -> io::Result<()> {
        // Opening a pipe or a device could wait for ever.
        if !fs::metadata(path)?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let real = fs::canonicalize(path)?;
        if self.open.contains(&real) {
            return Ok(());
        }
        let bytes = fs::read(path)?;
        let content = String::from_utf8_lossy(&bytes);
        if Sources::is_verilator_config(path) {
            self.text += &content;
            return Ok(());
        }
        self.open.push(real);
        self.resume(path);
        for line in content.lines() {
            let directive =
                line.split_once("`include").filter(|(before, _)| !before.contains("//"));
            let include = directive.and_then(|(before, rest)| {
                let (name, after) = rest.trim_start().strip_prefix('"')?.split_once('"')?;
                Some((before, name, after))
            });
            let file = include.map(|(_, name, _)| find_include(name, path, folders)).transpose()?;
            match include.zip(file.flatten()) {
                Some(((before, _, after), file)) => {
                    self.text.extend([before, "\n"]);
                    self.append(&file, folders)?;
                    self.resume(path);
                    self.text.extend([after, "\n"]);
                }
                None => self.text.extend([line, "\n"]),
            }
        }
        self.open.pop();
        Ok(())
    }

    pub fn extend(&mut self, other: Self) {
        let start = self.text.len();
        self.folders.extend(other.folders.into_iter().map(|(at, folder)| (start + at, folder)));
        self.text += &other.text;
    }

    /// Fails with the number of times that `from` occurs, unless that is once.
    pub fn replace(&mut self, from: &str, to: &str) -> Result<(), usize> {
        let places: Vec<_> = self.text.match_indices(from).map(|(at, _)| at).collect();
        let [start] = places[..] else { return Err(places.len()) };
        self.text.replace_range(start..start + from.len(), to);
        let later = self.folders.split_off(&(start + 1)).into_iter();
        let moved = |at: usize| at.saturating_sub(from.len()).max(start) + to.len();
        self.folders.extend(later.map(|(at, folder)| (moved(at), folder)));
        Ok(())
    }

    fn resume(&mut self, path: &Path) {
        self.folders.insert(self.text.len(), path.parent().unwrap_or(path).to_owned());
    }
}

/// Verilator and Yosys search in different orders, so only one file may answer to the name.
fn find_include(name: &str, from: &Path, folders: &[PathBuf]) -> io::Result<Option<PathBuf>> {
    let elsewhere = folders.iter().map(|folder| folder.join(name));
    let mut found =
        [from.with_file_name(name)].into_iter().chain(elsewhere).filter(|file| file.is_file());
    let Some(first) = found.next() else { return Ok(None) };
    match found.find(|other| fs::canonicalize(other).ok() != fs::canonicalize(&first).ok()) {
        None => Ok(Some(first)),
        Some(other) => Err(io::Error::other(format!(
            "its `include \"{name}\" could be {} or {}",
            first.display(),
            other.display()
        ))),
    }
}
