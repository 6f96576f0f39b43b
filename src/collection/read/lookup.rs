//! Lookups of one key: in the newest layer that has it, or else in its shard.

use std::ops::Range;

use super::Collection;
use crate::codec::{Buffer, FieldValues};
use crate::error::Result;
use crate::format::field::Field;
use crate::key::Key;
use crate::value::Value;

/// A key's field, and the number of the file that has it.
pub type Found<'a> = Option<(usize, Field<'a>)>;

impl<K: Key, V: Value> Collection<K, V> {
    /// The key's value; its first, if it has [several](Self::get_all).
    #[inline(always)]
    pub fn get(&self, key: K::In<'_>) -> Result<Option<V::Out<'_>>> {
        self.get_with(key, None)
    }

    /// Like [`Index::get_into`](crate::Index::get_into).
    #[inline(always)]
    pub fn get_into<'a>(
        &'a self,
        key: K::In<'_>,
        buffer: &'a mut Vec<u8>,
    ) -> Result<Option<V::Out<'a>>> {
        self.get_with(key, Some(buffer))
    }

    #[inline(always)]
    fn get_with<'a>(&'a self, key: K::In<'_>, buffer: Buffer<'a>) -> Result<Option<V::Out<'a>>> {
        let canonical = K::canonical(key);
        if let Some(file) = self.layers.first_candidate(canonical.as_ref()) {
            return self.get_from(file, key, buffer);
        }
        let number = self.manifest.router.shard_of(canonical.as_ref());
        let shard = self.opened_shard(number)?;
        let value = match buffer {
            Some(buffer) => shard.get_into(key, buffer),
            None => shard.get(key),
        };
        value.map_err(|error| self.explain(self.layers.len() + number, error))
    }

    /// For a key that the files before `first` do not have.
    #[inline(never)]
    fn get_from<'a>(
        &'a self,
        first: usize,
        key: K::In<'_>,
        buffer: Buffer<'a>,
    ) -> Result<Option<V::Out<'a>>> {
        self.value(self.find_from(first, key)?, buffer)
    }

    /// Whether the collection has the key. This never reads a large value.
    pub fn contains_key(&self, key: K::In<'_>) -> Result<bool> {
        Ok(self.find_from(0, key)?.is_some())
    }

    /// Every value of the key, like [`Index::get_all`](crate::Index::get_all). They all come from the
    /// last update that had the key.
    pub fn get_all<'a>(
        &'a self,
        key: K::In<'_>,
    ) -> Result<impl Iterator<Item = Result<V::Out<'a>>> + use<'a, K, V>> {
        let mut rest = FieldValues::Empty;
        let mut holder = None;
        if let Some((file, field)) = self.find_from(0, key)? {
            let index = self.file(file)?;
            let values = index.codec.all(&index.pages, field, None);
            (rest, holder) =
                (values.map_err(|error| self.explain(file, error))?, Some((file, index)));
        }
        Ok(std::iter::from_fn(move || {
            let (file, index) = holder?;
            let value = index.codec.next(&index.pages, &mut rest).transpose()?;
            let value = value.and_then(|value| index.typed::<V>(value));
            Some(value.map_err(|error| self.explain(file, error)))
        }))
    }

    #[inline(always)]
    fn find_from(&self, first: usize, key: K::In<'_>) -> Result<Found<'_>> {
        let canonical = K::canonical(key);
        if self.layers.are_unopened() {
            return self.find_in_all_at_once(canonical.as_ref());
        }
        if let Some((file, field)) =
            self.find_in_layers(first..self.layers.len(), canonical.as_ref())?
        {
            return Ok((!self.layers.removes(file)).then_some((file, field)));
        }
        let number = self.manifest.router.shard_of(canonical.as_ref());
        let file = self.layers.len() + number;
        let field = self.opened_shard(number)?.field(key);
        Ok(field.map_err(|error| self.explain(file, error))?.map(|field| (file, field)))
    }

    /// The key in the newest of these files of the layers that has it, be it one of removed keys.
    #[inline]
    pub(super) fn find_in_layers(&self, files: Range<usize>, key: &[u8]) -> Result<Found<'_>> {
        let hash = if files.is_empty() { 0 } else { self.layers.hash(key) };
        for file in files {
            let (layer, explain) = (self.layer(file)?, |error| self.explain(file, error));
            if layer.may_hold(key, hash).map_err(explain)?
                && let Some(field) = layer.index.field_past_filter(key).map_err(explain)?
            {
                return Ok(Some((file, field)));
            }
        }
        Ok(None)
    }

    #[inline(always)]
    pub(super) fn value<'a>(
        &'a self,
        found: Found<'a>,
        buffer: Buffer<'a>,
    ) -> Result<Option<V::Out<'a>>> {
        let Some((file, field)) = found else { return Ok(None) };
        let value = self.file(file)?.value::<V>(field, buffer);
        value.map(Some).map_err(|error| self.explain(file, error))
    }
}
