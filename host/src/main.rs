//! The `coreswap` command.

fn main() -> std::process::ExitCode {
    coreswap::main(std::env::args_os())
}
