//! The reader that programs see: one type for every layout.

mod batch;
pub(crate) mod cursor;
mod info;
mod iter;
mod lookup;
mod ordered;
mod ranges;
pub(crate) mod raw;
mod reader;
mod scan;
mod values;
mod verify;

use core::fmt;
use core::marker::PhantomData;

pub use info::{BlockSizes, Compression, Info};
pub use iter::{Iter, Keys};
pub use ranges::{Piece, Pieces};
use raw::RawIndex;
pub use scan::Scan;
pub use values::Values;
#[cfg(feature = "std")]
pub(crate) use verify::threads;

#[cfg(doc)]
use crate::error::ErrorKind;
use crate::error::Result;
use crate::format::header::Header;
use crate::key::Key;
#[cfg(feature = "std")]
use crate::source::Positioned;
use crate::source::{Pages, Source};
use crate::types;
use crate::value::Value;

/// An open index, with keys of type `K` and values of type `V`, over the bytes of `S`.
///
/// It takes no locks, so any number of threads can share one. Every lookup is checked: if the bytes
/// that it needs are damaged, it fails with [`ErrorKind::Damaged`], and other lookups go on.
///
/// # Errors
///
/// Beside those that it names, any method that returns a [`Result`] can meet damage or a failed
/// read. Under [`Any`](crate::Any), a key of the wrong width is [`ErrorKind::KeyWidth`].
pub struct Index<K, V, #[cfg(feature = "std")] S = Positioned, #[cfg(not(feature = "std"))] S> {
    pub(crate) raw: RawIndex<S>,
    warmth: batch::Warmth,
    types: PhantomData<fn() -> (K, V)>,
}

/// How much of an index to [preload](Index::preload).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Preload {
    /// The resident sections, after which a lookup takes one read.
    Resident,
    /// The whole file, as far as the system's page cache will hold it.
    All,
}

#[cfg(feature = "std")]
impl<K: Key, V: Value> Index<K, V, Positioned> {
    /// [Opens](Self::open) the exact index at `path`, to be read by [`Positioned`] reads.
    ///
    /// # Errors
    ///
    /// Also [`ErrorKind::Io`] if the file cannot be opened.
    pub fn open_path(path: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::open(Positioned::open(path)?)
    }
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Opens an exact index: one that never finds a key that was not inserted. Only the header is
    /// read.
    ///
    /// # Errors
    ///
    /// - [`ErrorKind::NotAnIndex`], [`ErrorKind::Truncated`], [`ErrorKind::NewerVersion`] or
    ///   [`ErrorKind::Damaged`] for a file that cannot be read.
    /// - [`ErrorKind::WrongType`] unless `K` and `V` are the file's types, or [`Any`](crate::Any).
    /// - [`ErrorKind::Approximate`] if it needs [`open_approximate`](Self::open_approximate).
    pub fn open(source: S) -> Result<Self> {
        let index = Self::open_approximate(source)?;
        index.raw.require_exact()?;
        Ok(index)
    }

    /// Opens an index that may be [approximate](crate::Options::fingerprint_bits). In one that is, each
    /// lookup of an absent key has a 2<sup>−bits</sup> chance of finding it, with an arbitrary
    /// value and id.
    ///
    /// # Errors
    ///
    /// As [`open`](Self::open), but for the last.
    pub fn open_approximate(source: S) -> Result<Self> {
        let raw = RawIndex::new(Pages::open(source)?)?;
        let schema = &raw.header().schema;
        types::check::<K, V>(schema.key_type, schema.value_type, schema.value_bits)?;
        let warmth = batch::Warmth::new(raw.pages.is_in_memory());
        Ok(Self { raw, warmth, types: PhantomData })
    }

    /// The number of keys. In an index of ranges it is an upper bound on the [pieces](Self::pieces).
    pub fn len(&self) -> u64 {
        self.header().keys
    }

    /// Whether there are no keys.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Reads and checks now what lookups would otherwise read as they first need it.
    ///
    /// Without this, a source that is not in memory loads its resident sections once its lookups
    /// have spent as much on reading them piecemeal.
    pub fn preload(&self, extent: Preload) -> Result<()> {
        self.raw.pages.load_resident()?;
        if extent == Preload::All { self.raw.pages.check_all() } else { Ok(()) }
    }

    #[inline(always)]
    fn check_width(&self, key: &[u8]) -> Result<()> {
        types::check_width::<K>(self.header().schema.key_type, key)
    }

    #[cfg(feature = "std")]
    pub(crate) fn source(&self) -> &S {
        self.raw.pages.source()
    }

    #[inline(always)]
    pub(crate) fn header(&self) -> &Header {
        self.raw.pages.header()
    }
}

impl<K: Key, V: Value, S: Source> fmt::Debug for Index<K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Index").field(&self.info()).finish()
    }
}
