//! The options of `run` as text, so that a sweep can vary them and hand them on.

use std::ffi::OsStr;

use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

use crate::Parts;
use crate::cli::run::RunArgs;

/// Each names a file or a port, which every run would take.
const FOR_ONE_RUN: [&str; 5] = ["stats", "report", "waves", "record", "gdb"];

#[derive(Debug, thiserror::Error)]
pub enum KeyError {
    #[error(
        "--{0} is for a single run; the sweep keeps each run's statistics and output in its folder"
    )]
    ForOneRun(String),
    #[error(
        "`{0}` is set twice, so one would have no effect; give it once, fixed or in one --vary"
    )]
    Twice(String),
    #[error("cannot vary `{key}`, which is no option of `run` and no model key; {advice}")]
    Unknown { key: String, advice: String },
    #[error("`{key}={value}` makes no sense; --{key} is a flag, so give on or off")]
    NotASwitch { key: String, value: String },
    #[error("`args={0}` leaves a quote open; close it")]
    OpenQuote(String),
    #[error("name a program, or vary it, as in --vary program=fft,radix")]
    NoProgram,
}

/// The command line of a run, as the user wrote it.
#[derive(Clone, Default)]
pub struct RunWords {
    /// Long names, each with its value unless it is a flag.
    pub options: Vec<(String, Option<String>)>,
    pub program: Option<String>,
    pub args: Vec<String>,
}

/// What the values of a `--vary` become.
#[derive(PartialEq, Eq)]
pub enum Key {
    Program,
    Args,
    Flag(String),
    Single(String),
    Repeatable(String),
    Model(String),
}

/// The grammar of `coreswap run`.
pub fn grammar() -> Command {
    RunArgs::augment_args(Command::new("run").no_binary_name(true))
}

impl Key {
    pub fn find(name: &str, parts: &Parts) -> Result<Self, KeyError> {
        let catalog = parts.catalog();
        let (grammar, long) = (grammar(), name.replace('_', "-"));
        let option = grammar.get_arguments().find(|arg| arg.get_long() == Some(&long));
        Ok(match (name, option.map(Arg::get_action)) {
            ("program", _) => Self::Program,
            ("args", _) => Self::Args,
            _ if FOR_ONE_RUN.contains(&name) => return Err(KeyError::ForOneRun(long)),
            (_, Some(ArgAction::Append)) => Self::Repeatable(long),
            (_, Some(action)) if action.takes_values() => Self::Single(long),
            (_, Some(_)) => Self::Flag(long),
            _ if catalog.find(name).is_some() => Self::Model(name.to_owned()),
            _ => {
                let known = grammar.get_arguments().filter_map(Arg::get_long);
                let known = known.chain(catalog.all.iter().map(|key| -> &str { key.name }));
                let nearest = known.map(|key| (strsim::damerau_levenshtein(key, name), key)).min();
                let advice = match nearest {
                    Some((..=2, key)) => format!("did you mean `{key}`?"),
                    _ => "see `coreswap run --help` and `coreswap model`".into(),
                };
                return Err(KeyError::Unknown { key: name.to_owned(), advice });
            }
        })
    }
}

impl RunWords {
    /// Fails unless these fixed words and the varied `keys` make whole runs, and all take effect.
    pub fn check(&self, keys: &[(&str, Key)]) -> Result<(), KeyError> {
        if let Some(name) = FOR_ONE_RUN.into_iter().find(|name| self.has(name)) {
            return Err(KeyError::ForOneRun(name.into()));
        }
        for (index, (name, key)) in keys.iter().enumerate() {
            let sets = |text: &str| text.split('=').next().map(str::trim) == Some(name);
            let is_fixed = match key {
                Key::Program => self.program.is_some(),
                Key::Args => !self.args.is_empty(),
                Key::Flag(long) | Key::Single(long) => self.has(long),
                Key::Repeatable(_) | Key::Model(_) => false,
            };
            let is_varied = keys[..index].iter().any(|(_, earlier)| earlier == key);
            // Both choose the kind of core, and the option would win.
            let is_overridden = *name == "core.kind"
                && (self.has("core") || keys.iter().any(|(other, _)| *other == "core"));
            if is_fixed || is_varied || is_overridden || self.values("set").any(sets) {
                return Err(KeyError::Twice((*name).into()));
            }
        }
        let has_program =
            self.program.is_some() || keys.iter().any(|(_, key)| *key == Key::Program);
        if has_program { Ok(()) } else { Err(KeyError::NoProgram) }
    }

