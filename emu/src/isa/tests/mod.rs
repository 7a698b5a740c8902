//! What QEMU cannot judge, and what must hold without it.

mod bench;
mod every_isa;
mod mips;
mod ppc405;
mod rv32;
