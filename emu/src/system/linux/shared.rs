//! Shared mappings of files.
//!
//! A mapping is a copy. What the guest stores there goes to the file before any call could see the
//! difference, and what it writes to the file goes to the copy. Caches know memory by its address, so a
//! page that can be written has only one: mapping it again gives the same address again.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{File, Metadata};
use std::io::{self, Seek};
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};

use super::areas::Backing;
use super::fs::Mappable;
use super::mmap::pages;
use super::{Process, Reply, Stop};
use crate::memory::{PAGE, Rights, Space};

const PAGE_BYTES: u64 = PAGE as u64;
/// Writable mappings start here, well under all others, with room for larger ones of the same file.
const WRITABLE_REGION: Range<u32> = 0x2000_0000..0x6000_0000;
const ROOM_TO_GROW: u32 = 128 << 20;

const TWO_ADDRESSES: &str = "a page of a file that is mapped shared and writable can have only one \
    address, so the guest got an error; unmap the first mapping, or use that";

/// The host's device and inode.
type FileId = (u64, u64);

/// A page of a file, as a descriptor gives it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Source {
    pub file: FileId,
    pub index: u64,
    pub may_write: bool,
}

struct Page {
    source: Source,
    /// The mappings that have this address.
    users: u32,
    /// Whether it has ever been writable.
    may_differ: bool,
}

pub struct SharedFiles {
    space: Space,
    files: BTreeMap<FileId, File>,
    /// By address.
    pages: BTreeMap<u32, Page>,
    /// The same, by file and index.
    addresses: BTreeSet<(FileId, u64, u32)>,
}

fn id(metadata: &Metadata) -> FileId {
    (metadata.dev(), metadata.ino())
}

/// Fills zeroed `pages` from a file, as far as that goes.
pub fn copy_in(space: &Space, pages: Range<u32>, file: &File, offset: u64) -> io::Result<()> {
    let (mut next, mut chunk) = (pages.start, vec![0; 64 << 10]);
    loop {
        let room = chunk.len().min((pages.end - next) as usize);
        let count = file.read_at(&mut chunk[..room], offset + u64::from(next - pages.start))?;
        if count == 0 {
            return Ok(());
        }
        space.write(next, &chunk[..count]);
        next += count as u32;
    }
}

impl SharedFiles {
    pub fn new(space: Space) -> Self {
        Self { space, files: BTreeMap::new(), pages: BTreeMap::new(), addresses: BTreeSet::new() }
    }

    /// Keeps a file open for as long as it is mapped.
    pub fn open(&mut self, mappable: &Mappable) -> io::Result<FileId> {
        let file = id(&mappable.file.metadata()?);
        if mappable.may_write || !self.files.contains_key(&file) {
            self.files.insert(file, mappable.file.try_clone()?);
        }
        Ok(file)
    }

    pub fn close_unused(&mut self) {
        let addresses = &self.addresses;
        self.files.retain(|&file, _| addresses.range((file, 0, 0)..(file, !0, 0)).next().is_some());
    }

    /// Brings a file up to date for a read of `len` bytes, at `offset` or else at its position.
    pub fn before_read(&self, mut file: &File, offset: Option<u64>, len: usize) -> io::Result<()> {
        if self.files.is_empty() {
            return Ok(());
        }
        let start = offset.map_or_else(|| file.stream_position(), Ok)?;
        let copies = self.copies(id(&file.metadata()?), start..start.saturating_add(len as u64));
        copies.into_iter().try_for_each(|(_, addr)| self.write_back(addr..addr + PAGE))
    }

    /// Writes what the guest has stored at these addresses to the files. None grows by it.
    pub fn write_back(&self, addrs: Range<u32>) -> io::Result<()> {
        let (mut old, mut new) = ([0; PAGE as usize], [0; PAGE as usize]);
        for (&addr, page) in self.pages.range(addrs).filter(|(_, page)| page.may_differ) {
            let (file, offset) = (&self.files[&page.source.file], page.source.index * PAGE_BYTES);
            let len = file.read_at(&mut old, offset)?;
            self.space.read(addr, &mut new[..len]);
            if old[..len] != new[..len] {
                // The guest shares these flags, and Linux would append whatever the offset.
                let flags = OFlag::from_bits_retain(fcntl(file, FcntlArg::F_GETFL)?);
                fcntl(file, FcntlArg::F_SETFL(flags - OFlag::O_APPEND))?;
                let written = file.write_all_at(&new[..len], offset);
                fcntl(file, FcntlArg::F_SETFL(flags))?;
                written?;
            }
        }
        Ok(())
    }

