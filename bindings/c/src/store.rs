//! What an open index reads from, and the two ways to ask it.

use oneprobe::{Any, Collection, Index};

pub enum Store {
    /// The caller's bytes.
    Memory(Box<Index<Any, Any, &'static [u8]>>),
    /// A collection or a single file, at a path or URL.
    Named(Box<Collection<Any, Any>>),
}

/// Asks what an index and a collection both answer, under one name.
macro_rules! either {
    ($store:expr, |$index:ident| $body:expr) => {
        match $store {
            $crate::store::Store::Memory($index) => $body,
            $crate::store::Store::Named($index) => $body,
        }
    };
}

/// Asks what only a single file answers. A collection refuses `$function` by name.
macro_rules! in_file {
    ($store:expr, $function:literal, |$index:ident| $body:expr) => {
        match $store {
            $crate::store::Store::Memory($index) => Ok($body),
            $crate::store::Store::Named(collection) => match collection.as_index() {
                Some($index) => Ok($body),
                None => Err($crate::status::Failure::needs_file($function)),
            },
        }
    };
}

pub(crate) use {either, in_file};

impl Store {
    pub fn len(&self) -> oneprobe::Result<u64> {
        match self {
            Self::Memory(index) => Ok(index.len()),
            Self::Named(collection) => collection.len(),
        }
    }
}
