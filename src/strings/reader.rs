//! Lookups. Each searches the directory for a block, the block for a run, and the run for a record.

use alloc::borrow::Cow;

use super::FANOUT;
use super::block::{Block, Run};
use super::directory::{BlockHandle, Directory};
use super::fields::Located;
use super::node::Branch;
use super::scan;
use super::suffix::Coding;
use crate::arch;
use crate::codec::Tokens;
use crate::error::{Error, Result};
use crate::format::field::Field;
use crate::format::header::{Header, require};
use crate::format::schema::FieldType;
use crate::format::section::{Extent, SectionKind};
use crate::hash::FixedKey;
use crate::layout::{
    Canonical, LayoutReader, OrderedReader, Record, RecordBatch, StoredKey, in_stages,
};
use crate::source::{Pages, Source};

/// The cache lines to prefetch of a block. They hold its index, unless the separators are long.
const INDEX_LINES: u64 = 6;
/// The lookups of a batch that take a stage together.
const GROUP: usize = 4;

pub struct Reader {
    directory: Directory,
    field_type: FieldType,
    key_width: Option<usize>,
    tokens: Tokens,
}

/// How far a lookup has come.
#[derive(Clone, Copy, Default)]
struct Probe {
    block: BlockHandle,
    /// Chosen ahead of the search only in a batch.
    run: Option<Branch>,
}

/// Where a key falls in the block that was read for it.
struct Found<'a> {
    block: BlockHandle,
    bytes: Cow<'a, [u8]>,
    /// The number of the block's keys that are not above it.
    end: usize,
    /// The key's own, if it is in the index.
    field: Option<Located>,
}

impl Reader {
    pub fn new(header: &Header) -> Result<Self> {
        let schema = &header.schema;
        let key_width = schema.key_type.width();
        require(key_width.is_none_or(|width| width > 16), "the key type does not suit the layout")?;
        let has_room =
            !schema.repeated || schema.compressed || header.values <= header.file_bytes();
        require(has_room, "its count of values does not fit the file")?;
        Ok(Self {
            directory: Directory::new(header)?,
            field_type: schema.field_type(),
            key_width,
            tokens: Tokens::new(header, SectionKind::KeyTokens),
        })
    }

    #[inline(always)]
    fn coding<S: Source>(&self, pages: &Pages<S>) -> Result<Coding<'_>> {
        Ok(self.tokens.get(pages)?.map_or(Coding::Plain, Coding::Tokens))
    }

    /// The probe: the block that `key` belongs in. There must be one.
    #[inline(always)]
    fn locate<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Probe> {
        let block = self.directory.block(pages, self.directory.search(pages, key)?)?;
        for line in 0..INDEX_LINES {
            pages.prefetch(block.extent.offset + line * arch::LINE as u64);
        }
        Ok(Probe { block, run: None })
    }

    /// The read, and the search of what it brings.
    #[inline(always)]
    fn search<'a, S: Source>(
        &self,
        pages: &'a Pages<S>,
        Probe { block: handle, run }: Probe,
        key: &[u8],
    ) -> Result<Found<'a>> {
        let (coding, bytes) = (self.coding(pages)?, read(pages, &handle)?);
        let found = self.search_block(&bytes, handle.keys, run, key, coding);
        let (end, field) = found.ok_or_else(|| malformed(pages, handle.extent))?;
        Ok(Found { block: handle, bytes, end, field })
    }

    fn search_block(
        &self,
        bytes: &[u8],
        keys: usize,
        run: Option<Branch>,
        key: &[u8],
        coding: Coding<'_>,
    ) -> Option<(usize, Option<Located>)> {
        let block = Block::parse(bytes, keys)?;
        let branch = match run {
            Some(branch) => branch,
            None => block.choose_run(key)?,
        };
        let run = block.run(branch.index)?;
        let position = run.search(key, branch.matched, coding)?;
        let field = match position.is_exact {
            true => Some(self.field_in(&run, position.end - 1)?),
            false => None,
        };
        Some((branch.index * FANOUT + position.end, field))
    }

    #[inline(always)]
    fn field_in(&self, run: &Run<'_>, index: usize) -> Option<Located> {
        run.fields(self.field_type)?.get(index)
    }

    /// `None` in an empty index.
    #[inline(always)]
    fn find<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Found<'a>>> {
        if self.directory.blocks == 0 {
            return Ok(None);
        }
        self.search(pages, self.locate(pages, key)?, key).map(Some)
    }

    #[inline(always)]
    fn find_each<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Found<'a>>) -> Result<()>,
    ) -> Result<()> {
        if self.directory.blocks == 0 {
            return (0..count).try_for_each(|index| each(index, None));
        }
        in_stages::<GROUP, (usize, Probe)>(
            count,
            |index| (index, Probe::default()),
            |(index, probe)| self.locate(pages, key(*index).as_ref()).map(|found| *probe = found),
            |(index, probe)| {
                // Any other source would have to read the block twice.
                if pages.is_in_memory() {
                    let bytes = read(pages, &probe.block)?;
                    let block = Block::parse(&bytes, probe.block.keys);
                    probe.run = block.and_then(|block| block.choose_run(key(*index).as_ref()));
                }
                Ok(())
            },
            |index, &(_, probe)| each(index, Some(self.search(pages, probe, key(index).as_ref())?)),
        )
    }

    fn floor_of<'a, S: Source>(
        &self,
        pages: &'a Pages<S>,
        found: Option<Found<'a>>,
    ) -> Result<Option<Record<'a>>> {
        let Some(Found { block, bytes, end, .. }) = found else { return Ok(None) };
        match (end.checked_sub(1), block.number.checked_sub(1)) {
            (Some(index), _) => self.record(pages, &block, bytes, index).map(Some),
            // The key lies between the block's separator and its first key.
            (None, Some(previous)) => {
                let block = self.directory.block(pages, previous)?;
                self.record(pages, &block, read(pages, &block)?, block.keys - 1).map(Some)
            }
            (None, None) => Ok(None),
        }
    }

    fn record<'a, S: Source>(
        &self,
        pages: &Pages<S>,
        handle: &BlockHandle,
        bytes: Cow<'a, [u8]>,
        index: usize,
    ) -> Result<Record<'a>> {
        let coding = self.coding(pages)?;
        let decode = || {
            let (key, run) = Block::parse(&bytes, handle.keys)?.key(index, coding)?;
            let key = match self.key_width {
                None => StoredKey::Bytes(key.into()),
                Some(width) if width == key.len() => StoredKey::Fixed(FixedKey::new(&key)),
                Some(_) => return None,
            };
            Some((key, self.field_in(&run, index % FANOUT)?))
        };
        let (key, field) = decode().ok_or_else(|| malformed(pages, handle.extent))?;
        Ok(Record { key, field: field_of(bytes, field) })
    }
}

