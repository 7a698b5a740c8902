//! Built files, kept under the hash of all that went into them.
//!
//! A file appears by a rename once it is whole, so an interrupted build leaves nothing to be found.
//! A lock makes runs that start together build it once.

use std::env;
use std::fs::{self, File, TryLockError};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::BuildError;
use crate::driver::wait::SLICE;

pub struct Cache<'a> {
    folder: PathBuf,
    interrupt: &'a AtomicBool,
}

impl<'a> Cache<'a> {
    pub fn open(interrupt: &'a AtomicBool) -> Result<Self, BuildError> {
        let absolute =
            |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let base = absolute("XDG_CACHE_HOME").or_else(|| Some(absolute("HOME")?.join(".cache")));
        Ok(Self { folder: base.ok_or(BuildError::NoCache)?.join("coreswap"), interrupt })
    }

    /// The path of the file `name` for `key`. If there is none, `build` makes it in an empty folder.
    pub fn get(
        &self,
        name: &str,
        key: impl Hash,
        build: impl FnOnce(&Path) -> Result<(), BuildError>,
    ) -> Result<PathBuf, BuildError> {
        let mut hasher = DefaultHasher::new();
        (env::consts::ARCH, key).hash(&mut hasher);
        let entry = self.folder.join(format!("{:016x}", hasher.finish()));
        let (path, failed) = (entry.join(name), BuildError::of_files(&self.folder));
        if path.exists() {
            return Ok(path);
        }
        fs::create_dir_all(&entry).map_err(failed)?;
        let lock = File::create(entry.join("lock")).map_err(failed)?;
        loop {
            match lock.try_lock() {
                _ if self.interrupt.load(Relaxed) => return Err(BuildError::Interrupted),
                Ok(()) => break,
                Err(TryLockError::WouldBlock) => std::thread::sleep(SLICE),
                Err(TryLockError::Error(error)) => return Err(failed(error)),
            }
        }
        if !path.exists() {
            sweep(&entry).map_err(failed)?;
            let work = tempfile::tempdir_in(&entry).map_err(failed)?;
            build(work.path())?;
            let built = work.path().join(name);
            File::open(&built).and_then(|file| file.sync_all()).map_err(failed)?;
            fs::rename(built, &path).map_err(failed)?;
        }
        Ok(path)
    }
}

/// Removes the folders of builds that were killed.
fn sweep(entry: &Path) -> io::Result<()> {
    for found in fs::read_dir(entry)? {
        // This fails for the lock, and while a killed build's compiler still writes.
        _ = fs::remove_dir_all(found?.path());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicUsize;

    use super::*;

    #[test]
    fn builds_once_for_each_key_and_forgets_a_failure() {
        let (folder, interrupt) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
        let cache = Cache { folder: folder.path().join("new"), interrupt: &interrupt };
        let half_built = cache.get("file", 1, |work| {
            fs::write(work.join("file"), "half").unwrap();
            Err(BuildError::Interrupted)
        });
        assert!(half_built.is_err());

        let builds = AtomicUsize::new(0);
        let get = |key: i32| {
            let build = |work: &Path| {
                builds.fetch_add(1, Relaxed);
                std::thread::sleep(SLICE);
                fs::write(work.join("file"), key.to_string()).map_err(BuildError::of_files(work))
            };
            let found = fs::read_to_string(cache.get("file", key, build).unwrap()).unwrap();
            assert_eq!(found, key.to_string());
        };
        std::thread::scope(|scope| {
            for key in [1, 1, 2, 1, 2] {
                scope.spawn(move || get(key));
            }
        });
        assert_eq!(builds.into_inner(), 2);
    }
}
