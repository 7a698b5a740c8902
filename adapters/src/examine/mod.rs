//! Small programs that show what a core in Verilog is really like, whatever its description says.

mod assembler;
mod probe;
mod rig;
mod self_check;

pub use probe::{CacheFault, probe};
pub use self_check::self_check;
