//! Files that are written whole or not at all.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// What goes into a file, and the option that names it.
#[derive(Clone, Copy, Debug)]
pub struct Purpose {
    pub contents: &'static str,
    pub option: &'static str,
}

#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error(
        "cannot write {} to {}: {source}; give {} a file in a folder that exists and that you may write",
        .purpose.contents, .path.display(), .purpose.option
    )]
    Io { purpose: Purpose, path: PathBuf, source: io::Error },
    #[error("{option} would overwrite {}, which this command {uses}; choose another file", .path.display())]
    Taken { option: &'static str, path: PathBuf, uses: &'static str },
}

/// Where a command's output will go.
pub struct OutputFile {
    purpose: Purpose,
    given: PathBuf,
    /// `None` for a device or a pipe, which can only be written in place.
    replaces: Option<PathBuf>,
}

impl OutputFile {
    /// Finds out now, rather than after a long run, whether the file can be written.
    pub fn prepare(purpose: Purpose, path: &Path) -> Result<Self, OutputError> {
        let error = |source| OutputError::Io { purpose, path: path.to_owned(), source };
        let path = if path == Path::new("-") { Path::new("/dev/stdout") } else { path };
        if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(error(io::ErrorKind::IsADirectory.into()));
        }
        let replaces = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(error(io::ErrorKind::IsADirectory.into())),
            Ok(found) if !found.is_file() || path.starts_with("/dev/fd") => None,
            Ok(_) if ["/dev/stdout", "/dev/stderr"].map(Path::new).contains(&path) => None,
            _ => Some(resolve(path).map_err(error)?),
        };
        if let Some(target) = &replaces {
            draft_beside(target).map_err(error)?;
        }
        Ok(Self { purpose, given: path.to_owned(), replaces })
    }

    /// Fails if writing would destroy `other`, which the command `uses`: "reads", say.
    pub fn spare(&self, other: &Path, uses: &'static str) -> Result<(), OutputError> {
        if self.replaces.is_some() && resolve(other).ok() == self.replaces {
            return Err(OutputError::Taken {
                option: self.purpose.option,
                path: other.into(),
                uses,
            });
        }
        Ok(())
    }

    /// For contents that are written as the run goes on.
    pub fn draft(self) -> Result<Draft, OutputError> {
        let draft = self.replaces.as_deref().map(draft_beside).transpose();
        Ok(Draft { draft: draft.map_err(|source| self.error(source))?, output: self })
    }

    fn error(&self, source: io::Error) -> OutputError {
        OutputError::Io { purpose: self.purpose, path: self.given.clone(), source }
    }

    pub fn write(&self, bytes: impl AsRef<[u8]>) -> Result<(), OutputError> {
        let append =
            || fs::File::options().append(true).open(&self.given)?.write_all(bytes.as_ref());
        let written = self.replaces.as_ref().map_or_else(append, |target| replace(target, &bytes));
        written.map_err(|source| self.error(source))
    }
}

/// A file that takes its name only once it is whole.
pub struct Draft {
    output: OutputFile,
    draft: Option<NamedTempFile>,
}

impl Draft {
    pub fn file(&self) -> Result<fs::File, OutputError> {
        let in_place = || fs::File::options().append(true).open(&self.output.given);
        let file = self.draft.as_ref().map_or_else(in_place, |draft| draft.as_file().try_clone());
        file.map_err(|source| self.output.error(source))
    }

    /// `written` is how the writing went.
    pub fn publish(self, written: io::Result<()>) -> Result<(), OutputError> {
        let persist = |()| match self.draft.zip(self.output.replaces.as_ref()) {
            Some((draft, target)) => draft.persist(target).map(drop).map_err(Into::into),
            None => Ok(()),
        };
        written.and_then(persist).map_err(|source| self.output.error(source))
    }
}

/// `target` is an absolute path.
pub fn replace(target: &Path, bytes: impl AsRef<[u8]>) -> io::Result<()> {
    let mut draft = draft_beside(target)?;
    draft.write_all(bytes.as_ref())?;
    draft.persist(target)?;
    Ok(())
}

/// One name for a file, also if it does not exist yet.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|_| {
        let path = std::path::absolute(path)?;
        let folder = path.parent().and_then(|folder| fs::canonicalize(folder).ok());
        let real = folder.zip(path.file_name()).map(|(folder, name)| folder.join(name));
        Ok(real.unwrap_or(path))
    })
}

fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    tempfile::Builder::new()
        .prefix(".coreswap-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(target.parent().unwrap_or(target))
        // The draft's random name would only puzzle the user.
        .map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => io::Error::new(error.kind(), "there is no such folder"),
            kind => kind.into(),
        })
}
