//! Whether a model's function units can be built, and whether a run would use them.

use coreswap_emu::isa::Arch;
use coreswap_emu::units::{Family, UnitError, Units};

use super::Model;
use super::error::{ModelError, Problem};
use super::settings::Setting;
use super::value::Kind;

/// Refuses units that cannot be built, blaming the table at fault or else the unit's last setting.
pub fn check(model: &Model, settings: &[Setting]) -> Result<(), ModelError> {
    let Err(UnitError::Table { family, class, cause }) = Units::new(&model.units, model.core)
    else {
        return Ok(());
    };
    let blamed = settings.iter().rfind(|setting| match setting.key.kind {
        Kind::Steps(own) => class.map_or(own.place().0 == family, |class| class == own),
        _ => false,
    });
    let Setting { key, origin, .. } = blamed.expect("the default tables are well formed");
    Err(origin.error(Problem::BadTable { key: key.name, cause }))
}

/// A key that describes a unit which no core of the run has.
#[derive(Debug, thiserror::Error)]
#[error("`{key}` would have no effect, since {why}; leave it at its default")]
pub struct IdleUnitKey {
    key: &'static str,
    why: String,
}

impl Model {
    /// Refuses a change to the FPU of an instruction set that has none.
    pub(crate) fn check_fpu(&self, arch: Arch) -> Result<(), IdleUnitKey> {
        match arch {
            Arch::Mips | Arch::Mipsel => Ok(()),
            _ => self.check_unchanged(Family::Fpu, &format!("the {arch} core has no FPU")),
        }
    }

    /// Refuses a change to a kind of unit that the run lacks, for the reason given.
    pub(crate) fn check_unchanged(&self, family: Family, why: &str) -> Result<(), IdleUnitKey> {
        let of_family =
            |key: &&str| key.split_once('.').is_some_and(|(table, _)| table == family.name());
        match self.changed_keys().find(of_family) {
            Some(key) => Err(IdleUnitKey { key, why: why.into() }),
            None => Ok(()),
        }
    }
}
