//! Results for people and spreadsheets: a page for one run, and a page and a table for many.

mod bars;
mod csv;
mod figures;
mod heat_map;
mod html;
mod one_run;
mod plot;
mod results;
mod sweep;

pub use figures::Figures;
pub use one_run::page;
pub use results::{Results, Row, label};

/// Words as one would type them into a shell.
pub fn command_line(words: &[String]) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || "-_=.,:/+".contains(c);
    let quoted = words.iter().map(|word| match shlex::try_quote(word) {
        Ok(quoted) if word.is_empty() || !word.chars().all(is_plain) => quoted,
        _ => word.into(),
    });
    quoted.collect::<Vec<_>>().join(" ")
}
