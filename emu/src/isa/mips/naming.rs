//! MIPS's [names](crate::isa::naming).

use super::decode::Word;
use crate::isa::naming::{Name, listed};

/// By number, then select.
const CP0: &str = "0 Index 10 Random 20 EntryLo0 30 EntryLo1 40 Context 42 UserLocal 50 PageMask \
    60 Wired 70 HWREna 80 BadVAddr 81 BadInstr 90 Count 100 EntryHi 110 Compare 120 Status \
    121 IntCtl 130 Cause 140 EPC 150 PRId 151 EBase 160 Config 161 Config1 162 Config2 163 Config3 \
    180 WatchLo 190 WatchHi 230 Debug 250 PerfCtl 280 TagLo 290 TagHi 300 ErrorEPC";
const TLB: &str = "1 tlbr 2 tlbwi 6 tlbwr 8 tlbp";
const SPECIAL: &str = "12 syscall 13 break 48 tge 49 tgeu 50 tlt 51 tltu 52 teq 54 tne";
const TRAPS: &str = "8 tgei 9 tgeiu 10 tlti 11 tltiu 12 teqi 14 tnei";

pub fn of(word: u32) -> Option<Name> {
    let w = Word(word);
    let cp0 = |mnemonic| {
        let (number, select) = (u32::from(w.rd()), word & 7);
        let known = listed(CP0, 10, 10 * number + select);
        Name::of_register(mnemonic, known, &format!("CP0 register {number} select {select}"))
    };
    Some(match (word >> 26, w.rs(), w.function()) {
        (0x00, _, 0x14..=0x17 | 0x1c..=0x1f | 0x2c..=0x2f | 0x38..=0x3e)
        | (0x18..=0x1b | 0x27 | 0x2c | 0x2d | 0x34 | 0x37 | 0x3c | 0x3f, ..) => {
            Name::of_family("64-bit instructions")
        }
        (0x00, _, function) => Name::plain(listed(SPECIAL, 10, function)?),
        (0x01, ..) => Name::plain(listed(TRAPS, 10, w.rt().into())?),
        (0x10, 0x00, _) => cp0("mfc0"),
        (0x10, 0x04, _) => cp0("mtc0"),
        (0x10, 0x0b, _) => Name::plain(if word & 0x20 == 0 { "di" } else { "ei" }),
        (0x10, 0x10.., 0x18) => Name::plain("eret"),
        (0x10, 0x10.., 0x20) => Name::needing("wait", "interrupts to end the wait"),
        (0x10, 0x10.., function) => Name::needing(listed(TLB, 10, function)?, "TLB"),
        (0x11 | 0x13, ..) => Name::of_family("instructions for a 64-bit FPU"),
        (0x12 | 0x32 | 0x36 | 0x3a | 0x3e, ..) => Name::of_family("instructions of coprocessor 2"),
        (0x1c, _, 0x3f) => Name::needing("sdbbp", "debug unit"),
        (0x1e, ..) => Name::of_family("MSA instructions"),
        (0x1f, _, 0x3b) => {
            Name::of_register("rdhwr", None, &format!("hardware register {}", w.rd()))
        }
        (0x2f, ..) => Name::plain("cache"),
        _ => return None,
    })
}
