//! Status codes and messages, and the guard that keeps panics from crossing into C.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use oneprobe::{Error, ErrorKind};

#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Ok = 0,
    NotFound = 1,
    InvalidArgument = -1,
    Io = -2,
    NotAnIndex = -3,
    NewerVersion = -4,
    Damaged = -5,
    Approximate = -6,
    Unsupported = -7,
    Internal = -8,
    BufferTooSmall = -9,
    Superseded = -10,
}

impl Status {
    pub fn found(found: bool) -> Self {
        if found { Self::Ok } else { Self::NotFound }
    }
}

pub struct Failure(pub Status, pub String);

impl Failure {
    #[cold]
    pub fn null(name: &str) -> Self {
        Self(Status::InvalidArgument, format!("{name} is NULL"))
    }

    #[cold]
    pub fn unknown_flags(flags: u32) -> Self {
        Self(Status::InvalidArgument, format!("unknown flags {flags:#x}"))
    }

    #[cold]
    pub fn needs_file(function: &str) -> Self {
        Self(Status::Unsupported, format!("{function} needs a single index file, not a collection"))
    }

    #[cold]
    pub fn not_in_place(reason: &str) -> Self {
        let help = "use oneprobe_get_into or oneprobe_get_many_into";
        Self(Status::Unsupported, format!("the values are {reason} and must be copied; {help}"))
    }
}

impl From<Error> for Failure {
    #[cold]
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::KeyWidth { .. } => Status::InvalidArgument,
            ErrorKind::Io { .. } | ErrorKind::OutOfMemory { .. } => Status::Io,
            ErrorKind::NotAnIndex { .. } => Status::NotAnIndex,
            ErrorKind::NewerVersion { .. } => Status::NewerVersion,
            ErrorKind::Truncated { .. } | ErrorKind::Damaged { .. } => Status::Damaged,
            ErrorKind::Approximate => Status::Approximate,
            ErrorKind::Unsupported { .. } => Status::Unsupported,
            ErrorKind::Superseded { .. } => Status::Superseded,
            _ => Status::Internal,
        };
        Self(status, error.to_string())
    }
}

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
}

/// Runs the body of an exported function, and turns a failure or a panic into a status.
#[inline]
pub fn guard(body: impl FnOnce() -> Result<Status, Failure>) -> Status {
    let panicked = |_| Err(Failure(Status::Internal, "a bug in oneprobe: it panicked".into()));
    catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(panicked).unwrap_or_else(record)
}

#[cold]
fn record(Failure(status, message): Failure) -> Status {
    // A thread that is ending may have lost its storage already. The status still tells.
    let _ = LAST_ERROR.try_with(|last| last.replace(CString::new(message).unwrap_or_default()));
    status
}

#[unsafe(no_mangle)]
extern "C" fn oneprobe_last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn panic_becomes_a_status_and_a_message() {
        assert_eq!(guard(|| panic!("on purpose")), Status::Internal);
        LAST_ERROR.with_borrow(|last| assert!(last.to_string_lossy().contains("panicked")));
    }
}
