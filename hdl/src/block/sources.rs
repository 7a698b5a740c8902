//! Finding a block's Verilog.

use std::fs;
use std::io;
use std::path::{self, Path, PathBuf};

use super::file::in_identifier;
use super::{Block, BlockError};
use crate::Tool;

const PYTHON: Tool = Tool { name: "python3", install: "apt install python3" };
/// Prints a package's folder. It runs none of the package's code, and none from the current folder.
const FIND_PACKAGE: &str = "\
import sys
sys.path = [folder for folder in sys.path if folder]
import importlib.util
spec = importlib.util.find_spec(sys.argv[1])
print(*list(spec and spec.submodule_search_locations or [])[:1], end='')";

/// A block's Verilog, as it was at one moment.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sources {
    /// The files, by absolute paths.
    pub paths: Vec<PathBuf>,
    /// Where else to look for the files that they include, likewise.
    pub include_folders: Vec<PathBuf>,
    /// All of them as one text, with the files that they include.
    pub text: String,
}

impl Block {
    /// Finds and reads the Verilog.
    pub fn sources(&self) -> Result<Sources, BlockError> {
        let folder = match &self.package {
            Some(package) => find_package(package)?,
            None => self.origin.parent().unwrap_or(Path::new("")).to_owned(),
        };
        let find = |name| {
            let path = folder.join(name);
            let found = path::absolute(&path).ok().filter(|path| path.is_dir());
            found.ok_or_else(|| BlockError::Folder { path, origin: self.origin.clone() })
        };
        let include_folders = self.include_folders.iter().map(find).collect::<Result<_, _>>()?;
        let mut sources = Sources { paths: Vec::new(), include_folders, text: String::new() };
        for path in self.sources.iter().map(|source| folder.join(source)) {
            let failed = |source| BlockError::Source {
                path: path.clone(),
                origin: self.origin.clone(),
                source,
            };
            append(&path, &sources.include_folders, &mut Vec::new(), &mut sources.text)
                .map_err(failed)?;
            sources.paths.push(path::absolute(&path).map_err(failed)?);
        }
        // Macros can paste a name together, and then only a Verilog tool can tell.
        let mut words = sources.text.split(|c| !in_identifier(c));
        if !sources.text.contains("``") && !words.any(|word| word == self.top) {
            let problem = format!("its sources have no module `{}`; correct `top`", self.top);
            return Err(BlockError::Invalid { path: self.origin.clone(), problem });
        }
        Ok(sources)
    }
}

fn find_package(package: &str) -> Result<PathBuf, BlockError> {
    let module = package.replace(['-', '.'], "_");
    match PYTHON.run(".".as_ref(), ["-c", FIND_PACKAGE, &module])?.0 {
        folder if folder.is_empty() => Err(BlockError::NoPackage(package.to_owned())),
        folder => Ok(folder.into()),
    }
}

/// `open` holds the files that include this one. An include that is not there stays as it is, since
/// it may be in a comment or an unused `ifdef`.
fn append(
    path: &Path,
    folders: &[PathBuf],
    open: &mut Vec<PathBuf>,
    text: &mut String,
) -> io::Result<()> {
    // Opening a pipe or a device could wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let real = fs::canonicalize(path)?;
    if open.contains(&real) {
        return Ok(());
    }
    open.push(real);
    for line in String::from_utf8_lossy(&fs::read(path)?).lines() {
        let directive = line.split_once("`include").filter(|(before, _)| !before.contains("//"));
        let include = directive.and_then(|(before, rest)| {
            let (name, after) = rest.trim_start().strip_prefix('"')?.split_once('"')?;
            Some((before, name, after))
        });
        let file = include.map(|(_, name, _)| find_include(name, path, folders)).transpose()?;
        match include.zip(file.flatten()) {
            Some(((before, _, after), file)) => {
                text.extend([before, "\n"]);
                append(&file, folders, open, text)?;
                text.extend([after, "\n"]);
            }
            None => text.extend([line, "\n"]),
        }
    }
    open.pop();
    Ok(())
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
