//! From a description's names, globs and file lists to the files that they mean.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use glob::{MatchOptions, Pattern};

use super::keys::{Macros, Patch, SourceKeys};
use super::{file_list, shipped};

const AS_A_SHELL: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

/// The folders from which a description's paths start: the package's, if any, and then its own.
pub struct Roots(pub Vec<PathBuf>);

/// All that the tools are to be given.
#[derive(Default)]
pub struct Listing {
    /// Absolute, but for those that coreswap ships.
    pub files: Vec<PathBuf>,
    pub folders: Vec<PathBuf>,
    pub endings: Vec<String>,
    pub macros: Macros,
    pub options: Vec<String>,
    pub patches: Vec<(PathBuf, Patch)>,
    pub lists: Vec<PathBuf>,
}

impl Listing {
    pub fn of(keys: &SourceKeys, roots: &Roots, top: &str) -> Result<Self, String> {
        let mut reader = file_list::Reader::new(keys, roots, top);
        keys.file_lists.iter().try_for_each(|name| reader.read(&roots.find(name)))?;
        reader.take_options(keys.arguments()?)?;
        let (mut listing, libraries) = reader.finish();
        // A list that is all written out is taken as it is.
        let mut is_gathered = !listing.files.is_empty();
        for name in &keys.sources {
            if shipped::is_meant(name.as_ref()) {
                listing.files.push(name.into());
            } else if is_glob(name) && !roots.find(name).exists() {
                listing.files.extend(roots.expand(name)?);
                is_gathered = true;
            } else {
                listing.files.push(roots.find(name));
            }
        }
        listing.files.extend(libraries);
        if is_gathered {
            let mut seen = BTreeSet::new();
            listing
                .files
                .retain(|file| seen.insert(fs::canonicalize(file).unwrap_or(file.clone())));
        }
        listing.macros.extend(keys.defines.0.clone());
        listing.exclude(&keys.exclude, roots)?;
        for patch in &keys.patches {
            let fits = roots.matcher(&patch.file)?;
            let [file] = listing.files.iter().filter(|file| fits(file)).collect::<Vec<_>>()[..]
            else {
                return Err(format!("a patch is for {:?}; name one of the sources", patch.file));
            };
            listing.patches.push((file.clone(), patch.clone()));
        }
        Ok(listing)
    }

    fn exclude(&mut self, globs: &[String], roots: &Roots) -> Result<(), String> {
        let all = self.files.clone();
        for glob in globs {
            let fits = roots.matcher(glob)?;
            let is_on_disk = |root: &PathBuf| matches(root, glob).is_ok_and(|it| !it.is_empty());
            if !all.iter().any(|file| fits(file)) && !roots.0.iter().any(is_on_disk) {
                return Err(format!("{glob:?} in `exclude` matches no file; correct or remove it"));
            }
            self.files.retain(|file| !fits(file));
        }
        match self.files.is_empty() {
            true => Err("no Verilog file is left; correct `file_lists` or `exclude`".into()),
            false => Ok(()),
        }
    }
}

impl Roots {
    /// In the first folder that has it, or else where it would be in the first.
    pub fn find(&self, name: &str) -> PathBuf {
        let mut places = self.0.iter().map(|root| root.join(name));
        places.find(|path| path.exists()).unwrap_or_else(|| self.0[0].join(name))
    }

    fn expand(&self, glob: &str) -> Result<Vec<PathBuf>, String> {
        let mut found: Vec<_> =
            self.0.iter().map(|root| matches(root, glob)).collect::<Result<_, _>>()?;
        found.retain(|files| !files.is_empty());
        found.dedup();
        match &found[..] {
            [] => Err(format!(
                "{glob:?} in `sources` matches no file in {}; correct it",
                self.0.iter().map(|it| it.display().to_string()).collect::<Vec<_>>().join(" or ")
            )),
            [files] => Ok(files.clone()),
            [theirs, ours, ..] => Err(format!(
                "{glob:?} in `sources` matches both the package's {} and {}; move your files to a \
                 folder that the package lacks",
                theirs[0].display(),
                ours[0].display()
            )),
        }
    }

    /// Tells the paths that fit, whether or not they exist: a list may name files that are absent.
    /// A glob without a slash fits a file's name in any folder.
    fn matcher(&self, glob: &str) -> Result<impl Fn(&Path) -> bool, String> {
        let by_name = !glob.contains('/');
        let mut patterns = vec![Pattern::escape(glob), glob.to_owned()];
        if !by_name && !shipped::is_meant(glob.as_ref()) {
            let from_each = |glob| self.0.iter().map(move |root| rooted(root, glob));
            let whole = patterns.iter().map(String::as_str).flat_map(from_each);
            patterns = whole.map(|it| tidy(it.as_ref()).to_string_lossy().into_owned()).collect();
        }
        let patterns = patterns.iter().map(|pattern| Pattern::new(pattern));
        let patterns: Vec<_> = patterns.collect::<Result<_, _>>().map_err(bad_glob(glob))?;
        Ok(move |file: &Path| {
            let file =
                if by_name { file.file_name().unwrap_or_default().into() } else { tidy(file) };
            // `**` has to pass through hidden folders too, since a package may lie in one.
            let options = MatchOptions { require_literal_leading_dot: false, ..AS_A_SHELL };
            patterns.iter().any(|pattern| pattern.matches_path_with(&file, options))
        })
    }
}

fn is_glob(name: &str) -> bool {
    name.contains(['*', '?', '['])
}

fn bad_glob(glob: &str) -> impl Fn(glob::PatternError) -> String {
    move |error| format!("{glob:?} is no glob: {}; correct it", error.msg)
}

/// The folder's own name is no glob, whatever it holds.
fn rooted(root: &Path, glob: &str) -> String {
    Path::new(&Pattern::escape(&root.to_string_lossy())).join(glob).to_string_lossy().into_owned()
}

/// The files that fit, in order of name.
fn matches(root: &Path, glob: &str) -> Result<Vec<PathBuf>, String> {
    let paths = glob::glob_with(&rooted(root, glob), AS_A_SHELL).map_err(bad_glob(glob))?;
    let unreadable = |error| format!("cannot expand {glob:?}: {error}; correct that");
    let mut files: Vec<_> = paths.collect::<Result<_, _>>().map_err(unreadable)?;
    files.retain(|file| !file.is_dir());
    files.sort();
    Ok(files)
}

/// Without `.` and `..`.
fn tidy(path: &Path) -> PathBuf {
    let mut tidy = PathBuf::new();
    for part in path.components() {
        match part {
            Component::ParentDir => _ = tidy.pop(),
            part => tidy.push(part),
        }
    }
    tidy
}
