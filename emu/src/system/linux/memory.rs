//! Guest memory as system calls see it: checked, in the guest's byte order, and with every change
//! recorded for the caches.

use std::ops::Range;

use nix::errno::Errno;

use crate::isa::Arch;
use crate::memory::{PAGE, Rights, Space};
use crate::system::{DEVICE_PAGE, Effect};

const MAX_PATH: u32 = 4096;

/// A pointer or a size in 32 bits. A larger one becomes one that nothing can be mapped at or hold, with
/// the same alignment.
pub fn narrow(value: u64) -> u32 {
    u32::try_from(value).unwrap_or(value as u32 | !(PAGE - 1))
}

pub struct GuestMemory {
    space: Space,
    big_endian: bool,
    /// The bytes in a `long`, and in a pointer.
    pub long: usize,
    /// What the machine has not been told yet.
    pub changes: Vec<Effect>,
    /// How often instructions may have changed.
    pub code_changes: u64,
}

impl GuestMemory {
    pub fn new(space: Space, arch: Arch) -> Self {
        let (big_endian, long) = (arch.is_big_endian(), arch.word_bytes() as usize);
        Self { space, big_endian, long, changes: Vec::new(), code_changes: 0 }
    }

    pub fn space(&self) -> &Space {
        &self.space
    }

    pub fn check(&self, addr: u32, len: u32, needed: Rights) -> Result<(), Errno> {
        if len == 0 {
            return Ok(());
        }
        let end = addr.checked_add(len).filter(|&end| end <= DEVICE_PAGE).ok_or(Errno::EFAULT)?;
        let mut pages = (addr & !(PAGE - 1)..end).step_by(PAGE as usize);
        pages.all(|page| self.space.rights(page).allow(needed)).then_some(()).ok_or(Errno::EFAULT)
    }

    /// The caller bounds `len`.
    pub fn read(&self, addr: u32, len: usize) -> Result<Record, Errno> {
        self.check(addr, len as u32, Rights::READ)?;
        let mut record = self.record(len);
        self.space.read(addr, &mut record.bytes);
        Ok(record)
    }

    pub fn word(&self, addr: u32) -> Result<u32, Errno> {
        Ok(self.read(addr, 4)?.word(0))
    }

    pub fn pointer(&self, addr: u32) -> Result<u32, Errno> {
        Ok(self.read(addr, self.long)?.pointer(0))
    }

    /// A string without its terminator, no longer than a path may be.
    pub fn string(&self, addr: u32) -> Result<Vec<u8>, Errno> {
        let mut text = Vec::new();
        for addr in (0..MAX_PATH).map(|offset| addr.wrapping_add(offset)) {
            self.check(addr, 1, Rights::READ)?;
            match self.space.load(addr).to_le_bytes()[addr as usize % 4] {
                0 => return Ok(text),
                byte => text.push(byte),
            }
        }
        Err(Errno::ENAMETOOLONG)
    }

    pub fn write(&mut self, addr: u32, bytes: impl AsRef<[u8]>) -> Result<(), Errno> {
        let bytes = bytes.as_ref();
        self.check(addr, bytes.len() as u32, Rights::WRITE)?;
        if !bytes.is_empty() {
            self.space.write(addr, bytes);
            self.wrote(addr..addr + bytes.len() as u32);
        }
        Ok(())
    }

    /// Records a write that went straight to the space.
    pub fn wrote(&mut self, addrs: Range<u32>) {
        self.watch_code(&addrs);
        self.changes.push(Effect::Written(self.space.id(), addrs));
    }

    /// Writes a result that the guest may decline with a null pointer.
    pub fn write_optional(&mut self, addr: u32, bytes: impl AsRef<[u8]>) -> Result<(), Errno> {
        if addr == 0 { Ok(()) } else { self.write(addr, bytes) }
    }

    pub fn words(&self, words: &[u32]) -> Record {
        let mut record = self.record(4 * words.len());
        for (index, &word) in words.iter().enumerate() {
            record.put(4 * index, 4, word);
        }
        record
    }

    pub fn longs(&self, values: &[u64]) -> Record {
        let mut record = self.record(self.long * values.len());
        for (index, &value) in values.iter().enumerate() {
            record.put_long(self.long * index, value);
        }
        record
    }

    pub fn write_word(&mut self, addr: u32, word: u32) -> Result<(), Errno> {
        self.write(addr, self.words(&[word]))
    }

    /// A zeroed structure.
    pub fn record(&self, len: usize) -> Record {
        Record { bytes: vec![0; len], big_endian: self.big_endian, long: self.long }
    }

    /// Joins a 64-bit argument that came as two words in memory order.
    pub fn pair(&self, first: u32, second: u32) -> u64 {
        self.words(&[first, second]).get(0, 8)
    }

    pub fn protect(&mut self, pages: Range<u32>, rights: Rights) {
        self.watch_code(&pages);
        self.space.set_rights(pages.start, pages.end - pages.start, rights);
        self.remapped(pages);
    }

    pub fn zero(&mut self, pages: Range<u32>) {
        self.space.discard(pages.start, pages.end - pages.start);
        self.remapped(pages);
    }

    fn watch_code(&mut self, addrs: &Range<u32>) {
        let mut pages = (addrs.start & !(PAGE - 1)..addrs.end).step_by(PAGE as usize);
        self.code_changes +=
            u64::from(pages.any(|page| self.space.rights(page).allow(Rights::EXECUTE)));
    }

    fn remapped(&mut self, pages: Range<u32>) {
        self.watch_code(&pages);
        let repeated =
            matches!(self.changes.last(), Some(Effect::Remapped(_, last)) if *last == pages);
        if !pages.is_empty() && !repeated {
            self.changes.push(Effect::Remapped(self.space.id(), pages));
        }
    }
}

/// A structure in the guest's byte order.
pub struct Record {
    pub bytes: Vec<u8>,
    big_endian: bool,
    long: usize,
}

impl Record {
    pub fn get(&self, offset: usize, width: usize) -> u64 {
        let field = self.bytes[offset..offset + width].iter();
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        if self.big_endian { field.fold(0, append) } else { field.rev().fold(0, append) }
    }

    pub fn word(&self, offset: usize) -> u32 {
        self.get(offset, 4) as u32
    }

    pub fn long(&self, offset: usize) -> u64 {
        self.get(offset, self.long)
    }

    /// A pointer or a size.
    pub fn pointer(&self, offset: usize) -> u32 {
        narrow(self.long(offset))
    }

    pub fn put_long(&mut self, offset: usize, value: impl Into<u64>) -> &mut Self {
        self.put(offset, self.long, value)
    }

    /// Stores the low `width` bytes of `value`.
    pub fn put(&mut self, offset: usize, width: usize, value: impl Into<u64>) -> &mut Self {
        let field = &mut self.bytes[offset..offset + width];
        field.copy_from_slice(&value.into().to_le_bytes()[..width]);
        if self.big_endian {
            field.reverse();
        }
        self
    }
}

impl AsRef<[u8]> for Record {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
