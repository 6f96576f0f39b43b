//! The one error type.

use alloc::{boxed::Box, string::String, vec::Vec};
use core::fmt;
use core::net::{Ipv4Addr, Ipv6Addr};

use crate::format::kinds::KeyType;

/// The result of anything that can fail in this crate.
pub type Result<T, E = Error> = core::result::Result<T, E>;

/// An error from reading or building an index. [`kind`](Self::kind) tells which.
// Boxed, so that a lookup's result stays in registers.
pub struct Error(Box<ErrorKind>);

/// What went wrong.
#[derive(Debug)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system, or a [`Source`](crate::Source), reported an I/O error.
    #[cfg(feature = "std")]
    #[non_exhaustive]
    Io {
        /// What was being done, such as `writing words.opi`.
        action: String,
        /// The error itself.
        source: std::io::Error,
    },
    /// A [`Source`](crate::Source) failed with an error of its own, as one without `std` must.
    Source(Box<dyn core::error::Error + Send + Sync>),
    /// The bytes are not an index.
    #[non_exhaustive]
    NotAnIndex {
        /// What they look like instead.
        problem: &'static str,
    },
    /// The file needs a later release of this crate.
    #[non_exhaustive]
    NewerVersion {
        /// The field whose value is unknown here.
        field: &'static str,
        /// That value.
        got: u64,
    },
    /// The file is cut short.
    #[non_exhaustive]
    Truncated {
        /// The least length that the file should have.
        expected: u64,
        /// Its length.
        got: u64,
    },
    /// The file fails a checksum or breaks a rule of the format.
    #[non_exhaustive]
    Damaged {
        /// The name of the section, or `header`. Sections that share a damaged page are joined by
        /// `or`.
        section: String,
        /// Where the damaged page or field starts in the file.
        offset: u64,
        /// What is wrong there.
        problem: &'static str,
    },
    /// A key or value type differs from the one that the index has.
    #[non_exhaustive]
    WrongType {
        /// What the program asked for, such as `u64 keys`.
        expected: String,
        /// What it met.
        got: String,
    },
    /// The index keeps fingerprints, and the operation needs the keys themselves.
    Approximate,
    /// The index's layout does not offer the operation.
    #[non_exhaustive]
    Unsupported {
        /// The operation, and what it needs.
        problem: &'static str,
    },
    /// The options contradict each other or the types.
    #[non_exhaustive]
    InvalidOptions {
        /// Which, and why.
        problem: &'static str,
    },
    /// A key given as bytes does not have the width of the index's key type.
    #[non_exhaustive]
    KeyWidth {
        /// The key type's width in bytes.
        expected: usize,
        /// The key's length.
        got: usize,
    },
    /// Something is past a stated limit.
    #[non_exhaustive]
    TooLarge {
        /// What was measured, such as `key length`.
        what: &'static str,
        /// The largest that is allowed.
        limit: u64,
        /// What was given.
        got: u64,
    },
    /// A key came twice under [`Duplicates::Error`](crate::Duplicates::Error).
    #[non_exhaustive]
    DuplicateKey {
        /// The key's [canonical bytes](crate::Any).
        key: Vec<u8>,
        /// The type of the keys.
        key_type: KeyType,
        /// The number, from 0, of the insert that first gave it; in a merge, of the input.
        first: u64,
        /// Likewise for its second coming.
        second: u64,
    },
    /// Two ranges are equal, or share some keys though neither lies within the other, under
    /// [`Duplicates::Error`](crate::Duplicates::Error).
    #[non_exhaustive]
    Overlap {
        /// The number, from 0, of the insert that gave one.
        first: u64,
        /// Likewise for the other, which came later.
        second: u64,
    },
    /// A key of a sorted stream is smaller than the one before it, or the end of a range than its
    /// start.
    #[non_exhaustive]
    Unsorted {
        /// The [canonical bytes](crate::Any) of the key before.
        previous: Vec<u8>,
        /// Those of the key that is out of order.
        key: Vec<u8>,
        /// The type of the keys.
        key_type: KeyType,
    },
    /// Keys declared uniform are not, or their count is far from the one declared.
    #[non_exhaustive]
    NotUniform,
    /// Too many keys hash to one place, as only keys chosen by their hashes under a
    /// [named seed](crate::Options::seed) do.
    #[non_exhaustive]
    Crowded,
    /// A scheme that builds in memory needs more than the budget.
    #[non_exhaustive]
    OverBudget {
        /// The least that it needs, in bytes.
        needed: u64,
        /// The budget, in bytes.
        budget: u64,
    },
    /// The system refused the memory for a read.
    #[non_exhaustive]
    OutOfMemory {
        /// The read's length in bytes.
        needed: u64,
    },
    /// A version of a collection needs a file that compaction has deleted.
    #[non_exhaustive]
    Superseded {
        /// The file's name.
        file: String,
    },
    /// The progress hook asked to stop.
    Cancelled,
    /// A builder was used after an error had ended its build.
    BuildEnded,
}

impl Error {
    /// What went wrong.
    pub fn kind(&self) -> &ErrorKind {
        &self.0
    }

    #[cold]
    pub(crate) fn damaged(section: &str, offset: u64, problem: &'static str) -> Self {
        ErrorKind::Damaged { section: section.into(), offset, problem }.into()
    }

