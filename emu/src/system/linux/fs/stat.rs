//! File status and directory listings, without the details that differ between hosts.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::errno::Errno;

use super::machine::Entry;
use super::resolve::{Link, Place};
use super::{AT_FDCWD, Device, Directory, Object};
use crate::memory::PAGE;
use crate::system::linux::identity::USER;
use crate::system::linux::time::EPOCH;
use crate::system::linux::{Args, Process, Reply, Stop};

const AT_EMPTY_PATH: u32 = 0x1000;
const S_IFMT: u32 = 0o170_000;
const S_IFIFO: u32 = 0o010_000;
const S_IFCHR: u32 = 0o020_000;
const S_IFDIR: u32 = 0o040_000;
const S_IFREG: u32 = 0o100_000;
const S_IFLNK: u32 = 0o120_000;
const STATX_BASIC_STATS: u32 = 0x7ff;
const DEVICE_NUMBER: u32 = 1;
/// The streams and devices have the inodes below this.
const FIRST_INODE: u64 = 16;
/// The guest's own pipes have those from here on.
const FIRST_PIPE: u64 = 1 << 30;
const DIRENT_NAME: usize = 19;

/// Numbers the host's files in the order in which the guest meets them.
#[derive(Default)]
pub struct Inodes {
    known: BTreeMap<(u64, u64), u64>,
    /// Those that describe the machine.
    described: BTreeMap<PathBuf, u64>,
    issued: u64,
}

impl Inodes {
    /// For a new file, which some hosts give the inode of a deleted one.
    pub fn forget(&mut self, metadata: &Metadata) {
        self.known.remove(&(metadata.dev(), metadata.ino()));
    }

    fn describing(&mut self, path: &Path, entry: &Entry) -> Status {
        let inode = *self.described.entry(path.to_owned()).or_insert_with(|| {
            self.issued += 1;
            FIRST_INODE + self.issued
        });
        let (mode, size) = match entry {
            Entry::Text(text) => (S_IFREG | 0o444, text.len() as u64),
            Entry::Folder(_) => (S_IFDIR | 0o555, 0),
        };
        Status { inode, mode, links: 1, size }
    }

    fn status(&mut self, metadata: &Metadata) -> Status {
        let inode = *self.known.entry((metadata.dev(), metadata.ino())).or_insert_with(|| {
            self.issued += 1;
            FIRST_INODE + self.issued
        });
        // The rights of group and others would show the host's umask.
        let owner = metadata.mode() >> 6 & 7;
        let mode = metadata.mode() & S_IFMT | owner << 6 | ((owner & 5) * 0o11);
        let (links, size) =
            if metadata.is_dir() { (1, PAGE.into()) } else { (metadata.nlink(), metadata.len()) };
        Status { inode, mode, links, size }
    }
}

struct Status {
    inode: u64,
    mode: u32,
    links: u64,
    size: u64,
}

impl Status {
    fn pipe(index: u64) -> Self {
        Self { inode: 1 + index, mode: S_IFIFO | 0o600, links: 1, size: 0 }
    }

    fn device(device: Device) -> Self {
        Self { inode: 4 + device as u64, mode: S_IFCHR | 0o666, links: 1, size: 0 }
    }

    fn link(target: &Path) -> Self {
        Self {
            inode: FIRST_INODE - 1,
            mode: S_IFLNK | 0o777,
            links: 1,
            size: target.as_os_str().len() as u64,
        }
    }

    fn blocks(&self) -> u64 {
        self.size.div_ceil(PAGE.into()) * u64::from(PAGE / 512)
    }
}

impl Process {
    pub fn statx(&mut self, [at, path, flags, _, addr, _]: Args) -> Reply {
        let status = self.status_at(at, path, flags)?;
        let mut record = self.memory.record(256);
        record.put(0, 4, STATX_BASIC_STATS).put(4, 4, PAGE).put(16, 4, status.links);
        record.put(20, 4, USER).put(24, 4, USER).put(28, 2, status.mode).put(32, 8, status.inode);
        record.put(40, 8, status.size).put(48, 8, status.blocks()).put(140, 4, DEVICE_NUMBER);
        for time in [64, 96, 112] {
            record.put(time, 8, EPOCH.as_secs());
        }
        self.memory.write(addr, record)?;
        Ok(0)
    }

    pub fn fstatat64(&mut self, [at, path, addr, flags, ..]: Args) -> Reply {
        let status = self.status_at(at, path, flags)?;
        self.write_stat64(addr, &status)
    }

    pub fn fstat64(&mut self, [fd, addr, ..]: Args) -> Reply {
        let status = self.status_of(fd)?;
        self.write_stat64(addr, &status)
    }

