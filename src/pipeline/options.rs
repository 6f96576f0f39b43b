//! The choices that a build offers.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;

use super::faults::Faults;
use super::sizing::Sizing;
use crate::error::{ErrorKind, Result};
use crate::format::kinds::Scheme;

/// What to do with a key that comes more than once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Duplicates {
    /// Fail with [`ErrorKind::DuplicateKey`].
    #[default]
    Error,
    /// Keep its first value.
    First,
    /// Keep its last value.
    Last,
    /// Keep every value, in the order given. A set keeps the key once.
    All,
}

/// How far a build has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What the build is doing.
    pub phase: Phase,
    /// The records that have passed through this phase.
    pub done: u64,
    /// The records that will, if that is known.
    pub total: Option<u64>,
}

/// A stage of a build. One that needs no sorting writes as it reads, and has only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phase {
    /// Taking records in.
    Reading,
    /// Writing them out in the file's order.
    Writing,
}

/// Options for a [`Builder`](crate::Builder) or a [`Merge`](crate::Merge).
///
/// The memory budget, the threads and the scratch directory never change a byte of the file.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) duplicates: Duplicates,
    pub(crate) memory: Option<usize>,
    pub(crate) threads: usize,
    pub(crate) temp_dir: Option<PathBuf>,
    pub(crate) seed: Option<u64>,
    pub(crate) metadata: BTreeMap<String, String>,
    pub(crate) ordered: Option<bool>,
    pub(crate) scheme: Option<Scheme>,
    pub(crate) fingerprint_bits: Option<u8>,
    pub(crate) compress: Option<bool>,
    pub(crate) filter_bits: Option<u8>,
    pub(crate) ranges: bool,
    pub(crate) sorted: bool,
    pub(crate) uniform: Option<u64>,
    pub(crate) value_bits: Option<u8>,
    pub(crate) progress: ProgressHook,
    pub(crate) sizing: Sizing,
    pub(crate) faults: Faults,
}

impl Options {
    /// The defaults: an exact index, with duplicates an error, built on every core in 256 MiB.
    pub fn new() -> Self {
        Self::default()
    }

    /// What to do with a key that comes more than once.
    pub fn duplicates(self, duplicates: Duplicates) -> Self {
        Self { duplicates, ..self }
    }

    /// The memory that the build may use, in bytes: at least 1 MiB, and 256 MiB by default. What
    /// does not fit goes to scratch files.
    pub fn memory(self, bytes: usize) -> Self {
        Self { memory: Some(bytes), ..self }
    }

    /// The threads to build on, or 0, the default, for one a core. With 1 the caller's thread does
    /// all the work. A small memory budget lowers the number.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Where scratch files go. By default they go beside the output.
    pub fn temp_dir(self, directory: impl Into<PathBuf>) -> Self {
        Self { temp_dir: Some(directory.into()), ..self }
    }

    /// The seed of the hash functions. Pass a random one if an adversary may choose the keys.
    ///
    /// By default it is 0, unless that spreads the keys badly, as it does a slice of another index.
    /// The build then derives another from the keys.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Stores a name and value for [`Index::metadata`](crate::Index::metadata) to return.
    pub fn metadata(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(name.into(), value.into());
        self
    }

    /// Keeps the keys in order, for [`floor`](crate::Index::floor), [`rank`](crate::Index::rank)
    /// and the like. Strings sort by their bytes.
    pub fn ordered(self, ordered: bool) -> Self {
        Self { ordered: Some(ordered), ..self }
    }

    /// The scheme of a table. All but the default take exact keys of a fixed width. Those other than
    /// [`Scheme::Direct`] take at most 64 bits, and build in memory.
    pub fn scheme(self, scheme: Scheme) -> Self {
        Self { scheme: Some(scheme), ..self }
    }

