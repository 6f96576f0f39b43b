//! The library's errors as Python exceptions.

use std::ffi::{OsStr, OsString};
use std::io;

use oneprobe::ErrorKind;
use pyo3::create_exception;
use pyo3::exceptions::{PyException, PyMemoryError, PyOSError, PyTypeError, PyValueError};
use pyo3::prelude::*;

create_exception!(oneprobe, Error, PyException, "The base of this package's exceptions.");
create_exception!(oneprobe, FormatError, Error, "The file is damaged, too new or no index.");
create_exception!(oneprobe, UnsupportedError, Error, "This kind of index cannot do that.");
create_exception!(oneprobe, SupersededError, Error, "Compaction deleted a file; call refresh.");
create_exception!(oneprobe, DuplicateKeyError, Error, "A build met the same key twice.");

/// The exception for `error`. `file` becomes the `filename` of an `OSError`.
#[cold]
pub fn exception(error: &oneprobe::Error, file: Option<&OsStr>) -> PyErr {
    use ErrorKind::*;
    let message = error.to_string();
    match error.kind() {
        Io { source, .. } => os_error(source, message, file.map(OsStr::to_owned)),
        NotAnIndex { .. } | NewerVersion { .. } | Truncated { .. } | Damaged { .. } => {
            FormatError::new_err(message)
        }
        Approximate => UnsupportedError::new_err(format!("{message}; use open_approximate")),
        Unsupported { .. } => UnsupportedError::new_err(message),
        Superseded { .. } => SupersededError::new_err(message),
        WrongType { .. } => PyTypeError::new_err(message),
        InvalidOptions { .. } | KeyWidth { .. } | TooLarge { .. } | Unsorted { .. } => {
            PyValueError::new_err(message)
        }
        OutOfMemory { .. } => PyMemoryError::new_err(message),
        _ => Error::new_err(message),
    }
}

/// Python picks the subclass by the number, so errors that have none, as HTTP's, are given one.
fn os_error(error: &io::Error, message: String, file: Option<OsString>) -> PyErr {
    use io::ErrorKind::*;
    let name = match error.kind() {
        NotFound => "ENOENT",
        PermissionDenied => "EACCES",
        AlreadyExists => "EEXIST",
        IsADirectory => "EISDIR",
        NotADirectory => "ENOTDIR",
        InvalidInput => "EINVAL",
        Unsupported => "ENOTSUP",
        StaleNetworkFileHandle => "ESTALE",
        TimedOut => "ETIMEDOUT",
        ConnectionRefused => "ECONNREFUSED",
        ConnectionReset => "ECONNRESET",
        _ => "EIO",
    };
    let errno = match error.raw_os_error() {
        Some(errno) if cfg!(unix) => Ok(errno),
        _ => Python::attach(|py| py.import("errno")?.getattr(name)?.extract()),
    };
    errno.map_or_else(|failure| failure, |errno: i32| PyOSError::new_err((errno, message, file)))
}

#[cold]
pub fn wrong_type(expected: &str, object: &Bound<'_, PyAny>) -> PyErr {
    match object.get_type().name() {
        Ok(name) => PyTypeError::new_err(format!("expected {expected}, got {name}")),
        Err(error) => error,
    }
}

/// `error`, with a note that says where it arose, such as "at row 7".
#[cold]
pub fn at(unit: &str, number: u64, error: PyErr) -> PyErr {
    let noted = Python::attach(|py| error.add_note(py, format!("at {unit} {number}")));
    noted.err().unwrap_or(error)
}
