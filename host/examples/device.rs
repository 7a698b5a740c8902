//! The `coreswap` command with a device: an engine that copies memory.
//!
//! `cargo run --release --example device -- run ./my-program --model copy.toml`, with this model:
//!
//! ```toml
//! [[device]]
//! name = "copy"
//! kind = "copy-engine"
//! base = 0xF100_0000
//! size = "4KiB"
//! ```
//!
//! With `backend = "verilator:copy-engine"` in place of its `kind`, the same engine is in Verilog, and
//! takes the same cycles.

use coreswap::parts::{Context, Counters, Device, Model, Parts, Register, Transfer};

// Its registers, which take whole words only. They can be read at any time, and written while it is idle.
const SOURCE: u32 = 0x0;
const DESTINATION: u32 = 0x4;
/// A write starts a copy of so many bytes. It reads as those that are left, and so as 0 when idle.
const LENGTH: u32 = 0x8;
/// 1 from the end of a copy until it is written, as is the interrupt of the core that last used the engine.
const DONE: u32 = 0xc;

const BURST: u32 = 256;

/// The engine. The plain `coreswap` command has it too, but without `copy.burst`.
#[derive(Clone)]
pub struct CopyEngine {
    /// Bytes that it reads before it writes them.
    burst: u32,
    source: u32,
    destination: u32,
    left: u32,
    done: bool,
    copies: u64,
}

impl Default for CopyEngine {
    fn default() -> Self {
        Self { burst: BURST, source: 0, destination: 0, left: 0, done: false, copies: 0 }
    }
}

impl CopyEngine {
    fn new(model: &Model) -> Self {
        Self { burst: model.get("copy.burst") as u32, ..Self::default() }
    }

    fn next_burst(&mut self, context: &mut Context) {
        self.done = self.left == 0;
        context.set_interrupt(self.done);
        if self.done {
            self.copies += 1;
        } else {
            context.read_memory(self.source, self.left.min(self.burst) as usize);
        }
    }
}

impl Device for CopyEngine {
    fn read(&mut self, register: Register, _: &mut Context) -> u32 {
        match register.offset {
            _ if register.size != 4 => 0,
            SOURCE => self.source,
            DESTINATION => self.destination,
            LENGTH => self.left,
            DONE => self.done.into(),
            _ => 0,
        }
    }

    fn write(&mut self, register: Register, value: u32, context: &mut Context) {
        match register.offset {
            _ if register.size != 4 || self.left != 0 => {}
            SOURCE => self.source = value,
            DESTINATION => self.destination = value,
            LENGTH => {
                self.left = value;
                self.next_burst(context);
            }
            DONE => {
                self.done = false;
                context.set_interrupt(false);
            }
            _ => {}
        }
    }

    fn is_single_ported(&self) -> bool {
        true
    }

    fn transferred(&mut self, transfer: Transfer, context: &mut Context) {
        if !transfer.is_write {
            return context.write_memory(self.destination, transfer.data);
        }
        let bytes = transfer.data.len() as u32;
        self.source = self.source.wrapping_add(bytes);
        self.destination = self.destination.wrapping_add(bytes);
        self.left -= bytes;
        self.next_burst(context);
    }

    fn report(&self, counters: &mut Counters) {
        counters.add("copies", self.copies);
    }
}

fn parts() -> Parts {
    Parts::default()
        .key(
            "copy.burst",
            BURST.into(),
            1..=65536,
            "Bytes that a copy engine reads before it writes them",
        )
        .device("copy-engine", CopyEngine::new)
}

fn main() -> std::process::ExitCode {
    coreswap::main_with(parts())
}

#[test]
fn keeps_the_contract() {
    coreswap::contract::device(&parts(), "copy-engine", 4096).unwrap();
}