    pub fn getdents64(&mut self, [fd, addr, room, ..]: Args) -> Reply {
        let id = self.files.descriptors.get(&fd).ok_or(Errno::EBADF)?.description;
        let object = self.files.descriptions.get_mut(&id).map(|found| &mut found.object);
        let Some(Object::Directory(directory)) = object else { return Err(Errno::ENOTDIR.into()) };
        let machine = self.files.machine.as_ref().filter(|_| directory.file.is_none());
        if directory.position == 0 || directory.names.is_empty() {
            directory.names = vec![".".into(), "..".into()];
            if let Some(Entry::Folder(names)) = machine.and_then(|it| it.find(&directory.path)) {
                directory.names.extend(names.into_iter().map(OsString::from));
            } else {
                for entry in directory.path.read_dir()? {
                    directory.names.push(entry?.file_name());
                }
            }
            directory.names[2..].sort();
        }
        let (mut listing, mut position) = (Vec::new(), directory.position);
        while let Some(name) = directory.names.get(position) {
            let len = (DIRENT_NAME + name.len() + 1).next_multiple_of(8);
            if listing.len() + len > room as usize {
                if listing.is_empty() {
                    return Err(Errno::EINVAL.into());
                }
                break;
            }
            position += 1;
            let (path, inodes) = (directory.path.join(name), &mut self.files.inodes);
            let status = match machine {
                Some(machine) => machine.find(&path).map(|entry| inodes.describing(&path, &entry)),
                None => path.symlink_metadata().ok().map(|metadata| inodes.status(&metadata)),
            };
            // The entry may have been removed since the names were listed.
            let Some(status) = status else { continue };
            let mut entry = self.memory.record(len);
            entry.put(0, 8, status.inode).put(8, 8, position as u64).put(16, 2, len as u64);
            entry.put(18, 1, status.mode >> 12);
            entry.bytes[DIRENT_NAME..][..name.len()].copy_from_slice(name.as_bytes());
            listing.extend(entry.bytes);
        }
        self.memory.write(addr, &listing)?;
        directory.position = position;
        Ok(listing.len() as u32)
    }

    fn write_stat64(&mut self, addr: u32, status: &Status) -> Reply {
        let layout = &self.abi.stat64;
        let mut record = self.memory.record(layout.bytes);
        record.put(layout.device, 4, DEVICE_NUMBER).put(layout.inode, 8, status.inode);
        record.put(layout.mode, 4, status.mode).put(layout.mode + 4, 4, status.links);
        record.put(layout.mode + 8, 4, USER).put(layout.mode + 12, 4, USER);
        record.put(layout.size, 8, status.size).put(layout.block_size, 4, PAGE);
        record.put(layout.blocks, 8, status.blocks());
        for time in 0..3 {
            record.put(
                layout.times + 2 * layout.time_bytes * time,
                layout.time_bytes,
                EPOCH.as_secs(),
            );
        }
        self.memory.write(addr, record)?;
        Ok(0)
    }

    fn status_at(&mut self, at: u32, path: u32, flags: u32) -> Result<Status, Stop> {
        let itself = flags & AT_EMPTY_PATH != 0 && self.memory.string(path)?.is_empty();
        let place = match (itself, at) {
            (true, AT_FDCWD) => Place::Host(self.files.current.clone()),
            (true, fd) => Place::Descriptor(fd),
            (false, _) => self.resolve(at, path, Link::of(flags))?,
        };
        let path = match place {
            Place::Descriptor(fd) => return self.status_of(fd),
            Place::Device(device) => return Ok(Status::device(device)),
            Place::Machine(path, entry) => return Ok(self.files.inodes.describing(&path, &entry)),
            Place::LinkTo(target) => return Ok(Status::link(&self.files.for_guest(&target))),
            Place::Host(path) => path,
        };
        let metadata = Link::of(flags).metadata(&path)?;
        let mut status = self.files.inodes.status(&metadata);
        if metadata.is_symlink() {
            status.size = self.files.for_guest(&path.read_link()?).as_os_str().len() as u64;
        }
        Ok(status)
    }

    fn status_of(&mut self, fd: u32) -> Result<Status, Stop> {
        let description = self.files.get(fd)?;
        let metadata = match &description.object {
            Object::Input => return Ok(Status::pipe(0)),
            Object::Output(sink) => return Ok(Status::pipe(1 + *sink as u64)),
            Object::Device(device) => return Ok(Status::device(*device)),
            Object::Pipe(pipe) => return Ok(Status::pipe(FIRST_PIPE + pipe)),
            Object::File(file) | Object::Directory(Directory { file: Some(file), .. }) => {
                file.metadata()?
            }
            Object::Text(_) | Object::Directory(_) => {
                let path = description.path.clone();
                let entry = self.files.describe(&path).ok_or(Errno::ENOENT)?;
                return Ok(self.files.inodes.describing(&path, &entry));
            }
        };
        Ok(self.files.inodes.status(&metadata))
    }
}
