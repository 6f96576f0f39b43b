//! Iteration, and the questions that only an ordered collection can answer.

use std::fmt;
use std::iter::FusedIterator;

use super::Collection;
use super::cursor::LiveCursor;
use crate::codec::{FieldValues, StoredValue};
use crate::error::{Error, ErrorKind, Result};
use crate::index::cursor::Bounds;
use crate::key::Key;
use crate::layout::StoredKey;
use crate::types;
use crate::value::Value;

/// The keys and values of a collection, from [`Collection::iter`] or a [`Scan`]. It ends after its
/// first error.
#[must_use]
pub struct Iter<'a, K, V> {
    collection: &'a Collection<K, V>,
    cursor: LiveCursor<'a, K, V>,
    /// Where keys have lists: the current key's values that are yet to come.
    list: FieldValues<'a>,
    buffer: Vec<u8>,
    has_ended: bool,
}

/// The part of an ordered collection to walk, from [`Collection::scan`]. Each call narrows it.
#[must_use = "nothing is read until `iter` is called"]
pub struct Scan<'a, K, V> {
    collection: &'a Collection<K, V>,
    bounds: Bounds,
    /// The first key that was refused.
    error: Option<Error>,
}

impl<K: Key, V: Value> Collection<K, V> {
    /// Every key with its value, or once with each of its values. An ordered collection gives them in
    /// ascending order, any other in an arbitrary one.
    ///
    /// # Errors
    ///
    /// As [`Index::iter`](crate::Index::iter).
    pub fn iter(&self) -> Result<Iter<'_, K, V>> {
        Ok(Iter::new(self, self.cursor()?))
    }

    /// Every key once, in the order of [`iter`](Self::iter). No value is decoded.
    ///
    /// # Errors
    ///
    /// As [`iter`](Self::iter).
    pub fn keys(&self) -> Result<impl Iterator<Item = Result<K::Out<'_>>>> {
        let mut cursor = Some(self.cursor()?);
        Ok(std::iter::from_fn(move || {
            let live = cursor.as_mut()?;
            let key =
                live.advance().map(|advanced| advanced.then(|| live.position().1.lasting_key()));
            cursor.take_if(|_| !matches!(key, Ok(Some(_))));
            key.map(|key| key.map(K::from_stored)).transpose()
        }))
    }

    /// Starts to describe a scan of an ordered collection, like [`Index::scan`](crate::Index::scan).
    pub fn scan(&self) -> Scan<'_, K, V> {
        Scan { collection: self, bounds: Bounds::default(), error: None }
    }

    /// The greatest key that is not above `key`, with its [value](Self::get).
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] unless the collection is ordered.
    pub fn floor(&self, key: K::In<'_>) -> Result<Option<(K::Out<'_>, V::Out<'_>)>> {
        let canonical = K::canonical(key);
        self.require_ordered()?;
        self.check_width(canonical.as_ref())?;
        if self.layers.len() == 0 {
            let shard = self.manifest.router.shard_of(canonical.as_ref());
            let floor = self.opened_shard(shard)?.floor(key);
            if let Some(record) = floor.map_err(|error| self.explain(shard, error))? {
                return Ok(Some(record));
            }
        }
        let mut scan = self.scan().reverse();
        scan.bounds.stop_before(&[canonical.as_ref(), &[0]].concat());
        scan.iter()?.next().transpose()
    }

    /// Like [`get_many`](Self::get_many), for each key's [`floor`](Self::floor). Only in a single file
    /// is it faster than a loop.
    pub fn floor_many<'a>(
        &'a self,
        keys: &[K::In<'_>],
        mut each: impl FnMut(usize, Option<(K::Out<'a>, V::Out<'a>)>),
    ) -> Result<()> {
        if let Some(index) = self.as_index() {
            return index.floor_many(keys, each);
        }
        let mut keys = keys.iter().enumerate();
        keys.try_for_each(|(position, &key)| self.floor(key).map(|floor| each(position, floor)))
    }

    /// The least key that is not below `key`, with its [value](Self::get).
    ///
    /// # Errors
    ///
    /// As [`floor`](Self::floor).
    pub fn ceiling(&self, key: K::In<'_>) -> Result<Option<(K::Out<'_>, V::Out<'_>)>> {
        self.scan().from(key).iter()?.next().transpose()
    }

    fn cursor(&self) -> Result<LiveCursor<'_, K, V>> {
        self.as_index().map_or(Ok(()), |index| index.raw.require_keys())?;
        match self.manifest.settings {
            settings if settings.fingerprint_bits.is_some() => Err(ErrorKind::Approximate.into()),
            settings if settings.ordered => Ok(LiveCursor::ordered(self, &Bounds::default())),
            _ => Ok(LiveCursor::unordered(self, 0..self.layers.len() + self.shards.len())),
        }
    }

    fn require_ordered(&self) -> Result<()> {
        match self.manifest.settings.ordered {
            true => Ok(()),
            false => Err(Error::unsupported("only an ordered index keeps its keys in order")),
        }
    }

    fn check_width(&self, key: &[u8]) -> Result<()> {
        types::check_width::<K>(self.manifest.settings.key_type, key)
    }
}

