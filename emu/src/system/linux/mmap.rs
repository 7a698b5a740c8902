//! The calls that change the address space. Pages that are not mapped always hold zeroes.

use std::ops::Range;

use nix::errno::Errno;

use super::areas::Backing;
use super::shared::{Source, copy_in};
use super::start::{MAP_REGIONS, STACK, STACK_AND_GAP};
use super::{Args, Process, Reply, Stop};
use crate::memory::{PAGE, Rights};
use crate::system::DEVICE_PAGE;

const MAP_TYPE: u32 = 0xf;
const MAP_PRIVATE: u32 = 2;
const MAP_FIXED: u32 = 0x10;
const MAP_FIXED_NOREPLACE: u32 = 0x10_0000;
const PROT_GROWSDOWN: u32 = 0x100_0000;
const MREMAP_MAYMOVE: u32 = 1;
const MREMAP_FIXED: u32 = 2;
const MADV_DONTNEED: u32 = 4;

impl Process {
    pub(super) fn brk(&mut self, [wanted, ..]: Args) -> Reply {
        if (self.heap.start..=DEVICE_PAGE).contains(&wanted) {
            let (old, new) = (self.heap.end.next_multiple_of(PAGE), wanted.next_multiple_of(PAGE));
            if new <= old {
                self.unmap(new..old);
            } else if self.is_available(old..new) {
                self.map(old..new, Rights::READ | Rights::WRITE, Backing::Anonymous);
            } else {
                return Ok(self.heap.end);
            }
            self.heap.end = wanted;
        }
        Ok(self.heap.end)
    }

    pub(super) fn mmap(&mut self, args: Args) -> Reply {
        let offset = self.argument(5);
        if !offset.is_multiple_of(PAGE.into()) {
            return Err(Errno::EINVAL.into());
        }
        self.map_from(args, offset / u64::from(PAGE))
    }

    pub(super) fn mmap2(&mut self, args @ [.., first_page]: Args) -> Reply {
        self.map_from(args, first_page.into())
    }

    fn map_from(&mut self, [addr, len, protection, flags, fd, _]: Args, first_page: u64) -> Reply {
        if len == 0 || !(1..=3).contains(&(flags & MAP_TYPE)) {
            return Err(Errno::EINVAL.into());
        }
        let (rights, is_private) = (rights(protection), flags & MAP_TYPE == MAP_PRIVATE);
        let anonymous = flags & self.abi.map_anonymous != 0;
        let Some(file) = (if anonymous { None } else { self.files.get(fd)?.mappable()? }) else {
            let pages = self.place(addr, len, flags)?;
            self.unmap(pages.clone());
            self.map(
                pages.clone(),
                rights,
                if is_private { Backing::Anonymous } else { Backing::Kept },
            );
            return Ok(pages.start);
        };
        if first_page > (i64::MAX as u64 - u64::from(len)) / u64::from(PAGE) {
            return Err(Errno::EOVERFLOW.into());
        }
        let pages = self.place(addr, len, flags)?;
        if !is_private {
            let source = Source {
                file: self.shared.open(&file)?,
                index: first_page,
                may_write: file.may_write,
            };
            let is_fixed = flags & (MAP_FIXED | MAP_FIXED_NOREPLACE) != 0;
            let mapped = self.map_shared(pages, is_fixed, rights, source);
            self.shared.close_unused();
            return mapped;
        }
        self.unmap(pages.clone());
        self.map(pages.clone(), rights, Backing::Kept);
        let offset = first_page * u64::from(PAGE);
        self.shared.before_read(&file.file, Some(offset), pages.len())?;
        copy_in(self.memory.space(), pages.clone(), &file.file, offset)?;
        if rights.allow(Rights::EXECUTE) {
            self.program.note_library(pages.clone(), &file.path, offset);
        }
        Ok(pages.start)
    }

    pub(super) fn munmap(&mut self, [addr, len, ..]: Args) -> Reply {
        let pages = pages(addr, len).ok().filter(|_| len > 0).ok_or(Errno::EINVAL)?;
        self.shared.leave(pages).into_iter().for_each(|part| self.unmap(part));
        Ok(0)
    }

    pub(super) fn mprotect(&mut self, [addr, len, protection, ..]: Args) -> Reply {
        let (mut pages, rights) = (self.mapped(addr, len)?, rights(protection));
        if protection & PROT_GROWSDOWN != 0 && STACK.contains(&addr) {
            pages = self.mapped(STACK.start, pages.end - STACK.start)?;
        }
        let rights = self.protect_shared(pages.clone(), rights)?;
        self.memory.protect(pages, rights);
        Ok(0)
    }

    pub(super) fn madvise(&mut self, [addr, len, advice, ..]: Args) -> Reply {
        for (part, backing) in self.areas.within(self.mapped(addr, len)?) {
            if advice == MADV_DONTNEED && backing == Backing::Anonymous {
                self.memory.zero(part);
            }
        }
        Ok(0)
    }

    pub(super) fn msync(&mut self, [addr, len, ..]: Args) -> Reply {
        self.shared.write_back(self.mapped(addr, len)?)?;
        Ok(0)
    }

