//! A device's transfers, a line at a time.

use std::collections::VecDeque;
use std::ops::Range;

use coreswap_emu::cache::protocol::Line;
use coreswap_emu::memory::{PAGE, Rights, Space};
use coreswap_emu::system::DEVICE_PAGE;

use super::Transfer;

pub struct Dma {
    line_size: u32,
    /// Oldest first, each with the memory that it is for.
    queue: VecDeque<(Transfer, Space)>,
    /// How many bytes of the oldest have moved.
    moved: usize,
    pub bytes_read: u64,
    pub bytes_written: u64,
}

impl Dma {
    pub fn new(line_size: u32) -> Self {
        Self { line_size, queue: VecDeque::new(), moved: 0, bytes_read: 0, bytes_written: 0 }
    }

    /// Fails with the first address that the guest itself could not use so.
    pub fn add(&mut self, transfer: Transfer, space: &Space) -> Result<(), u32> {
        let right = if transfer.is_write { Rights::WRITE } else { Rights::READ };
        let end = transfer.addr.saturating_add(transfer.data.len() as u32);
        let mut pages = (transfer.addr & !(PAGE - 1)..end).step_by(PAGE as usize);
        let is_bad = |&page: &u32| page >= DEVICE_PAGE || !space.rights(page).allow(right);
        if let Some(page) = pages.find(is_bad).filter(|_| !transfer.data.is_empty()) {
            return Err(page.max(transfer.addr));
        }
        self.queue.push_back((transfer, space.clone()));
        Ok(())
    }

    /// The line that it needs next, and whether to write it.
    pub fn next_line(&self) -> Option<(Line, bool)> {
        let (transfer, space) = self.queue.front().filter(|(it, _)| self.moved < it.data.len())?;
        let addr = (transfer.addr + self.moved as u32) & !(self.line_size - 1);
        Some((Line { space: space.id(), addr }, transfer.is_write))
    }

    /// Moves what the oldest transfer has in that line.
    pub fn move_line(&mut self) {
        let offset = self.queue.front().map_or(0, |(it, _)| it.addr + self.moved as u32);
        self.move_bytes((self.line_size - offset % self.line_size) as usize);
    }

    /// Moves up to so many bytes of the oldest transfer. Returns what it wrote, and in which space.
    pub fn move_bytes(&mut self, most: usize) -> Option<(u16, Range<u32>)> {
        let (Transfer { addr, data, is_write }, space) = self.queue.front_mut()?;
        let (first, len) = (*addr + self.moved as u32, most.min(data.len() - self.moved));
        let part = &mut data[self.moved..][..len];
        self.moved += len;
        if *is_write {
            space.write(first, part);
            self.bytes_written += len as u64;
        } else {
            space.read(first, part);
            self.bytes_read += len as u64;
        }
        is_write.then(|| (space.id(), first..first + len as u32))
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn has_complete(&self) -> bool {
        self.queue.front().is_some_and(|(transfer, _)| self.moved == transfer.data.len())
    }

    pub fn take_complete(&mut self) -> Option<Transfer> {
        let (transfer, _) = self.has_complete().then(|| self.queue.pop_front())??;
        self.moved = 0;
        Some(transfer)
    }
}
