//! A core's ports and parameters as register words, for both ends of the link.

use coreswap_emu::inorder::{CoreParams, Predictor};
use coreswap_emu::isa::Arch;
use coreswap_emu::ports::{Access, AccessKind, CoreCounters, Fetched, Pins, Requests, Retired};
use coreswap_hdl::{
    counters, input_bit, inputs, isa, output_bit, outputs, pin_bit, retired, retired_bit,
};

pub type Inputs = [u32; inputs::WORDS];
pub type Outputs = [u32; outputs::WORDS];
pub type CounterWords = [u32; counters::WORDS];
pub type RetiredWords = [u32; retired::WORDS];

const BYTES_SHIFT: u32 = output_bit::DCU_BYTES.trailing_zeros();

const _: () = assert!(
    pin_bit::PREEMPT == Pins::PREEMPT.bits()
        && pin_bit::WIRED == Pins::WIRED.bits()
        && pin_bit::CLINT == Pins::CLINT.bits()
        && pin_bit::SOFTWARE == Pins::SOFTWARE.bits()
        && pin_bit::TIMER == Pins::TIMER.bits()
        && pin_bit::EXTERNAL == Pins::EXTERNAL.bits()
        && pin_bit::HART_ID == Pins::from_bits(0).with_hart_id(u16::MAX).bits()
);

/// Idle ports show zeros, so that outputs change only when a request does.
#[inline(always)]
pub fn encode_requests(requests: &Requests) -> Outputs {
    let mut words = Outputs::default();
    if let Some(addr) = requests.fetch {
        words[outputs::CONTROL] = output_bit::ICU_REQUEST;
        words[outputs::ICU_ADDRESS] = addr;
    }
    if let Some(access) = &requests.access {
        let kind = match access.kind {
            AccessKind::Load => 0,
            AccessKind::Store => output_bit::DCU_WRITE,
            AccessKind::LoadReserved => output_bit::DCU_RESERVE,
            AccessKind::StoreConditional => output_bit::DCU_WRITE | output_bit::DCU_RESERVE,
        };
        // A doubleword's last byte enable falls on `DCU_DOUBLE`.
        let bytes = u32::from(access.bytes) << BYTES_SHIFT
            & (output_bit::DCU_BYTES | output_bit::DCU_DOUBLE);
        words[outputs::CONTROL] |= output_bit::DCU_REQUEST | kind | bytes;
        words[outputs::DCU_ADDRESS] = access.addr;
        words[outputs::DCU_DATA] = access.data;
        words[outputs::DCU_PC] = requests.pc;
    }
    words
}

#[inline(always)]
pub fn asks_double(words: &Outputs) -> bool {
    words[outputs::CONTROL] & output_bit::DCU_DOUBLE != 0
}

#[inline(always)]
pub fn decode_requests(words: &Outputs) -> Requests {
    let control = words[outputs::CONTROL];
    let high = |bit: u32| control & bit != 0;
    let access = || Access {
        kind: match (high(output_bit::DCU_RESERVE), high(output_bit::DCU_WRITE)) {
            (false, false) => AccessKind::Load,
            (false, true) => AccessKind::Store,
            (true, false) => AccessKind::LoadReserved,
            (true, true) => AccessKind::StoreConditional,
        },
        bytes: match asks_double(words) {
            true => 0xff,
            false => ((control & output_bit::DCU_BYTES) >> BYTES_SHIFT) as u8,
        },
        addr: words[outputs::DCU_ADDRESS],
        data: words[outputs::DCU_DATA],
    };
    Requests {
        fetch: high(output_bit::ICU_REQUEST).then_some(words[outputs::ICU_ADDRESS]),
        access: high(output_bit::DCU_REQUEST).then(access),
        pc: words[outputs::DCU_PC],
    }
}

#[inline(always)]
pub fn encode_answers(fetched: Option<Fetched>, data: Option<u32>) -> Inputs {
    let mut words = Inputs::default();
    (words[inputs::CONTROL], words[inputs::ICU_DATA]) = match fetched {
        None => (0, 0),
        Some(Fetched::Word(lanes)) => (input_bit::ICU_ACK, lanes),
        Some(Fetched::Refused) => (input_bit::ICU_ACK | input_bit::ICU_ERROR, 0),
    };
    if let Some(lanes) = data {
        words[inputs::CONTROL] |= input_bit::DCU_ACK;
        words[inputs::DCU_DATA] = lanes;
    }
    words
}

