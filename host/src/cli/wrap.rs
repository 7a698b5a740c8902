//! `coreswap wrap`.

use std::path::PathBuf;

use clap::Args;
use coreswap_hdl::Wrap;

use super::print;

#[derive(Args)]
pub struct WrapArgs {
    /// The Verilog files
    #[arg(required = true, value_name = "FILE.v")]
    sources: Vec<PathBuf>,
    /// The module to describe
    #[arg(long, value_name = "NAME")]
    top: String,
    /// One more folder in which to look for included files; repeatable
    #[arg(long, short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Set one of its parameters; repeatable
    #[arg(long, value_name = "NAME=NUMBER", value_parser = parameter)]
    parameter: Vec<(String, u32)>,
    /// Its reset pin, as '!PIN' if active low, or none [default: guessed from use and name]
    #[arg(long, value_name = "PIN")]
    reset: Option<String>,
}

fn parameter(text: &str) -> Result<(String, u32), &'static str> {
    let number = |value: &str| match value.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16),
        None => value.parse(),
    };
    let parse = |(name, value): (&str, &str)| Some((name.to_owned(), number(value).ok()?));
    text.split_once('=')
        .and_then(parse)
        .ok_or("write NAME=NUMBER, with a number of 32 bits such as 16 or 0x10")
}

pub fn wrap(args: WrapArgs) -> u8 {
    let mut wrap = Wrap::new(args.sources, args.top);
    (wrap.include_folders, wrap.parameters, wrap.reset) =
        (args.include, args.parameter, args.reset);
    print(wrap.describe())
}
