//! Answers a running design that asks where a data file is.

#![allow(unsafe_code, reason = "the design is C++")]

use std::ffi::{CStr, CString, OsStr, c_char, c_void};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

use coreswap_hdl::{DataError, Sources};

/// The type of [`find`].
pub type Find = unsafe extern "C" fn(*mut c_void, *const c_char, &mut *const c_char) -> bool;

pub struct DataFiles {
    sources: Sources,
    answer: CString,
    /// Why the last search failed.
    pub failure: Option<DataError>,
}

impl DataFiles {
    pub fn new(sources: Sources) -> Self {
        Self { sources, answer: CString::default(), failure: None }
    }
}

/// Returns whether there is a file for `name`. Until the next call, `answer` is its path, or else
/// the reason.
///
/// # Safety
/// `files` must be a [`DataFiles`] that nothing else is using, and `name` a C string.
pub unsafe extern "C" fn find(
    files: *mut c_void,
    name: *const c_char,
    answer: &mut *const c_char,
) -> bool {
    // SAFETY: the caller vouches for both.
    let (files, name) = unsafe { (&mut *files.cast::<DataFiles>(), CStr::from_ptr(name)) };
    let (bytes, failure) =
        match files.sources.find_data(OsStr::from_bytes(name.to_bytes()).as_ref()) {
            Ok(path) => (path.into_os_string().into_vec(), None),
            Err(error) => (error.to_string().into_bytes(), Some(error)),
        };
    (files.answer, files.failure) = (CString::new(bytes).unwrap_or_default(), failure);
    *answer = files.answer.as_ptr();
    files.failure.is_none()
}
