//! The FTDI chips, and the requests that set one up.

use Family::{Early, FullSpeed, HighSpeed};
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

/// In the index of [`request::FLOW_CONTROL`].
const RTS_CTS: u16 = 0x100;

/// How a chip takes its baud rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Family {
    /// The divisor's high bits are the whole index.
    Early,
    /// They are the index's high byte, above the channel.
    FullSpeed,
    /// Likewise, and there is a faster clock.
    HighSpeed,
}

#[derive(Debug)]
pub struct Chip {
    release: u16,
    pub name: &'static str,
    pub channels: u8,
    family: Family,
    fifo: bool,
}

#[rustfmt::skip]
const CHIPS: &[Chip] = &[
    Chip { release: 0x0400, name: "FT232B/FT245B", channels: 1, family: Early,     fifo: true },
    Chip { release: 0x0500, name: "FT2232D",       channels: 2, family: FullSpeed, fifo: true },
    Chip { release: 0x0600, name: "FT232R/FT245R", channels: 1, family: Early,     fifo: true },
    Chip { release: 0x0700, name: "FT2232H",       channels: 2, family: HighSpeed, fifo: true },
    Chip { release: 0x0800, name: "FT4232H",       channels: 4, family: HighSpeed, fifo: false },
    Chip { release: 0x0900, name: "FT232H",        channels: 1, family: HighSpeed, fifo: true },
    Chip { release: 0x1000, name: "FT-X",          channels: 1, family: FullSpeed, fifo: true },
    Chip { release: 0x2800, name: "FT2233HP",      channels: 2, family: HighSpeed, fifo: true },
    Chip { release: 0x2900, name: "FT4233HP",      channels: 4, family: HighSpeed, fifo: false },
    Chip { release: 0x3000, name: "FT2232HP",      channels: 2, family: HighSpeed, fifo: true },
    Chip { release: 0x3100, name: "FT4232HP",      channels: 4, family: HighSpeed, fifo: false },
    Chip { release: 0x3200, name: "FT233HP",       channels: 1, family: HighSpeed, fifo: true },
    Chip { release: 0x3300, name: "FT232HP",       channels: 1, family: HighSpeed, fifo: true },
    Chip { release: 0x3600, name: "FT4232HA",      channels: 4, family: HighSpeed, fifo: false },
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
                let index = if self.family == Early { high } else { high << 8 | index };
                requests.push(Control { index, ..needed(request::BAUD, code as u16) });
                requests.extend([needed(request::LINE, 8), needed(request::FLOW_CONTROL, 0)]);
            }
            Mode::Fifo if self.fifo => {}
            Mode::SyncFifo if self.fifo && self.family == HighSpeed && channel == 0 => {
                requests.push(needed(request::BIT_MODE, 0x40ff));
                // This mode has no such pins, yet FTDI's set-up for it selects their handshake.
                requests
                    .push(Control { index: RTS_CTS | index, ..needed(request::FLOW_CONTROL, 0) });
            }
            _ => return Err(lacks(format!("such FIFO on channel {letter}"), "mode")),
        }
        Ok(requests)
    }

    /// The requests that leave `channel` as its next user expects.
    pub fn restore(channel: u8) -> [Control; 4] {
        [
            (request::BIT_MODE, 0),
            (request::FLOW_CONTROL, 0),
            (request::EVENT_CHARACTER, 0),
            (request::LATENCY_TIMER, 16),
        ]
        .map(|(request, value)| Control {
            request,
            value,
            index: u16::from(channel) + 1,
            optional: true,
        })
    }

    /// The code of the divisor that comes within 3% of `baud`.
    fn divisor(&self, baud: u32) -> Option<u32> {
        const EIGHTHS: [u32; 8] = [0, 3, 2, 4, 1, 5, 6, 7];
        let fast = self.family == HighSpeed && baud >= 1200;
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
            // The divisor 2.625 needs bit 16.
            (0x0600, 0, 1_152_000, (0x4002, 0x0001)),
            (0x0500, 1, 1_152_000, (0x4002, 0x0102)),
            (0x1000, 0, 1_152_000, (0x4002, 0x0101)),
            (0x1000, 0, 1_000_000, (3, 0x0001)),
            (0x3600, 3, 12_000_000, (0, 0x0204)),
        ] {
            assert_eq!(last_of(release, channel, Mode::Uart { baud }, request::BAUD), Ok(expected));
        }
    }

    /// The rate that a chip makes of a request. Which chips do what is as in Linux's `ftdi_sio`.
    fn rate_of(release: u16, channel: u8, (value, index): (u16, u16)) -> f64 {
        let [low, mut high] = index.to_le_bytes();
        match release {
            0x0400 | 0x0600 => high = low,
            _ => assert_eq!(low, channel + 1),
        }
        let fraction = [0.0, 0.5, 0.25, 0.125, 0.375, 0.625, 0.75, 0.875];
        let divisor = match (value, high & 1) {
            (0, 0) => 1.0,
            (1, 0) => 1.5,
            (_, top) => {
                f64::from(value & 0x3fff)
                    + fraction[usize::from(top * 4) + usize::from(value >> 14)]
            }
        };
        let has_fast_clock = matches!(release, 0x0700..=0x0900 | 0x2800..);
        if has_fast_clock && high & 2 != 0 { 12e6 / divisor } else { 3e6 / divisor }
    }

    #[test]
    fn every_chip_runs_at_any_rate_that_it_accepts() {
        for &Chip { release, name, channels, .. } in CHIPS {
            let (channel, mut accepted) = (channels - 1, 0);
            for baud in (0..1100).map(|step| (300.0 * 1.01f64.powi(step)) as u32) {
                if let Ok(sent) = last_of(release, channel, Mode::Uart { baud }, request::BAUD) {
                    let rate = rate_of(release, channel, sent);
                    assert!((rate / f64::from(baud) - 1.0).abs() < 0.031, "{name}: {baud}, {rate}");
                    accepted += 1;
                }
            }
            assert!(accepted > 850, "{name} takes {accepted} rates");
        }
    }

    #[test]
    fn the_hp_and_ha_chips_are_set_up_as_their_h_chips_are() {
        let kin: [(u16, &[u16]); 3] = [
            (0x0700, &[0x2800, 0x3000]),
            (0x0800, &[0x2900, 0x3100, 0x3600]),
            (0x0900, &[0x3200, 0x3300]),
        ];
        let requests = |release| {
            let modes = [Mode::Uart { baud: 6_000_000 }, Mode::Fifo, Mode::SyncFifo];
            let chip = Chip::by_release(release).unwrap();
            [0, 1, 2, 3].map(|channel| modes.map(|mode| chip.set_up(channel, mode).ok()))
        };
        for (older, newer) in kin {
            newer.iter().for_each(|&newer| assert_eq!(requests(newer), requests(older)));
        }
    }

    #[test]
    fn only_the_synchronous_fifo_has_flow_control() {
        let uart = Mode::Uart { baud: 9600 };
        assert_eq!(last_of(0x0900, 0, Mode::SyncFifo, request::FLOW_CONTROL), Ok((0, 0x0101)));
        assert_eq!(last_of(0x0900, 0, uart, request::FLOW_CONTROL), Ok((0, 0x0001)));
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
