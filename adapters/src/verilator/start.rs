//! Catches the two slips in a core's description that would otherwise look like a faulty guest.

use coreswap_hdl::{address, inputs, output_bit, outputs, register};

use super::BuildError;
use crate::{Batch, Driver};

/// Time for a core to clear its memories after reset.
pub const LONGEST_START: u32 = 65_535;

/// Clocks the first core up to its first request, and answers nothing. Whoever uses the board
/// next resets it.
pub fn check(board: &mut dyn Driver) -> Result<(), BuildError> {
    let mut batch = Batch::default();
    batch.write(register::RESET, &[1]).write(register::INPUTS, &[0; inputs::WORDS]);
    batch.write(register::RUN, &[0]);
    let (mut reply, mut left) = ([0; 1 + outputs::WORDS], LONGEST_START);
    loop {
        // A `$finish` is the run's to report.
        if board.exchange(batch.read(register::RAN, reply.len()), &mut reply).is_err() {
            return Ok(());
        }
        let [ran, pins @ ..] = reply;
        let control = pins[outputs::CONTROL];
        let (fetched, loaded) = (pins[outputs::ICU_ADDRESS], pins[outputs::DCU_ADDRESS]);
        if control & output_bit::ICU_REQUEST != 0 && fetched != address::FIRMWARE {
            return Err(BuildError::WrongStart(fetched));
        }
        // Without a pin that tells them apart, a fetch from RAM looks like a load.
        if control & output_bit::DCU_REQUEST != 0 && loaded < address::DEVICES {
            return Err(BuildError::WrongStart(loaded));
        }
        left = left.saturating_sub(ran);
        match (control & !output_bit::DCU_BYTES, left) {
            (0, 0) => return Err(BuildError::NoStart(LONGEST_START)),
            (0, _) => batch = Batch::default(),
            _ => return Ok(()),
        }
        batch.write(register::RUN, &[left]);
    }
}
