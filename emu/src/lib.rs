//! Instruction sets, the in-order core, guest memory and the system that guests run on.

pub mod inorder;
pub mod isa;
pub mod mailbox;
pub mod memory;
pub mod ports;
pub mod system;
