//! What an open index reads from, and the two ways to ask it.

use oneprobe::{Any, Collection, Index, Source};
use pyo3::PyErr;

use crate::errors::UnsupportedError;

pub enum Store {
    /// The bytes of a file.
    Memory(Box<Index<Any, Any, Box<dyn Source>>>),
    /// A collection or a single file, at a path or URL.
    Named(Box<Collection<Any, Any>>),
}

/// Asks what an index and a collection both answer, under one name.
macro_rules! either {
    ($store:expr, |$index:ident| $body:expr) => {
        match &$store {
            $crate::store::Store::Memory($index) => $body,
            $crate::store::Store::Named($index) => $body,
        }
    };
}

/// Asks what only a single file answers. A collection refuses `$operation` by name.
macro_rules! in_file {
    ($store:expr, $operation:literal, |$index:ident| $body:expr) => {
        match &$store {
            $crate::store::Store::Memory($index) => $body,
            $crate::store::Store::Named(collection) => match collection.as_index() {
                Some($index) => $body,
                None => Err($crate::store::needs_file($operation)),
            },
        }
    };
}

pub(crate) use {either, in_file};

impl Store {
    /// `None` for a single file.
    pub fn collection(&self) -> Option<&Collection<Any, Any>> {
        match self {
            Self::Named(collection) if collection.as_index().is_none() => Some(collection),
            _ => None,
        }
    }

    pub fn len(&self) -> oneprobe::Result<u64> {
        match self {
            Self::Memory(index) => Ok(index.len()),
            Self::Named(collection) => collection.len(),
        }
    }
}

#[cold]
pub fn needs_file(operation: &str) -> PyErr {
    UnsupportedError::new_err(format!("{operation} needs a single index file, not a collection"))
}
