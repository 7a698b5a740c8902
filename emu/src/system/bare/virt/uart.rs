//! A 16550 UART on the standard streams. It sends at once, whatever the divisor.
//!
//! One register tells both whether a byte can be sent and whether one has come. A program that only prints
//! must not wait for input, and a run must not depend on when the host's input comes. So a line is read
//! only once a core has asked several times in a row without sending.

use std::collections::VecDeque;

use crate::system::bare::call::{CHUNK, Call, Stop};
use crate::system::streams::Sink;

pub const BASE: u32 = 0x1000_0000;
pub const SIZE: u32 = 8;

const DATA: u32 = 0;
const IER: u32 = 1;
/// IIR to loads, and FCR to stores.
const IIR_FCR: u32 = 2;
const LCR: u32 = 3;
const MCR: u32 = 4;
const LSR: u32 = 5;
const MSR: u32 = 6;

const IER_RECEIVED: u8 = 0x01;
const IER_SENT: u8 = 0x02;
const LCR_DIVISOR: u8 = 0x80;
const MCR_LOOPBACK: u8 = 0x10;
const LSR_IDLE: u8 = 0x60;
/// Carrier, data set ready and clear to send.
const MSR_CONNECTED: u8 = 0xb0;
const FIFO_BYTES: usize = 16;

/// The looks at the status, with nothing sent or received, that show a core to be waiting for input.
const WAITING: u32 = 4;
const WAITING_IN_VAIN: u32 = 100_000;

pub struct Uart {
    received: VecDeque<u8>,
    has_input_ended: bool,
    /// By core.
    looks: Vec<u32>,
    divisor: [u8; 2],
    ier: u8,
    has_fifos: bool,
    /// Whether IIR is yet to tell that the transmitter is empty.
    has_sent: bool,
    lcr: u8,
    mcr: u8,
    scratch: u8,
}

impl Uart {
    pub fn new(cores: usize) -> Self {
        Self {
            received: VecDeque::new(),
            has_input_ended: false,
            looks: vec![0; cores],
            divisor: [12, 0],
            ier: 0,
            has_fifos: false,
            has_sent: false,
            lcr: 0,
            mcr: 0x08,
            scratch: 0,
        }
    }

    pub fn load(&mut self, call: &mut Call, register: u32) -> Result<u8, Stop> {
        Ok(match register {
            DATA | IER if self.lcr & LCR_DIVISOR != 0 => self.divisor[register as usize],
            DATA => {
                let byte = self.received.pop_front();
                byte.inspect(|_| self.looks[call.core] = 0).unwrap_or(0)
            }
            IER => self.ier,
            IIR_FCR => {
                let cause = match self.ier & IER_RECEIVED != 0 && self.has_received(call)? {
                    true => 0x04,
                    false if self.ier & IER_SENT != 0 && std::mem::take(&mut self.has_sent) => 0x02,
                    false => 0x01,
                };
                cause | if self.has_fifos { 0xc0 } else { 0 }
            }
            LCR => self.lcr,
            MCR => self.mcr,
            LSR => LSR_IDLE | u8::from(self.has_received(call)?),
            MSR if self.mcr & MCR_LOOPBACK != 0 => {
                (self.mcr & 0x0c) << 4 | (self.mcr & 0x02) << 3 | (self.mcr & 0x01) << 5
            }
            MSR => MSR_CONNECTED,
            _ => self.scratch,
        })
    }

    pub fn store(&mut self, call: &mut Call, register: u32, value: u8) -> Result<(), Stop> {
        match register {
            DATA | IER if self.lcr & LCR_DIVISOR != 0 => self.divisor[register as usize] = value,
            DATA => {
                (self.looks[call.core], self.has_sent) = (0, true);
                if self.mcr & MCR_LOOPBACK == 0 {
                    call.print(Sink::Output, &[value])?;
                } else if self.received.len() < FIFO_BYTES {
                    self.received.push_back(value);
                }
            }
            IER => {
                self.has_sent |= value & !self.ier & IER_SENT != 0;
                self.ier = value & 0x0f;
                if self.ier != 0 {
                    call.notice(
                        "the program enables the UART's interrupts, which reach no core since there \
                         is no PLIC; it must poll the UART",
                    );
                }
            }
            IIR_FCR => self.has_fifos = value & 1 != 0,
            LCR => self.lcr = value,
            MCR => self.mcr = value & 0x1f,
            LSR | MSR => {}
            _ => self.scratch = value,
        }
        Ok(())
    }

    fn has_received(&mut self, call: &mut Call) -> Result<bool, Stop> {
        let looks = &mut self.looks[call.core];
        *looks = looks.saturating_add(1);
        if *looks >= WAITING && self.received.is_empty() && self.mcr & MCR_LOOPBACK == 0 {
            if !self.has_input_ended && !call.awaits_typing() {
                self.received.extend(call.input(CHUNK)?);
                self.has_input_ended = self.received.is_empty();
            } else if self.has_input_ended && *looks == WAITING_IN_VAIN {
                call.notice(
                    "the program keeps polling the UART after the end of its input; if it waits for \
                     more, only Ctrl-C or --max-cycles will end the run",
                );
            }
        }
        Ok(!self.received.is_empty())
    }
}