    /// The header contradicts itself or the sections' sizes.
    #[cold]
    pub(crate) fn bad_header(problem: &'static str) -> Self {
        Self::damaged("header", 0, problem)
    }

    #[cold]
    pub(crate) fn unsupported(problem: &'static str) -> Self {
        ErrorKind::Unsupported { problem }.into()
    }

    #[cfg(feature = "std")]
    #[cold]
    pub(crate) fn io(action: impl Into<String>, source: std::io::Error) -> Self {
        ErrorKind::Io { action: action.into(), source }.into()
    }
}

impl From<ErrorKind> for Error {
    #[cold]
    fn from(kind: ErrorKind) -> Self {
        Self(Box::new(kind))
    }
}

/// For a [`Source`](crate::Source) to report a failed read.
#[cfg(feature = "std")]
impl From<std::io::Error> for Error {
    fn from(source: std::io::Error) -> Self {
        Self::io("input or output", source)
    }
}

/// For programs that report every failure as an I/O error. The original is its inner error.
#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        use std::io::ErrorKind as Io;

        use ErrorKind::*;
        let kind = match error.kind() {
            ErrorKind::Io { source, .. } => source.kind(),
            NotAnIndex { .. } | Damaged { .. } => Io::InvalidData,
            Truncated { .. } => Io::UnexpectedEof,
            NewerVersion { .. } | Unsupported { .. } | Approximate => Io::Unsupported,
            OverBudget { .. } | OutOfMemory { .. } => Io::OutOfMemory,
            Superseded { .. } => Io::StaleNetworkFileHandle,
            Source(_) | Cancelled | BuildEnded => Io::Other,
            _ => Io::InvalidInput,
        };
        Self::new(kind, error)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        use ErrorKind::*;
        match self.kind() {
            #[cfg(feature = "std")]
            Io { action, source } => write!(f, "{action}: {source}"),
            Source(error) => write!(f, "reading the index: {error}"),
            NotAnIndex { problem } => write!(f, "not an index: {problem}"),
            NewerVersion { field, got } => {
                write!(f, "made by a newer version of oneprobe ({field} {got} is unknown here)")
            }
            Truncated { expected, got } => {
                write!(f, "the file is cut short: it has {got} bytes and needs {expected}")
            }
            Damaged { section, offset, problem } => {
                write!(f, "damaged in {section} at byte {offset}: {problem}")
            }
            WrongType { expected, got } => write!(f, "expected {expected}, got {got}"),
            Approximate => f.write_str("the index is approximate: it keeps fingerprints, not keys"),
            Unsupported { problem } | InvalidOptions { problem } => f.write_str(problem),
            KeyWidth { expected, got } => {
                write!(f, "expected a key of {expected} bytes, got {got}")
            }
            TooLarge { what, limit, got } => write!(f, "{what} is {got}; the limit is {limit}"),
            DuplicateKey { key, key_type, first, second } => {
                let key = KeyText(key, *key_type);
                write!(f, "duplicate key {key}: number {second} repeats number {first}")
            }
            Unsorted { previous, key, key_type } => {
                let [key, previous] = [key, previous].map(|key| KeyText(key, *key_type));
                write!(f, "keys are not sorted: {key} comes after {previous}")
            }
            Overlap { first, second } => {
                write!(f, "range number {second} crosses or repeats number {first}")
            }
            NotUniform => {
                f.write_str("the keys are not uniformly spread, or not as many as declared")
            }
            Crowded => {
                f.write_str("too many keys hash to one place; another seed will spread them")
            }
            OverBudget { needed, budget } => write!(
                f,
                "this scheme builds in memory and needs at least {needed} bytes; the budget is {budget}"
            ),
            OutOfMemory { needed } => write!(f, "no memory for a read of {needed} bytes"),
            Superseded { file } => write!(
                f,
                "{file} is gone, since the collection has been compacted; refresh it or open it again"
            ),
            Cancelled => f.write_str("the build was cancelled"),
            BuildEnded => f.write_str("an earlier error ended this build"),
        }
    }
}

// The message already includes that of any error inside, so `source` would print it twice.
impl core::error::Error for Error {}

/// A key as it may stand in a message: a number or an address as such, and anything else escaped,
/// and cut if long.
struct KeyText<'a>(&'a [u8], KeyType);

impl fmt::Display for KeyText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(key, key_type) = *self;
        let number = crate::layout::number(key);
        match key_type {
            unsigned if unsigned.is_integer() => write!(f, "{number}"),
            KeyType::I32 => write!(f, "{}", number as i32 ^ i32::MIN),
            KeyType::I64 => write!(f, "{}", number as i64 ^ i64::MIN),
            KeyType::Ipv4 => write!(f, "{}", Ipv4Addr::from(number as u32)),
            KeyType::Ip => write!(f, "{}", Ipv6Addr::from(number).to_canonical()),
            KeyType::Digest(_) | KeyType::Uuid => {
                key.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
            _ => {
                let shown = &key[..key.len().min(80)];
                let more = if shown.len() < key.len() { "..." } else { "" };
                match key_type {
                    KeyType::Text => write!(f, "{:?}{more}", String::from_utf8_lossy(shown)),
                    _ => write!(f, "\"{}\"{more}", shown.escape_ascii()),
                }
            }
        }
    }
}
