//! A key's values, as the program's type.

use core::fmt;
use core::iter::FusedIterator;

use super::Index;
use super::raw::RawIndex;
use crate::codec::{self, Buffer, FieldValues, StoredValue};
use crate::error::Result;
use crate::format::field::Field;
use crate::format::kinds::ValueType;
use crate::key::Key;
use crate::source::Source;
use crate::value::Value;

/// The values of one key, from [`Index::get_all`].
#[must_use]
pub struct Values<'a, K, V, S> {
    index: &'a Index<K, V, S>,
    rest: FieldValues<'a>,
}

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    /// Every value of the key, in the order in which they were inserted; none if it is absent. Only
    /// an index built with [`Duplicates::All`](crate::Duplicates::All) has more than one. A long
    /// list is read as it is needed.
    pub fn get_all(&self, key: K::In<'_>) -> Result<Values<'_, K, V, S>> {
        let rest = match self.field(key)? {
            Some(field) => self.raw.codec.all(&self.raw.pages, field, None)?,
            None => FieldValues::Empty,
        };
        Ok(Values { index: self, rest })
    }
}

impl<S: Source> RawIndex<S> {
    /// A constant, unless `V` is [`Any`](crate::Any).
    #[inline(always)]
    pub fn value_type<V: Value>(&self) -> ValueType {
        V::TYPE.unwrap_or(self.header().schema.value_type)
    }

    /// The field's first value.
    #[inline(always)]
    pub fn value<'a, V: Value>(
        &'a self,
        field: Field<'a>,
        buffer: Buffer<'a>,
    ) -> Result<V::Out<'a>> {
        self.typed::<V>(self.codec.first(&self.pages, self.value_type::<V>(), field, buffer)?)
    }

    /// The value that a field in line is, where the codec [is plain](codec::ValueCodec::is_plain).
    #[inline(always)]
    pub fn plain_value<'a, V: Value>(&self, field: &'a [u8]) -> Result<V::Out<'a>> {
        self.typed::<V>(self.codec.item(&self.pages, self.value_type::<V>(), field.into())?)
    }

    #[inline(always)]
    pub fn typed<'a, V: Value>(&self, value: StoredValue<'a>) -> Result<V::Out<'a>> {
        V::decode(value, self.value_type::<V>()).ok_or_else(|| codec::mistyped(&self.pages))
    }
}

impl<'a, K: Key, V: Value, S: Source> Iterator for Values<'a, K, V, S> {
    type Item = Result<V::Out<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let index = &self.index.raw;
        let value = index.codec.next(&index.pages, &mut self.rest).transpose()?;
        Some(value.and_then(|value| index.typed::<V>(value)))
    }
}

impl<K: Key, V: Value, S: Source> FusedIterator for Values<'_, K, V, S> {}

impl<K, V, S> fmt::Debug for Values<'_, K, V, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Values").finish_non_exhaustive()
    }
}