    /// Takes one user from each page, and returns the parts of `addrs` that are to be unmapped.
    pub fn leave(&mut self, addrs: Range<u32>) -> Vec<Range<u32>> {
        let (mut parts, mut start) = (Vec::new(), addrs.start);
        for (&addr, page) in self.pages.range_mut(addrs.clone()).filter(|(_, page)| page.users > 1)
        {
            page.users -= 1;
            parts.push(std::mem::replace(&mut start, addr + PAGE)..addr);
        }
        parts.push(start..addrs.end);
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// The offset and the address of each mapped page that holds any of these bytes of a file.
    fn copies(&self, file: FileId, bytes: Range<u64>) -> Vec<(u64, u32)> {
        let (first, end) = (bytes.start / PAGE_BYTES, bytes.end.div_ceil(PAGE_BYTES));
        let found = self.addresses.range((file, first, 0)..(file, end.max(first), 0));
        found.map(|&(_, index, addr)| (index * PAGE_BYTES, addr)).collect()
    }

    /// Likewise for what a mapping at `addrs` would hold.
    fn copies_of(&self, source: Source, addrs: &Range<u32>) -> Vec<(u64, u32)> {
        let start = source.index * PAGE_BYTES;
        self.copies(source.file, start..start + addrs.len() as u64)
    }
}

/// For a run that is stopped before its guest ends.
impl Drop for SharedFiles {
    fn drop(&mut self) {
        _ = self.write_back(0..u32::MAX);
    }
}

impl Process {
    /// Maps a file at `addrs`, or wherever suits it better unless the place `is_fixed`.
    pub(super) fn map_shared(
        &mut self,
        mut addrs: Range<u32>,
        is_fixed: bool,
        rights: Rights,
        source: Source,
    ) -> Reply {
        let (writes, len) = (rights.allow(Rights::WRITE), addrs.len() as u32);
        if writes && self.as_first_release {
            return Err(Errno::ENODEV.into());
        } else if writes && !source.may_write {
            return Err(Errno::EACCES.into());
        }
        let mut copies = self.shared.copies_of(source, &addrs);
        copies.retain(|(_, addr)| !addrs.contains(addr));
        if copies.iter().any(|(_, addr)| writes || self.shared.pages[addr].may_differ) {
            return match self.common_place(source, len, &copies).filter(|_| !is_fixed) {
                Some(addrs) => self.attach(addrs, rights, source),
                None => self.refuse(Errno::ENODEV, TWO_ADDRESSES),
            };
        }
        if writes && !is_fixed {
            let room = self.areas.find_free(WRITABLE_REGION, len.saturating_add(ROOM_TO_GROW));
            addrs = self
                .beside_others(source, len)
                .or(room.map(|start| start..start + len))
                .unwrap_or(addrs);
        }
        self.replace(addrs.clone(), addrs, rights, source)
    }

    /// Moves or grows a mapping.
    pub(super) fn remap_shared(
        &mut self,
        old: Range<u32>,
        new: Range<u32>,
        rights: Rights,
    ) -> Reply {
        let source = self.shared.pages[&old.start].source;
        let follows =
            |((_, page), index): ((_, &Page), u64)| page.source == Source { index, ..source };
        if !self.shared.pages.range(old.clone()).zip(source.index..).all(follows) {
            return Err(Errno::EFAULT.into());
        }
        let clashes = |(_, addr): &(u64, u32)| match &self.shared.pages[addr] {
            page if old.contains(addr) => page.users > 1,
            page => page.may_differ || rights.allow(Rights::WRITE),
        };
        if self.shared.copies_of(source, &new).iter().any(clashes) {
            return self.refuse(Errno::ENOMEM, TWO_ADDRESSES);
        }
        self.replace(old, new, rights, source)
    }

    /// Checks new rights for some pages, and returns those that they are to have.
    pub(super) fn protect_shared(
        &mut self,
        addrs: Range<u32>,
        mut rights: Rights,
    ) -> Result<Rights, Stop> {
        let pages = || self.shared.pages.range(addrs.clone());
        if rights.allow(Rights::WRITE) {
            let has_twin = |(&addr, page): (&u32, &Page)| {
                self.shared.copies_of(page.source, &(addr..addr + PAGE)).len() > 1
            };
            if pages().any(|(_, page)| !page.source.may_write || self.as_first_release) {
                return Err(Errno::EACCES.into());
            } else if pages().any(has_twin) {
                return self.refuse(Errno::EACCES, TWO_ADDRESSES);
            }
        }
        // The other users of an address must keep their rights.
        for (&addr, _) in pages().filter(|(_, page)| page.users > 1) {
            rights = rights | self.memory.space().rights(addr);
        }
        for (_, page) in self.shared.pages.range_mut(addrs) {
            page.may_differ |= rights.allow(Rights::WRITE);
        }
        Ok(rights)
    }

    /// Parts these addresses from their files, whoever uses them.
    pub(super) fn detach(&mut self, addrs: Range<u32>) {
        if let Err(error) = self.shared.write_back(addrs.clone()) {
            self.notice(format!(
                "what the guest stored in a mapping could not be written to its file ({error}); look at the disk"
            ));
        }
        for (addr, Page { source, .. }) in self.shared.pages.extract_if(addrs, |_, _| true) {
            self.shared.addresses.remove(&(source.file, source.index, addr));
        }
        self.shared.close_unused();
    }

