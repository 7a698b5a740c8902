//! The output bits by which the shell tells that a core in Verilog has stopped or gone wrong.

use coreswap_emu::cache::protocol::Side;
use coreswap_emu::ports::{Access, Requests, UNKNOWN_PC};
use coreswap_emu::{mailbox, system};
use coreswap_hdl::{address, fault, output_bit, outputs};

use super::Problem;
use crate::pins::{self, Outputs};

const ALARMS: u32 = output_bit::TRAP | output_bit::ICU_FAULT | output_bit::DCU_FAULT;

const _: () = assert!(
    address::NO_PC == UNKNOWN_PC
        && address::FIRMWARE == mailbox::FIRMWARE
        && address::MAILBOX == mailbox::MAILBOX
        && address::DOORBELL == mailbox::DOORBELL
        && address::DEVICES == system::DEVICE_PAGE
);

/// Fails if a core breaks its bus protocol. A trap becomes an access, so that it reaches the system
/// as other faults do: at a cycle that does not depend on how far the board has run ahead.
///
/// `numbers` are the model's for the cores.
#[inline(always)]
pub fn heed(cores: &mut [Outputs], numbers: &[usize]) -> Result<(), Problem> {
    for (words, &core) in cores.iter_mut().zip(numbers) {
        if words[outputs::CONTROL] & ALARMS != 0 {
            heed_one(words, core)?;
        }
    }
    Ok(())
}

#[cold]
fn heed_one(words: &mut Outputs, core: usize) -> Result<(), Problem> {
    let ports = [(Side::Instruction, output_bit::ICU_FAULT), (Side::Data, output_bit::DCU_FAULT)];
    for (port, field) in ports {
        match (words[outputs::CONTROL] & field) >> field.trailing_zeros() {
            0 => {}
            code => return Err(broken_protocol(core, port, code)),
        }
    }
    let access = Some(Access::halt(words[outputs::ICU_ADDRESS]));
    *words = pins::encode_requests(&Requests { fetch: None, access, pc: UNKNOWN_PC });
    Ok(())
}

/// `code` is one of [`fault`].
pub fn broken_protocol(core: usize, port: Side, code: u32) -> Problem {
    let what = describe(code);
    Problem::Protocol { core, port: if port == Side::Data { "data" } else { "instruction" }, what }
}

/// The breach that one of [`fault`] stands for.
pub fn describe(code: u32) -> &'static str {
    match code {
        fault::CHANGED => "a request changed before it was answered",
        fault::WRITING_FETCH => "a fetch is also a write",
        fault::STRAY_STROBE => "STB is high without CYC",
        fault::DROPPED_VALID => "a VALID fell before its READY",
        fault::MALFORMED => {
            "a transfer's size, alignment, burst, strobes or WLAST is not allowed, or one load takes \
             two of the device page's locks"
        }
        fault::WIDE_ADDRESS => {
            "a load or store is beyond the machine's 32 bits of address, as a program's wild pointer \
             may be"
        }
        fault::BROKEN_ATOMIC => {
            "an atomic access is one that docs/buses.md does not list, or another core took its line \
             half way"
        }
        _ => "its shell gives a reason that this coreswap does not know",
    }
}
