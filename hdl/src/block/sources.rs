//! Finding a block's Verilog.

use std::io;
use std::path::{self, Path, PathBuf};

use super::data::{DataError, DataSearch, string_literal};
use super::file::in_identifier;
use super::join::Joined;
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
    /// All of them as one text, with the files that they include, and with [`Self::data_files`]
    /// named by absolute paths.
    pub text: String,
    /// The files that they may load with `$readmemh` or `$readmemb`, as far as their names are
    /// written out in the sources, the parameters or the plusargs.
    pub data_files: Vec<PathBuf>,
    pub(crate) data: DataSearch,
}

impl Sources {
    /// Reads `paths`. The folders must be absolute. An error comes with the path that caused it.
    pub(crate) fn read(
        paths: impl IntoIterator<Item = PathBuf>,
        include_folders: Vec<PathBuf>,
        mut data: DataSearch,
    ) -> Result<Self, (PathBuf, io::Error)> {
        let (mut joined, mut absolute) = (Joined::default(), Vec::new());
        for path in paths {
            let read = |whole: PathBuf| joined.append(&whole, &include_folders).map(|()| whole);
            absolute.push(path::absolute(&path).and_then(read).map_err(|error| (path, error))?);
        }
        let Joined { text, folders, .. } = joined;
        data.folders.extend(folders.values().chain(&include_folders).cloned());
        let folder_at = |at| folders.range(..=at).last().map_or("/".as_ref(), |it| it.1.as_path());
        let mut data_files = Vec::new();
        let text = data.resolve(&text, folder_at, &mut data_files);
        Ok(Self { paths: absolute, include_folders, text, data_files, data })
    }

    /// Whether they have a `$readmemh` or a `$readmemb`.
    pub fn load_data(&self) -> bool {
        self.data.is_used()
    }

    /// The file that such a load means by `name`.
    pub fn find_data(&self, name: &Path) -> Result<PathBuf, DataError> {
        self.data.find(name)
    }

    pub(crate) fn is_verilator_config(path: &Path) -> bool {
        path.extension().is_some_and(|ending| ending == "vlt")
    }

    /// By a file's ending, or by a word that few use otherwise.
    pub(crate) fn is_system_verilog(&self) -> bool {
        let endings = self.paths.iter().filter_map(|path| path.extension());
        endings.into_iter().any(|ending| ending == "sv" || ending == "svh")
            || self.text.contains("endpackage")
    }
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
        let mut data = DataSearch::default();
        let homes = [folder.join("."), self.origin.with_file_name("").join(".")];
        data.folders.extend(homes.iter().flat_map(path::absolute));
        data.given.extend(self.plusargs.iter().filter_map(|it| Some(it.split_once('=')?.1.into())));
        let paths = self.sources.iter().map(|source| folder.join(source));
        let mut sources =
            Sources::read(paths, include_folders, data).map_err(|(path, source)| {
                BlockError::Source { path, origin: self.origin.clone(), source }
            })?;
        let given = sources.data.given.iter().map(|name| string_literal(name));
        let strings = self.parameters.values().cloned().chain(given);
        sources.data_files.extend(strings.filter_map(|string| sources.data.named_by(&string)));
        sources.data_files.sort();
        sources.data_files.dedup();
        // Macros can paste a name together, and then only a Verilog tool can tell.
        let mut words = sources.text.split(|c| !in_identifier(c));
        if !sources.text.contains("``") && !words.any(|word| word == self.top) {
            let problem = format!("its sources have no module `{}`; correct `top`", self.top);
            return Err(BlockError::Invalid { path: self.origin.clone(), problem });
        }
        Ok(sources)
    }

    /// Itself, with an absolute path in each parameter that names a data file.
    pub(crate) fn with_data_paths(&self, sources: &Sources) -> Self {
        let mut block = self.clone();
        for value in block.parameters.values_mut() {
            if let Some(file) = sources.data.named_by(value) {
                *value = string_literal(&file);
            }
        }
        block
    }
}

fn find_package(package: &str) -> Result<PathBuf, BlockError> {
    let module = package.replace(['-', '.'], "_");
    match PYTHON.run(".".as_ref(), ["-c", FIND_PACKAGE, &module])?.0 {
        folder if folder.is_empty() => Err(BlockError::NoPackage(package.to_owned())),
        folder => Ok(folder.into()),
    }
}
