//! The guest's files: its descriptors here, and the calls on them in the modules below.

mod attributes;
mod control;
mod machine;
mod names;
mod open;
mod pipe;
mod poll;
mod resolve;
mod stat;
mod transfer;

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Cursor;
use std::path::PathBuf;

pub use machine::Machine;
use nix::errno::Errno;
use pipe::Pipes;
pub use pipe::Retry;
pub use resolve::START;
use stat::Inodes;
pub use transfer::Direction;

use super::sysroot::View;
use crate::system::streams::Sink;

/// Well under the host's usual limit, so that the guest meets this one first.
pub const MAX_FILES: u32 = 512;
pub const AT_FDCWD: u32 = -100_i32 as u32;
pub const AT_SYMLINK_NOFOLLOW: u32 = 0x100;
pub const AT_REMOVEDIR: u32 = 0x200;

const O_RDONLY: u32 = 0;
const O_WRONLY: u32 = 1;
const O_RDWR: u32 = 2;
const O_ACCMODE: u32 = 3;
const O_CLOEXEC: u32 = 0x8_0000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Device {
    Null,
    Zero,
    Random,
}

enum Object {
    Input,
    Output(Sink),
    Device(Device),
    File(File),
    Directory(Directory),
    /// One end, by the pipe's number.
    Pipe(u64),
    /// A file that describes the machine.
    Text(Cursor<String>),
}

struct Directory {
    /// None for one that describes the machine.
    file: Option<File>,
    path: PathBuf,
    /// The sorted names, as of the latest read from the start.
    names: Vec<std::ffi::OsString>,
    position: usize,
}

/// What `open` makes, and `dup` shares.
pub struct Description {
    object: Object,
    /// The access mode and status flags, in the guest's numbering.
    flags: u32,
    /// The name that it was opened by, if any.
    path: PathBuf,
}

/// A file to map.
pub struct Mappable {
    pub file: File,
    pub path: PathBuf,
    pub may_write: bool,
}

impl Description {
    fn nameless(object: Object, flags: u32) -> Self {
        Self { object, flags, path: PathBuf::new() }
    }

    fn can_read(&self) -> bool {
        matches!(self.flags & O_ACCMODE, O_RDONLY | O_RDWR)
    }

    fn can_write(&self) -> bool {
        matches!(self.flags & O_ACCMODE, O_WRONLY | O_RDWR)
    }

    fn host_file(&self) -> Option<&File> {
        match &self.object {
            Object::File(file) | Object::Directory(Directory { file: Some(file), .. }) => {
                Some(file)
            }
            _ => None,
        }
    }

    /// The file that a mapping copies, or none if the mapping is of zeroes.
    pub fn mappable(&self) -> Result<Option<Mappable>, Errno> {
        match &self.object {
            _ if !self.can_read() => Err(Errno::EACCES),
            Object::File(file) => {
                let file = file.try_clone().map_err(|_| Errno::ENFILE)?;
                Ok(Some(Mappable { file, path: self.path.clone(), may_write: self.can_write() }))
            }
            Object::Device(Device::Zero) => Ok(None),
            _ => Err(Errno::ENODEV),
        }
    }
}

#[derive(Clone, Copy)]
struct Descriptor {
    description: u32,
    close_on_exec: bool,
}

pub struct Files {
    descriptors: BTreeMap<u32, Descriptor>,
    descriptions: BTreeMap<u32, Description>,
    /// The host's working directory, which never changes.
    start: PathBuf,
    /// The guest's, as a path on the host.
    current: PathBuf,
    umask: u32,
    inodes: Inodes,
    pipes: Pipes,
    view: View,
    machine: Option<Machine>,
}

impl Files {
    pub fn new(view: View, machine: Option<Machine>) -> Self {
        let start = std::env::current_dir().unwrap_or_else(|_| ".".into());
        let streams = [
            (Object::Input, O_RDONLY),
            (Object::Output(Sink::Output), O_WRONLY),
            (Object::Output(Sink::Error), O_WRONLY),
        ];
        let descriptor = |fd| (fd, Descriptor { description: fd, close_on_exec: false });
        Self {
            descriptors: (0..3).map(descriptor).collect(),
            descriptions: (0..)
                .zip(streams.map(|(object, flags)| Description::nameless(object, flags)))
                .collect(),
            current: start.clone(),
            start,
            umask: 0o022,
            inodes: Inodes::default(),
            pipes: Pipes::default(),
            view,
            machine,
        }
    }

    pub fn get(&self, fd: u32) -> Result<&Description, Errno> {
        let descriptor = self.descriptors.get(&fd).ok_or(Errno::EBADF)?;
        Ok(&self.descriptions[&descriptor.description])
    }

    fn get_mut(&mut self, fd: u32) -> Result<&mut Description, Errno> {
        let descriptor = self.descriptors.get(&fd).ok_or(Errno::EBADF)?;
        self.descriptions.get_mut(&descriptor.description).ok_or(Errno::EBADF)
    }

    fn lowest_free(&self, from: u32) -> Result<u32, Errno> {
        (from..MAX_FILES).find(|fd| !self.descriptors.contains_key(fd)).ok_or(Errno::EMFILE)
    }

    /// Makes the free descriptor `fd` refer to a new description.
    fn install(&mut self, fd: u32, new: Description, close_on_exec: bool) {
        let description = (0..).find(|id| !self.descriptions.contains_key(id)).unwrap_or_default();
        self.descriptions.insert(description, new);
        self.descriptors.insert(fd, Descriptor { description, close_on_exec });
    }

    /// Makes `new`, which is not `old`, refer to what `old` does.
    fn duplicate(&mut self, old: u32, new: u32, close_on_exec: bool) -> Result<u32, Errno> {
        let description = self.descriptors.get(&old).ok_or(Errno::EBADF)?.description;
        let replaced = self.descriptors.insert(new, Descriptor { description, close_on_exec });
        self.release(replaced);
        Ok(new)
    }

    fn close(&mut self, fd: u32) -> Result<(), Errno> {
        let closed = self.descriptors.remove(&fd).ok_or(Errno::EBADF)?;
        self.release(Some(closed));
        Ok(())
    }

    fn release(&mut self, gone: Option<Descriptor>) {
        if let Some(Descriptor { description, .. }) = gone
            && self.descriptors.values().all(|other| other.description != description)
            && let Some(closed) = self.descriptions.remove(&description)
            && let Object::Pipe(pipe) = closed.object
        {
            self.pipes.close(pipe, closed.can_read());
        }
    }
}
