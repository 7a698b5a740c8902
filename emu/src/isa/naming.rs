//! Names for the instructions that can end a run, for messages.

use super::{Arch, mips, ppc405, riscv};

/// An instruction, and what a core would need to run it.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Name {
    /// The mnemonic, with the control register if it has one.
    pub text: String,
    /// The part that our cores lack, if it is one, to follow "has no".
    pub missing: Option<String>,
}

impl Name {
    pub fn plain(mnemonic: &str) -> Self {
        Self { text: format!("`{mnemonic}`"), missing: None }
    }

    pub fn needing(mnemonic: &str, part: &str) -> Self {
        Self { missing: Some(part.to_owned()), ..Self::plain(mnemonic) }
    }

    /// One of many that are not worth telling apart.
    pub fn of_family(part: &str) -> Self {
        Self { text: format!("one of the {part}"), missing: Some(part.to_owned()) }
    }

    /// An instruction for a control register, which is `known` by name, or else only as `number`.
    pub fn of_register(mnemonic: &str, known: Option<&str>, number: &str) -> Self {
        let register = known.map_or(number.to_owned(), |name| format!("{name}, {number}"));
        let missing = known.map_or(number.to_owned(), |name| format!("{name} register"));
        Self { text: format!("`{mnemonic}` of {register}"), missing: Some(missing) }
    }
}

/// Looks `key` up in a list of numbers and names, such as `"8 lr 9 ctr"`, with numbers in `radix`.
pub(super) fn listed(table: &'static str, radix: u32, key: u32) -> Option<&'static str> {
    let mut words = table.split_whitespace();
    std::iter::from_fn(|| words.next().zip(words.next()))
        .find_map(|(number, name)| (u32::from_str_radix(number, radix) == Ok(key)).then_some(name))
}

impl Arch {
    pub(crate) fn name(self, word: u32) -> Option<Name> {
        match self {
            Self::Ppc405 => ppc405::naming::of(word),
            Self::Mips | Self::Mipsel => mips::naming::of(word),
            Self::Rv32 | Self::Rv64 => riscv::naming::of(word, self == Self::Rv64),
        }
    }
}