    pub fn has(&self, name: &str) -> bool {
        self.options.iter().any(|(long, _)| long == name)
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &str> {
        let named = self.options.iter().filter(move |(long, _)| long == name);
        named.filter_map(|(_, value)| value.as_deref())
    }

    pub fn set(&mut self, key: &Key, value: &str) -> Result<(), KeyError> {
        let mut add = |long: &str, value| self.options.push((long.to_owned(), value));
        match key {
            Key::Program => self.program = Some(value.into()),
            Key::Args => {
                self.args = shlex::split(value).ok_or_else(|| KeyError::OpenQuote(value.into()))?;
            }
            Key::Flag(long) => match value {
                "on" | "true" | "yes" | "1" => add(long, None),
                "off" | "false" | "no" | "0" => {}
                _ => return Err(KeyError::NotASwitch { key: long.clone(), value: value.into() }),
            },
            Key::Single(long) => add(long, Some(value.into())),
            Key::Repeatable(long) => {
                value.split(" + ").for_each(|part| add(long, Some(part.trim().into())));
            }
            Key::Model(name) => add("set", Some(format!("{name}={value}"))),
        }
        Ok(())
    }

    /// What follows `coreswap run`. The order in which options were given does not show.
    pub fn to_args(&self) -> Vec<String> {
        let mut options: Vec<_> = self.options.iter().collect();
        options.sort_by_key(|(long, value)| {
            (long, value.as_deref().filter(|_| long == "set").and_then(|set| set.split('=').next()))
        });
        let options = options.into_iter().map(|(long, value)| match value {
            Some(value) => format!("--{long}={value}"),
            None => format!("--{long}"),
        });
        let rest = (!self.args.is_empty()).then(|| "--".to_owned());
        self.program.iter().cloned().chain(options).chain(rest).chain(self.args.clone()).collect()
    }
}

impl Args for RunWords {
    fn augment_args(command: Command) -> Command {
        RunArgs::augment_args(command).mut_args(|arg| match arg.get_long() {
            Some(long) if FOR_ONE_RUN.iter().any(|name| long.starts_with(name)) => arg.hide(true),
            Some("threads") => arg
                .hide_default_value(true)
                .help("Host threads of each run: a number, or auto, which runs alone [default: 1]"),
            None if arg.get_id() == "program" => arg.required(false),
            _ => arg,
        })
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for RunWords {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let text = |raw: &OsStr| {
            let complaint = format!("a sweep stores its options as UTF-8, which {raw:?} is not\n");
            raw.to_str()
                .map(String::from)
                .ok_or(clap::Error::raw(ErrorKind::InvalidUtf8, complaint))
        };
        let mut words = Self::default();
        for arg in grammar().get_arguments() {
            let id = arg.get_id().as_str();
            if matches.value_source(id) != Some(ValueSource::CommandLine) {
                continue;
            }
            for raw in matches.get_raw(id).into_iter().flatten() {
                let value = text(raw)?;
                match arg.get_long() {
                    Some(long) => {
                        let value = arg.get_action().takes_values().then_some(value);
                        words.options.push((long.to_owned(), value));
                    }
                    None if id == "program" => words.program = Some(value),
                    None => words.args.push(value),
                }
            }
        }
        Ok(words)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|words| *self = words)
    }
}
