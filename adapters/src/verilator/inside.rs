//! The signals inside a Verilated board's cores, on their way to a wave file.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

#[derive(Debug, Default)]
struct Shared {
    is_dumping: AtomicBool,
    /// By core of the board.
    texts: Mutex<Vec<Vec<u8>>>,
}

/// What each core of a board dumps, as the text of a VCD file: its header once the board is open, and
/// then the changes in each cycle, as they stand before the clock rises.
#[derive(Clone, Debug, Default)]
pub struct Inside(Arc<Shared>);

impl Inside {
    /// The scopes around the core's top module.
    pub const SCOPES: [&str; 3] = ["coreswap_socket", "block", "inner"];

    /// Says whether the coming cycles are to be dumped. At first they are not.
    pub fn set_dumping(&self, is_dumping: bool) {
        self.0.is_dumping.store(is_dumping, Relaxed);
    }

    /// What the board's `index`th core has dumped since the last call.
    pub fn take(&self, index: usize) -> Vec<u8> {
        let mut texts = self.0.texts.lock().unwrap_or_else(PoisonError::into_inner);
        texts.get_mut(index).map(std::mem::take).unwrap_or_default()
    }

    pub(super) fn is_dumping(&self) -> bool {
        self.0.is_dumping.load(Relaxed)
    }

    pub(super) fn append(&self, index: usize, text: &[u8]) {
        let mut texts = self.0.texts.lock().unwrap_or_else(PoisonError::into_inner);
        let count = texts.len().max(index + 1);
        texts.resize(count, Vec::new());
        texts[index].extend(text);
    }
}

impl PartialEq for Inside {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Inside {}
