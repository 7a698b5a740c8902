//! `--also`: a program and its arguments in one word.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

#[derive(Clone)]
pub struct Also {
    pub program: PathBuf,
    pub args: Vec<OsString>,
}

impl Also {
    /// Splits the text as a shell would, with quotes and backslashes but no expansion.
    pub fn parse(text: OsString) -> Result<Self, &'static str> {
        let words = shlex::bytes::split(text.as_encoded_bytes())
            .ok_or("a quote is left open, or a backslash ends the text; close it")?;
        let mut words = words.into_iter().map(OsString::from_vec).peekable();
        let program = words.next().ok_or("write 'PROGRAM ARGS', such as 'radix 1000'")?.into();
        // The first program's arguments follow `--`, so people write it here too.
        words.next_if(|word| word == "--");
        Ok(Self { program, args: words.collect() })
    }
}
