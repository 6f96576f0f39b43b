//! Lookups of one key. The fast path of the likeliest layouts is inlined into the caller, and all
//! else is one call away.

use alloc::vec::Vec;

use super::Index;
use super::reader::{Reader, with_reader};
use crate::codec::{Buffer, StoredValue};
use crate::error::Result;
use crate::format::field::Field;
use crate::format::kinds::{KeyType, ValueType};
use crate::key::Key;
use crate::layout::{Answer, LayoutReader};
use crate::source::{Source, VerifiedBytes};
use crate::table::displaced::{self, BARE, GENERAL, NARROW};
use crate::value::Value;

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    pub(super) const FIXED_WIDTH: bool =
        !matches!(K::TYPE, None | Some(KeyType::Bytes | KeyType::Text));
    /// Whether values are known to be strings of bytes, which no table's cell is.
    const STRINGS: bool =
        matches!(V::TYPE, Some(ValueType::Bytes | ValueType::Text | ValueType::Vector(_)));

    /// The key's value; its first, if it has [several](Self::get_all).
    #[inline(always)]
    pub fn get(&self, key: K::In<'_>) -> Result<Option<V::Out<'_>>> {
        self.get_with(key, None)
    }

    /// Like [`get`](Self::get), but a value that has to be decompressed is lent from `buffer`, which is
    /// scratch space and may hold more. With a source in memory and one buffer for many calls, nothing is
    /// allocated.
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
        if let Some(answer) = self.fast_in_table::<NARROW>(key) {
            let typed = |number| self.raw.typed::<V>(StoredValue::Number(number));
            return answer.found().map(typed).transpose();
        }
        if let Some(answer) = self.fast_in_records(key) {
            let typed = |bytes| self.raw.plain_value::<V>(bytes);
            return answer.found().map(typed).transpose();
        }
        if let Some(answer) = self.fast_in_direct(key) {
            let typed = |number| self.raw.typed::<V>(StoredValue::Number(number));
            return answer.found().map(typed).transpose();
        }
        #[expect(clippy::needless_question_mark, reason = "it keeps fast answers in registers")]
        Ok(unlikely(self, key, |index, key| index.get_outlined(key, buffer))?)
    }

    /// Whether the index has the key. This never reads a large value.
    #[inline(always)]
    pub fn contains_key(&self, key: K::In<'_>) -> Result<bool> {
        let in_table = self.fast_in_table::<NARROW>(key).map(|found| found.found().is_some());
        if let Some(found) = in_table.or_else(|| Some(self.fast_in_records(key)?.found().is_some()))
        {
            return Ok(found);
        }
        if let Some(answer) = self.fast_in_direct(key) {
            return Ok(answer.found().is_some());
        }
        unlikely(self, key, Self::contains_outlined)
    }

    /// The key's number. Each key has its own, below [`len`](Self::len), so they can index an
    /// array. In an ordered index it is the key's rank.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) in the
    /// [records](crate::Layout::Records) layout and under the [direct](crate::Scheme::Direct) scheme.
    #[inline(always)]
    pub fn id(&self, key: K::In<'_>) -> Result<Option<u64>> {
        if let Some(id) = self.fast_id::<BARE>(key) {
            return Ok(id.found());
        }
        unlikely(self, key, Self::id_outlined)
    }

    /// The answer, if this fast path can give it.
    #[inline(always)]
    fn fast_in_table<const SHAPE: u8>(&self, key: K::In<'_>) -> Option<Answer<u64>> {
        let (reader, verified) = (self.displaced::<SHAPE>()?, self.verified_for(key)?);
        reader.fast_value::<SHAPE>(verified, K::canonical(key))
    }

    #[inline(always)]
    fn fast_id<const SHAPE: u8>(&self, key: K::In<'_>) -> Option<Answer<u64>> {
        let (reader, verified) = (self.displaced::<SHAPE>()?, self.verified_for(key)?);
        reader.fast_id::<SHAPE>(verified, K::canonical(key))
    }

    /// A constant `None` for types that no table of this shape has.
    #[inline(always)]
    fn displaced<const SHAPE: u8>(&self) -> Option<&displaced::Reader> {
        let possible = const { SHAPE == GENERAL || !Self::STRINGS };
        self.raw.reader.displaced::<SHAPE>().filter(|_| possible)
    }

    /// Compiled only for the types that such a table can have.
    #[inline(always)]
    fn fast_in_direct(&self, key: K::In<'_>) -> Option<Answer<u64>> {
        let possible = const { (Self::FIXED_WIDTH || K::TYPE.is_none()) && !Self::STRINGS };
        let (true, Reader::NarrowDirect(reader)) = (possible, &self.raw.reader) else {
            return None;
        };
        reader.fast_value(self.verified_for(key)?, K::canonical(key).as_ref())
    }

    /// Compiled only for the types that make records even where keys do not repeat.
    #[inline(always)]
    fn fast_in_records(&self, key: K::In<'_>) -> Option<Answer<&[u8]>> {
        let usual = const { !Self::FIXED_WIDTH || V::TYPE.is_none() || Self::STRINGS };
        let (canonical, has_values) =
            (K::canonical(key), self.raw.value_type::<V>() != ValueType::None);
        match &self.raw.reader {
            Reader::PlainRecords(reader) if usual => {
                reader.fast_get(self.verified_for(key)?, None, canonical.as_ref(), has_values)
            }
            Reader::FilteredRecords(reader) if usual => {
                let filter = Some(self.raw.filter.as_ref()?);
                reader.fast_get(self.verified_for(key)?, filter, canonical.as_ref(), has_values)
            }
            _ => None,
        }
    }

    #[inline(always)]
    fn verified_for(&self, key: K::In<'_>) -> Option<VerifiedBytes<'_>> {
        self.check_width(K::canonical(key).as_ref()).ok()?;
        self.raw.pages.verified()
    }

    #[inline(never)]
    fn get_outlined<'a>(
        &'a self,
        key: K::In<'_>,
        buffer: Buffer<'a>,
    ) -> Result<Option<V::Out<'a>>> {
        self.field(key)?.map(|field| self.raw.value::<V>(field, buffer)).transpose()
    }

    #[inline(never)]
    fn contains_outlined(&self, key: K::In<'_>) -> Result<bool> {
        Ok(self.field(key)?.is_some())
    }

    #[inline(never)]
    fn id_outlined(&self, key: K::In<'_>) -> Result<Option<u64>> {
        if let Some(id) = self.fast_id::<GENERAL>(key) {
            return Ok(id.found());
        }
        let key = K::canonical(key);
        self.check_width(key.as_ref())?;
        with_reader!(&self.raw.reader, |reader| reader.id(&self.raw.pages, key.as_ref()))
    }

    #[inline(always)]
    pub(crate) fn field(&self, key: K::In<'_>) -> Result<Option<Field<'_>>> {
        if let Some(reader) = self.raw.reader.small_records()
            && let Some(verified) = self.verified_for(key)
            && let Some(answer) =
                reader.fast_get_any(verified, self.raw.filter.as_ref(), K::canonical(key).as_ref())
        {
            return Ok(answer.found().map(|bytes| Field::Bytes(bytes.into())));
        }
        self.field_outlined(key)
    }

    #[inline(never)]
    fn field_outlined(&self, key: K::In<'_>) -> Result<Option<Field<'_>>> {
        let canonical = K::canonical(key);
        self.check_width(canonical.as_ref())?;
        if !self.raw.may_hold(canonical.as_ref())? {
            return Ok(None);
        }
        self.field_past_filter(key)
    }

    /// For a key that the filter, if there is one, has let through.
    #[inline(always)]
    pub(crate) fn field_past_filter(&self, key: K::In<'_>) -> Result<Option<Field<'_>>> {
        let canonical = K::canonical(key);
        self.check_width(canonical.as_ref())?;
        if let Some(answer) = self.fast_in_table::<GENERAL>(key) {
            return Ok(answer.found().map(Field::Uint));
        }
        with_reader!(&self.raw.reader, |reader| reader.get(&self.raw.pages, canonical.as_ref()))
    }

    /// Like [`field`](Self::field), for a key that must cross threads and need not be fast.
    #[cfg(feature = "std")]
    pub(crate) fn field_of_canonical(&self, key: &[u8]) -> Result<Option<Field<'_>>> {
        self.check_width(key)?;
        if !self.raw.may_hold(key)? {
            return Ok(None);
        }
        with_reader!(&self.raw.reader, |reader| reader.get(&self.raw.pages, key))
    }
}

/// Has the compiler give the registers to the caller's other branch. Marking the outlined lookups
/// themselves as cold would slow the layouts that always take them.
#[cold]
#[inline(never)]
fn unlikely<I, K, T>(index: I, key: K, lookup: impl FnOnce(I, K) -> T) -> T {
    lookup(index, key)
}
