//! The options that spread a run over host threads.

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use coreswap_sim::{Scheduler, Threads};

#[derive(Args)]
pub struct ThreadArgs {
    /// Host threads: a number up to 256, or auto for as many as turn out to be faster
    #[arg(long, value_name = "N", default_value = "auto", value_parser = threads)]
    pub threads: Threads,
    /// How work is given to threads
    #[arg(long, default_value = "auto", value_parser = schedulers())]
    pub scheduler: std::option::Option<Scheduler>,
    /// Measure the part of the time that the kernel takes, outside all components
    #[arg(long)]
    pub kernel_share: bool,
}

fn threads(text: &str) -> Result<Threads, String> {
    match text.parse() {
        Ok(count @ 1..=Threads::MOST) => Ok(Threads::Count(count)),
        _ if text == "auto" => Ok(Threads::Auto),
        _ => Err(format!("give auto, or a number from 1 to {}", Threads::MOST)),
    }
}

/// `None` stands for auto. The field's type is spelt in full so that clap takes it as the value.
fn schedulers() -> impl TypedValueParser<Value = Option<Scheduler>> {
    let names = ["auto"].into_iter().chain(Scheduler::ALL.map(Scheduler::name));
    PossibleValuesParser::new(names)
        .map(|name| Scheduler::ALL.into_iter().find(|scheduler| scheduler.name() == name))
}
