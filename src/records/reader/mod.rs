//! Lookups and scans of records.

mod fast_path;

use alloc::vec::Vec;
use core::ops::Range;

use super::block::{Block, Overrun};
use super::displacements::{BLOCKS_PER_GROUP, GROUP_BYTES, Group, Place};
use super::landmarks::Landmarks;
use crate::arch::{self, LINE};
use crate::codec::{Tokens, bad_code};
use crate::error::{Error, Result};
use crate::format::MAX_KEY_BYTES;
use crate::format::field::Field;
use crate::format::header::{Header, require};
use crate::format::kinds::HashKind;
use crate::format::schema::FieldType;
use crate::format::section::{Extent, SectionKind};
use crate::hash::KeyHasher;
use crate::layout::{Canonical, FieldAt, LayoutReader, RecordBatch};
use crate::source::{Pages, Source};

pub struct Reader {
    hasher: KeyHasher,
    groups: u64,
    displacements: Extent,
    blocks: Extent,
    landmarks: Landmarks,
    has_values: bool,
    keys: Tokens,
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        require(header.schema.hash == HashKind::Xxh3, "the hash does not suit the layout")?;
        let groups = header.parameters[0];
        require(groups > 0, "there are no groups")?;
        let group_bytes = groups.saturating_mul(GROUP_BYTES as u64);
        let blocks = header.section(SectionKind::Blocks)?;
        let possible = header.keys <= blocks.bytes
            && (header.values <= header.file_bytes() || header.schema.compressed);
        require(
            possible && (header.keys == 0) == (blocks.bytes == 0),
            "its counts do not fit the blocks",
        )?;
        Ok(Self {
            hasher: KeyHasher::of(&header.schema),
            groups,
            displacements: header.sized_section(SectionKind::Displacements, group_bytes)?,
            blocks,
            landmarks: Landmarks::new(header.optional_section(SectionKind::Landmarks), blocks),
            has_values: header.schema.field_type() != FieldType::None,
            keys: Tokens::new(header, SectionKind::KeyTokens),
        })
    }

    /// Whether the blocks are likely to be [small](super::simd_block).
    pub fn has_small_blocks(&self, header: &Header) -> bool {
        self.blocks.bytes / 256 < header.keys
    }

    /// Hands the size of each block to `each`.
    pub fn block_sizes<S: Source>(
        &self,
        pages: &Pages<S>,
        mut each: impl FnMut(u64),
    ) -> Result<()> {
        for group in 0..self.groups {
            self.extents(pages, group)?.iter().for_each(|block| each(block.bytes));
        }
        Ok(())
    }

    #[inline(always)]
    fn place(&self, key: &[u8]) -> Place {
        Place::of(self.hasher.hash_bytes(key), self.groups)
    }

    #[inline(always)]
    fn group_offset(&self, group: u64) -> u64 {
        self.displacements.offset + group * GROUP_BYTES as u64
    }

    /// The probe: where a block lies in the file.
    #[inline(always)]
    fn extent<S: Source>(&self, pages: &Pages<S>, group: u64, block: usize) -> Result<Extent> {
        self.block_of(pages, &self.line(pages, group)?, group, block)
    }

    #[inline(always)]
    fn line<S: Source>(&self, pages: &Pages<S>, group: u64) -> Result<[u8; GROUP_BYTES]> {
        pages.array(self.group_offset(group))
    }

    #[inline(always)]
    fn block_of<S: Source>(
        &self,
        pages: &Pages<S>,
        line: &[u8; GROUP_BYTES],
        number: u64,
        block: usize,
    ) -> Result<Extent> {
        let (offset, group): (_, &Group) =
            (self.group_offset(number), zerocopy::transmute_ref!(line));
        let (start, end) = (group.boundary(block), group.boundary(block + 1));
        let extent = end.checked_sub(start).and_then(|bytes| self.blocks.slice(start, bytes));
        extent.ok_or_else(|| pages.damaged(offset, "a block lies outside its section"))
    }

    /// Prefetches where the landmarks put the key's block. They are worth a page of their own only
    /// to a reader that has been here before, and no answer depends on them.
    #[inline(always)]
    fn approach<S: Source>(&self, pages: &Pages<S>, hash: u64, group: u64) {
        let group =
            pages.verified().and_then(|verified| verified.array::<1>(self.group_offset(group)));
        if group.is_some()
            && let Ok(nearest) = pages.array(self.landmarks.nearest(hash))
        {
            pages.prefetch(self.landmarks.guess(hash, nearest));
        }
    }

    fn extents<S: Source>(
        &self,
        pages: &Pages<S>,
        group: u64,
    ) -> Result<[Extent; BLOCKS_PER_GROUP]> {
        let (line, mut extents) = (self.line(pages, group)?, [Extent::default(); BLOCKS_PER_GROUP]);
        for (block, extent) in extents.iter_mut().enumerate() {
            *extent = self.block_of(pages, &line, group, block)?;
        }
        Ok(extents)
    }

    #[inline(always)]
    fn block<'a>(&self, bytes: &'a [u8]) -> Block<'a> {
        Block { bytes, has_values: self.has_values }
    }
}

