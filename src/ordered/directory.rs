//! The directory: a static B-tree that leads from a key, or a rank, to its chunk.
//!
//! Its keys are words that count from the file's least key. The levels of nodes come first, from
//! the root down, and then the groups.

use alloc::borrow::Cow;

use super::chunk::{Chunk, PADDING_BYTES};
use super::group::{self, FANOUT, Group, MAX_KEYS_PER_CHUNK, group_bytes};
use super::word::Word;
use crate::error::Result;
use crate::format::MAX_VALUES;
use crate::format::header::{Header, require};
use crate::format::section::{Extent, SectionKind};
use crate::source::{Pages, Source};

const WIDE: u64 = FANOUT as u64;
/// Enough for a chunk a key.
const MAX_LEVELS: usize = (MAX_VALUES.ilog2() / WIDE.ilog2()) as usize;
/// The width of a cell's value where it only says where a field ends.
const MAX_FIELD_END_BITS: u32 = 22;

/// One level of nodes.
#[derive(Clone, Copy, Default)]
struct Level {
    offset: u64,
    /// The number of nodes or groups below it.
    children: u64,
}

pub struct Directory {
    pub chunks: u64,
    /// The chunks section, less its padding.
    pub data: Extent,
    keys: u64,
    max_value_bits: u32,
    levels: [Level; MAX_LEVELS],
    depth: usize,
    groups_offset: u64,
}

/// For each level from the root down, the groups under each of its words.
pub fn strides(groups: u64) -> impl Iterator<Item = u64> {
    (0..MAX_LEVELS as u32).rev().map(|level| WIDE.pow(level)).filter(move |&stride| stride < groups)
}

impl Directory {
    pub fn new(header: &Header, chunks: u64, word_bytes: usize) -> Result<Self> {
        let possible = header.keys.div_ceil(MAX_KEYS_PER_CHUNK.into())..=header.keys;
        require(possible.contains(&chunks), "the number of chunks does not suit that of keys")?;
        let (groups, start) = (chunks.div_ceil(WIDE), header.section(SectionKind::Directory)?);
        let (mut levels, mut depth, mut bytes) = ([Level::default(); MAX_LEVELS], 0, 0);
        for stride in strides(groups) {
            let children = groups.div_ceil(stride);
            levels[depth] = Level { offset: start.offset.saturating_add(bytes), children };
            bytes += children.next_multiple_of(WIDE) * word_bytes as u64;
            depth += 1;
        }
        let all_bytes = bytes + groups * group_bytes(word_bytes) as u64;
        let section = header.sized_section(SectionKind::Directory, all_bytes)?;
        let padded = header.section(SectionKind::Chunks)?;
        require(padded.bytes >= PADDING_BYTES, "the chunks lack their padding")?;
        require(chunks > 0 || padded.bytes == PADDING_BYTES, "there are chunks but no keys")?;
        Ok(Self {
            chunks,
            data: Extent { offset: padded.offset, bytes: padded.bytes - PADDING_BYTES },
            keys: header.keys,
            max_value_bits: match super::has_fields(&header.schema) {
                true => MAX_FIELD_END_BITS,
                false => header.schema.cell_bits(),
            },
            levels,
            depth,
            groups_offset: section.offset + bytes,
        })
    }

    /// The last group that starts at or below `target`. There must be a chunk.
    #[inline(always)]
    pub fn descend<W: Word, S: Source>(&self, pages: &Pages<S>, target: W) -> Result<u64> {
        let node_bytes = (FANOUT * W::BYTES) as u64;
        let mut child = 0;
        for level in &self.levels[..self.depth] {
            let node = pages.read(level.offset + child * node_bytes, node_bytes)?;
            // Vacant words are all ones, which the largest target passes too.
            child = (child * WIDE + group::search(&node, target) as u64).min(level.children - 1);
        }
        // A search of the group would otherwise miss the cache three times in a row.
        for line in (0..group_bytes(W::BYTES) as u64 + 63).step_by(64) {
            pages.prefetch(self.group_offset::<W>(child) + line);
        }
        Ok(child)
    }

