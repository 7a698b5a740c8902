//! The `coreswap` command.

fn main() {}
