//! The options that give a board the L1 caches of a model.

use std::path::{Path, PathBuf};

use coreswap_hdl::Caches;

use crate::Parts;
use crate::cli::say;
use crate::machine::{Obstacle, board_caches};
use crate::model::ModelError;

#[derive(clap::Args, Default)]
pub struct CachesArgs {
    /// Give each core the L1 caches of this model: bus, grid, or a model file; perf has none
    #[arg(long)]
    pub model: Option<PathBuf>,
    /// Override one key of that model, which is bus by default; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum CachesError {
    #[error(transparent)]
    Model(#[from] ModelError),
    #[error("a board cannot hold this model's caches, since {0}; change that with --set")]
    Obstacle(Obstacle),
}

impl CachesArgs {
    /// The caches for a board of so many cores, or none if neither option is given.
    pub fn or_none(&self, cores: usize, parts: &Parts) -> Result<Option<Caches>, CachesError> {
        if self.model.is_none() && self.set.is_empty() {
            Ok(None)
        } else {
            self.or_usual(cores, parts)
        }
    }

    /// Likewise, but by default those of the default model.
    pub fn or_usual(&self, cores: usize, parts: &Parts) -> Result<Option<Caches>, CachesError> {
        let model = parts.model(self.model.as_deref().unwrap_or(Path::new("bus")), &self.set)?;
        model.notices().iter().for_each(say);
        match board_caches(&model, cores) {
            Ok(caches) => Ok(Some(caches)),
            Err(Obstacle::Perfect) => Ok(None),
            Err(obstacle) => Err(CachesError::Obstacle(obstacle)),
        }
    }
}
