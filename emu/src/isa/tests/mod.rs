//! What QEMU cannot judge, and what must hold without it.

mod bench;
mod every_isa;
mod mips;
mod ppc405;
mod riscv;
mod rv32;
