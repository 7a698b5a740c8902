//! Which backend runs which core.

use coreswap_adapters::{Backend, Board, SpecError};
use coreswap_emu::isa::Arch;

#[derive(Debug, thiserror::Error)]
pub enum PlacementError {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error(
        "the backends `{first}` and `{second}` both claim core {core}; give each its own range with \
         `cores=`, which is all of them by default"
    )]
    ClaimedTwice { core: usize, first: String, second: String },
}

pub struct Placement {
    pub soft: Vec<usize>,
    pub boards: Vec<Board>,
}

impl Placement {
    /// Cores that no backend claims are soft.
    pub fn new(backends: &[Backend], cores: usize, arch: Arch) -> Result<Self, PlacementError> {
        let mut claims: Vec<Option<&Backend>> = vec![None; cores];
        for backend in backends {
            for core in backend.cores(cores)? {
                if let Some(first) = claims[core].replace(backend) {
                    let (first, second) = (first.to_string(), backend.to_string());
                    return Err(PlacementError::ClaimedTwice { core, first, second });
                }
            }
        }
        let mut placement = Self { soft: (0..cores).collect(), boards: Vec::new() };
        for backend in backends {
            let claimed = backend.cores(cores)?;
            if let Some(board) = backend.open(arch, claimed.clone()) {
                placement.soft.retain(|core| !claimed.contains(core));
                placement.boards.push(board);
            }
        }
        Ok(placement)
    }
}
