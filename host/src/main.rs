//! The `coreswap` command.

/// The copy engine is here so that a model can swap it with its twin in Verilog. The library leaves it
/// out, and so leaves its name free for a crate that starts from this example.
#[path = "../examples/device.rs"]
#[allow(dead_code, reason = "it has a `main` of its own")]
mod device;

fn main() -> std::process::ExitCode {
    let parts = coreswap::Parts::default().device("copy-engine", |_| device::CopyEngine::default());
    coreswap::main_with(parts)
}
