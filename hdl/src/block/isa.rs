//! A core's `isa` string.

use crate::{extension, isa};

const EXAMPLE: &str = "write it as for -march, such as \"rv32imc_zicsr\"";

/// What an `isa` string says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa {
    /// The value of `ISA`.
    pub width: u32,
    /// The value of `PARAMETERS`.
    pub extensions: u32,
    /// Whether it can be given a `fence.i`. Whatever has traps must have that too.
    pub has_fence: bool,
}

const fn letter(letter: u8) -> u32 {
    1 << (letter - b'a')
}

const TRAPS: u32 = letter(b'z');

impl Isa {
    pub fn parse(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let (width, rest) = match lower.split_at_checked(4) {
            Some(("rv32", rest)) if rest.starts_with(['i', 'g']) => (isa::RV32, rest),
            Some(("rv64", rest)) if rest.starts_with(['i', 'g']) => (isa::RV64, rest),
            _ => return Err(format!("set `isa` to begin with rv32i or rv64i; {EXAMPLE}")),
        };
        let (letters, words) = rest.split_at(rest.find(['z', 's', 'x']).unwrap_or(rest.len()));
        let letters = letters.split_inclusive(|c: char| c.is_alphabetic() && c != 'p');
        let names = letters.map(|it| it.trim_start_matches(is_version)).chain(words.split('_'));
        let mut isa = Self { width, extensions: 0, has_fence: false };
        for name in names.map(|name| name.trim_end_matches(is_version)) {
            isa.extensions |= bits(name).ok_or_else(|| {
                format!(
                    "`isa` has the extension {name:?}, which coreswap does not emulate; leave it \
                     out, since the core may have more than it lists. There are i, m, a, f, d, c, \
                     b, g, zicsr, zifencei, zicntr, zmmul, zba, zbb, zbs and zicond"
                )
            })?;
            isa.has_fence |= name == "zifencei";
        }
        // The FPU's state is in CSRs, and D builds on F.
        if isa.extensions & (letter(b'f') | letter(b'd')) != 0 {
            isa.extensions |= letter(b'f') | TRAPS;
        }
        isa.has_fence |= isa.has_traps();
        if width == isa::RV64 && !isa.has_traps() {
            return Err("RV64's firmware starts a program with `mret`; add \"_zicsr\" to `isa` \
                        if the core has machine-mode traps"
                .into());
        }
        Ok(isa)
    }

    pub fn has_traps(self) -> bool {
        self.extensions & TRAPS != 0
    }

    pub fn has_atomics(self) -> bool {
        self.extensions & letter(b'a') != 0
    }

    pub fn bits(self) -> u32 {
        if self.width == isa::RV64 { 64 } else { 32 }
    }
}

/// As in the `2p1_` of `rv32i2p1_m2p0`.
fn is_version(c: char) -> bool {
    c.is_ascii_digit() || c == 'p' || c == '_'
}

fn bits(name: &str) -> Option<u32> {
    Some(match name {
        "" | "zifencei" | "zicntr" => 0,
        "i" | "m" | "a" | "f" | "d" | "c" => letter(name.as_bytes()[0]),
        "g" => "imafdz".bytes().map(letter).sum(),
        "b" => extension::ZBA | extension::ZBB | extension::ZBS,
        "zicsr" => TRAPS,
        "zba" => extension::ZBA,
        "zbb" => extension::ZBB,
        "zbs" => extension::ZBS,
        "zicond" => extension::ZICOND,
        "zmmul" => extension::ZMMUL,
        _ => return None,
    })
}

#[test]
fn strings_are_read_as_compilers_write_them() {
    let read = |text| Isa::parse(text).map(|isa| (isa.bits(), isa.extensions));
    let letters = |text: &str| text.bytes().map(letter).sum::<u32>();
    assert_eq!(read("rv32im"), Ok((32, letters("im"))));
    assert_eq!(read("RV32IMC_Zicsr"), Ok((32, letters("imcz"))));
    assert_eq!(read("rv32imczicsr_zifencei"), read("rv32imc_zicsr"));
    assert_eq!(read("rv32i2p1_m2p0_c2p0_zicsr2p0"), read("rv32imc_zicsr"));
    assert_eq!(read("rv64gc_zbb"), Ok((64, letters("imafdcz") | extension::ZBB)));
    assert_eq!(read("rv32ib"), read("rv32i_zba_zbb_zbs"));
    for bad in ["", "rv32e", "rv128i", "rv32imv", "rv32i_zfinx", "rv32i_xpulp", "rv64i", "rv3é"] {
        assert!(read(bad).is_err(), "{bad}");
    }
}
