//! What the reader of every layout offers.

mod key;
mod segment;
mod stages;

pub use key::{Canonical, StoredKey, number};
pub use segment::{FieldAt, RecordBatch};
pub use stages::in_stages;

use crate::error::Result;
use crate::format::field::Field;
use crate::format::section::Extent;
use crate::source::{Pages, Source};

/// Only the cuckoo scheme makes a second.
pub const MAX_READS_PER_KEY: usize = 2;

/// A layout's reader. It holds what follows from the header, and is handed the pages on each call.
/// Keys are canonical bytes, already of the file's key width.
pub trait LayoutReader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>>;

    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>>;

    /// Hands `read` exactly what a lookup of `key` will read outside the resident sections.
    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()>;

    /// Looks up `key(0)` to `key(count - 1)`, and hands the answers to `each` in that order.
    #[inline]
    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        (0..count).try_for_each(|index| each(index, self.get(pages, key(index).as_ref())?))
    }

    /// Like [`get_batch`](Self::get_batch), for ids.
    #[inline]
    fn id_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        (0..count).try_for_each(|index| each(index, self.id(pages, key(index).as_ref())?))
    }

    /// The number of segments: runs of records that decode without the others.
    fn segments(&self) -> u64;

    /// The bytes outside the resident sections that a segment takes. Together with those of its
    /// neighbours, they should hold what a lookup of its keys reads.
    fn segment_extent<S: Source>(&self, pages: &Pages<S>, segment: u64) -> Result<Extent>;

    /// Adds the segment's records to `batch`, given the `bytes` of its extent. Where the scheme
    /// [allows](crate::Scheme::keeps_hash_order), they come in the order in which the writer took
    /// them, which is what lets files merge in one pass.
    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        segment: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()>;

    /// Like [`decode_segment`](Self::decode_segment), and checks the rules that would still be
    /// unchecked after finding each record by its key. An approximate file adds no records.
    fn verify_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        segment: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        self.decode_segment(pages, segment, bytes, batch)
    }

    /// Checks the rules that belong to no one segment.
    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        let _ = pages;
        Ok(())
    }
}

/// What a layout that keeps its keys in order offers besides.
pub trait OrderedReader: LayoutReader {
    /// The record with the greatest key that is not above `key`.
    fn floor<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Record<'a>>>;

    /// Like [`get_batch`](LayoutReader::get_batch), for floors.
    fn floor_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Record<'a>>) -> Result<()>,
    ) -> Result<()> {
        (0..count).try_for_each(|index| each(index, self.floor(pages, key(index).as_ref())?))
    }

    /// The number of keys below `key`.
    fn rank<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<u64>;

    /// The record that has `rank` keys below it.
    fn select<'a, S: Source>(&self, pages: &'a Pages<S>, rank: u64) -> Result<Option<Record<'a>>>;

    /// A segment before which every key is below `bound`, and after which every key is above it.
    /// `bound` may have any length. It reads only the resident sections.
    fn segment_of<S: Source>(&self, pages: &Pages<S>, bound: &[u8]) -> Result<u64>;
}

/// A key that a search found, and its field.
pub struct Record<'a> {
    pub key: StoredKey<'a>,
    pub field: Field<'a>,
}

/// What a fast path found. It returns one in an `Option`, and gives up with `None`.
#[derive(Clone, Copy)]
pub enum Answer<T> {
    Found(T),
    Absent,
}

impl<T> Answer<T> {
    #[inline(always)]
    pub fn found(self) -> Option<T> {
        match self {
            Self::Found(found) => Some(found),
            Self::Absent => None,
        }
    }
}

impl<T> From<Option<T>> for Answer<T> {
    #[inline(always)]
    fn from(found: Option<T>) -> Self {
        found.map_or(Self::Absent, Self::Found)
    }
}
