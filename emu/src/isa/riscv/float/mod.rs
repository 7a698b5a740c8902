//! F and D. Their registers and `fcsr` lie in the register file, after the general ones.

mod calculation;
mod decode;
mod execute;

pub use calculation::{Calculation, Function, boxed};
pub use decode::decode;
pub use execute::{
    await_all, can_access, charge, load, read_csr, store, try_calculate, uses_fcsr, wake, write_csr,
};

pub const F0: u8 = 64;
pub const FCSR: u8 = F0 + 32;
