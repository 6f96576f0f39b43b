//! Lookups of one key. The fast path of the likeliest layouts is inlined into the caller, and all
//! else is one call away.

use super::Index;
use super::reader::{Reader, with_reader};
use crate::error::Result;
use crate::format::field::Field;
use crate::format::kinds::{KeyType, ValueType};
use crate::key::Key;
use crate::layout::LayoutReader;
use crate::source::{Source, VerifiedBytes};
use crate::table::displaced::{self, BARE, GENERAL, NARROW};
use crate::value::{AnyValue, Value};

impl<K: Key, V: Value, S: Source> Index<K, V, S> {
    const FIXED_WIDTH: bool = !matches!(K::TYPE, None | Some(KeyType::Bytes));

    /// The key's value; its first, if it has [several](Self::get_all).
    #[inline(always)]
    pub fn get(&self, key: K::In<'_>) -> Result<Option<V::Out<'_>>> {
        if let Some(found) = self.fast_in_table::<NARROW>(key) {
            return Ok(found.map(|number| self.number(number)));
        }
        if let Some(found) = self.fast_in_records(key) {
            return found.map(|bytes| Ok(V::from_any(self.decode(bytes.into())?))).transpose();
        }
        #[expect(
            clippy::needless_question_mark,
            reason = "it keeps the fast paths' answers in registers"
        )]
        Ok(unlikely(self, key, Self::get_outlined)?)
    }

    /// Whether the index has the key. This never reads a large value.
    #[inline(always)]
    pub fn contains_key(&self, key: K::In<'_>) -> Result<bool> {
        let in_table = self.fast_in_table::<NARROW>(key).map(|found| found.is_some());
        if let Some(found) = in_table.or_else(|| Some(self.fast_in_records(key)?.is_some())) {
            return Ok(found);
        }
        unlikely(self, key, Self::contains_outlined)
    }

    /// The key's number. Each key has its own, below [`len`](Self::len), so they can index an
    /// array. In an ordered index it is the key's rank.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`](crate::ErrorKind::Unsupported) in the
    /// [records](crate::Layout::Records) layout.
    #[inline(always)]
    pub fn id(&self, key: K::In<'_>) -> Result<Option<u64>> {
        if let Some(id) = self.fast_id::<BARE>(key) {
            return Ok(id);
        }
        unlikely(self, key, Self::id_outlined)
    }

    /// The answer, if this fast path can give it.
    #[inline(always)]
    fn fast_in_table<const SHAPE: u8>(&self, key: K::In<'_>) -> Option<Option<u64>> {
        let (reader, verified) = (self.displaced::<SHAPE>()?, self.verified_for(key)?);
        reader.fast_value::<SHAPE>(verified, K::canonical(key))
    }

    #[inline(always)]
    fn fast_id<const SHAPE: u8>(&self, key: K::In<'_>) -> Option<Option<u64>> {
        let (reader, verified) = (self.displaced::<SHAPE>()?, self.verified_for(key)?);
        reader.fast_id::<SHAPE>(verified, K::canonical(key))
    }

    /// A constant `None` for types that no table has.
    #[inline(always)]
    fn displaced<const SHAPE: u8>(&self) -> Option<&displaced::Reader> {
        let possible = const { !matches!(V::TYPE, Some(ValueType::Bytes)) };
        self.reader.displaced::<SHAPE>().filter(|_| possible)
    }

    /// Compiled only for the types that make records even where keys do not repeat.
    #[inline(always)]
    fn fast_in_records(&self, key: K::In<'_>) -> Option<Option<&[u8]>> {
        let usual =
            const { !Self::FIXED_WIDTH || matches!(V::TYPE, None | Some(ValueType::Bytes)) };
        let (true, Reader::SmallRecords(reader)) = (usual, &self.reader) else { return None };
        reader.fast_get::<true>(
            self.verified_for(key)?,
            K::canonical(key).as_ref(),
            self.value_type() != ValueType::None,
        )
    }

    #[inline(always)]
    fn verified_for(&self, key: K::In<'_>) -> Option<VerifiedBytes<'_>> {
        self.check_width(K::canonical(key).as_ref()).ok()?;
        self.pages.verified()
    }

    #[inline(never)]
    fn get_outlined(&self, key: K::In<'_>) -> Result<Option<V::Out<'_>>> {
        self.field(key)?.map(|field| self.first_value(field)).transpose()
    }

    #[inline(never)]
    fn contains_outlined(&self, key: K::In<'_>) -> Result<bool> {
        Ok(self.field(key)?.is_some())
    }

    #[inline(never)]
    fn id_outlined(&self, key: K::In<'_>) -> Result<Option<u64>> {
        if let Some(id) = self.fast_id::<GENERAL>(key) {
            return Ok(id);
        }
        let key = K::canonical(key);
        self.check_width(key.as_ref())?;
        with_reader!(&self.reader, |reader| reader.id(&self.pages, key.as_ref()))
    }

    #[inline]
    pub(super) fn field(&self, key: K::In<'_>) -> Result<Option<Field<'_>>> {
        if let Some(found) = self.fast_in_table::<GENERAL>(key) {
            return Ok(found.map(Field::Uint));
        }
        if let (Reader::SmallRecords(reader), Some(verified)) =
            (&self.reader, self.verified_for(key))
            && let Some(found) = reader.get_among_gaps(verified, K::canonical(key).as_ref())
        {
            return Ok(found.map(|bytes| Field::Bytes(bytes.into())));
        }
        let key = K::canonical(key);
        self.check_width(key.as_ref())?;
        with_reader!(&self.reader, |reader| reader.get(&self.pages, key.as_ref()))
    }

    /// The value that a table's cell holds.
    #[inline(always)]
    fn number<'a>(&self, number: u64) -> V::Out<'a> {
        let is_set = self.value_type() == ValueType::None;
        V::from_any(if is_set { AnyValue::None } else { AnyValue::Uint(number) })
    }
}

/// Has the compiler give the registers to the caller's other branch. Marking the outlined lookups
/// themselves as cold would slow the layouts that always take them.
#[cold]
#[inline(never)]
fn unlikely<I, K, T>(index: I, key: K, lookup: impl FnOnce(I, K) -> T) -> T {
    lookup(index, key)
}
