//! From the guest's paths to the host's, around all that would tell the guest about the host.

use std::ffi::OsString;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use nix::errno::Errno;

use super::{AT_FDCWD, Device, Files, Object};
use crate::system::linux::{Args, Process, Reply, Stop};

/// The guest's name for the folder that the run started in.
const START: &str = "/cwd";
const HIDDEN: [&str; 3] = ["/proc", "/sys", "/dev"];
/// An ordinary file system, though under a hidden folder.
const SHOWN: &str = "/dev/shm";
/// C libraries try these unasked, and cope without them.
const PROBED: [&str; 6] = [
    "/proc/self/exe",
    "/proc/stat",
    "/proc/sys",
    "/sys/devices/system/cpu",
    "/sys/kernel/mm",
    "/dev/tty",
];
/// C libraries would take the host's time zone from here.
const TIME_ZONE: &str = "/etc/localtime";

pub(super) enum Place {
    Host(PathBuf),
    Device(Device),
    /// Another name for one of the guest's descriptors.
    Descriptor(u32),
}

impl Place {
    /// The device that a link leads to, if it leads to one.
    pub fn followed(self) -> Self {
        let Self::Host(path) = &self else { return self };
        path.read_link().ok().and_then(|target| special(&target)).unwrap_or(self)
    }
}

impl Process {
    /// Looks up the path at `addr`, which may be relative to the directory `fd`.
    pub(super) fn resolve(&mut self, fd: u32, addr: u32) -> Result<Place, Stop> {
        let name = PathBuf::from(OsString::from_vec(self.memory.string(addr)?));
        if name.as_os_str().is_empty() || name == Path::new(TIME_ZONE) {
            return Err(Errno::ENOENT.into());
        }
        let path = self.files.host_path(fd, &name)?;
        if let Some(place) = special(&path) {
            return Ok(place);
        }
        // Links and `..` on the way can lead into a hidden folder too.
        let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
        let real = folder.unwrap_or_default().join(path.file_name().unwrap_or_default());
        if !is_hidden(&path) && !is_hidden(&real) {
            return Ok(Place::Host(path));
        }
        if !PROBED.iter().any(|probed| path.starts_with(probed)) {
            self.notice(format!(
                "the guest asked for {name:?} and got ENOENT: the host's /proc, /sys and /dev are \
                 hidden so that runs repeat; pass the data in an ordinary file"
            ));
        }
        Err(Errno::ENOENT.into())
    }

    /// [`Process::resolve`] for calls that make sense only on the host's files.
    pub(super) fn resolve_on_host(&mut self, fd: u32, addr: u32) -> Result<PathBuf, Stop> {
        match self.resolve(fd, addr)? {
            Place::Host(path) => Ok(path),
            _ => Err(Errno::EACCES.into()),
        }
    }

    pub fn getcwd(&mut self, [addr, len, ..]: Args) -> Reply {
        let Files { start, current, .. } = &self.files;
        let shown = match current.strip_prefix(start) {
            Ok(below) => Path::new(START).iter().chain(below).collect(),
            Err(_) => current.clone(),
        };
        let text = [shown.as_os_str().as_bytes(), &[0]].concat();
        if text.len() > len as usize {
            return Err(Errno::ERANGE.into());
        }
        self.memory.write(addr, &text)?;
        Ok(text.len() as u32)
    }

    pub fn chdir(&mut self, [addr, ..]: Args) -> Reply {
        let path = self.resolve_on_host(AT_FDCWD, addr)?;
        // The dot fails unless this is a directory that may be entered.
        path.join(".").metadata()?;
        self.files.current = path.canonicalize()?;
        Ok(0)
    }

    pub fn fchdir(&mut self, [fd, ..]: Args) -> Reply {
        self.files.current = self.files.directory(fd)?.to_owned();
        Ok(0)
    }
}

impl Files {
    pub(super) fn directory(&self, fd: u32) -> Result<&Path, Errno> {
        if fd == AT_FDCWD {
            return Ok(&self.current);
        }
        match &self.get(fd)?.object {
            Object::Directory(directory) => Ok(&directory.path),
            _ => Err(Errno::ENOTDIR),
        }
    }

    fn host_path(&self, fd: u32, name: &Path) -> Result<PathBuf, Errno> {
        Ok(match name.strip_prefix(START) {
            Ok(below) => self.start.join(below),
            Err(_) if name.is_absolute() => name.to_owned(),
            Err(_) => self.directory(fd)?.join(name),
        })
    }
}

fn special(path: &Path) -> Option<Place> {
    let tidy: PathBuf = path.components().collect();
    Some(match tidy.to_str()? {
        "/dev/null" => Place::Device(Device::Null),
        "/dev/zero" => Place::Device(Device::Zero),
        "/dev/random" | "/dev/urandom" => Place::Device(Device::Random),
        "/dev/stdin" => Place::Descriptor(0),
        "/dev/stdout" => Place::Descriptor(1),
        "/dev/stderr" => Place::Descriptor(2),
        other => {
            let fd = other.strip_prefix("/dev/fd/").or(other.strip_prefix("/proc/self/fd/"))?;
            Place::Descriptor(fd.parse().ok()?)
        }
    })
}

fn is_hidden(path: &Path) -> bool {
    HIDDEN.iter().any(|folder| path.starts_with(folder)) && !path.starts_with(SHOWN)
}
