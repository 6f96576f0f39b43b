//! Lookups and scans of a table whose keys are too dense to displace.

pub mod parts;

use core::ops::Range;

use parts::{Part, Parts};

use super::cell::{Cells, PADDING_BYTES};
use crate::error::{Error, Result};
use crate::format::field::Field;
use crate::format::header::{Header, require};
use crate::format::kinds::Scheme;
use crate::format::section::{Extent, SectionKind};
use crate::hash::KeyHasher;
use crate::layout::{Canonical, FieldAt, LayoutReader, RecordBatch, in_stages};
use crate::scheme::dense::{self, Geometry, Split};
use crate::source::{Pages, Source};

pub struct Reader {
    hasher: KeyHasher,
    geometry: Geometry,
    cells: Cells,
    key_bytes: usize,
    parts: Parts,
    cells_offset: u64,
}

/// A part, and where it lies.
struct Located {
    part: Part,
    extent: Extent,
    /// The bits of its unary counts, from the extent's start. Its cells follow them.
    counts: Range<u64>,
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        let hash_bits = super::hash_bits(&header.schema)?;
        let key_bytes = hash_bits as usize / 8;
        let plain =
            header.schema.fingerprint_bits.is_none() && header.schema.scheme == Scheme::Displace;
        require(
            plain && header.schema.key_type.width() == Some(key_bytes),
            "these keys cannot be dense",
        )?;
        let geometry = Geometry::new(hash_bits, header.parameters)?;
        let cells = Cells::new(&header.schema, geometry.quotient_bits);
        let bits = header.keys * (1 + cells.bits) + geometry.parts * geometry.buckets;
        let section = header.sized_section(SectionKind::Cells, bits.div_ceil(8) + PADDING_BYTES)?;
        Ok(Self {
            hasher: KeyHasher::of(&header.schema),
            geometry,
            cells,
            key_bytes,
            parts: Parts::new(header, geometry.parts)?,
            cells_offset: section.offset,
        })
    }

    #[inline]
    fn locate<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Located> {
        let part = self.parts.get(pages, number)?;
        let start = part.first * (1 + self.cells.bits) + number * self.geometry.buckets;
        let counts = start % 8..start % 8 + part.keys + self.geometry.buckets;
        let bytes = (counts.end + part.keys * self.cells.bits) / 8 + PADDING_BYTES;
        Ok(Located {
            part,
            extent: Extent { offset: self.cells_offset + start / 8, bytes },
            counts,
        })
    }

    #[inline]
    fn split(&self, key: &[u8]) -> Split {
        self.geometry.split(self.hasher.hash_fixed(key).order)
    }

    /// The key's id and value.
    #[inline]
    fn find<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<(u64, u64)>> {
        let split = self.split(key);
        let at = self.locate(pages, split.part)?;
        let bytes = pages.read(at.extent.offset, at.extent.bytes)?;
        let slots = dense::slots(&bytes, at.counts.clone(), split.bucket);
        let slots = slots.filter(|slots| slots.end <= at.part.keys);
        for slot in slots.ok_or_else(|| miscounted(pages, &at))? {
            let position = at.counts.end + slot * self.cells.bits;
            if let Some(value) = self.cells.value_of(&bytes, position, split.quotient, &[]) {
                return Ok(Some((at.part.first + slot, value)));
            }
        }
        Ok(None)
    }

    fn decode(
        &self,
        number: u64,
        at: &Located,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Option<()> {
        let mut slot = 0;
        for bucket in 0..self.geometry.buckets {
            for _ in dense::slots(bytes, at.counts.start + bucket + slot..at.counts.end, 0)? {
                let position = at.counts.end + slot * self.cells.bits;
                let quotient = self.cells.tag.get(bytes, position);
                let order = self.geometry.join(Split { part: number, bucket, quotient });
                let key = self.hasher.unhash_head(order, &[], self.key_bytes);
                batch.push(
                    &key[..self.key_bytes],
                    FieldAt::Number(self.cells.value(bytes, position)),
                );
                slot += 1;
            }
        }
        (slot == at.part.keys).then_some(())
    }
}

impl LayoutReader for Reader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        Ok(self.find(pages, key)?.map(|(_, value)| Field::Uint(value)))
    }

    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>> {
        Ok(self.find(pages, key)?.map(|(id, _)| id))
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        read(self.locate(pages, self.split(key).part)?.extent);
        Ok(())
    }

    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        let start = |index| {
            let split = self.split(key(index).as_ref());
            pages.prefetch(self.parts.offset(split.part));
            split
        };
        let locate = |split: &mut Split| {
            let at = self.locate(pages, split.part)?;
            let slot = at.part.keys * split.bucket / self.geometry.buckets;
            let likely = (at.counts.end + slot * self.cells.bits) / 8;
            for offset in [0, at.counts.end / 8, likely.saturating_sub(24), likely + 24] {
                pages.prefetch(at.extent.offset + offset);
            }
            Ok(())
        };
        in_stages::<8, _>(
            count,
            start,
            locate,
            |_| Ok(()),
            |index, _| each(index, self.get(pages, key(index).as_ref())?),
        )
    }

    fn segments(&self) -> u64 {
        self.geometry.parts
    }

    fn segment_extent<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Extent> {
        Ok(self.locate(pages, number)?.extent)
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let at = self.locate(pages, number)?;
        self.decode(number, &at, bytes, batch).ok_or_else(|| miscounted(pages, &at))
    }

    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        self.parts.verify(pages)
    }
}

#[cold]
fn miscounted<S: Source>(pages: &Pages<S>, at: &Located) -> Error {
    pages.damaged(at.extent.offset, "a part's buckets do not add up to its keys")
}
