//! `--also`: a program and its arguments in one word.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

use crate::Program;

/// Splits the text as a shell would, with quotes and backslashes but no expansion.
pub fn parse(text: OsString) -> Result<Program, &'static str> {
    let words = shlex::bytes::split(text.as_encoded_bytes())
        .ok_or("a quote is left open, or a backslash ends the text; close it")?;
    let mut words = words.into_iter().map(OsString::from_vec).peekable();
    let program = words.next().ok_or("write 'PROGRAM ARGS', such as 'radix 1000'")?;
    // The first program's arguments follow `--`, so people write it here too.
    words.next_if(|word| word == "--");
    Ok(Program::new(program).args(words))
}
