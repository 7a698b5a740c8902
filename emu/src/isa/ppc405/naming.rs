//! The 405's [names](crate::isa::naming).

use super::control::spr;
use super::decode::Word;
use crate::isa::naming::{Name, listed};

const ABSENT_MODES: &str = "address translation (MSR.IR, DR), or interrupts to end a wait (MSR.WE)";
const SPRS: &str = "016 DEC 01a SRR0 01b SRR1 110 SPRG0 111 SPRG1 112 SPRG2 113 SPRG3 114 SPRG4 \
    115 SPRG5 116 SPRG6 117 SPRG7 11c TBL 11d TBU 11f PVR 3b0 ZPR 3b1 PID 3b3 CCR0 3b9 SGR 3ba DCWR \
    3bb SLER 3d4 ESR 3d5 DEAR 3d6 EVPR 3d8 TSR 3da TCR 3db PIT 3de SRR2 3df SRR3 3f0 DBSR 3f2 DBCR0 \
    3fa DCCR 3fb ICCR";
const PRIMARY: &str = "3 twi 17 sc 48 lfs 49 lfsu 50 lfd 51 lfdu 52 stfs 53 stfsu 54 stfd 55 stfdu";
const EXTENDED: &str = "4 tw 83 mfmsr 131 wrtee 163 wrteei 454 dccci 470 dcbi 535 lfsx 567 lfsux \
    599 lfdx 631 lfdux 663 stfsx 695 stfsux 727 stfdx 759 stfdux 966 iccci 983 stfiwx";
const TLB: &str = "306 tlbie 370 tlbia 566 tlbsync 914 tlbsx 946 tlbre 978 tlbwe";
const ARITHMETIC: &str = "18 fdiv 20 fsub 21 fadd 22 fsqrt 23 fsel 24 fres 25 fmul 26 frsqrte \
    28 fmsub 29 fmadd 30 fnmsub 31 fnmadd";
const FLOATS: &str = "0 fcmpu 12 frsp 14 fctiw 15 fctiwz 32 fcmpo 38 mtfsb1 40 fneg 64 mcrfs \
    70 mtfsb0 72 fmr 134 mtfsfi 136 fnabs 264 fabs 583 mffs 711 mtfsf";

pub fn of(word: u32) -> Option<Name> {
    let (extended, number) = (Word(word).extended(), word >> 16 & 31 | word >> 6 & 0x3e0);
    let register = |mnemonic| {
        Name::of_register(mnemonic, listed(SPRS, 16, number), &format!("SPR {number:#05x}"))
    };
    let arithmetic = listed(ARITHMETIC, 10, extended & 31);
    Some(match (word >> 26, extended) {
        (4, _) => Name::of_family("AltiVec or SPE instructions"),
        (19, 50) => Name::plain("rfi"),
        (19, 51) => Name::plain("rfci"),
        (30 | 58 | 62, _) => Name::of_family("64-bit instructions"),
        (31, 62) => Name::needing("wait", "interrupts to end the wait"),
        (31, 146) => Name::needing("mtmsr", ABSENT_MODES),
        (31, 323) => Name::needing("mfdcr", "device control registers"),
        (31, 451) => Name::needing("mtdcr", "device control registers"),
        (31, 339) if number == spr::PVR => Name::plain("mfpvr"),
        (31, 339) => register("mfspr"),
        (31, 467) => register("mtspr"),
        (31, _) if extended & 31 == 15 => Name::plain("isel"),
        (31, _) => match listed(TLB, 10, extended) {
            Some(mnemonic) => Name::needing(mnemonic, "TLB"),
            None => Name::plain(listed(EXTENDED, 10, extended)?),
        },
        (59, _) => Name::plain(&format!("{}s", arithmetic?.trim_end_matches('s'))),
        (63, _) => Name::plain(arithmetic.or_else(|| listed(FLOATS, 10, extended))?),
        (opcode, _) => Name::plain(listed(PRIMARY, 10, opcode)?),
    })
}
