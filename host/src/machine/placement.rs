//! Which backend runs which core.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use coreswap_adapters::{Backend, Board, BoardError, SpecError};
use coreswap_emu::isa::Arch;

#[derive(Debug, thiserror::Error)]
pub enum PlacementError {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error(transparent)]
    Board(#[from] BoardError),
    #[error(
        "the backends `{first}` and `{second}` both claim core {core}; give each its own range with \
         `cores=`, which is all of them by default"
    )]
    ClaimedTwice { core: usize, first: String, second: String },
    #[error(
        "--lockstep compares the cores on boards with the emulator, and every core here is soft; add \
         a backend such as `--backend emu`, or leave it out"
    )]
    NothingToShadow,
}

pub struct Placement {
    pub soft: Vec<usize>,
    pub boards: Vec<Board>,
    /// Whether the emulator shadows the cores on boards.
    pub lockstep: bool,
}

impl Placement {
    /// Cores that no backend claims are soft. `interrupt` ends any wait for a board.
    pub fn new(
        backends: &[Backend],
        cores: usize,
        arch: Arch,
        interrupt: &Arc<AtomicBool>,
    ) -> Result<Self, PlacementError> {
        let mut claims: Vec<Option<&Backend>> = vec![None; cores];
        for backend in backends {
            for core in backend.cores(cores)? {
                if let Some(first) = claims[core].replace(backend) {
                    let (first, second) = (first.to_string(), backend.to_string());
                    return Err(PlacementError::ClaimedTwice { core, first, second });
                }
            }
        }
        let mut placement =
            Self { soft: (0..cores).collect(), boards: Vec::new(), lockstep: false };
        for backend in backends {
            let claimed = backend.cores(cores)?;
            if let Some(board) = backend.open(arch, claimed.clone(), interrupt)? {
                placement.soft.retain(|core| !claimed.contains(core));
                placement.boards.push(board);
            }
        }
        Ok(placement)
    }

    pub fn with_lockstep(self, lockstep: bool) -> Result<Self, PlacementError> {
        if lockstep && self.boards.is_empty() {
            return Err(PlacementError::NothingToShadow);
        }
        Ok(Self { lockstep, ..self })
    }
}
