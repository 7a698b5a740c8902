//! Reading the files of a listing, and those that they use.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::listing::Listing;
use super::names::{Names, packages_first};
use super::{Sources, Unit, shipped};
use crate::block::DataSearch;
use crate::block::join::Joined;

const MACROS: &str = "coreswap_defines.v";
/// Those that Verilator tries after a module's name.
const ENDINGS: [&str; 2] = [".v", ".sv"];

pub enum Error {
    File(PathBuf, io::Error),
    Patch(String),
}

impl Sources {
    pub(super) fn read(listing: Listing, top: &str, mut data: DataSearch) -> Result<Self, Error> {
        let listed = listing.files.iter().enumerate().map(|(at, path)| listing.load(at, path));
        let files: Vec<(Unit, Joined)> = listed.collect::<Result<_, _>>()?;
        let order = packages_first(&files.iter().map(|(_, it)| &*it.text).collect::<Vec<_>>());
        let mut paths: Vec<_> = order.iter().map(|&at| listing.files[at].clone()).collect();
        paths.retain(|path| !shipped::is_meant(path));
        let mut listed: Vec<_> = files.into_iter().map(Some).collect();
        let ordered = order.into_iter().filter_map(|at| listed[at].take());
        let mut files: Vec<_> = listing.macros_file().into_iter().chain(ordered).collect();
        listing.find_modules(top, &mut files)?;

        let (mut joined, mut units) = (Joined::default(), Vec::new());
        for (unit, file) in files {
            if let Unit::Found(path) = &unit {
                paths.push(path.clone());
            }
            joined.extend(file);
            units.push(unit);
        }
        let Joined { text, folders, .. } = joined;
        data.folders.extend(folders.values().chain(&listing.folders).cloned());
        let folder_at = |at| folders.range(..=at).last().map_or("/".as_ref(), |it| it.1.as_path());
        let mut data_files = Vec::new();
        let mut text = data.resolve(&text, folder_at, &mut data_files);

        // These are no Verilog, but a build depends on them.
        let endings = listing.endings.iter().map(|ending| format!("+libext+{ending}"));
        let mut verilator_options: Vec<_> =
            listing.options.iter().cloned().chain(endings).collect();
        if !verilator_options.is_empty() {
            text += &format!("// | Verilator's options: {verilator_options:?}\n");
            // This is how a pin of the wrong width is found.
            verilator_options.push("-Wwarn-WIDTH".into());
        }
        if text.contains("``") && !listing.folders.is_empty() {
            text += &format!("// | The include folders' digest: {:016x}\n", listing.digest());
        }
        let Listing { folders: include_folders, lists: file_lists, .. } = listing;
        Ok(Self {
            paths,
            include_folders,
            text,
            data_files,
            file_lists,
            data,
            units,
            verilator_options,
        })
    }
}

impl Listing {
    fn load(&self, at: usize, path: &Path) -> Result<(Unit, Joined), Error> {
        let unreadable = |error| Error::File(path.into(), error);
        let mut file = Joined::default();
        let mut is_made = shipped::is_meant(path);
        match is_made {
            true => file.text = shipped::text(path).map_err(unreadable)?.into(),
            false => file.append(path, &self.folders).map_err(unreadable)?,
        }
        if Sources::is_verilator_config(path) {
            let made = || Ok(made(at, path, shipped::text(path).map_err(unreadable)?));
            let unit = if is_made { made()? } else { Unit::Listed(path.into()) };
            // It is no Verilog, but a build depends on what it says.
            file.text = file.text.lines().flat_map(|line| ["// | ", line, "\n"]).collect();
            return Ok((unit, file));
        }
        for (_, patch) in self.patches.iter().filter(|(patched, _)| patched == path) {
            file.replace(&patch.from, &patch.to).map_err(|count| {
                Error::Patch(format!(
                    "{} has {:?} {count} times; give the patch a `from` that it has once",
                    path.display(),
                    patch.from
                ))
            })?;
            is_made = true;
        }
        Ok((if is_made { made(at, path, &file.text) } else { Unit::Listed(path.into()) }, file))
    }

    /// A file serves where each tool's own option would not: it means the same to all of them.
    fn macros_file(&self) -> Option<(Unit, Joined)> {
        let line = |(name, text): (&String, &Option<String>)| {
            Some(format!("`define {name} {}\n", text.as_ref()?))
        };
        let mut file = Joined::default();
        file.text = self.macros.iter().filter_map(line).collect();
        let unit = Unit::Made { name: MACROS.into(), text: file.text.clone() };
        (!file.text.is_empty()).then_some((unit, file))
    }

    /// Adds the files that Verilator would find for modules that no source declares.
    fn find_modules(&self, top: &str, files: &mut Vec<(Unit, Joined)>) -> Result<(), Error> {
        if self.folders.is_empty() {
            return Ok(());
        }
        let (mut names, mut tried) = (Names::default(), BTreeSet::new());
        files.iter().for_each(|(_, file)| names.read(&file.text));
        names.instantiated.insert(top.into());
        let mut open: Vec<String> = names.instantiated.iter().cloned().collect();
        while let Some(name) = open.pop() {
            if names.modules.contains(&name) || !tried.insert(name.clone()) {
                continue;
            }
            let file_names: Vec<_> = self.endings().map(|ending| name.clone() + ending).collect();
            let mut places =
                self.folders.iter().flat_map(|at| file_names.iter().map(|it| at.join(it)));
            let Some(path) = places.find(|path| path.is_file()) else { continue };
            let mut file = Joined::default();
            file.append(&path, &self.folders).map_err(|error| Error::File(path.clone(), error))?;
            // The word may be a signal's name, and the file a header's.
            if Names::of(&file.text).modules.contains(&name) {
                names.read(&file.text);
                open.extend(names.instantiated.difference(&tried).cloned());
                files.push((Unit::Found(path), file));
            }
        }
        Ok(())
    }

    fn endings(&self) -> impl Iterator<Item = &str> {
        ENDINGS.into_iter().chain(self.endings.iter().map(String::as_str))
    }

    /// Of every file that could hold a module. Macros can paste a module's name together, and then
    /// only Verilator knows which it reads.
    fn digest(&self) -> u64 {
        let entries = self.folders.iter().flat_map(fs::read_dir).flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
        paths.retain(|it| {
            it.is_file() && self.endings().any(|end| it.to_string_lossy().ends_with(end))
        });
        paths.sort();
        let mut hasher = DefaultHasher::new();
        paths.iter().for_each(|path| fs::read(path).ok().hash(&mut hasher));
        hasher.finish()
    }
}

/// The name keeps the file's own, for the tools' messages.
fn made(at: usize, path: &Path, text: &str) -> Unit {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', "_");
    Unit::Made { name: format!("source{at}_{name}"), text: text.into() }
}
