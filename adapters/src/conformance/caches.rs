//! A board's caches against the emulated board's, with the board's own cores on both.

use coreswap_emu::cache::protocol::{Side, State};
use coreswap_emu::ports::{Memory, Progress, Requests};
use coreswap_hdl::{
    Caches, begin_bit, command, event, kind, message_bit, outputs, progress_bit, register, tallies,
};

use super::{Bench, Verdict, same};
use crate::emulated::caches::BoardCaches;
use crate::message::{Message, field, in_field, logged_events};
use crate::{Batch, Problem, pins};

/// Enough for a core that clears a cache of its own first.
const WINDOWS: u32 = 48;
const CYCLES: u32 = 16;
const GRACE: u32 = 5;

/// First serves the cores at their pins, and notes what a board should log. Then has it do so.
pub(super) fn match_the_model(bench: &mut Bench) -> Verdict {
    let (shape, log_size) = bench.identity.caches(bench.driver)?.ok_or(Problem::NoCaches)?;
    let terms = in_field((log_size - shape.cycle_words(bench.cores)) as u32, begin_bit::ROOM);
    let mut model = BoardCaches::new(shape, bench.cores);
    let (mut windows, mut log) = (Vec::new(), Vec::new());
    for _ in 0..WINDOWS {
        let mut batch = Batch::default();
        batch.write(register::BEGIN, &[terms | GRACE]);
        respond(&log, &shape, bench.identity.kind, &mut batch);
        model.perform(batch.write(register::UNTIL, &[CYCLES]), |memory, now| {
            clock(bench, memory, now)
        })?;
        let progress = model.read(register::PROGRESS);
        let read = |first: u16, count| (first..).take(count).map(|at| model.read(at)).collect();
        log = read(register::LOG, field(progress, progress_bit::LOGGED) as usize);
        let counts: Vec<u32> = read(register::TALLIES, bench.cores * tallies::WORDS);
        batch.read(register::PROGRESS, 1 + log.len()).read(register::TALLIES, counts.len());
        batch.read(register::OUTPUTS, bench.outputs.len());
        windows.push((batch, [&[progress], &log[..], &counts, &bench.outputs].concat()));
    }
    bench.reset(bench.cores)?;
    for (window, (batch, expected)) in windows.iter().enumerate() {
        let mut found = bench.ask(batch)?;
        found[0] &= !progress_bit::IDLE;
        let what = format!("PROGRESS, LOG, TALLIES and OUTPUTS after window {window}");
        if let failure @ Some(_) = same(&what, &found, expected) {
            return Ok(failure);
        }
    }
    Ok(None)
}

/// One cycle at the pins.
fn clock(bench: &mut Bench, memory: &mut BoardCaches, now: u64) -> Result<Progress, Problem> {
    let mut inputs = Vec::new();
    for (core, words) in
        bench.outputs.clone().as_chunks::<{ outputs::WORDS }>().0.iter().enumerate()
    {
        let Requests { fetch, access, pc } = pins::decode_requests(words);
        let data = match access {
            Some(access) if access.is_double() => {
                let offset = core as u16;
                let upper =
                    bench.ask(Batch::default().read(register::UPPER_OUTPUTS + offset, 1))?;
                let lanes = memory.access_double(core, now, &access, upper[0], pc);
                let upper = (lanes.unwrap_or(0) >> 32) as u32;
                bench.ask(Batch::default().write(register::UPPER_INPUTS + offset, &[upper]))?;
                lanes.map(|lanes| lanes as u32)
            }
            _ => access.and_then(|access| memory.access(core, now, &access, pc)),
        };
        let fetched = fetch.and_then(|addr| memory.fetch(core, now, addr));
        inputs.extend(pins::encode_answers(fetched, data));
    }
    bench.run(&inputs, 1)?;
    Ok(Progress { reached: now + 1, blocked: false })
}

/// Fills every line that a window asked for, and takes back those of data that it got.
fn respond(log: &[u32], shape: &Caches, core_kind: u32, batch: &mut Batch) {
    for words in logged_events(log, shape.line_words()) {
        let (message, line) = (Message(words[0]), words[1]);
        let about = |code| Message::new(code, message.core()).on(message.side());
        if message.code() == event::GET {
            let fill = about(command::FILL).in_state(State::Exclusive).with(message_bit::RIGHTS, 7);
            let runs = core_kind == kind::RTL && message.side() == Side::Instruction;
            let data = (0..shape.line_size).step_by(4).map(|offset| {
                let noise = crc32fast::hash(&(line + offset).to_le_bytes());
                if runs { rv32_instruction(offset, noise) } else { noise }
            });
            batch.write(
                register::ADDRESS,
                &[line, fill.0].into_iter().chain(data).collect::<Vec<_>>(),
            );
        } else if message.code() == event::FILLED && message.side() == Side::Data {
            batch.write(register::ADDRESS, &[line, about(command::SNOOP).0]);
        }
    }
}

/// Loads x1 and stores it by turns, within 256 bytes. A real core's reset may leave its registers
/// as they were, so no other is read, and a line starts with a load.
fn rv32_instruction(offset: u32, noise: u32) -> u32 {
    let addr = noise & 0xfc;
    match offset % 8 {
        0 => addr << 20 | 0x0000_2083,
        _ => addr >> 5 << 25 | (addr & 0x1f) << 7 | 0x0010_2023,
    }
}
