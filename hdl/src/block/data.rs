//! Finding the files that `$readmemh` and `$readmemb` load, by one rule for every tool.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{self, Path, PathBuf};

use super::scan::{Token, scan};

/// A data file that cannot be loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages describe the fields")]
pub enum DataError {
    #[error(
        "the Verilog loads {name:?} with $readmem, and there is no such file{}; put it beside the \
         source that loads it, or correct the name",
        places(.folders)
    )]
    Missing { name: PathBuf, folders: Vec<PathBuf> },
    #[error(
        "the Verilog loads {name:?} with $readmem, which could be {} or {}; rename one",
        .files[0].display(), .files[1].display()
    )]
    Ambiguous { name: PathBuf, files: [PathBuf; 2] },
}

fn places(folders: &[PathBuf]) -> String {
    let names: Vec<_> = folders.iter().map(|folder| folder.display().to_string()).collect();
    if names.is_empty() { String::new() } else { format!(" in {}", names.join(" or ")) }
}

/// Where some Verilog's data files may be.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DataSearch {
    /// The folder of each load's source, and the file's name unless that is computed.
    loads: BTreeSet<(PathBuf, Option<PathBuf>)>,
    /// The folders of the description, of all sources and of included files.
    pub folders: BTreeSet<PathBuf>,
    /// Names from the command line, which are meant from the working folder.
    pub given: Vec<PathBuf>,
}

impl DataSearch {
    /// Notes the loads in `text`, and returns it with an absolute path for each data file that it
    /// names. `folder_at` gives the folder of the source that a byte came from.
    pub fn resolve<'a>(
        &mut self,
        text: &str,
        folder_at: impl Fn(usize) -> &'a Path,
        files: &mut Vec<PathBuf>,
    ) -> String {
        let tokens = scan(text);
        self.loads.extend(tokens.iter().filter_map(|token| match token {
            Token::Load(at) => Some((folder_at(at.start).into(), name_in(&text[at.clone()]))),
            Token::ComputedLoad(at) => Some((folder_at(*at).into(), None)),
            Token::Text(_) => None,
        }));
        let (mut resolved, mut done) = (String::new(), 0);
        for token in tokens {
            let (file, at) = match token {
                Token::Load(at) => {
                    let find = |name: PathBuf| self.find_from(&name, [folder_at(at.start)]).ok();
                    (name_in(&text[at.clone()]).and_then(find), at)
                }
                Token::Text(at) => (self.named_by(&text[at.clone()]), at),
                Token::ComputedLoad(_) => continue,
            };
            // A file that is not there may be for code that never runs.
            if let Some(file) = file {
                resolved.extend([&text[done..at.start], &string_literal(&file)]);
                done = at.end;
                files.push(file);
            }
        }
        resolved + &text[done..]
    }

    pub fn is_used(&self) -> bool {
        !self.loads.is_empty()
    }

    /// The file that this Verilog string names, if any load may get its name from elsewhere.
    pub fn named_by(&self, literal: &str) -> Option<PathBuf> {
        let computes = self.loads.iter().any(|(_, name)| name.is_none());
        self.find(&name_in(literal).filter(|_| computes)?).ok()
    }

    /// Whether the name alone does not tell which file some load means.
    pub fn reuses_a_name(&self) -> bool {
        let mut named = self.loads.iter().filter_map(|(from, name)| Some((from, name.as_ref()?)));
        named.any(|(from, name)| {
            let content = |file: Result<PathBuf, _>| fs::read(file.ok()?).ok();
            let meant = content(self.find_from(name, [from.as_path()]));
            meant.is_some() && meant != content(self.find(name))
        })
    }

    pub fn find(&self, name: &Path) -> Result<PathBuf, DataError> {
        let loads = self.loads.iter().filter(|(_, it)| it.as_ref().is_none_or(|it| it == name));
        self.find_from(name, loads.map(|(folder, _)| folder.as_path()))
    }

    /// Looks beside the load, then in the block's other folders, and then in the working folder.
    fn find_from<'a>(
        &'a self,
        name: &Path,
        beside: impl IntoIterator<Item = &'a Path>,
    ) -> Result<PathBuf, DataError> {
        let working = path::absolute(".").ok();
        let mut ranks: [Vec<&Path>; 3] = [
            beside.into_iter().collect(),
            self.folders.iter().map(PathBuf::as_path).collect(),
            working.as_deref().into_iter().collect(),
        ];
        if self.given.iter().any(|given| given == name) {
            ranks.rotate_right(1);
        }
        // Opening a pipe or a device could wait for ever.
        let is_data = |file: &PathBuf| file.is_file() || file == Path::new("/dev/null");
        for folders in &ranks {
            let mut found = folders.iter().map(|folder| folder.join(name)).filter(is_data);
            let Some(first) = found.next() else { continue };
            let differs = |it: &PathBuf| *it != first && fs::read(it).ok() != fs::read(&first).ok();
            return match found.find(differs) {
                None => Ok(first),
                Some(other) => {
                    Err(DataError::Ambiguous { name: name.into(), files: [first, other] })
                }
            };
        }
        let searched = ranks.concat().into_iter().filter(|_| name.is_relative());
        let folders = BTreeSet::from_iter(searched.map(Path::to_owned)).into_iter().collect();
        Err(DataError::Missing { name: name.into(), folders })
    }
}

/// A string with escapes is left to the tools, like any name that is computed.
fn name_in(literal: &str) -> Option<PathBuf> {
    let name = literal.strip_prefix('"')?.strip_suffix('"')?;
    (!name.contains('\\')).then(|| name.into())
}

/// A path as a Verilog string.
pub fn string_literal(path: &Path) -> String {
    let spell = |&byte: &u8| match byte {
        b' '..=b'~' if !b"\"\\`".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", path.as_os_str().as_bytes().iter().map(spell).collect::<String>())
}
