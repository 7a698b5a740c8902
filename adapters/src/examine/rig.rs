//! A board's first core on a flat memory, reached at its pins.

use std::collections::HashMap;

use coreswap_emu::isa::encode::jal;
use coreswap_emu::ports::{Access, AccessKind, Fetched, Requests};
use coreswap_hdl::{address, output_bit, outputs, register};

use super::assembler::END;
use crate::adapter::alarms;
use crate::pins::{self, Outputs};
use crate::{Batch, Driver, DriverError};

/// A core may take so long to start, and a bit-serial one as long again for a program.
const MOST_CYCLES: u32 = 1 << 18;
/// Far more than a program needs, and few enough for a slow link.
const TRIPS_PER_WORD: usize = 32;
/// After the last instruction, for a write buffer to drain.
const DRAIN: u32 = 64;

/// What a core did with a program.
#[derive(Default)]
pub struct Trace {
    pub accesses: Vec<Access>,
    /// The words that it stored. All others read as 0.
    pub memory: HashMap<u32, u32>,
    /// Why it did not reach the end.
    pub failure: Option<String>,
}

impl Trace {
    /// How many accesses of this kind there were to the word at `addr`.
    pub fn count(&self, kind: AccessKind, addr: u32) -> usize {
        self.accesses.iter().filter(|it| it.kind == kind && it.addr & !3 == addr).count()
    }

    fn perform(&mut self, access: Access) -> u32 {
        self.accesses.push(access);
        let old = self.memory.get(&(access.addr & !3)).copied().unwrap_or(0);
        if !access.kind.writes() {
            return old;
        }
        self.memory.insert(access.addr & !3, old & !access.mask() | access.data & access.mask());
        (access.kind == AccessKind::StoreConditional).into()
    }
}

/// Resets the board, and runs `program`. With `waits`, some answers come late.
pub fn run(driver: &mut dyn Driver, program: &[u32], waits: bool) -> Result<Trace, DriverError> {
    driver.exchange(Batch::default().write(register::RESET, &[1]), &mut [])?;
    let (mut trace, mut inputs, mut given) = (Trace::default(), pins::Inputs::default(), 0);
    let (mut cycles, mut deadline, mut last_fetch) = (0, MOST_CYCLES, None);
    for trip in 0..TRIPS_PER_WORD * (program.len() + DRAIN as usize) {
        let (mut batch, mut reply) = (Batch::default(), [0; 1 + outputs::WORDS]);
        batch.write(register::INPUTS, &inputs).write(register::RUN, &[given]);
        driver.exchange(batch.read(register::RAN, reply.len()), &mut reply)?;
        let [ran, words @ ..] = reply;
        cycles += ran.min(given);
        trace.failure = alarm(&words);
        if cycles >= deadline || trace.failure.is_some() {
            break;
        }
        let Requests { fetch, access, .. } = pins::decode_requests(&words);
        let noise = crc32fast::hash(&trip.to_le_bytes());
        let is_prompt = |port: u32| !waits || noise >> (2 * port) & 3 != 0;
        let fetched = fetch.filter(|_| is_prompt(0)).map(|addr| {
            last_fetch = Some(addr);
            if addr == END {
                deadline = deadline.min(cycles + DRAIN);
            }
            let word = program.get(addr.wrapping_sub(address::FIRMWARE) as usize / 4);
            Fetched::Word(word.copied().unwrap_or(jal(0, 0)))
        });
        let data = access.filter(|_| is_prompt(1)).map(|access| trace.perform(access));
        inputs = pins::encode_answers(fetched, data);
        given =
            if fetch.is_some() || access.is_some() { 1 } else { (deadline - cycles).min(1 << 12) };
    }
    if deadline == MOST_CYCLES {
        trace.failure.get_or_insert_with(|| match last_fetch {
            Some(addr) => format!("it never reached the end, and last fetched from {addr:#010x}"),
            None => "it fetched nothing".to_owned(),
        });
    }
    Ok(trace)
}

fn alarm(words: &Outputs) -> Option<String> {
    if words[outputs::CONTROL] & output_bit::TRAP != 0 {
        let addr = words[outputs::ICU_ADDRESS];
        return Some(format!("it raised its trap pin after a fetch from {addr:#010x}"));
    }
    alarms::heed(&mut [*words], &[0]).err().map(|problem| problem.to_string())
}
