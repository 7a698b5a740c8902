//! `coreswap model`, and the options by which any command changes a model.

use std::path::Path;

use clap::Args;

use super::{print, say};
use crate::Parts;
use crate::model::Model;

#[derive(Args)]
pub struct Overrides {
    /// The number of cores, up to 256 [default: the model's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=256))]
    pub cores: Option<u16>,
    /// Override one key of the model; repeatable
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Overrides {
    pub fn texts(&self) -> Vec<String> {
        self.set.iter().cloned().chain(self.cores.map(|cores| format!("cores={cores}"))).collect()
    }
}

pub fn print_model(parts: &Parts, name: &Path, overrides: &Overrides, dot: bool) -> u8 {
    let model = parts.model(name, overrides.texts());
    model.iter().flat_map(Model::notices).for_each(say);
    print(model.map(|model| if dot { model.to_dot() } else { model.to_toml() }))
}