impl<'a> Found<'a> {
    #[inline(always)]
    fn field(self) -> Option<Field<'a>> {
        Some(field_of(self.bytes, self.field?))
    }

    #[inline(always)]
    fn rank(&self) -> u64 {
        self.block.rank + (self.end - usize::from(self.field.is_some())) as u64
    }

    #[inline(always)]
    fn id(self) -> Option<u64> {
        self.field.is_some().then(|| self.rank())
    }
}

impl LayoutReader for Reader {
    fn get<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Field<'a>>> {
        Ok(self.find(pages, key)?.and_then(Found::field))
    }

    fn id<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<Option<u64>> {
        Ok(self.find(pages, key)?.and_then(Found::id))
    }

    fn plan<S: Source>(
        &self,
        pages: &Pages<S>,
        key: &[u8],
        read: &mut impl FnMut(Extent),
    ) -> Result<()> {
        if self.directory.blocks > 0 {
            read(self.segment_extent(pages, self.segment_of(pages, key)?)?);
        }
        Ok(())
    }

    fn get_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Field<'a>>) -> Result<()>,
    ) -> Result<()> {
        self.find_each(pages, count, key, |index, found| each(index, found.and_then(Found::field)))
    }

    fn id_batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        self.find_each(pages, count, key, |index, found| each(index, found.and_then(Found::id)))
    }

    fn segments(&self) -> u64 {
        self.directory.blocks
    }

    fn segment_extent<S: Source>(&self, pages: &Pages<S>, block: u64) -> Result<Extent> {
        Ok(self.directory.block(pages, block)?.extent)
    }

    fn decode_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        block: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        let (handle, coding) = (self.directory.block(pages, block)?, self.coding(pages)?);
        Block::parse(bytes, handle.keys)
            .and_then(|block| scan::decode(&block, self.field_type, coding, batch))
            .ok_or_else(|| malformed(pages, handle.extent))
    }

    fn verify_segment<S: Source>(
        &self,
        pages: &Pages<S>,
        block: u64,
        bytes: &[u8],
        batch: &mut RecordBatch,
    ) -> Result<()> {
        self.decode_segment(pages, block, bytes, batch)?;
        let (handle, fences) =
            (self.directory.block(pages, block)?, self.directory.fences(pages, block)?);
        Block::parse(bytes, handle.keys)
            .and_then(|block| scan::verify(&block, &fences, |row| batch.key(row, bytes)))
            .ok_or_else(|| malformed(pages, handle.extent))
    }

    fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        self.coding(pages)?;
        self.directory.verify(pages)
    }
}

impl OrderedReader for Reader {
    fn floor<'a, S: Source>(&self, pages: &'a Pages<S>, key: &[u8]) -> Result<Option<Record<'a>>> {
        self.floor_of(pages, self.find(pages, key)?)
    }

    fn floor_batch<'a, S: Source, B: Canonical>(
        &self,
        pages: &'a Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<Record<'a>>) -> Result<()>,
    ) -> Result<()> {
        self.find_each(pages, count, key, |index, found| each(index, self.floor_of(pages, found)?))
    }

    fn rank<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<u64> {
        Ok(self.find(pages, key)?.map_or(0, |found| found.rank()))
    }

    fn select<'a, S: Source>(&self, pages: &'a Pages<S>, rank: u64) -> Result<Option<Record<'a>>> {
        if rank >= pages.header().keys {
            return Ok(None);
        }
        let block = self.directory.block_of_rank(pages, rank)?;
        self.record(pages, &block, read(pages, &block)?, (rank - block.rank) as usize).map(Some)
    }

    fn segment_of<S: Source>(&self, pages: &Pages<S>, bound: &[u8]) -> Result<u64> {
        self.directory.search(pages, bound)
    }
}

#[inline(always)]
fn read<'a, S: Source>(pages: &'a Pages<S>, block: &BlockHandle) -> Result<Cow<'a, [u8]>> {
    pages.read(block.extent.offset, block.extent.bytes)
}

#[inline(always)]
fn field_of(block: Cow<'_, [u8]>, field: Located) -> Field<'_> {
    match field {
        Located::Number(number) => Field::Uint(number),
        Located::Bytes { range, large } => Field::within(block, range, large),
    }
}

#[cold]
fn malformed<S: Source>(pages: &Pages<S>, block: Extent) -> Error {
    pages.damaged(block.offset, "a block does not hold what the separators say")
}
