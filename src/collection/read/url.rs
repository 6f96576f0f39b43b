//! Telling whether a URL names a file or a folder, which only asking for each can settle.

use std::io::ErrorKind::{
    ConnectionRefused, FileTooLarge, InvalidInput, NotFound, PermissionDenied, TimedOut,
    Unsupported,
};

use crate::error::{Error, ErrorKind, Result};

/// Tries the likelier of the two first.
pub fn open_either<T>(
    url: &str,
    as_file: impl FnOnce() -> Result<T>,
    as_folder: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let path = url.split(['?', '#']).next().unwrap_or_default();
    match path.rsplit('/').next().unwrap_or_default() {
        "" => as_folder(),
        last if last.contains('.') => match as_file() {
            Err(file) if is_something_else(&file) => as_folder().map_err(|it| telling(file, it)),
            opened => opened,
        },
        _ => match as_folder() {
            Err(folder) if may_be_a_file(&folder) => as_file().map_err(|it| telling(it, folder)),
            opened => opened,
        },
    }
}

/// Whether the server answered, but with no file of the kind that was asked for.
fn is_something_else(error: &Error) -> bool {
    match error.kind() {
        ErrorKind::NotAnIndex { .. } => true,
        ErrorKind::Io { source, .. } => matches!(
            source.kind(),
            NotFound | PermissionDenied | Unsupported | FileTooLarge | InvalidInput
        ),
        _ => false,
    }
}

/// A server that is there may fail in any way when it is asked for a manifest below a file.
fn may_be_a_file(folder: &Error) -> bool {
    match folder.kind() {
        ErrorKind::Io { source, .. } => !matches!(source.kind(), ConnectionRefused | TimedOut),
        _ => is_something_else(folder),
    }
}

/// Of the errors from both tries, the one that says more about what the URL names.
fn telling(file: Error, folder: Error) -> Error {
    let is_file = match file.kind() {
        ErrorKind::NotAnIndex { .. } => may_be_a_file(&folder),
        _ => !is_something_else(&file) || is_something_else(&folder),
    };
    if is_file { file } else { folder }
}
