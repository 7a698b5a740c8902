//! Loading and the system, driven without cores through hand-made programs and contexts.

mod bare;
mod calls;
mod driver;
mod elf;
mod image;
mod threads;