    /// The last chunk of group `number` that starts at or below `target`.
    #[inline(always)]
    pub fn chunk_for<W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        number: u64,
        target: W,
    ) -> Result<Chunk<W>> {
        let bytes = self.group::<W, S>(pages, number)?;
        let group = Group::view(&bytes);
        let slot = group::search(group.firsts, target) as u64;
        let chunk = self.describe(pages, &group, (number * WIDE + slot).min(self.chunks - 1))?;
        if chunk.first > target {
            return Err(pages.damaged(self.group_offset::<W>(number), "keys are out of order"));
        }
        Ok(chunk)
    }

    /// The chunk that holds the key of this rank, which must be below the number of keys.
    pub fn chunk_of_rank<W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        rank: u64,
    ) -> Result<Chunk<W>> {
        // No chunk is more than full, which leaves little to search unless many are less.
        let (most, last) = (u64::from(MAX_KEYS_PER_CHUNK), self.chunks - 1);
        let mut low = rank / most / WIDE;
        let mut high = (last - (self.keys - 1 - rank) / most) / WIDE;
        while low < high {
            let middle = high - (high - low) / 2;
            let passed = Group::view(&self.group::<W, S>(pages, middle)?).rank() <= rank;
            (low, high) = if passed { (middle, high) } else { (low, middle - 1) };
        }
        let bytes = self.group::<W, S>(pages, low)?;
        let group = Group::view(&bytes);
        let within = rank.wrapping_sub(group.rank());
        let slot = (0..FANOUT).position(|slot| within < group.row(slot).keys.into()).unwrap_or(0);
        let chunk = self.describe(pages, &group, (low * WIDE + slot as u64).min(last))?;
        if !(chunk.rank..chunk.end_rank()).contains(&rank) {
            return Err(pages.damaged(self.group_offset::<W>(low), "ranks are out of order"));
        }
        Ok(chunk)
    }

    /// `number` must be below the number of chunks.
    pub fn chunk<W: Word, S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<Chunk<W>> {
        self.describe(pages, &Group::view(&self.group::<W, S>(pages, number / WIDE)?), number)
    }

    /// Checks that each node holds the first keys of its children, and that vacant words are full.
    pub fn verify<W: Word, S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        let expect = |offset: u64, chunk: u64| {
            let first = match chunk < self.chunks {
                true => self.chunk(pages, chunk)?.first,
                false => W::saturating(u128::MAX),
            };
            match W::at(&pages.read(offset, W::BYTES as u64)?, 0) == first {
                true => Ok(()),
                false => Err(pages.damaged(offset, "a key is not the first of its chunk")),
            }
        };
        let groups = self.chunks.div_ceil(WIDE);
        for (level, stride) in self.levels.iter().zip(strides(groups)) {
            for child in 0..level.children.next_multiple_of(WIDE) {
                expect(level.offset + child * W::BYTES as u64, child * stride * WIDE)?;
            }
        }
        (self.chunks..groups * WIDE).try_for_each(|chunk| {
            expect(self.group_offset::<W>(chunk / WIDE) + chunk % WIDE * W::BYTES as u64, chunk)
        })
    }

    #[inline(always)]
    pub fn group_offset<W: Word>(&self, number: u64) -> u64 {
        self.groups_offset + number * group_bytes(W::BYTES) as u64
    }

    #[inline(always)]
    fn group<'a, W: Word, S: Source>(
        &self,
        pages: &'a Pages<S>,
        number: u64,
    ) -> Result<Cow<'a, [u8]>> {
        pages.read(self.group_offset::<W>(number), group_bytes(W::BYTES) as u64)
    }

    /// Chunk `number`, which is in `group`, once its row has passed every check that needs no read.
    #[inline(always)]
    fn describe<W: Word, S: Source>(
        &self,
        pages: &Pages<S>,
        group: &Group<'_>,
        number: u64,
    ) -> Result<Chunk<W>> {
        let slot = number as usize % FANOUT;
        let (before, row) = (group.row_before(slot), group.row(slot));
        let fits = |base: u64, end: u32, limit: u64| base.saturating_add(end.into()) <= limit;
        if (before.bytes <= row.bytes)
            & fits(group.offset(), row.bytes, self.data.bytes)
            & (before.keys < row.keys)
            & fits(group.rank(), row.keys, self.keys)
            & (row.shape.value_bits <= self.max_value_bits)
        {
            let chunk = Chunk {
                number,
                first: W::at(group.firsts, slot),
                rank: group.rank() + u64::from(before.keys),
                keys: row.keys - before.keys,
                offset: self.data.offset + group.offset() + u64::from(before.bytes),
                bytes: row.bytes - before.bytes,
                shape: row.shape,
            };
            if chunk.is_possible() {
                return Ok(chunk);
            }
        }
        Err(pages.damaged(self.group_offset::<W>(number / WIDE), "a chunk's row is impossible"))
    }
}
