//! The FTDI chips, and the requests that set one up.

use coreswap_hdl::link;

use crate::OpenError;

pub mod request {
    pub const RESET: u8 = 0x00;
    pub const FLOW_CONTROL: u8 = 0x02;
    pub const BAUD: u8 = 0x03;
    pub const LINE: u8 = 0x04;
    pub const EVENT_CHARACTER: u8 = 0x06;
    pub const LATENCY_TIMER: u8 = 0x09;
    pub const BIT_MODE: u8 = 0x0b;
}

/// What the chip's pins speak to the board.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Uart {
        baud: u32,
    },
    /// The asynchronous FIFO, which the EEPROM alone selects.
    Fifo,
    SyncFifo,
}

/// One control request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control {
    pub request: u8,
    pub value: u16,
    pub index: u16,
    /// Whether the link works on a chip that refuses it.
    pub optional: bool,
}

#[derive(Debug)]
pub struct Chip {
    release: u16,
    pub name: &'static str,
    pub channels: u8,
    high_speed: bool,
    fifo: bool,
}

#[rustfmt::skip]
const CHIPS: &[Chip] = &[
    Chip { release: 0x0400, name: "FT232B/FT245B", channels: 1, high_speed: false, fifo: true },
    Chip { release: 0x0500, name: "FT2232D",       channels: 2, high_speed: false, fifo: true },
    Chip { release: 0x0600, name: "FT232R/FT245R", channels: 1, high_speed: false, fifo: true },
    Chip { release: 0x0700, name: "FT2232H",       channels: 2, high_speed: true,  fifo: true },
    Chip { release: 0x0800, name: "FT4232H",       channels: 4, high_speed: true,  fifo: false },
    Chip { release: 0x0900, name: "FT232H",        channels: 1, high_speed: true,  fifo: true },
    Chip { release: 0x1000, name: "FT-X",          channels: 1, high_speed: false, fifo: true },
];

