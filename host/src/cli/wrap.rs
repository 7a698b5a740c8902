//! `coreswap wrap`.

use std::path::PathBuf;

use clap::Args;
use coreswap_hdl::Wrap;

use super::print;

#[derive(Args)]
pub struct WrapArgs {
    /// The Verilog files, globs of them, or file lists that end in .f
    #[arg(required_unless_present = "file_list", value_name = "FILE.v")]
    sources: Vec<PathBuf>,
    /// The module to describe
    #[arg(long, value_name = "NAME")]
    top: String,
    /// One more folder in which to look for included files and modules; repeatable
    #[arg(long, short = 'I', value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Set one of its parameters; repeatable
    #[arg(long, value_name = "NAME=NUMBER", value_parser = parameter)]
    parameter: Vec<(String, u32)>,
    /// Its reset pin, as '!PIN' if active low, or none [default: guessed from use and name]
    #[arg(long, value_name = "PIN")]
    reset: Option<String>,
    /// Define a macro; repeatable
    #[arg(long, short = 'D', value_name = "NAME[=TEXT]")]
    define: Vec<String>,
    /// A file that lists sources, include folders and macros; repeatable
    #[arg(long, short = 'f', value_name = "FILE.f")]
    file_list: Vec<PathBuf>,
    /// Give $NAME a value in file lists; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = variable)]
    variable: Vec<(String, String)>,
    /// Leave out the sources that match; repeatable
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// A Python package in which paths are looked for first
    #[arg(long, value_name = "NAME")]
    package: Option<String>,
    /// What to describe it as [default: guessed from its names]
    #[arg(long = "as", value_name = "KIND", value_parser = ["processor", "block"])]
    kind: Option<String>,
}

fn variable(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE")?;
    Ok((name.into(), value.into()))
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
    let is_list = |path: &PathBuf| path.extension().is_some_and(|it| it == "f" || it == "flist");
    let (lists, sources) = args.sources.into_iter().partition(is_list);
    let mut wrap = Wrap::new(sources, args.top);
    wrap.file_lists = [args.file_list, lists].concat();
    (wrap.variables, wrap.exclude, wrap.package) = (args.variable, args.exclude, args.package);
    let define = |text: String| variable(&text).unwrap_or((text, "1".into()));
    wrap.defines = args.define.into_iter().map(define).collect();
    wrap.processor = args.kind.map(|kind| kind == "processor");
    (wrap.include_folders, wrap.parameters, wrap.reset) =
        (args.include, args.parameter, args.reset);
    print(wrap.describe())
}
