//! Loading and the system, driven mostly without cores, through hand-made programs and contexts.

mod bare;
mod calls;
mod driver;
mod elf;
mod image;
mod lockstep;
mod rv32;
mod threads;