    /// Makes the index *approximate*: it keeps a fingerprint of up to 64 bits in place of each key,
    /// so a key that was never inserted is taken for one that was with probability 2<sup>−bits</sup>.
    ///
    /// Values must be numbers or absent. With 0 bits and no values, the file is a bare minimal
    /// perfect hash function: see [`Index::id`](crate::Index::id). Only
    /// [`Index::open_approximate`](crate::Index::open_approximate) opens such a file.
    pub fn fingerprint_bits(self, bits: u8) -> Self {
        Self { fingerprint_bits: Some(bits), ..self }
    }

    /// Compresses keys and values, each record by itself, so that a lookup still takes one read and
    /// decodes only what it returns. Values that repeat are stored once.
    ///
    /// The build takes scratch space for the records a second time, and about 25 MiB for training
    /// however small the budget. Keys of a fixed width with numbers or no values are packed already,
    /// and are refused.
    pub fn compress(self, compress: bool) -> Self {
        Self { compress: Some(compress), ..self }
    }

    /// Adds a resident filter of `bits` bits for each key, at most 32, which answers most absent keys
    /// with no read: with 10, all but about 1%. Answers stay exact. 0 is no filter.
    pub fn filter_bits(self, bits: u8) -> Self {
        Self { filter_bits: Some(bits), ..self }
    }

    /// Makes an index of ranges of integers or addresses, which are given to
    /// [`Builder::insert_range`](crate::Builder::insert_range). A lookup answers with the narrowest
    /// range that holds its key.
    ///
    /// Ranges that cross or are equal are [`ErrorKind::Overlap`], unless the
    /// [policy](Self::duplicates) gives the keys that they share to the first or the last. At most
    /// 65,535 ranges, with 16 MiB of values, may hold one key.
    pub fn ranges(self, ranges: bool) -> Self {
        Self { ranges, ..self }
    }

    /// Declares that keys come in ascending order: bytewise, or numeric for numbers.
    ///
    /// Each insert checks that, and reports a duplicate at once. An [ordered](Self::ordered) index
    /// is then written in one pass.
    pub fn sorted(self, sorted: bool) -> Self {
        Self { sorted, ..self }
    }

    /// Declares that `count` keys come in ascending order and uniformly spread, as sorted digests
    /// do. The table is then written in one pass, with no scratch space.
    ///
    /// `count` may be up to 5% above the number of distinct keys. If the keys are not as declared,
    /// the build fails with [`ErrorKind::NotUniform`].
    pub fn uniform(self, count: u64) -> Self {
        Self { uniform: Some(count), ..self }
    }

    /// The bits that each number takes; a larger one is an error. By default the largest number
    /// decides, except in a [uniform](Self::uniform) build, which cannot wait for it and takes the
    /// value type's full width.
    pub fn value_bits(self, bits: u8) -> Self {
        Self { value_bits: Some(bits), ..self }
    }

    /// Calls `hook` every so many records, on the caller's thread. If it breaks, the build fails
    /// with [`ErrorKind::Cancelled`].
    pub fn progress(
        self,
        hook: impl Fn(Progress) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { progress: ProgressHook(Some(Arc::new(hook))), ..self }
    }

    /// Shrinks parts, buffers and the least budget, so that small inputs take the rare paths.
    /// It is no part of the API, though any crate built for fuzzing can see it.
    #[cfg(any(test, fuzzing))]
    #[doc(hidden)]
    pub fn shrunken(self) -> Self {
        Self { sizing: Sizing::TINY, ..self }
    }
}

#[derive(Clone, Default)]
pub struct ProgressHook(Option<Arc<dyn Fn(Progress) -> ControlFlow<()> + Send + Sync>>);

impl ProgressHook {
    const INTERVAL: u64 = 1 << 16;

    /// Notes that `done` records have passed, and now and then tells the hook.
    #[inline]
    pub fn tick(&self, phase: Phase, done: u64, total: Option<u64>) -> Result<()> {
        let due = done.is_multiple_of(Self::INTERVAL) || Some(done) == total;
        match &self.0 {
            Some(hook) if due && hook(Progress { phase, done, total }).is_break() => {
                Err(ErrorKind::Cancelled.into())
            }
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for ProgressHook {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "Some(..)" } else { "None" })
    }
}
