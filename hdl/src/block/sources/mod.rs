//! Finding a block's Verilog.

mod file_list;
mod keys;
mod listing;
mod names;
mod options;
mod read;
mod shipped;

use std::path::{self, Path, PathBuf};
use std::{fs, io};

pub use keys::{Defines, Patch, SourceKeys, Synthesis};
use listing::{Listing, Roots};

use super::data::{DataError, DataSearch, string_literal};
use super::file::in_identifier;
use super::{BUILT_IN, Block, BlockError};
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
    /// The files, by absolute paths: those that are listed, and then those in
    /// [`Self::include_folders`] that are named after a module which the others lack.
    pub paths: Vec<PathBuf>,
    /// Where else to look for the files that they include, likewise.
    pub include_folders: Vec<PathBuf>,
    /// All of them as one text, with the macros, the patches and the files that they include, and
    /// with [`Self::data_files`] named by absolute paths. It changes whenever a build would.
    pub text: String,
    /// The files that they may load with `$readmemh` or `$readmemb`, as far as their names are
    /// written out in the sources, the parameters or the plusargs.
    pub data_files: Vec<PathBuf>,
    /// The `.f` files that were read.
    pub file_lists: Vec<PathBuf>,
    pub(crate) data: DataSearch,
    /// What a tool reads, in order.
    pub(crate) units: Vec<Unit>,
    pub(crate) verilator_options: Vec<String>,
}

/// A file for a tool to read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unit {
    Listed(PathBuf),
    /// In an include folder, and named after a module. Verilator finds it by itself, if it must.
    Found(PathBuf),
    /// One that is on no disk: the macros, a file that coreswap ships, or a patched source.
    Made {
        name: String,
        text: String,
    },
}

impl Unit {
    /// Its path from `work`, where it is written if need be.
    pub fn stage(&self, work: &Path) -> io::Result<PathBuf> {
        match self {
            Self::Listed(path) | Self::Found(path) => Ok(path.clone()),
            Self::Made { name, text } => fs::write(work.join(name), text).map(|()| name.into()),
        }
    }

    pub fn is_verilator_config(&self) -> bool {
        Sources::is_verilator_config(self.name())
    }

    fn name(&self) -> &Path {
        match self {
            Self::Listed(path) | Self::Found(path) => path,
            Self::Made { name, .. } => name.as_ref(),
        }
    }
}

impl Sources {
    /// Whether they have a `$readmemh` or a `$readmemb`.
    pub fn load_data(&self) -> bool {
        self.data.is_used()
    }

    /// The file that such a load means by `name`.
    pub fn find_data(&self, name: &Path) -> Result<PathBuf, DataError> {
        self.data.find(name)
    }

    /// With a file that holds all the Verilog in place of the others.
    pub(crate) fn as_one_file(&self, name: &str, text: &str) -> Self {
        let configs = self.units.iter().filter(|unit| unit.is_verilator_config()).cloned();
        let units = configs.chain([Unit::Made { name: name.into(), text: text.into() }]).collect();
        Self { units, include_folders: Vec::new(), ..self.clone() }
    }

    pub(crate) fn is_verilator_config(path: &Path) -> bool {
        path.extension().is_some_and(|ending| ending == "vlt")
    }

    /// By a file's ending, or by a word that few use otherwise.
    pub(crate) fn is_system_verilog(&self) -> bool {
        let endings = self
            .units
            .iter()
            .map(Unit::name)
            .chain(self.paths.iter().map(PathBuf::as_path))
            .filter_map(Path::extension);
        endings.into_iter().any(|ending| ending == "sv" || ending == "svh")
            || self.text.contains("endpackage")
    }
}

impl Block {
    /// Finds and reads the Verilog.
    pub fn sources(&self) -> Result<Sources, BlockError> {
        self.read(&self.source_keys)
    }

    /// Likewise, with what the description's `[synthesis]` changes for an FPGA.
    pub fn sources_for_synthesis(&self) -> Result<Sources, BlockError> {
        self.read(&self.source_keys.for_synthesis())
    }

    fn read(&self, keys: &SourceKeys) -> Result<Sources, BlockError> {
        let mut data = DataSearch::default();
        data.given.extend(self.plusargs.iter().filter_map(|it| Some(it.split_once('=')?.1.into())));
        let mut sources = keys.read(&self.origin, &self.top, data)?;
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

impl SourceKeys {
    /// Finds and reads the Verilog of the description at `origin`.
    pub fn read(
        &self,
        origin: &Path,
        top: &str,
        mut data: DataSearch,
    ) -> Result<Sources, BlockError> {
        let unreadable =
            |(path, source)| BlockError::Source { path, origin: origin.into(), source };
        let own = origin.with_file_name("").join(".");
        let own = path::absolute(&own).map_err(|error| unreadable((own, error)))?;
        let package = self.package.as_deref().map(find_package).transpose()?;
        data.folders.extend(package.iter().chain([&own]).cloned());
        // A built-in description has no folder, so the working folder must not stand in for one.
        let is_built_in = package.is_some() && BUILT_IN.iter().any(|it| origin == Path::new(it.0));
        let roots = Roots(package.into_iter().chain((!is_built_in).then_some(own)).collect());

        let mut listing = Listing::of(self, &roots, top)
            .map_err(|problem| BlockError::Invalid { path: origin.into(), problem })?;
        let folders: Vec<_> = self.include_folders.iter().map(|name| roots.find(name)).collect();
        if let Some(absent) = folders.iter().find(|folder| !folder.is_dir()) {
            return Err(BlockError::Folder { path: absent.clone(), origin: origin.into() });
        }
        listing.folders.splice(..0, folders);
        Sources::read(listing, top, data).map_err(|error| match error {
            read::Error::File(path, source) => unreadable((path, source)),
            read::Error::Patch(problem) => BlockError::Invalid { path: origin.into(), problem },
        })
    }
}

fn find_package(package: &str) -> Result<PathBuf, BlockError> {
    let module = package.replace(['-', '.'], "_");
    match PYTHON.run(".".as_ref(), ["-c", FIND_PACKAGE, &module])?.0 {
        folder if folder.is_empty() => Err(BlockError::NoPackage(package.to_owned())),
        folder => Ok(folder.into()),
    }
}
