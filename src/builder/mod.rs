//! The writer that programs see: one type for every layout.

mod check;
#[cfg(test)]
mod fault_sweep;
mod job;
mod merge;
pub(crate) mod plan;
mod ranges;

use std::fmt;
use std::io::Write;
use std::marker::PhantomData;
use std::path::Path;

pub(crate) use check::RecordCheck;
use job::Job;
pub use merge::Merge;

use crate::codec::StoredValue;
use crate::error::{Error, ErrorKind, Result};
use crate::format::kinds::{KeyType, Layout, ValueType};
use crate::index::Info;
use crate::key::Key;
use crate::pipeline::cardinality::Count;
use crate::pipeline::destination::Destination;
use crate::pipeline::options::{Options, Phase};
use crate::value::Value;

/// Builds an index file from keys of type `K` and values of type `V`, in any order and of any
/// number, within a memory budget.
///
/// The layout follows from the types and the [`Options`]:
///
/// | Keys | Values | Layout |
/// |---|---|---|
/// | [ordered](Options::ordered) | any | [`Layout::Ordered`] |
/// | fixed-width, or [approximate](Options::fingerprint_bits) | one number, or none | [`Layout::Table`] |
/// | otherwise | | [`Layout::Records`] |
///
/// Nothing appears at the path until [`finish`](Self::finish) puts the whole file there. If the
/// builder is dropped first, or anything fails, the old file stays and nothing is left behind.
#[must_use = "there is no file until `finish` is called"]
pub struct Builder<K, V> {
    /// `None` after a failure that left the build unusable.
    job: Option<Job>,
    check: RecordCheck,
    types: PhantomData<fn(K, V)>,
}

impl<K: Key, V: Value> Builder<K, V> {
    /// Starts an index that will be put at `path`. A relative path is resolved now.
    ///
    /// A path that names one of the process's descriptors, such as `/dev/stdout`, is written to at
    /// the descriptor's position once the file is whole.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::InvalidOptions`] if the options do not suit the types, or a type is
    /// [`Any`](crate::Any); [`ErrorKind::Io`] if no file can be made beside `path`.
    pub fn create(path: impl AsRef<Path>, options: Options) -> Result<Self> {
        let (keys, values) = Self::static_types()?;
        Self::with_types(path, keys, values, options)
    }

    /// Like [`create`](Self::create), for types known only at run time, or to label numbers as
    /// positions or offsets.
    ///
    /// # Errors
    ///
    /// Also [`ErrorKind::WrongType`] unless `K` and `V` are these types, or [`Any`](crate::Any).
    pub fn with_types(
        path: impl AsRef<Path>,
        key_type: KeyType,
        value_type: ValueType,
        options: Options,
    ) -> Result<Self> {
        Self::start(Some(path.as_ref()), key_type, value_type, options)
    }

    /// Starts an index that has no path, for [`finish_into`](Self::finish_into).
    ///
    /// It touches no disk while the file is under a thirty-second of the
    /// [memory budget](Options::memory) and its records fit in theirs. Past that it uses scratch
    /// files, by default in the system's temporary directory.
    ///
    /// ```
    /// use oneprobe::{Builder, Index, Options};
    ///
    /// let mut builder = Builder::<u64, u32>::without_path(Options::new())?;
    /// builder.insert(7, 49)?;
    /// let mut file = Vec::new();
    /// builder.finish_into(&mut file)?;
    /// assert_eq!(Index::<u64, u32, _>::open(file)?.get(7)?, Some(49));
    /// # Ok::<(), oneprobe::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`create`](Self::create).
    pub fn without_path(options: Options) -> Result<Self> {
        let (keys, values) = Self::static_types()?;
        Self::without_path_with_types(keys, values, options)
    }

    /// Like [`without_path`](Self::without_path), for types known only at run time.
    ///
    /// # Errors
    ///
    /// As for [`with_types`](Self::with_types).
    pub fn without_path_with_types(
        key_type: KeyType,
        value_type: ValueType,
        options: Options,
    ) -> Result<Self> {
        Self::start(None, key_type, value_type, options)
    }

    fn static_types() -> Result<(KeyType, ValueType)> {
        let problem = "a builder of `Any` is made by `with_types` or `without_path_with_types`";
        Ok(K::TYPE.zip(V::TYPE).ok_or(ErrorKind::InvalidOptions { problem })?)
    }

