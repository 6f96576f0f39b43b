//! The questions that only an ordered index can answer.

use super::batch::Asked;
use super::cursor::{Bounds, Cursor};
use super::reader::with_ordered;
use super::{Index, Iter};
use crate::error::Result;
use crate::key::Key;
use crate::layout::{OrderedReader, Record};
use crate::source::Source;
use crate::value::Value;

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// The greatest key that is not above `key`, with its [value](Self::get).
    ///
    /// ```
    /// use oneprobe::{Builder, Index, Options};
    ///
    /// # let directory = tempfile::tempdir()?;
    /// # let path = directory.path().join("brackets.opi");
    /// let mut builder = Builder::<u32, u8>::create(&path, Options::new().ordered(true))?;
    /// for (income, percent) in [(50_000, 40), (12_000, 20), (125_000, 45)] {
    ///     builder.insert(income, percent)?;
    /// }
    /// builder.finish()?;
    ///
    /// let brackets = Index::<u32, u8, _>::open(std::fs::read(&path)?)?;
    /// assert_eq!(brackets.floor(60_000)?, Some((50_000, 40)));
    /// assert_eq!(brackets.floor(11_999)?, None);
    /// assert_eq!(brackets.rank(60_000)?, 2);
    /// assert_eq!(brackets.select(2)?, Some((125_000, 45)));
    /// let higher: Vec<_> = brackets.iter_from(12_001)?.collect::<Result<_, _>>()?;
    /// assert_eq!(higher, [(50_000, 40), (125_000, 45)]);
    /// # Ok::<(), oneprobe::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) unless the index is
    /// [ordered](crate::Layout::Ordered).
    #[inline]
    pub fn floor(&self, key: K::In<'_>) -> Result<Option<(K::Out<'_>, V::Out<'_>)>> {
        let key = K::canonical(key);
        self.key_and_value(with_ordered!(&self.raw.reader, |reader| {
            self.check_width(key.as_ref())?;
            reader.floor(&self.raw.pages, key.as_ref())
        })?)
    }

    /// Like [`get_many`](Self::get_many), for each key's [`floor`](Self::floor).
    pub fn floor_many<'a>(
        &'a self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<(K::Out<'a>, V::Out<'a>)>),
    ) -> Result<()> {
        with_ordered!(&self.raw.reader, |reader| self.in_rounds(
            keys,
            Asked::Places,
            |first, keys| {
                let key = |index: usize| K::canonical(keys[index]);
                reader.floor_batch(&self.raw.pages, keys.len(), key, |index, record| {
                    each(first + index, self.key_and_value(record)?);
                    Ok(())
                })
            }
        ))
    }

    /// The least key that is not below `key`, with its [value](Self::get).
    ///
    /// # Errors
    ///
    /// As [`floor`](Self::floor).
    pub fn ceiling(&self, key: K::In<'_>) -> Result<Option<(K::Out<'_>, V::Out<'_>)>> {
        let from = K::canonical(key).as_ref().to_vec();
        self.check_width(&from)?;
        let mut cursor = Cursor::seek(&self.raw, Bounds { from, ..Bounds::default() })?;
        let found = cursor.advance()?;
        let record = || Record { key: cursor.lasting_key(), field: cursor.lasting_field() };
        self.key_and_value(found.then(record))
    }

    /// The longest key that `key` starts with, which may be `key` itself, with its
    /// [value](Self::get). It takes a read for each stored key that it has to rule out.
    ///
    /// # Errors
    ///
    /// As [`floor`](Self::floor).
    pub fn longest_prefix(&self, key: K::In<'_>) -> Result<Option<(K::Out<'_>, V::Out<'_>)>> {
        let key = K::canonical(key);
        let mut prefix = key.as_ref();
        self.check_width(prefix)?;
        loop {
            let floor =
                with_ordered!(&self.raw.reader, |reader| reader.floor(&self.raw.pages, prefix))?;
            let Some(floor) = floor else { return Ok(None) };
            if prefix.starts_with(&floor.key) {
                return self.key_and_value(Some(floor));
            }
            // The floor sorts between the key and any stored prefix of it, so it has that prefix.
            let shared = prefix.iter().zip(floor.key.iter()).take_while(|(a, b)| a == b).count();
            if shared == prefix.len() || self.header().schema.key_type.width().is_some() {
                return Ok(None);
            }
            prefix = &prefix[..shared];
        }
    }

    /// The number of keys below `key`, which need not be in the index.
    ///
    /// # Errors
    ///
    /// As [`floor`](Self::floor).
    #[inline]
    pub fn rank(&self, key: K::In<'_>) -> Result<u64> {
        let key = K::canonical(key);
        with_ordered!(&self.raw.reader, |reader| {
            self.check_width(key.as_ref())?;
            reader.rank(&self.raw.pages, key.as_ref())
        })
    }

    /// The key that has `rank` keys below it, with its [value](Self::get); `None` from
    /// [`len`](Self::len) on.
    ///
    /// # Errors
    ///
    /// As [`floor`](Self::floor).
    pub fn select(&self, rank: u64) -> Result<Option<(K::Out<'_>, V::Out<'_>)>> {
        self.key_and_value(
            with_ordered!(&self.raw.reader, |reader| reader.select(&self.raw.pages, rank))?
        )
    }

    /// Like [`iter`](Self::iter), from the least key that is not below `key`.
    /// [`scan`](Self::scan) does this and more.
    ///
    /// # Errors
    ///
    /// As [`floor`](Self::floor).
    pub fn iter_from(&self, key: K::In<'_>) -> Result<Iter<'_, K, V, S>> {
        self.scan().from(key).iter()
    }

    #[inline(always)]
    fn key_and_value<'a>(
        &'a self,
        record: Option<Record<'a>>,
    ) -> Result<Option<(K::Out<'a>, V::Out<'a>)>> {
        let Some(Record { key, field }) = record else { return Ok(None) };
        if !Self::FIXED_WIDTH {
            self.raw.check_key(&key)?;
        }
        Ok(Some((K::from_stored(key), self.raw.value::<V>(field, None)?)))
    }
}
