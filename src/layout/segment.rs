//! The records of one segment, which is as much of a file as a scan decodes at a time.

use alloc::{borrow::Cow, vec::Vec};
use core::ops::Range;

use crate::format::field::{self, Field};

/// Keys and fields, as ranges of the segment's bytes. A layout that does not store its keys whole
/// rebuilds them here, so a scan allocates nothing for each record.
#[derive(Default)]
pub struct RecordBatch {
    rows: Vec<Row>,
    /// The keys end to end, unless they lie in the segment.
    keys: Vec<u8>,
    has_keys: bool,
}

/// A record's field, within its segment.
#[derive(Clone, Copy)]
pub enum FieldAt {
    Number(u64),
    Bytes(ByteRange),
    /// Where its reference to the large section is.
    Large(ByteRange),
}

/// A cursor refuses a segment too long for this.
#[derive(Clone, Copy)]
pub struct ByteRange(u32, u32);

struct Row {
    key: ByteRange,
    field: FieldAt,
}

impl ByteRange {
    #[inline(always)]
    fn new(range: Range<usize>) -> Self {
        Self(range.start as u32, range.end as u32)
    }

    #[inline(always)]
    fn of(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.0 as usize..self.1 as usize]
    }
}

impl FieldAt {
    /// `range` must lie within the segment.
    #[inline(always)]
    pub fn bytes(range: Range<usize>, large: bool) -> Self {
        if large { Self::Large(ByteRange::new(range)) } else { Self::Bytes(ByteRange::new(range)) }
    }
}

impl RecordBatch {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.keys.clear();
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Adds a record whose key lies whole at `key` in the segment.
    #[inline(always)]
    pub fn push_in_place(&mut self, key: Range<usize>, field: FieldAt) {
        self.rows.push(Row { key: ByteRange::new(key), field });
    }

    /// Adds a record with a copy of its key. A layout does this for all its records or for none.
    #[inline(always)]
    pub fn push(&mut self, key: &[u8], field: FieldAt) {
        let start = self.keys.len();
        // The usual width needs no call to copy.
        match <&[u8; 8]>::try_from(key) {
            Ok(word) => self.keys.extend_from_slice(word),
            Err(_) => self.keys.extend_from_slice(key),
        }
        self.has_keys = true;
        self.push_in_place(start..self.keys.len(), field);
    }

    /// Lends `fill` the buffer of keys, for a layout that builds each key out of the one before.
    /// The ranges that it gives to [`push_in_place`](Self::push_in_place) are of that buffer.
    #[inline(always)]
    pub fn with_keys<T>(&mut self, fill: impl FnOnce(&mut Self, &mut Vec<u8>) -> T) -> T {
        let mut keys = core::mem::take(&mut self.keys);
        let result = fill(self, &mut keys);
        (self.keys, self.has_keys) = (keys, true);
        result
    }

    /// Whether [`key`](Self::key) lends from the segment.
    #[inline(always)]
    pub fn are_keys_in_place(&self) -> bool {
        !self.has_keys
    }

    #[inline(always)]
    pub fn key<'a>(&'a self, row: usize, segment: &'a [u8]) -> &'a [u8] {
        self.rows[row].key.of(if self.has_keys { &self.keys } else { segment })
    }

    /// The key, if [keys are in place](Self::are_keys_in_place).
    #[inline(always)]
    pub fn key_in_place<'a>(&self, row: usize, segment: &'a [u8]) -> &'a [u8] {
        self.rows[row].key.of(segment)
    }

    #[inline(always)]
    pub fn field<'a>(&self, row: usize, segment: &'a [u8]) -> Field<'a> {
        match self.rows[row].field {
            FieldAt::Number(number) => Field::Uint(number),
            FieldAt::Bytes(range) => Field::Bytes(Cow::Borrowed(range.of(segment))),
            FieldAt::Large(range) => Field::Large(field::decode_reference(range.of(segment))),
        }
    }

    /// The number of records whose keys are below `key`, where they are in order.
    pub fn count_below(&self, key: &[u8], segment: &[u8]) -> usize {
        let keys = if self.has_keys { &self.keys } else { segment };
        self.rows.partition_point(|row| row.key.of(keys) < key)
    }
}
