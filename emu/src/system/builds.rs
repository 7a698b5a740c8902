//! Programs that were built for more than their cores have.
//!
//! Those that would run wrongly are refused before they start.

use super::fault::locate;
use super::guest::Guest;
use super::instruction::spell;
use super::{LoadError, System};
use crate::elf::Program;
use crate::isa::riscv::lacking;
use crate::isa::riscv::naming::SUPERVISOR_MODE;
use crate::isa::{Arch, Design};

/// These give another meaning to instructions that our cores have, so no trap would show them.
const REDEFINING: [(&str, &str); 4] = [
    ("zfinx", "Zfinx (floating point in the integer registers)"),
    ("zcmp", "Zcmp (compressed pushes and pops)"),
    ("zcmt", "Zcmt (compressed table jumps)"),
    ("zclsd", "Zclsd (compressed loads and stores of pairs)"),
];

/// Refuses a program that our own cores would run wrongly.
pub fn check_encodings(program: &Program) -> Result<(), LoadError> {
    let built_for = program.riscv_extensions().unwrap_or_default();
    match REDEFINING.iter().find(|(name, _)| built_for.iter().any(|it| it == name)) {
        None => Ok(()),
        Some((name, description)) => Err(LoadError::Extension(format!(
            "the program is built for {description}, which the {} core lacks and would run as other \
             instructions; build it without `{name}` in -march or -mcpu",
            program.arch()
        ))),
    }
}

/// For a bare-metal program that has failed: what our cores lack that its own trap handler may have met.
pub fn hidden_by_handler(program: &Program) -> Option<String> {
    // Start-up code tries these under a handler that steps over them: stvec, satp, medeleg and mideleg.
    const PROBED: [u32; 4] = [0x105, 0x180, 0x302, 0x303];
    let arch = program.arch();
    if !arch.is_riscv() || !program.code().any(|(_, word)| lacking::sets_vector(word)) {
        return None;
    }
    let declares_more = program.riscv_extensions().is_some() && program.would_gain_by_rebuilding();
    program.code().find_map(|(pc, word)| {
        let part = arch.name(word)?.missing?;
        let is_likely = match part == SUPERVISOR_MODE {
            true => !PROBED.contains(&(word >> 20)),
            false => declares_more && part.ends_with("instructions"),
        };
        is_likely.then(|| {
            format!(
                "the {arch} core has no {part}, and the program holds {} at {}; if it ran that, its \
                 own handler got an illegal instruction",
                spell(arch, word),
                locate(program, pc)
            )
        })
    })
}

/// How to build for a core in Verilog.
pub fn remedy(arch: Arch, design: Design) -> String {
    // The host stands in for an RV32 core that traps.
    let stands_in =
        |name: &str| arch == Arch::Rv32 && design.lists(b'Z') && lacking::is_emulated(name);
    let letters = ["M", "A", "F", "D", "C"].into_iter();
    let letters = letters.filter(|name| design.lists_named(name) || stands_in(name));
    let names: Vec<String> = letters.chain(design.named()).map(str::to_ascii_lowercase).collect();
    let spell = |name: &String| if name.len() == 1 { name.clone() } else { format!("_{name}") };
    let march: String = names.iter().map(spell).collect();
    let mcpu: String = names.iter().map(|name| format!("+{name}")).collect();
    let (bits, abi) = if arch == Arch::Rv64 { (64, "lp64") } else { (32, "ilp32") };
    format!(
        "build the program and its libraries with `-march=rv{bits}i{march} -mabi={abi}` for gcc, or \
         with a riscv{bits} target and `-mcpu=generic_rv{bits}{mcpu}` for Zig"
    )
}

impl System {
    /// For once every core has been [introduced](System::introduce).
    ///
    /// # Errors
    ///
    /// If a compiler has used an extension throughout a program, and one of its cores cannot run that.
    pub fn check_builds(&self) -> Result<(), LoadError> {
        self.guests.iter().try_for_each(Guest::check_build)
    }
}

impl Guest {
    fn check_build(&self) -> Result<(), LoadError> {
        let mut seen = vec![Design::InOrder];
        for (&design, core) in self.designs.iter().zip(&self.numbers) {
            if seen.contains(&design) {
                continue;
            }
            seen.push(design);
            if let Some((pc, word, extension)) = first_beyond(&self.program, design) {
                return Err(LoadError::Extension(format!(
                    "{} is built for the {extension} extension, as with its instruction {} at {}, and \
                     core {core}'s description does not list that; {}",
                    self.name,
                    spell(self.program.arch(), word),
                    locate(&self.program, pc),
                    remedy(self.program.arch(), design)
                )));
            }
        }
        Ok(())
    }
}

/// Data among the code may look like any instruction, so only what the file declares counts.
fn first_beyond(program: &Program, design: Design) -> Option<(u32, u32, &'static str)> {
    let declared = program.riscv_extensions().unwrap_or_default();
    program.code().find_map(|(pc, word)| {
        let extension = match word & 3 {
            3 => lacking::extension(design, word).filter(|name| {
                !lacking::is_emulated(name)
                    && declared.iter().any(|it| it.eq_ignore_ascii_case(name))
            }),
            // Zeros are padding.
            _ => (program.is_compressed() && word != 0 && lacking::lacks(design, "C"))
                .then_some("C (compressed)"),
        };
        Some((pc, word, extension?))
    })
}
