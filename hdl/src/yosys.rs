//! What `wrap` and the bitstreams share in calling Yosys.

use std::io;
use std::os::unix::fs::symlink;
use std::path::{self, Path, PathBuf};

use crate::Tool;

pub const YOSYS: Tool = Tool { name: "yosys", install: "apt install yosys" };

/// The Verilog front end's options for these folders, each after a space. Yosys splits its options
/// at spaces, whatever the quotes, so it gets links that are made in `work`.
pub fn include_options(folders: &[PathBuf], work: &Path) -> io::Result<String> {
    let option = |(index, folder): (usize, &PathBuf)| {
        let link = work.join(format!("include{index}"));
        symlink(path::absolute(folder)?, &link)?;
        Ok(format!(" -I{}", link.display()))
    };
    folders.iter().enumerate().map(option).collect()
}