#[inline(always)]
pub fn decode_fetched(words: &Inputs) -> Option<Fetched> {
    let control = words[inputs::CONTROL];
    (control & input_bit::ICU_ACK != 0).then(|| match control & input_bit::ICU_ERROR {
        0 => Fetched::Word(words[inputs::ICU_DATA]),
        _ => Fetched::Refused,
    })
}

#[inline(always)]
pub fn decode_data(words: &Inputs) -> Option<u32> {
    (words[inputs::CONTROL] & input_bit::DCU_ACK != 0).then_some(words[inputs::DCU_DATA])
}

fn counter_fields(counters: &mut CoreCounters) -> [(usize, &mut u64); 3] {
    [
        (counters::INSTRUCTIONS, &mut counters.instructions),
        (counters::BRANCHES, &mut counters.branches),
        (counters::MISPREDICTIONS, &mut counters.mispredictions),
    ]
}

pub fn encode_counters(mut counters: CoreCounters) -> CounterWords {
    let mut words = CounterWords::default();
    for (at, &mut count) in counter_fields(&mut counters) {
        [words[at], words[at + 1]] = [count as u32, (count >> 32) as u32];
    }
    words
}

pub fn decode_counters(words: &CounterWords) -> CoreCounters {
    let mut counters = CoreCounters::default();
    for (at, count) in counter_fields(&mut counters) {
        *count = doubleword(words, at);
    }
    counters
}

fn doubleword(words: &[u32], at: usize) -> u64 {
    u64::from(words[at]) | u64::from(words[at + 1]) << 32
}

/// RVFI tells only of instructions.
pub fn decode_count(words: &RetiredWords) -> CoreCounters {
    let mut counters = CoreCounters::default();
    counters.instructions = doubleword(words, retired::COUNT);
    counters
}

pub fn decode_retired(words: &RetiredWords) -> Option<Retired> {
    let control = words[retired::CONTROL];
    let mut last = Retired::new(words[retired::PC], words[retired::INSTRUCTION]);
    last.register = crate::message::field(control, retired_bit::REGISTER) as u8;
    last.result = doubleword(words, retired::RESULT);
    last.trapped = control & retired_bit::TRAP != 0;
    last.begins_handler = control & retired_bit::HANDLER != 0;
    (control & retired_bit::VALID != 0).then_some(last)
}

/// The predictors by their codes in `PARAMETERS`, with their names.
pub const PREDICTORS: [(Predictor, &str); 3] =
    [(Predictor::Static, "static"), (Predictor::Bimodal, "bimodal"), (Predictor::Gshare, "gshare")];
/// The code of a predictor that the board was built with.
pub const OWN_PREDICTOR: u8 = 0xff;

/// With `own_predictor`, the one that `params` name does not count.
pub fn encode_params(params: CoreParams, own_predictor: bool) -> u32 {
    let CoreParams { predictor, mispredict_penalty, multiply_cycles, divide_cycles, .. } = params;
    let code = PREDICTORS.iter().position(|&(known, _)| known == predictor);
    let code = code.expect("coreswap-emu is pinned to this version") as u8;
    let code = if own_predictor { OWN_PREDICTOR } else { code };
    u32::from_le_bytes([code, mispredict_penalty, multiply_cycles, divide_cycles])
}

/// A board keeps its `old` predictor if it lacks the one asked for. The host reads that back, and refuses.
pub fn decode_params(word: u32, old: CoreParams) -> CoreParams {
    let ([predictor, penalty, multiply, divide], mut params) = (word.to_le_bytes(), old);
    params.predictor =
        PREDICTORS.get(usize::from(predictor)).map_or(old.predictor, |known| known.0);
    params.mispredict_penalty = penalty;
    params.multiply_cycles = multiply.max(1);
    params.divide_cycles = divide.max(1);
    params
}

pub fn encode_isa(arch: Arch) -> u32 {
    match arch {
        Arch::Ppc405 => isa::PPC405,
        Arch::Rv32 => isa::RV32,
        Arch::Rv64 => isa::RV64,
        _ => isa::MIPS,
    }
}

/// The instruction set in the nearest byte order that it has.
pub fn decode_isa(code: u32, big_endian: bool) -> Option<Arch> {
    match code {
        isa::PPC405 => Some(Arch::Ppc405),
        isa::MIPS => Some(if big_endian { Arch::Mips } else { Arch::Mipsel }),
        isa::RV32 => Some(Arch::Rv32),
        isa::RV64 => Some(Arch::Rv64),
        _ => None,
    }
}