impl Chip {
    /// Boards change the product's number, but not `bcdDevice`.
    pub fn by_release(release: u16) -> Option<&'static Self> {
        CHIPS.iter().find(|chip| chip.release == release)
    }

    /// The requests that put `channel`, 0 for A, into `mode`.
    pub fn set_up(&self, channel: u8, mode: Mode) -> Result<Vec<Control>, OpenError> {
        let lacks = |lacks, option| OpenError::ChipLacks { chip: self.name, lacks, option };
        let letter = char::from(b'A' + channel);
        if channel >= self.channels {
            return Err(lacks(format!("channel {letter}"), "channel"));
        }
        let index = u16::from(channel) + 1;
        let needed = |request, value| Control { request, value, index, optional: false };
        let optional = |request, value| Control { optional: true, ..needed(request, value) };
        let mut requests = vec![
            needed(request::RESET, 0),
            // A programmer may have left the channel in another mode.
            optional(request::BIT_MODE, 0x00ff),
            // Which of these empties which direction depends on whom you ask.
            needed(request::RESET, 1),
            needed(request::RESET, 2),
            // A reply goes to the host at its closing flag, or else after 1 ms in place of 16.
            optional(request::EVENT_CHARACTER, 0x100 | u16::from(link::FLAG)),
            needed(request::LATENCY_TIMER, 1),
        ];
        match mode {
            Mode::Uart { baud } => {
                let code = self.divisor(baud);
                let code = code.ok_or_else(|| lacks(format!("rate near {baud} baud"), "baud"))?;
                let high = (code >> 16) as u16;
                let index =
                    if self.high_speed || self.channels > 1 { high << 8 | index } else { high };
                requests.push(Control { index, ..needed(request::BAUD, code as u16) });
                requests.extend([needed(request::LINE, 8), needed(request::FLOW_CONTROL, 0)]);
            }
            Mode::Fifo if self.fifo => {}
            Mode::SyncFifo if self.fifo && self.high_speed && channel == 0 => {
                requests.push(needed(request::BIT_MODE, 0x40ff));
            }
            _ => return Err(lacks(format!("such FIFO on channel {letter}"), "mode")),
        }
        Ok(requests)
    }

    /// The requests that leave `channel` as its next user expects.
    pub fn restore(channel: u8) -> [Control; 3] {
        [(request::BIT_MODE, 0), (request::EVENT_CHARACTER, 0), (request::LATENCY_TIMER, 16)].map(
            |(request, value)| Control {
                request,
                value,
                index: u16::from(channel) + 1,
                optional: true,
            },
        )
    }

    /// The code of the divisor that comes within 3% of `baud`.
    fn divisor(&self, baud: u32) -> Option<u32> {
        const EIGHTHS: [u32; 8] = [0, 3, 2, 4, 1, 5, 6, 7];
        let fast = self.high_speed && baud >= 1200;
        let clock: u32 = 8 * if fast { 12_000_000 } else { 3_000_000 };
        // Below 2, the only divisors are 1 and 1.5.
        let (eighths, code) = match (clock + baud / 2) / baud {
            ..10 => (8, 0),
            10..14 => (12, 1),
            eighths => {
                let eighths = eighths.clamp(16, 0x1_ffff);
                (eighths, (eighths / 8) | EIGHTHS[eighths as usize % 8] << 14)
            }
        };
        ((clock / eighths).abs_diff(baud) <= baud / 33).then_some(code | u32::from(fast) << 17)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn last_of(release: u16, channel: u8, mode: Mode, request: u8) -> Result<(u16, u16), String> {
        let requests = Chip::by_release(release).unwrap().set_up(channel, mode);
        let requests = requests.map_err(|error| error.to_string())?;
        let control = requests.iter().rfind(|control| control.request == request).unwrap();
        Ok((control.value, control.index))
    }

    #[test]
    fn rates_get_their_divisors() {
        for (release, channel, baud, expected) in [
            (0x0600, 0, 9600, (0x4138, 0)),
            (0x0600, 0, 115_200, (0x001a, 0)),
            (0x0400, 0, 921_600, (0x8003, 0)),
            (0x0600, 0, 2_000_000, (1, 0)),
            (0x0600, 0, 3_000_000, (0, 0)),
            (0x0700, 0, 115_200, (0xc068, 0x0201)),
            (0x0700, 1, 3_000_000, (4, 0x0202)),
            (0x0900, 0, 12_000_000, (0, 0x0201)),
        ] {
            assert_eq!(last_of(release, channel, Mode::Uart { baud }, request::BAUD), Ok(expected));
        }
    }

    #[test]
    fn only_the_synchronous_fifo_needs_a_bit_mode() {
        assert_eq!(last_of(0x0700, 0, Mode::SyncFifo, request::BIT_MODE), Ok((0x40ff, 1)));
        assert_eq!(last_of(0x0700, 1, Mode::Fifo, request::BIT_MODE), Ok((0x00ff, 2)));
        assert_eq!(last_of(0x0700, 1, Mode::Fifo, request::LATENCY_TIMER), Ok((1, 2)));
    }

    #[test]
    fn what_a_chip_lacks_is_refused() {
        for (release, channel, mode, message) in [
            (0x0600, 0, Mode::Uart { baud: 2_500_000 }, "no rate near 2500000 baud"),
            (0x0600, 0, Mode::Uart { baud: 12_000_000 }, "`baud=`"),
            (0x0600, 0, Mode::Uart { baud: 50 }, "`baud=`"),
            (0x0900, 1, Mode::Fifo, "FT232H has no channel B"),
            (0x0800, 0, Mode::Fifo, "`mode=`"),
            (0x0700, 1, Mode::SyncFifo, "`mode=`"),
        ] {
            let error = last_of(release, channel, mode, request::RESET).unwrap_err();
            assert!(error.contains(message), "{error}");
        }
    }
}
