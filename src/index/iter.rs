//! Iteration.

use alloc::vec::Vec;
use core::fmt;
use core::iter::FusedIterator;
use core::marker::PhantomData;

use super::Index;
use super::cursor::{Cursor, MISCOUNTED};
use crate::codec::{FieldValues, SHORT_ROOM, StoredValue};
use crate::error::Result;
use crate::format::header::require;
use crate::key::Key;
use crate::layout::StoredKey;
use crate::source::Source;
use crate::value::Value;

/// The keys and values of an index, from [`Index::iter`] or a [`Scan`](super::Scan). It ends after
/// its first error.
#[must_use]
pub struct Iter<'a, K, V, S> {
    cursor: Fused<'a, S>,
    /// Where keys have lists: the current key's values that are yet to come.
    list: FieldValues<'a>,
    /// And how many the header leaves for a walk of the whole file.
    values_left: Option<u64>,
    buffer: Vec<u8>,
    room: [u8; SHORT_ROOM],
    types: PhantomData<fn() -> (K, V)>,
}

/// The keys of an index, from [`Index::keys`]. It ends after its first error.
#[must_use]
pub struct Keys<'a, K, S> {
    cursor: Fused<'a, S>,
    types: PhantomData<fn() -> K>,
}

struct Fused<'a, S> {
    cursor: Cursor<'a, S>,
    has_ended: bool,
    /// The index lists no keys, and the caller has yet to be told.
    owes_refusal: bool,
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Every key with its value, or once with each of its values. An ordered index gives them in
    /// ascending order, any other in an arbitrary one. `for record in &index` does the same.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Approximate`](crate::ErrorKind::Approximate) if the index keeps no keys, and
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) if it keeps [pieces](Self::pieces).
    pub fn iter(&self) -> Result<Iter<'_, K, V, S>> {
        self.raw.require_keys().map(|()| self.into_iter())
    }

    /// Every key once, in the order of [`iter`](Self::iter). No value is decoded.
    ///
    /// # Errors
    ///
    /// As [`iter`](Self::iter).
    pub fn keys(&self) -> Result<Keys<'_, K, S>> {
        Ok(Keys { cursor: self.iter()?.cursor, types: PhantomData })
    }
}

impl<'a, K: Key, V: Value, S: Source> IntoIterator for &'a Index<K, V, S> {
    type Item = Result<(K::Out<'a>, V::Out<'a>)>;
    type IntoIter = Iter<'a, K, V, S>;

    fn into_iter(self) -> Self::IntoIter {
        let mut records = Iter::new(Cursor::new(&self.raw));
        records.values_left = Some(self.header().values);
        records.cursor.owes_refusal = self.raw.require_keys().is_err();
        records.cursor.has_ended = records.cursor.owes_refusal;
        records
    }
}

impl<S: Source> Fused<'_, S> {
    #[inline]
    fn advance(&mut self) -> Result<bool> {
        if self.has_ended {
            return match core::mem::take(&mut self.owes_refusal) {
                true => self.cursor.index().require_keys().map(|()| false),
                false => Ok(false),
            };
        }
        let advanced = self.cursor.advance();
        self.has_ended = !matches!(advanced, Ok(true));
        advanced
    }
}

impl<'a, K: Key, V: Value, S: Source> Iter<'a, K, V, S> {
    pub(super) fn new(cursor: Cursor<'a, S>) -> Self {
        Self {
            cursor: Fused { cursor, has_ended: false, owes_refusal: false },
            list: FieldValues::Empty,
            values_left: None,
            buffer: Vec::new(),
            room: [0; SHORT_ROOM],
            types: PhantomData,
        }
    }

    /// Like [`next`](Iterator::next), but lends the key and value until the next call, and so
    /// allocates nothing for them, whatever the source and the layout.
    #[inline]
    pub fn next_ref(&mut self) -> Option<Result<(K::Out<'_>, V::Out<'_>)>> {
        let listed = match self.advance().transpose()? {
            Ok(listed) => listed,
            Err(error) => return Some(Err(error)),
        };
        let Fused { cursor, has_ended, .. } = &mut self.cursor;
        let value = match listed {
            Position::InList(value) => cursor.index().typed::<V>(value),
            Position::AtKey => {
                let (index, field) = (cursor.index(), cursor.field());
                match index.codec.decode_short(&field, &mut self.room) {
                    Some(length) => {
                        index.typed::<V>(StoredValue::Bytes(self.room[..length].into()))
                    }
                    None => index.value::<V>(field, Some(&mut self.buffer)),
                }
            }
        };
        *has_ended = value.is_err();
        Some(value.map(|value| (K::from_stored(StoredKey::Bytes(cursor.key().into())), value)))
    }

    #[inline]
    fn advance(&mut self) -> Result<Option<Position<'a>>> {
        if !self.cursor.cursor.index().header().schema.repeated || self.cursor.has_ended {
            return Ok(self.cursor.advance()?.then_some(Position::AtKey));
        }
        let value = self.next_in_list();
        self.cursor.has_ended |= value.is_err();
        Ok(value?.map(Position::InList))
    }

    fn next_in_list(&mut self) -> Result<Option<StoredValue<'a>>> {
        let index = self.cursor.cursor.index();
        let value = loop {
            match index.codec.next(&index.pages, &mut self.list)? {
                None if self.cursor.advance()? => {
                    let field = self.cursor.cursor.lasting_field();
                    self.list = index.codec.all(&index.pages, field, None)?;
                }
                value => break value,
            }
        };
        if let Some(left) = &mut self.values_left {
            require((*left > 0) == value.is_some(), MISCOUNTED)?;
            *left -= u64::from(value.is_some());
        }
        Ok(value)
    }
}

/// Where an iterator has stopped.
enum Position<'a> {
    /// At a key whose field is its one value.
    AtKey,
    InList(StoredValue<'a>),
}

impl<'a, K: Key, V: Value, S: Source> Iterator for Iter<'a, K, V, S> {
    type Item = Result<(K::Out<'a>, V::Out<'a>)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let position = self.advance().transpose()?;
        let Fused { cursor, has_ended, .. } = &mut self.cursor;
        let value = position.and_then(|position| match position {
            Position::InList(value) => cursor.index().typed::<V>(value),
            Position::AtKey => cursor.index().value::<V>(cursor.lasting_field(), None),
        });
        *has_ended = value.is_err();
        Some(value.map(|value| (K::from_stored(cursor.lasting_key()), value)))
    }
}

impl<'a, K: Key, S: Source> Iterator for Keys<'a, K, S> {
    type Item = Result<K::Out<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let advanced = self.cursor.advance();
        let key = || K::from_stored(self.cursor.cursor.lasting_key());
        advanced.map(|advanced| advanced.then(key)).transpose()
    }
}

impl<K: Key, V: Value, S: Source> FusedIterator for Iter<'_, K, V, S> {}

impl<K: Key, S: Source> FusedIterator for Keys<'_, K, S> {}

impl<K, V, S> fmt::Debug for Iter<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<K, S> fmt::Debug for Keys<'_, K, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keys").finish_non_exhaustive()
    }
}