    /// Shows the mappings of a file what was written to it, at `offset` or else up to its position.
    pub(super) fn after_write(
        &mut self,
        fd: u32,
        offset: Option<u64>,
        bytes: &[u8],
    ) -> Result<(), Stop> {
        if self.shared.files.is_empty() {
            return Ok(());
        }
        let (mut file, len) = (self.host_file(fd)?, bytes.len() as u64);
        let start =
            offset.map_or_else(|| file.stream_position().map(|end| end.saturating_sub(len)), Ok)?;
        self.overwrite(id(&file.metadata()?), start..start + len, |part| {
            &bytes[(part.start - start) as usize..(part.end - start) as usize]
        });
        Ok(())
    }

    /// Zeroes what the mappings of a file hold past its new length.
    pub(super) fn after_truncation(&mut self, before: &Metadata, len: u64) {
        let zeroes = |part: Range<u64>| &[0; PAGE as usize][..(part.end - part.start) as usize];
        if len < before.len() {
            self.overwrite(id(before), len..before.len(), zeroes);
        }
    }

    fn overwrite<'a>(
        &mut self,
        file: FileId,
        bytes: Range<u64>,
        contents: impl Fn(Range<u64>) -> &'a [u8],
    ) {
        for (offset, page) in self.shared.copies(file, bytes.clone()) {
            let part = bytes.start.max(offset)..bytes.end.min(offset + PAGE_BYTES);
            let (addr, new) = (page + (part.start - offset) as u32, contents(part));
            self.memory.space().write(addr, new);
            self.memory.wrote(addr..addr + new.len() as u32);
        }
    }

    /// Where a mapping of `len` bytes would be if the file's byte at `offset` were at `addr`.
    fn aligned_with(source: Source, len: u32, (offset, addr): (u64, u32)) -> Option<Range<u32>> {
        let start = (u64::from(addr) + source.index * PAGE_BYTES).checked_sub(offset)?;
        pages(u32::try_from(start).ok().filter(|&start| start != 0)?, len).ok()
    }

    /// The place at which a mapping has each of the `copies` where it is, and is otherwise free.
    fn common_place(&self, source: Source, len: u32, copies: &[(u64, u32)]) -> Option<Range<u32>> {
        let addrs = Self::aligned_with(source, len, copies[0])?;
        let agrees =
            |&copy: &(u64, u32)| Self::aligned_with(source, len, copy).as_ref() == Some(&addrs);
        let is_free = |addr: &u32| self.is_available(*addr..addr + PAGE);
        let taken = addrs.clone().step_by(PAGE as usize).filter(|addr| !is_free(addr)).count();
        (copies.iter().all(agrees) && taken == copies.len()).then_some(addrs)
    }

    /// A free place that continues another mapping of the file, so that a later one can span both.
    fn beside_others(&self, source: Source, len: u32) -> Option<Range<u32>> {
        let mut others = self.shared.addresses.range((source.file, 0, 0)..(source.file, !0, 0));
        let &(_, index, addr) = others.next()?;
        Self::aligned_with(source, len, (index * PAGE_BYTES, addr)).filter(|addrs| {
            WRITABLE_REGION.contains(&addrs.start) && self.is_available(addrs.clone())
        })
    }

    /// Unmaps `old` and `new`, and maps the file at `new`.
    fn replace(
        &mut self,
        old: Range<u32>,
        new: Range<u32>,
        rights: Rights,
        source: Source,
    ) -> Reply {
        let file = self.shared.files[&source.file].try_clone()?;
        self.unmap(old);
        self.unmap(new.clone());
        self.shared.files.insert(source.file, file);
        self.attach(new, rights, source)
    }

    /// Each page of `addrs` is free, or holds what it should already.
    fn attach(&mut self, addrs: Range<u32>, rights: Rights, first: Source) -> Reply {
        let before =
            |addr| self.shared.pages.contains_key(&addr).then(|| self.memory.space().rights(addr));
        let pages: Vec<_> =
            addrs.clone().step_by(PAGE as usize).map(|addr| (addr, before(addr))).collect();
        let index = |addr: u32| first.index + u64::from((addr - addrs.start) / PAGE);
        for run in pages.chunk_by(|one, next| one.1 == next.1) {
            let (start, before) = run[0];
            let part = start..start + run.len() as u32 * PAGE;
            self.map(part.clone(), rights | before.unwrap_or_default(), Backing::SharedFile);
            for &(addr, _) in run {
                let source = Source { index: index(addr), ..first };
                let page = self.shared.pages.entry(addr).or_insert(Page {
                    source,
                    users: 0,
                    may_differ: false,
                });
                page.users += 1;
                page.source.may_write |= source.may_write;
                page.may_differ |= rights.allow(Rights::WRITE);
                self.shared.addresses.insert((source.file, source.index, addr));
            }
            if before.is_none() {
                let (file, offset) = (&self.shared.files[&first.file], index(start) * PAGE_BYTES);
                copy_in(self.memory.space(), part, file, offset)?;
            }
        }
        Ok(addrs.start)
    }
}
