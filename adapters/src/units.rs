//! Function units on their way to a board: a short text, of which the board reports a checksum.

use coreswap_emu::inorder::CoreParams;
use coreswap_emu::units::{Method, UnitSpec, Units};
use coreswap_hdl::register;

use crate::{Batch, Driver, DriverError};

/// The words of `UNITS_TEXT`.
const WINDOW: usize = 0x1000;
/// Few enough for a batch on any link.
const WORDS_IN_A_TRIP: usize = 64;
/// No table holds this.
const SEPARATOR: char = ';';

/// The method, the counts, then the tables. The default units need no text.
pub fn encode(spec: &UnitSpec) -> Vec<u8> {
    if *spec == UnitSpec::default() {
        return Vec::new();
    }
    let mut fields = vec![spec.method.name().to_owned()];
    fields.extend(spec.counts.map(|count| count.to_string()));
    fields.extend(spec.tables.clone());
    fields.join(&SEPARATOR.to_string()).into_bytes()
}

fn decode(text: &[u8]) -> Option<UnitSpec> {
    let (mut fields, mut spec) = (str::from_utf8(text).ok()?.split(SEPARATOR), UnitSpec::default());
    let name = fields.next()?;
    spec.method = Method::ALL.into_iter().find(|method| method.name() == name)?;
    for count in &mut spec.counts {
        *count = fields.next()?.parse().ok()?;
    }
    for table in &mut spec.tables {
        *table = fields.next()?.into();
    }
    fields.next().is_none().then_some(spec)
}

/// 0 for no text.
pub fn checksum(text: &[u8]) -> u32 {
    crc32fast::hash(text)
}

/// Fills `UNITS_TEXT`. A text too long for it is cut, which its checksum then shows.
pub fn send(driver: &mut dyn Driver, text: &[u8]) -> Result<(), DriverError> {
    let word = |bytes: &[u8]| bytes.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte));
    let words: Vec<_> = text.chunks(4).map(word).take(WINDOW).collect();
    let addresses = (register::UNITS_TEXT..=u16::MAX).step_by(WORDS_IN_A_TRIP);
    for (address, words) in addresses.zip(words.chunks(WORDS_IN_A_TRIP)) {
        driver.exchange(Batch::default().write(address, words), &mut [])?;
    }
    Ok(())
}

/// An emulated board's registers for its units.
#[derive(Default)]
pub struct UnitRegisters {
    text: Vec<[u8; 4]>,
    /// `UNITS_LENGTH`.
    pub length: u32,
    /// `UNITS_CHECKSUM`.
    pub checksum: u32,
}

impl UnitRegisters {
    /// Takes a write to `UNITS_TEXT` or beyond.
    pub fn write(&mut self, address: u16, value: u32) {
        self.text.resize(WINDOW, [0; 4]);
        if let Some(word) = self.text.get_mut(usize::from(address - register::UNITS_TEXT)) {
            *word = value.to_le_bytes();
        }
    }

    /// The units that the text describes, or the default ones if it is unusable.
    pub fn build(&mut self, params: CoreParams) -> Units {
        let text = self.text.as_flattened().get(..self.length as usize).unwrap_or_default();
        let units = decode(text).and_then(|spec| Units::new(&spec, params).ok());
        self.checksum = if units.is_some() { checksum(text) } else { 0 };
        units.unwrap_or_else(|| Units::standard(params))
    }
}

#[cfg(test)]
mod tests {
    use coreswap_emu::isa::Arch;

    use super::*;
    use crate::EmulatedBoard;

    fn checksum_after(board: &mut EmulatedBoard, text: &[u8]) -> u32 {
        send(board, text).unwrap();
        let (mut batch, mut reply) = (Batch::default(), [0]);
        batch.write(register::UNITS_LENGTH, &[text.len() as u32]).write(register::RESET, &[1]);
        board.exchange(batch.read(register::UNITS_CHECKSUM, 1), &mut reply).unwrap();
        reply[0]
    }

    #[test]
    fn a_board_reports_only_the_units_that_it_built() {
        let stored = "crt;4;1;2;A;M;D*latency;a;b;c;d;e;f;g;h;i;j;k;l";
        let spec = decode(stored.as_bytes()).unwrap();
        assert_eq!((spec.method, spec.counts, &*spec.tables[14]), (Method::Crt, [4, 1, 2], "l"));
        assert_eq!(encode(&spec), stored.as_bytes());

        let mut board = EmulatedBoard::new(Arch::Mips, 1);
        let too_long = stored.to_owned() + &" ".repeat(4 * WINDOW);
        for unusable in ["", "crt;4", &stored.replace('M', "M*0"), &too_long] {
            assert_eq!(checksum_after(&mut board, stored.as_bytes()), checksum(stored.as_bytes()));
            assert_eq!(checksum_after(&mut board, unusable.as_bytes()), 0);
        }
    }
}
