//! Iteration.

use alloc::vec::{self, Vec};
use core::fmt;
use core::iter::FusedIterator;

use super::reader::with_reader;
use super::{Index, Values};
use crate::error::Result;
use crate::format::field::Field;
use crate::format::header::require;
use crate::format::section::SectionKind;
use crate::key::Key;
use crate::layout::{LayoutReader, Record, StoredKey};
use crate::source::Source;
use crate::value::Value;

/// The keys and values of an index, from [`Index::iter`]. It ends after its first error.
#[must_use]
pub struct Iter<'a, K, V, S> {
    index: &'a Index<K, V, S>,
    /// The current key, and those of its values that are yet to come.
    current: Option<(StoredKey<'a>, Values<'a, K, V, S>)>,
    segment: vec::IntoIter<Record<'a>>,
    /// Where the next segment starts, if there is one.
    cursor: Option<u64>,
    allowance: Allowance,
}

/// What the header leaves for the rest of a scan. Without it a small forged file could have one
/// large value read over and over, or a merge could drop records unnoticed.
struct Allowance {
    values: u64,
    large_bytes: u64,
    /// Whether the scan began with the first record, and so must use up the values.
    is_exact: bool,
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Every key with its value, or once with each of its values. An ordered index gives them in
    /// ascending order, any other in an arbitrary one.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Approximate`](crate::ErrorKind::Approximate) if the index keeps no keys.
    pub fn iter(&self) -> Result<Iter<'_, K, V, S>> {
        self.require_exact()?;
        let mut records = Iter::new(self, Vec::new(), Some(0));
        records.allowance.is_exact = true;
        Ok(records)
    }

    /// Adds the segment at `cursor` to `records`, and returns the cursor of the next.
    pub(super) fn scan<'a>(
        &'a self,
        cursor: u64,
        records: &mut Vec<Record<'a>>,
    ) -> Result<Option<u64>> {
        let next = with_reader!(&self.reader, |reader| reader.scan(&self.pages, cursor, records))?;
        let width = self.header().key_type.width();
        match records.iter().find(|record| width.is_some_and(|width| width != record.key.len())) {
            Some(record) => Err(self.pages.damaged(record.offset, "a key has the wrong width")),
            None => Ok(next),
        }
    }
}

impl<'a, K: Key, V: Value, S: Source> Iter<'a, K, V, S> {
    /// The records of `segment`, then those from `cursor` on.
    pub(super) fn new(
        index: &'a Index<K, V, S>,
        segment: Vec<Record<'a>>,
        cursor: Option<u64>,
    ) -> Self {
        let header = index.header();
        let large_bytes =
            header.optional_section(SectionKind::Large).map_or(0, |large| large.bytes);
        let allowance = Allowance { values: header.values, large_bytes, is_exact: false };
        Self { index, current: None, segment: segment.into_iter(), cursor, allowance }
    }

    /// Like `next`, but leaves the key as it is stored.
    #[inline]
    pub(crate) fn try_next(&mut self) -> Result<Option<(StoredKey<'a>, V::Out<'a>)>> {
        let next = self.advance()?;
        let Allowance { values, is_exact, .. } = &mut self.allowance;
        let is_counted = if next.is_some() { *values > 0 } else { *values == 0 || !*is_exact };
        require(is_counted, "its counts are not those of the records")?;
        *values -= u64::from(next.is_some());
        Ok(next)
    }

    #[inline]
    fn advance(&mut self) -> Result<Option<(StoredKey<'a>, V::Out<'a>)>> {
        loop {
            if let Some((key, values)) = &mut self.current
                && let Some(value) = values.next()
            {
                return Ok(Some((key.clone(), value?)));
            }
            let record = self.segment.next();
            if let Some(Record { field: Field::Large(value), .. }) = &record {
                let left = self.allowance.large_bytes.checked_sub(value.bytes);
                let excess = || self.index.bad_record("large values exceed their section");
                self.allowance.large_bytes = left.ok_or_else(excess)?;
            }
            match record {
                Some(Record { key, field, .. }) if self.index.header().repeated => {
                    self.current = Some((key, self.index.values(field)?));
                }
                Some(Record { key, field, .. }) => {
                    return Ok(Some((key, self.index.first_value(field)?)));
                }
                None => {
                    let Some(cursor) = self.cursor else { return Ok(None) };
                    let mut records = Vec::new();
                    self.cursor = self.index.scan(cursor, &mut records)?;
                    self.segment = records.into_iter();
                }
            }
        }
    }
}

impl<'a, K: Key, V: Value, S: Source> Iterator for Iter<'a, K, V, S> {
    type Item = Result<(K::Out<'a>, V::Out<'a>)>;

    fn next(&mut self) -> Option<Self::Item> {
        let next = self.try_next();
        if next.is_err() {
            *self = Self::new(self.index, Vec::new(), None);
        }
        Some(next.transpose()?.map(|(key, value)| (K::from_stored(key), value)))
    }
}

impl<K: Key, V: Value, S: Source> FusedIterator for Iter<'_, K, V, S> {}

impl<K, V, S> fmt::Debug for Iter<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