impl LayoutReader for Reader {
    #[inline(never)]
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        let hash = self.hasher.hash_bytes(key);
        let place = Place::of(hash, self.groups);
        self.approach(pages, hash, place.group);
        let extent = self.extent(pages, place.group, place.block)?;
        // Without a branch on the block's length, which would be mispredicted.
        (1..8)
            .for_each(|line| pages.prefetch(extent.offset + extent.bytes.min(line * LINE as u64)));
        let bytes = pages.read(extent.offset, extent.bytes)?;
        let (block, dictionary) = (self.block(&bytes), self.keys.get(pages)?);
        let mut is_forged = false;
        let found = match dictionary {
            None => block.find(place.quotient, |stored| stored == key),
            Some(dictionary) => block.find(place.quotient, |codes| {
                let matches = dictionary.matches(codes, key);
                is_forged |= matches.is_none();
                matches == Some(true)
            }),
        };
        if is_forged {
            return Err(bad_code(pages));
        }
        let span = found.map_err(|Overrun| overrun(pages, extent))?;
        Ok(span.map(|span| Field::within(bytes, span.value, span.large)))
    }

    fn id<S: Source>(&self, _: &Pages<S>, _: &[u8]) -> Result<Option<u64>> {
        Err(Error::unsupported("only table and ordered indexes number their keys"))
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        let place = self.place(key);
        read(self.extent(pages, place.group, place.block)?);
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
        let dictionary = self.keys.get(pages)?;
        self.fast_batch(
            pages.verified(),
            count,
            &key,
            #[inline(always)]
            |stored, key| match dictionary {
                None => arch::equal(stored, key),
                Some(dictionary) => dictionary.matches(stored, key) == Some(true),
            },
            #[inline(always)]
            |index, found| match found {
                Some(value) => each(index, value.found().map(|value| Field::Bytes(value.into()))),
                None => each(index, self.get(pages, key(index).as_ref())?),
            },
        )
    }

    fn segments(&self) -> u64 {
        self.groups
    }

    fn segment_extent<S: Source>(&self, pages: &Pages<S>, group: u64) -> Result<Extent> {
        let end_of = |group| self.extent(pages, group, BLOCKS_PER_GROUP - 1).map(Extent::end);
        let start = if group == 0 { self.blocks.offset } else { end_of(group - 1)? };
        let (first, end) = (self.extent(pages, group, 0)?, end_of(group)?);
        // Without this rule a small file could list the same blocks over and over.
        if first.offset != start || end < start {
            return Err(pages.damaged(self.group_offset(group), "groups do not lie end to end"));
        }
        Ok(Extent { offset: start, bytes: end - start })
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        group: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let (blocks, dictionary) = (self.extents(pages, group)?, self.keys.get(pages)?);
        let mut key = Vec::new();
        for extent in blocks {
            let start = (extent.offset - blocks[0].offset) as usize;
            let block = self.block(&bytes[start..][..extent.bytes as usize]);
            let in_segment = |range: Range<usize>| start + range.start..start + range.end;
            for record in block.records().map_err(|_| overrun(pages, extent))? {
                let (_, span) = record.map_err(|_| overrun(pages, extent))?;
                let field = FieldAt::bytes(in_segment(span.value), span.large);
                let Some(dictionary) = dictionary else {
                    batch.push_in_place(in_segment(span.key), field);
                    continue;
                };
                key.clear();
                let decoded = dictionary.decode(&block.bytes[span.key], &mut key);
                decoded.filter(|()| key.len() <= MAX_KEY_BYTES).ok_or_else(|| bad_code(pages))?;
                batch.push(&key, field);
            }
        }
        Ok(())
    }

    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        self.keys.get(pages).map(drop)
    }
}

#[cold]
fn overrun<S: Source>(pages: &Pages<S>, block: Extent) -> Error {
    pages.damaged(block.offset, "a record runs past the end of its block")
}