impl<'a, K: Key, V: Value> Scan<'a, K, V> {
    /// Leaves out the keys below `key`.
    pub fn from(self, key: K::In<'_>) -> Self {
        self.narrow(key, Bounds::start_at)
    }

    /// Leaves out `key` and those above it.
    pub fn to(self, key: K::In<'_>) -> Self {
        self.narrow(key, Bounds::stop_before)
    }

    /// Leaves out the keys whose [canonical bytes](crate::Any) do not start with `prefix`.
    pub fn prefix(mut self, prefix: impl AsRef<[u8]>) -> Self {
        self.bounds.keep_prefix(prefix.as_ref());
        self
    }

    /// Goes from the greatest key to the least. The values of one key keep their order.
    pub fn reverse(mut self) -> Self {
        self.bounds.reverse = true;
        self
    }

    /// The keys and their values.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] unless the collection is ordered.
    pub fn iter(self) -> Result<Iter<'a, K, V>> {
        self.collection.require_ordered()?;
        let cursor = LiveCursor::ordered(self.collection, &self.bounds);
        self.error.map_or(Ok(Iter::new(self.collection, cursor)), Err)
    }

    fn narrow(mut self, key: K::In<'_>, narrow: impl FnOnce(&mut Bounds, &[u8])) -> Self {
        let key = K::canonical(key);
        self.error = self.error.or(self.collection.check_width(key.as_ref()).err());
        narrow(&mut self.bounds, key.as_ref());
        self
    }
}

/// Where an iterator has stopped.
enum Position<'a> {
    /// At a key whose field is its one value.
    AtKey,
    InList(StoredValue<'a>),
}

impl<'a, K: Key, V: Value> Iter<'a, K, V> {
    fn new(collection: &'a Collection<K, V>, cursor: LiveCursor<'a, K, V>) -> Self {
        Self { collection, cursor, list: FieldValues::Empty, buffer: Vec::new(), has_ended: false }
    }

    /// Like [`next`](Iterator::next), but lends the key and value until the next call.
    #[inline]
    pub fn next_ref(&mut self) -> Option<Result<(K::Out<'_>, V::Out<'_>)>> {
        let position = match self.advance()? {
            Ok(position) => position,
            Err(error) => return Some(Err(error)),
        };
        let (file, cursor) = self.cursor.position();
        let value = match position {
            Position::InList(value) => cursor.index().typed::<V>(value),
            Position::AtKey => cursor.index().value::<V>(cursor.field(), Some(&mut self.buffer)),
        };
        self.has_ended = value.is_err();
        let key = K::from_stored(StoredKey::Bytes(cursor.key().into()));
        Some(value.map(|value| (key, value)).map_err(|error| self.collection.explain(file, error)))
    }

    #[inline]
    fn advance(&mut self) -> Option<Result<Position<'a>>> {
        let position = match self.collection.manifest.settings.repeated {
            _ if self.has_ended => return None,
            true => self.next_in_list().map(|value| value.map(Position::InList)),
            false => self.cursor.advance().map(|advanced| advanced.then_some(Position::AtKey)),
        };
        self.has_ended = !matches!(position, Ok(Some(_)));
        position.transpose()
    }

    fn next_in_list(&mut self) -> Result<Option<StoredValue<'a>>> {
        let starts_list = matches!(self.list, FieldValues::Empty);
        if starts_list && !self.cursor.advance()? {
            return Ok(None);
        }
        let (file, cursor) = self.cursor.position();
        let (index, explain) = (cursor.index(), |error| self.collection.explain(file, error));
        if starts_list {
            self.list =
                index.codec.all(&index.pages, cursor.lasting_field(), None).map_err(explain)?;
        }
        index.codec.next(&index.pages, &mut self.list).map_err(explain)
    }
}

impl<'a, K: Key, V: Value> Iterator for Iter<'a, K, V> {
    type Item = Result<(K::Out<'a>, V::Out<'a>)>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let position = match self.advance()? {
            Ok(position) => position,
            Err(error) => return Some(Err(error)),
        };
        let (file, cursor) = self.cursor.position();
        let value = match position {
            Position::InList(value) => cursor.index().typed::<V>(value),
            Position::AtKey => cursor.index().value::<V>(cursor.lasting_field(), None),
        };
        self.has_ended = value.is_err();
        let key = K::from_stored(cursor.lasting_key());
        Some(value.map(|value| (key, value)).map_err(|error| self.collection.explain(file, error)))
    }
}

impl<K: Key, V: Value> FusedIterator for Iter<'_, K, V> {}

impl<K, V> fmt::Debug for Iter<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}

impl<K, V> fmt::Debug for Scan<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Scan").field(&self.bounds).finish()
    }
}
