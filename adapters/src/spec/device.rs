//! The `backend` of a model's device.

use std::path::{self, Path, PathBuf};

use coreswap_hdl::Block;

use super::{Backend, SpecError};

impl Backend {
    /// Reads the backend of a device, whose relative path starts from `folder`. The result is
    /// written with the whole path, so that it means the same from any folder.
    pub fn of_device(text: &str, folder: &Path) -> Result<Self, SpecError> {
        let (head, options) = text.split_at(text.find(',').unwrap_or(text.len()));
        let (name, place) = head.trim().split_once(':').unwrap_or((head.trim(), ""));
        if matches!(name, "soft" | "emu" | "replay") {
            return Err(SpecError::HoldsCores(name.to_owned()));
        }
        let is_path = match name {
            "verilator" => !Block::is_built_in(place),
            _ => matches!(name, "mmap" | "serial" | "socket"),
        };
        let whole = path::absolute(folder.join(place)).ok();
        let parsed = match whole.filter(|_| is_path && !place.is_empty()) {
            None => text.parse(),
            Some(whole) => {
                let path = if name == "socket" { shortened(&whole) } else { whole.clone() };
                let head = format!("{name}:{}", path.display());
                let parsed = Self::from_parts(text, &head, options.split(',').skip(1));
                // A comma in a folder's name would read as the start of an option.
                let whole = whole.to_str().filter(|whole| !whole.contains(','));
                let text =
                    whole.map_or(text.to_owned(), |whole| format!("{name}:{whole}{options}"));
                parsed.map(|backend| Self { text, ..backend })
            }
        };
        let backend = parsed.map_err(|error| match error {
            SpecError::NotACore(_) => SpecError::NotADevice(place.to_owned()),
            other => other,
        })?;
        match backend.block() {
            Some(block) if !block.is_device() => Err(SpecError::NotADevice(place.to_owned())),
            _ if backend.names_cores() => Err(SpecError::CoresOfDevice),
            _ => Ok(backend),
        }
    }
}

/// From the working folder, if it is within that. A socket's path may have only about 100 bytes.
fn shortened(path: &Path) -> PathBuf {
    let here = std::env::current_dir().unwrap_or_default();
    path.strip_prefix(here).unwrap_or(path).to_owned()
}