    fn start(
        path: Option<&Path>,
        key_type: KeyType,
        value_type: ValueType,
        options: Options,
    ) -> Result<Self> {
        let mut schema = plan::schema(key_type, value_type, &options, false)?;
        let check = RecordCheck::new::<K, V>(&schema, &options)?;
        let presorted = match options.uniform {
            Some(count) => {
                schema.value_bits = check.value_bits;
                Some(Count { least: count - count / 20, most: count, bytes_per_key: 0 })
            }
            None => (options.sorted && schema.layout == Layout::Ordered).then(Count::default),
        };
        let destination = path.map_or(Ok(Destination::Writer), Destination::at)?;
        Ok(Self {
            job: Some(Job::new(&destination, schema, options, presorted)?),
            check,
            types: PhantomData,
        })
    }

    /// Adds a key and its value.
    ///
    /// # Errors
    ///
    /// These refuse the record and leave the builder as it was:
    ///
    /// - [`ErrorKind::TooLarge`] past [`MAX_KEY_BYTES`](crate::MAX_KEY_BYTES),
    ///   [`MAX_VALUE_BYTES`](crate::MAX_VALUE_BYTES), the [value width](Options::value_bits), or
    ///   2<sup>48</sup> − 1 records.
    /// - [`ErrorKind::Unsorted`] and [`ErrorKind::DuplicateKey`] in a sorted stream.
    /// - [`ErrorKind::KeyWidth`] and [`ErrorKind::WrongType`] under [`Any`](crate::Any).
    ///
    /// Any of [`finish`](Self::finish)'s can come early. It ends the build, and every later call
    /// is [`ErrorKind::BuildEnded`].
    #[inline]
    pub fn insert(&mut self, key: K::In<'_>, value: V::In<'_>) -> Result<()> {
        let job = self.job.as_mut().ok_or_else(ended)?;
        let (key, value) = (K::canonical(key), V::encode(value, job.schema.value_type)?);
        self.check.admit::<K>(key.as_ref(), &value, job.pushed)?;
        self.push(key.as_ref(), &value)
    }

    /// Adds a record that has been checked. A failure ends the build.
    #[inline(always)]
    fn push(&mut self, key: &[u8], value: &StoredValue<'_>) -> Result<()> {
        let job = self.job.as_mut().ok_or_else(ended)?;
        let pushed = job
            .push(key, value, job.pushed)
            .and_then(|()| job.options.progress.tick(Phase::Reading, job.pushed, None));
        if pushed.is_err() {
            self.job = None;
        }
        pushed
    }

    /// Likewise, under the number that it has in a larger input, whose reader reports the progress.
    #[inline]
    pub(crate) fn push_numbered(
        &mut self,
        key: &[u8],
        value: &StoredValue<'_>,
        number: u64,
    ) -> Result<()> {
        self.job.as_mut().ok_or_else(ended)?.push(key, value, number)
    }

    /// [Inserts](Self::insert) each of `records`.
    ///
    /// # Errors
    ///
    /// It stops at the first record that is refused. Those before it stay.
    pub fn extend<'k, 'v>(
        &mut self,
        records: impl IntoIterator<Item = (K::In<'k>, V::In<'v>)>,
    ) -> Result<()> {
        records.into_iter().try_for_each(|(key, value)| self.insert(key, value))
    }

    /// Writes the file, and puts it at its path atomically and durably.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::DuplicateKey`], [`ErrorKind::NotUniform`], [`ErrorKind::Crowded`],
    /// [`ErrorKind::OverBudget`], [`ErrorKind::Cancelled`] or [`ErrorKind::Io`]. The old file is
    /// then intact, unless only the last step, syncing the directory, failed: then the new one is.
    ///
    /// [`ErrorKind::InvalidOptions`] if the builder has no path.
    pub fn finish(self) -> Result<Info> {
        let job = self.job.ok_or_else(ended)?;
        job.draft.require_destination()?;
        job.finish()?.commit()
    }

    /// Writes the file to `writer`, from front to back, and flushes it. If the builder has a path,
    /// nothing is put there.
    ///
    /// # Errors
    ///
    /// As for [`finish`](Self::finish). The writer gets nothing until the file is whole, so only
    /// [`ErrorKind::Io`] can leave it with a part.
    pub fn finish_into(self, mut writer: impl Write) -> Result<Info> {
        self.job.ok_or_else(ended)?.finish()?.send(&mut writer)
    }
}

#[cold]
fn ended() -> Error {
    ErrorKind::BuildEnded.into()
}

impl<K, V> fmt::Debug for Builder<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inserted = self.job.as_ref().map(|job| job.pushed);
        f.debug_struct("Builder").field("inserted", &inserted).finish_non_exhaustive()
    }
}
