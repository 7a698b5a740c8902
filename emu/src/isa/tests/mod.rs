//! What QEMU cannot judge, and what must hold without it. Instruction words come from GNU as.

mod bench;
mod every_isa;
mod mips;
mod ppc405;
