//! The plain lookup, which serves every shape and source, and the scan.

use super::fast_path::Lanes;
use super::geometry::{Geometry, PAIR, TAG_BYTES, TAGS_START, Tenant, max_window, overflow_bit};
use crate::arch::{self, LANES};
use crate::error::{Error, Result};
use crate::format::bits::{self, Width};
use crate::format::field::Field;
use crate::format::header::{Header, require};
use crate::format::section::{Extent, SectionKind};
use crate::hash::{self, HEAD_BYTES, KeyHasher};
use crate::layout::{Canonical, FieldAt, LayoutReader, RecordBatch};
use crate::source::{Pages, Source};

const BUCKETS_PER_SEGMENT: u64 = 256;

pub struct Reader {
    pub(super) hasher: KeyHasher,
    pub(super) geometry: Geometry,
    pub(super) lanes: Lanes,
    pub(super) value: Width,
    key_bytes: usize,
    /// The most buckets that a lookup examines.
    pub(super) window: u64,
    cells_offset: u64,
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        let [homes, window, ..] = header.parameters;
        let geometry = Geometry::new(&header.schema, homes)?;
        let is_valid = (PAIR..=max_window(homes)).contains(&window) && window % PAIR == 0;
        require(is_valid, "the window is out of range")?;
        let buckets = homes + window - 1;
        require(
            header.keys <= buckets * geometry.cells as u64,
            "its count does not fit the cells",
        )?;
        let bytes = buckets * geometry.bucket_bytes as u64;
        Ok(Self {
            hasher: KeyHasher::of(&header.schema),
            geometry,
            lanes: Lanes::new(&geometry),
            value: Width::new(header.schema.cell_bits()),
            key_bytes: header.schema.key_type.width().unwrap_or(0),
            window,
            cells_offset: header.sized_section(SectionKind::Cells, bytes)?.offset,
        })
    }

    #[inline(always)]
    pub(super) fn bucket_offset(&self, bucket: u64) -> u64 {
        self.cells_offset + bucket * self.geometry.bucket_bytes as u64
    }

    #[inline(always)]
    fn buckets(&self, first: u64, count: u64) -> Extent {
        let bytes = count * self.geometry.bucket_bytes as u64;
        Extent { offset: self.bucket_offset(first), bytes }
    }

    #[inline(never)]
    pub(super) fn find_key<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>> {
        let order = self.hasher.permute(key).order;
        match pages.verified().and_then(|verified| self.fast_in_window(verified, order, key)) {
            Some(answer) => Ok(answer.found()),
            None => self.find(pages, order, hash::split(key).1),
        }
    }

    /// The value of the key that has this order and tail.
    #[inline(never)]
    pub(super) fn find<S: Source>(
        &self,
        pages: &Pages<S>,
        order: u64,
        tail: &[u8],
    ) -> Result<Option<u64>> {
        let (home, quotient) = (self.geometry.home(order), self.geometry.quotient(order));
        // In memory each page touched may be a fault. Elsewhere each read is a request.
        let step = if pages.is_in_memory() { 1 } else { self.window };
        let (mut examined, mut overflow) = (0, 0);
        while examined < self.window {
            let Extent { offset, bytes } = self.buckets(home + examined, step);
            let buckets = pages.read(offset, bytes)?;
            for index in 0..step as usize {
                let bucket = &buckets[index * self.geometry.bucket_bytes..];
                if let Some(value) = self.find_in(bucket, quotient, tail) {
                    return Ok(Some(value));
                }
                if examined % PAIR == 0 {
                    overflow = bucket[0];
                } else if overflow & overflow_bit(quotient) == 0 {
                    return Ok(None);
                }
                examined += 1;
            }
        }
        Ok(None)
    }

    #[inline(always)]
    fn find_in(&self, bucket: &[u8], quotient: u64, tail: &[u8]) -> Option<u64> {
        let mut matches = arch::equal_tags([tags(bucket); 2], quotient as u16);
        matches &= (1 << self.geometry.cells) - 1;
        while matches != 0 {
            let cell = matches.trailing_zeros() as usize;
            let at = self.geometry.cell(cell);
            if self.quotient_at(bucket, cell) == quotient
                && (tail.is_empty() || arch::equal(&bucket[at.tail..at.value], tail))
            {
                return Some(self.value.get(bucket, 8 * at.value as u64));
            }
            matches &= matches - 1;
        }
        None
    }

    #[inline(always)]
    fn quotient_at(&self, bucket: &[u8], cell: usize) -> u64 {
        let at = self.geometry.cell(cell);
        let tag = u16::from_le_bytes([bucket[at.tag], bucket[at.tag + 1]]);
        let upper = bits::get(bucket, 8 * at.body as u64, 8 * (at.tail - at.body) as u32);
        u64::from(tag) | upper << (8 * TAG_BYTES)
    }

    /// The first bucket of a segment, and how many it has.
    fn segment(&self, segment: u64) -> (u64, u64) {
        let first = segment * BUCKETS_PER_SEGMENT;
        (first, BUCKETS_PER_SEGMENT.min(self.geometry.homes + self.window - 1 - first))
    }

    #[inline(always)]
    fn push_record(&self, bucket: &[u8], cell: usize, order: u64, batch: &mut RecordBatch) {
        let at = self.geometry.cell(cell);
        let field = FieldAt::Number(self.value.get(bucket, 8 * at.value as u64));
        let (tail, width) = (&bucket[at.tail..at.value], self.key_bytes);
        if width <= HEAD_BYTES {
            batch.push(&self.hasher.unhash_head(order, &[], width)[..width], field);
        } else {
            batch.push(&self.hasher.unhash_fixed(order, tail, width), field);
        }
    }
}

/// A bucket's tags, and whatever follows them in one vector.
#[inline(always)]
pub(super) fn tags(bucket: &[u8]) -> &[u8; LANES] {
    bucket[TAGS_START..].first_chunk().expect("the least bucket has room for a vector of tags")
}

impl LayoutReader for Reader {
    #[inline]
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        Ok(self.find_key(pages, key)?.map(Field::Uint))
    }

    fn id<S: Source>(&self, _: &Pages<S>, _: &[u8]) -> Result<Option<u64>> {
        Err(Error::unsupported("the direct scheme gives its keys no ids; the default scheme does"))
    }

    fn plan<S: Source>(
        &self,
        _: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        read(self.buckets(self.geometry.home(self.hasher.permute(key).order), self.window));
        Ok(())
    }

    #[inline]
    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        self.batch(pages, count, key, |index, value| each(index, value.map(Field::Uint)))
    }

    fn segments(&self) -> u64 {
        (self.geometry.homes + self.window - 1).div_ceil(BUCKETS_PER_SEGMENT)
    }

    fn segment_extent<S: Source>(&self, _: &Pages<S>, segment: u64) -> Result<Extent> {
        let (first, count) = self.segment(segment);
        Ok(self.buckets(first, count))
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        segment: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let (geometry, (first, count)) = (&self.geometry, self.segment(segment));
        for (index, number) in (first..first + count).enumerate() {
            let (bucket, limit) = (&bytes[index * geometry.bucket_bytes..], geometry.limit(number));
            for cell in 0..geometry.cells {
                match geometry.tenant(limit, self.quotient_at(bucket, cell)) {
                    Tenant::Vacant => {}
                    Tenant::Order(order) if number - geometry.home(order) < self.window => {
                        self.push_record(bucket, cell, order, batch);
                    }
                    _ => {
                        let offset = self.bucket_offset(number);
                        return Err(pages.damaged(offset, "a cell lies outside its key's window"));
                    }
                }
            }
        }
        Ok(())
    }
}
