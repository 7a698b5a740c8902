//! Verilog that comes inside coreswap, which a description lists as `coreswap:NAME`.

use std::io;
use std::path::Path;

const PREFIX: &str = "coreswap:";

macro_rules! shipped {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../../cores/", $name)))),*]
    };
}

/// By their paths from `hdl/cores`.
const FILES: &[(&str, &str)] = shipped!["copy_engine.v", "cva6_axi.sv"];

pub fn is_meant(path: &Path) -> bool {
    path.to_str().is_some_and(|name| name.starts_with(PREFIX))
}

pub fn text(path: &Path) -> io::Result<&'static str> {
    let found = FILES.iter().find(|(name, _)| path == Path::new(&format!("{PREFIX}{name}")));
    found.map(|(_, text)| *text).ok_or_else(|| {
        let names: Vec<_> = FILES.iter().map(|(name, _)| *name).collect();
        io::Error::other(format!("coreswap ships only {}", names.join(", ")))
    })
}
