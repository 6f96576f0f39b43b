//! The pieces of an index of ranges.

use core::fmt;
use core::iter::FusedIterator;
use core::marker::PhantomData;
use core::ops::RangeInclusive;

use super::Index;
use super::cursor::Cursor;
use super::reader::Reader;
use crate::error::{Error, Result};
use crate::format::field::Field;
use crate::hash::FixedKey;
use crate::key::Key;
use crate::layout::{OrderedReader, Record, StoredKey, number};
use crate::source::Source;
use crate::value::Value;
use crate::{ordered, ranges};

/// A [piece](Index::piece)'s first and last keys, and its value.
pub type Piece<'a, K, V> = (RangeInclusive<<K as Key>::Out<'a>>, <V as Value>::Out<'a>);

/// The pieces of an index of ranges in order, from [`Index::pieces`]. It ends after its first error.
#[must_use]
pub struct Pieces<'a, K, V, S> {
    /// `None` once it has ended.
    cursor: Option<Cursor<'a, S>>,
    /// The start of the piece whose end is not known yet.
    open: Option<Record<'a>>,
    types: PhantomData<fn() -> (K, V)>,
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// In an index of [ranges](crate::Options::ranges), the piece that holds `key`, with its value.
    /// A piece is as many keys in a row as have one value, so it may be part of a range that was
    /// inserted, or several.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) in any other index.
    pub fn piece(&self, key: K::In<'_>) -> Result<Option<Piece<'_, K, V>>> {
        let (starts, pages, key) = (self.starts()?, &self.raw.pages, K::canonical(key));
        self.check_width(key.as_ref())?;
        let start = starts.floor(pages, key.as_ref())?;
        let Some(start) = start.filter(|start| !ranges::is_gap(&start.field)) else {
            return Ok(None);
        };
        let next = starts.select(pages, starts.rank(pages, &start.key)?.saturating_add(1))?;
        let keys = bounds::<K>(start.key, next.as_ref().map(|next| &*next.key));
        Ok(Some((keys, self.raw.value::<V>(start.field, None)?)))
    }

    /// Every [piece](Self::piece). Inserted as ranges, they build the same index again.
    ///
    /// # Errors
    ///
    /// As [`piece`](Self::piece).
    pub fn pieces(&self) -> Result<Pieces<'_, K, V, S>> {
        self.starts()?;
        Ok(Pieces { cursor: Some(Cursor::new(&self.raw)), open: None, types: PhantomData })
    }

    fn starts(&self) -> Result<&ordered::Reader> {
        match &self.raw.reader {
            Reader::Ranges(reader) => Ok(&reader.starts),
            _ => Err(Error::unsupported("only an index of ranges has pieces")),
        }
    }
}

/// From `start` to the key before `next`, or to the greatest.
fn bounds<'a, K: Key>(start: StoredKey<'a>, next: Option<&[u8]>) -> RangeInclusive<K::Out<'a>> {
    let end = next.map_or(0, number).wrapping_sub(1).to_be_bytes();
    let end = StoredKey::Fixed(FixedKey::new(&end[16 - start.len()..]));
    K::from_stored(start)..=K::from_stored(end)
}

impl<'a, K: Key, V: Value, S: Source> Pieces<'a, K, V, S> {
    fn try_next(&mut self) -> Result<Option<Piece<'a, K, V>>> {
        while let Some(cursor) = &mut self.cursor {
            let index = cursor.index();
            let has_next = cursor.advance()?;
            let next: Option<(_, Field<'a>)> =
                has_next.then(|| (cursor.lasting_key(), cursor.lasting_field()));
            let piece = self.open.take().map(|start| {
                (bounds::<K>(start.key, next.as_ref().map(|(key, _)| &**key)), start.field)
            });
            match next {
                Some((key, field)) => {
                    self.open = (!ranges::is_gap(&field)).then_some(Record { key, field })
                }
                None => self.cursor = None,
            }
            if let Some((keys, field)) = piece {
                return Ok(Some((keys, index.value::<V>(field, None)?)));
            }
        }
        Ok(None)
    }
}

impl<'a, K: Key, V: Value, S: Source> Iterator for Pieces<'a, K, V, S> {
    type Item = Result<Piece<'a, K, V>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.try_next().inspect_err(|_| self.cursor = None).transpose()
    }
}

impl<K: Key, V: Value, S: Source> FusedIterator for Pieces<'_, K, V, S> {}

impl<K, V, S> fmt::Debug for Pieces<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pieces").finish_non_exhaustive()
    }
}