    pub(super) fn mremap(&mut self, [addr, old_len, new_len, flags, target, _]: Args) -> Reply {
        let known = [0, MREMAP_MAYMOVE, MREMAP_MAYMOVE | MREMAP_FIXED].contains(&flags);
        if !known || old_len == 0 || new_len == 0 || !addr.is_multiple_of(PAGE) {
            return Err(Errno::EINVAL.into());
        }
        let old = pages(addr, old_len).map_err(|_| Errno::EFAULT)?;
        let whole = self.areas.within(old.clone()).next().filter(|(part, _)| *part == old);
        let (_, backing) = whole.ok_or(Errno::EFAULT)?;
        let rights_at = |page| self.memory.space().rights(page);
        let rights = rights_at(addr);
        let only_shrinks = new_len <= old.end - old.start && flags & MREMAP_FIXED == 0;
        // To Linux, pages with other rights are another mapping.
        if !only_shrinks && old.clone().step_by(PAGE as usize).any(|page| rights_at(page) != rights)
        {
            return Err(Errno::EFAULT.into());
        }
        if backing == Backing::SharedFile && !only_shrinks {
            let new = match flags {
                0 => pages(addr, new_len)
                    .ok()
                    .filter(|new| self.is_available(old.end..new.end))
                    .ok_or(Errno::ENOMEM)?,
                MREMAP_MAYMOVE => self.place(0, new_len, 0)?,
                _ => pages(target, new_len).map_err(|_| Errno::EINVAL)?,
            };
            return self.remap_shared(old, new, rights);
        }
        if new_len > old.end - old.start && backing != Backing::Anonymous {
            let text = "mremap cannot grow a private mapping of a file or a shared anonymous one, and the guest got ENOMEM";
            return self.refuse(Errno::ENOMEM, text);
        }
        let new = if flags & MREMAP_FIXED != 0 {
            let apart = |new: &Range<u32>| new.end <= old.start || old.end <= new.start;
            pages(target, new_len).ok().filter(apart).ok_or(Errno::EINVAL)?
        } else {
            match pages(addr, new_len) {
                Ok(new) if new.end <= old.end => {
                    self.shared
                        .leave(new.end..old.end)
                        .into_iter()
                        .for_each(|part| self.unmap(part));
                }
                Ok(new) if self.is_available(old.end..new.end) => {
                    self.map(old.end..new.end, rights, backing);
                }
                _ if flags == 0 => return Err(Errno::ENOMEM.into()),
                _ => {
                    let new = self.place(0, new_len, 0)?;
                    return Ok(self.relocate(old, new, rights, backing));
                }
            }
            return Ok(addr);
        };
        Ok(self.relocate(old, new, rights, backing))
    }

    /// Maps free pages.
    pub(super) fn map(&mut self, pages: Range<u32>, rights: Rights, backing: Backing) {
        self.areas.insert(pages.clone(), backing);
        self.memory.protect(pages, rights);
    }

    pub(super) fn unmap(&mut self, pages: Range<u32>) {
        self.detach(pages.clone());
        self.program.forget_libraries(&pages);
        for (part, _) in self.areas.within(pages.clone()) {
            self.memory.zero(part.clone());
            self.memory.protect(part, Rights::NONE);
        }
        self.areas.remove(pages);
    }

    fn relocate(&mut self, old: Range<u32>, new: Range<u32>, rights: Rights, to: Backing) -> u32 {
        self.unmap(new.clone());
        self.map(new.clone(), rights, to);
        let space = self.memory.space();
        for (from, to) in old.clone().step_by(4).zip(new.clone().step_by(4)) {
            // Skipping zeroes leaves untouched pages unallocated.
            match space.load(from) {
                0 => {}
                lanes => space.store(to, lanes, !0),
            }
        }
        self.unmap(old);
        new.start
    }

    fn place(&mut self, addr: u32, len: u32, flags: u32) -> Result<Range<u32>, Stop> {
        match self.find_place(addr, len, flags) {
            Err(Errno::ENOMEM) if self.is_wide() => self.refuse(
                Errno::ENOMEM,
                "a mapping does not fit under the 4 GiB limit of a guest's addresses, and the guest got \
                 ENOMEM; use a smaller input, or fewer or smaller thread stacks",
            ),
            found => Ok(found?),
        }
    }

    fn find_place(&self, addr: u32, len: u32, flags: u32) -> Result<Range<u32>, Errno> {
        if flags & (MAP_FIXED | MAP_FIXED_NOREPLACE) != 0 {
            let pages = pages(addr, len)?;
            let taken = flags & MAP_FIXED_NOREPLACE != 0 && !self.areas.is_free(pages.clone());
            return if taken { Err(Errno::EEXIST) } else { Ok(pages) };
        }
        let len = len.checked_next_multiple_of(PAGE).ok_or(Errno::ENOMEM)?;
        let hinted = pages(addr & !(PAGE - 1), len)
            .is_ok_and(|pages| addr >= MAP_REGIONS[0].start && self.is_available(pages));
        let search =
            || MAP_REGIONS.into_iter().find_map(|region| self.areas.find_free(region, len));
        let start = hinted.then_some(addr & !(PAGE - 1)).or_else(search).ok_or(Errno::ENOMEM)?;
        Ok(start..start + len)
    }

    pub(super) fn is_available(&self, pages: Range<u32>) -> bool {
        let off_stack = pages.end <= STACK_AND_GAP.start || STACK_AND_GAP.end <= pages.start;
        off_stack && self.areas.is_free(pages)
    }

    fn mapped(&self, addr: u32, len: u32) -> Result<Range<u32>, Errno> {
        let pages = pages(addr, len)?;
        if self.areas.is_mapped(pages.clone()) { Ok(pages) } else { Err(Errno::ENOMEM) }
    }
}

pub(super) fn pages(addr: u32, len: u32) -> Result<Range<u32>, Errno> {
    if !addr.is_multiple_of(PAGE) {
        return Err(Errno::EINVAL);
    }
    let end = addr.checked_add(len).filter(|&end| end <= DEVICE_PAGE).ok_or(Errno::ENOMEM)?;
    Ok(addr..end.next_multiple_of(PAGE))
}

/// As on the real processors, a page that allows anything can be read.
fn rights(protection: u32) -> Rights {
    match Rights::from_bits(protection) {
        Rights::NONE => Rights::NONE,
        rights => rights | Rights::READ,
    }
}
