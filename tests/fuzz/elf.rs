//! Any file is either refused with a message, or loads.
#![no_main]

use coreswap_emu::elf::Program;
use coreswap_emu::system::{Launch, System};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let program = match Program::parse(bytes.to_vec()) {
        Ok(program) => program,
        Err(error) => return assert!(!error.to_string().is_empty()),
    };
    for bare in [false, true] {
        let mut launch = Launch::new(2);
        launch.bare = bare;
        if let Err(error) = System::new(&program, launch) {
            assert!(!error.to_string().is_empty());
        }
    }
});
