//! What Linux tells about devices without anyone opening them.

use std::fs;
use std::path::{Path, PathBuf};

/// A folder of sysfs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Node(pub PathBuf);

impl Node {
    pub fn root() -> Self {
        Self("/sys".into())
    }

    pub fn join(&self, path: impl AsRef<Path>) -> Self {
        Self(self.0.join(path))
    }

    pub fn name(&self) -> String {
        self.0.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Sorted, and empty if the folder is missing.
    pub fn children(&self) -> Vec<Self> {
        let entries = fs::read_dir(&self.0).into_iter().flatten().flatten();
        let mut children: Vec<_> = entries.map(|entry| Self(entry.path())).collect();
        children.sort();
        children
    }

    pub fn text(&self, attribute: &str) -> Option<String> {
        Some(fs::read_to_string(self.0.join(attribute)).ok()?.trim().to_owned())
    }

    pub fn hex(&self, attribute: &str) -> Option<u64> {
        hex(&self.text(attribute)?)
    }

    /// The kernel driver that is bound to this device.
    pub fn driver(&self) -> Option<String> {
        fs::read_link(self.0.join("driver")).ok().map(|path| Self(path).name())
    }
}

pub fn hex(text: &str) -> Option<u64> {
    u64::from_str_radix(text.trim_start_matches("0x"), 16).ok()
}
