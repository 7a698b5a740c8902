//! From the guest's paths to the host's, around all that would tell the guest about the host.

use std::ffi::OsString;
use std::fs::Metadata;
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use nix::errno::Errno;

use super::machine::Entry;
use super::{AT_FDCWD, AT_SYMLINK_NOFOLLOW, Device, Files, Object};
use crate::system::linux::sysroot::MAX_LINKS;
use crate::system::linux::{Args, Process, Reply, Stop};

/// The guest's name for the folder that the run started in.
pub const START: &str = "/cwd";
const HIDDEN: [&str; 3] = ["/proc", "/sys", "/dev"];
/// An ordinary file system, though under a hidden folder.
const SHOWN: &str = "/dev/shm";
/// C libraries try these unasked, and cope without them.
const PROBED: [&str; 7] = [
    EXECUTABLE,
    "/proc/stat",
    "/proc/sys",
    "/sys/devices/system/cpu",
    "/sys/devices/system/node",
    "/sys/kernel/mm",
    "/dev/tty",
];
/// C libraries would take the host's time zone from here.
const TIME_ZONE: &str = "/etc/localtime";
/// The host's are about the host's libraries, so a guest with a sysroot gets that one's or none.
const LOADER_FILES: [&str; 2] = ["/etc/ld.so.cache", "/etc/ld.so.preload"];
const EXECUTABLE: &str = "/proc/self/exe";

pub(super) enum Place {
    Host(PathBuf),
    Device(Device),
    /// Another name for one of the guest's descriptors.
    Descriptor(u32),
    /// A file or folder that describes the machine, with its name.
    Machine(PathBuf, Entry),
    /// A link that the host does not have, by its target there.
    LinkTo(PathBuf),
}

/// What a path means whose last name is a symbolic link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Link {
    Target,
    Itself,
}

impl Link {
    /// From the flags of an `at` call.
    pub fn of(flags: u32) -> Self {
        if flags & AT_SYMLINK_NOFOLLOW == 0 { Self::Target } else { Self::Itself }
    }

    pub fn metadata(self, path: &Path) -> io::Result<Metadata> {
        if self == Self::Target { path.metadata() } else { path.symlink_metadata() }
    }
}

impl Process {
    /// Looks up the path at `addr`, which may be relative to the directory `fd`.
    pub(super) fn resolve(&mut self, fd: u32, addr: u32, link: Link) -> Result<Place, Stop> {
        let (name, view) = (self.read_path(addr)?, &self.files.view);
        if let Some(path) = view.executable.clone().filter(|_| name == Path::new(EXECUTABLE)) {
            return Ok(if link == Link::Target { Place::Host(path) } else { Place::LinkTo(path) });
        }
        let is_own =
            is_hidden(&name) || [START, SHOWN, TIME_ZONE].iter().any(|own| name.starts_with(own));
        if let Some(sysroot) = view.sysroot.as_ref().filter(|_| name.is_absolute() && !is_own) {
            match sysroot.find(&name, link == Link::Target) {
                Some(path) => return Ok(Place::Host(path)),
                None if LOADER_FILES.iter().any(|file| name == Path::new(file)) => {
                    return Err(Errno::ENOENT.into());
                }
                None => {}
            }
        }
        self.resolve_past_sysroot(fd, name, link)
    }

    /// A link on the host is left for the host to follow, once it is known to lead nowhere special.
    fn resolve_past_sysroot(&mut self, fd: u32, name: PathBuf, link: Link) -> Result<Place, Stop> {
        let path = self.files.host_path(fd, &name)?;
        let targets = std::iter::successors(Some(path.clone()), |step| {
            (link == Link::Target).then(|| target_of(step))?
        });
        for step in targets.take(1 + MAX_LINKS) {
            let names = [real_name(&step), step];
            if let Some(place) = names.iter().find_map(|name| special(name)) {
                return Ok(place);
            }
            if names.iter().any(|name| is_hidden(name)) {
                let describes = |name: &PathBuf| Some((name.clone(), self.files.describe(name)?));
                if let Some((name, entry)) = names.iter().rev().find_map(describes) {
                    return Ok(Place::Machine(name, entry));
                }
                if !PROBED.iter().any(|probed| path.starts_with(probed)) {
                    self.notice(format!(
                        "the guest asked for {name:?} and got ENOENT: the host's /proc, /sys and \
                         /dev are hidden so that runs repeat; pass the data in an ordinary file"
                    ));
                }
                return Err(Errno::ENOENT.into());
            }
            if names.iter().any(|name| name == Path::new(TIME_ZONE)) {
                return Err(Errno::ENOENT.into());
            }
        }
        Ok(Place::Host(path))
    }

    /// [`Process::resolve`] for calls that make sense only on the host's files, and leave the sysroot alone.
    pub(super) fn resolve_on_host(
        &mut self,
        fd: u32,
        addr: u32,
        link: Link,
    ) -> Result<PathBuf, Stop> {
        match self.resolve_past_sysroot(fd, self.read_path(addr)?, link)? {
            Place::Host(path) => Ok(path),
            _ => Err(Errno::EACCES.into()),
        }
    }

    pub(super) fn read_path(&self, addr: u32) -> Result<PathBuf, Errno> {
        let bytes = self.memory.string(addr)?;
        if bytes.is_empty() { Err(Errno::ENOENT) } else { Ok(OsString::from_vec(bytes).into()) }
    }

    pub fn getcwd(&mut self, [addr, len, ..]: Args) -> Reply {
        let shown = self.files.for_guest(&self.files.current);
        let text = [shown.as_os_str().as_bytes(), &[0]].concat();
        if text.len() > len as usize {
            return Err(Errno::ERANGE.into());
        }
        self.memory.write(addr, &text)?;
        Ok(text.len() as u32)
    }

    pub fn chdir(&mut self, [addr, ..]: Args) -> Reply {
        let path = self.resolve_on_host(AT_FDCWD, addr, Link::Target)?;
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

    pub(super) fn describe(&self, path: &Path) -> Option<Entry> {
        self.machine.as_ref()?.find(path)
    }

    /// Replaces the guest's name for the starting folder with the host's.
    pub(super) fn for_host(&self, path: &Path) -> PathBuf {
        path.strip_prefix(START).map_or(path.to_owned(), |below| self.start.join(below))
    }

    /// The reverse.
    pub(super) fn for_guest(&self, path: &Path) -> PathBuf {
        match path.strip_prefix(&self.start) {
            Ok(below) => Path::new(START).iter().chain(below).collect(),
            Err(_) => path.to_owned(),
        }
    }

    fn host_path(&self, fd: u32, name: &Path) -> Result<PathBuf, Errno> {
        Ok(if name.is_absolute() { self.for_host(name) } else { self.directory(fd)?.join(name) })
    }
}

/// Where a link leads, if this is one.
fn target_of(path: &Path) -> Option<PathBuf> {
    let folder = path.parent()?;
    // Joining the name again drops a trailing slash, through which the host would follow the link.
    Some(folder.join(folder.join(path.file_name()?).read_link().ok()?))
}

/// A path without the links and `..` that lead to its last name.
fn real_name(path: &Path) -> PathBuf {
    match path.parent().zip(path.file_name()) {
        Some((folder, name)) => folder.canonicalize().map(|folder| folder.join(name)),
        None => path.canonicalize(),
    }
    .unwrap_or_else(|_| path.to_owned())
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
