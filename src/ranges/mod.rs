//! Indexes of ranges: an ordered file whose keys are the starts of disjoint pieces.
//!
//! ```text
//! field := (empty)             a gap, up to the next key
//!        | value 0x01          a piece, likewise
//! ```
//!
//! Where fields are pooled, the gap's is number 0. So a gap is told without decoding anything.

#[cfg(feature = "std")]
mod flatten;

#[cfg(feature = "std")]
pub use flatten::{Flattener, check_value_length, sort_key};

use crate::error::{Error, Result};
use crate::format::field::Field;
use crate::format::header::Header;
use crate::format::section::Extent;
use crate::layout::{Canonical, LayoutReader, OrderedReader, Record, RecordBatch};
use crate::ordered;
use crate::source::{Pages, Source};

/// What ends the field of a piece, so that one with an empty value is no gap.
pub const PIECE: u8 = 1;

/// Answers for a key with the field of the piece that holds it. Its segments are those of the starts.
pub struct Reader {
    pub starts: ordered::Reader,
}

#[inline(always)]
pub fn is_gap(field: &Field<'_>) -> bool {
    match field {
        Field::Uint(number) => *number == 0,
        Field::Bytes(bytes) => bytes.is_empty(),
        Field::Large(_) => false,
    }
}

#[cold]
pub fn refusal() -> Error {
    Error::unsupported("an index of ranges has pieces, not single keys to list, number or merge")
}

#[inline(always)]
fn piece(floor: Option<Record<'_>>) -> Option<Field<'_>> {
    floor.map(|start| start.field).filter(|field| !is_gap(field))
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        ordered::Reader::new(header).map(|starts| Self { starts })
    }
}

impl LayoutReader for Reader {
    #[inline]
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        self.starts.floor(pages, key).map(piece)
    }

    fn id<S: Source>(&self, _: &Pages<S>, _: &[u8]) -> Result<Option<u64>> {
        Err(refusal())
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        self.starts.plan(pages, key, read)
    }

    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        self.starts.floor_batch(pages, count, key, |index, floor| each(index, piece(floor)))
    }

    fn segments(&self) -> u64 {
        self.starts.segments()
    }

    fn segment_extent<S: Source>(&self, pages: &Pages<S>, segment: u64) -> Result<Extent> {
        self.starts.segment_extent(pages, segment)
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        segment: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        self.starts.decode_segment(pages, segment, bytes, batch)
    }

    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        self.starts.verify(pages)
    }
}
