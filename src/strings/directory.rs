//! The resident section, which leads from a key or a rank to a block.
//!
//! ```text
//! separators := boundary*(B + 1)  node*  tails       the nodes by level, from the root down
//! boundary   := offset:u64  rank:u64
//! node       := skip:u16  0:u16  tails_bytes:u32  tails_offset:u64  head:u64*32
//! ```
//!
//! Child `i` of node `n` is number `32 * n + i` of the next level, or of the blocks.

use alloc::{borrow::Cow, vec::Vec};

use zerocopy::little_endian::{U16, U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::node::Node;
use super::{FANOUT, MAX_KEYS_PER_BLOCK};
use crate::error::{Error, Result};
use crate::format::header::{Header, require};
use crate::format::section::{Extent, SectionKind};
use crate::source::{Pages, Source};

const BOUNDARY_BYTES: u64 = 16;
const NODE_BYTES: u64 = size_of::<RawNode>() as u64;

#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct RawNode {
    pub skip: U16,
    pub reserved: U16,
    pub tails_bytes: U32,
    pub tails_offset: U64,
    pub heads: [[u8; 8]; FANOUT],
}

pub struct Directory {
    pub blocks: u64,
    keys: u64,
    data: Extent,
    boundaries: u64,
    /// From the root down.
    levels: Vec<Level>,
    tails: Extent,
}

#[derive(Clone, Copy)]
struct Level {
    offset: u64,
    children: u64,
}

/// Where a block lies, and which keys it holds.
#[derive(Clone, Copy, Default)]
pub struct BlockHandle {
    pub number: u64,
    pub extent: Extent,
    /// Of its first key.
    pub rank: u64,
    pub keys: usize,
}

/// A node or a block.
#[derive(Clone, Copy)]
struct Child {
    /// The number of levels above it.
    depth: usize,
    number: u64,
}

impl Directory {
    pub fn new(header: &Header) -> Result<Self> {
        let (blocks, keys) = (header.parameters[0], header.keys);
        let possible = keys.div_ceil(MAX_KEYS_PER_BLOCK as u64)..=keys;
        require(possible.contains(&blocks), "the count of blocks does not suit that of keys")?;
        let data = header.section(SectionKind::Blocks)?;
        require((blocks == 0) == (data.bytes == 0), "its counts do not fit the blocks")?;
        let section = header.section(SectionKind::Separators)?;
        let counts =
            core::iter::successors(Some(blocks), |count| Some(count.div_ceil(FANOUT as u64)));
        let mut levels: Vec<_> = (counts.take_while(|&count| count > 1))
            .map(|children| Level { offset: 0, children })
            .collect();
        levels.reverse();
        let mut used = (blocks + 1) * BOUNDARY_BYTES;
        for level in &mut levels {
            level.offset = section.offset.saturating_add(used);
            used += level.children.div_ceil(FANOUT as u64) * NODE_BYTES;
        }
        require(used <= section.bytes, "a section's size disagrees with the counts")?;
        Ok(Self {
            blocks,
            keys,
            data,
            boundaries: section.offset,
            levels,
            tails: Extent { offset: section.offset + used, bytes: section.bytes - used },
        })
    }

    /// The number of the block that `key` belongs in; 0 if there is none.
    #[inline(always)]
    pub fn search<S: Source>(&self, pages: &Pages<S>, key: &[u8]) -> Result<u64> {
        let mut number = 0;
        for level in &self.levels {
            let bytes = level.read(pages, number)?;
            let (raw, node) = level.parse(&bytes, number);
            let branch = match node.search(key) {
                Some(branch) => Some(branch),
                None => node.break_tie(key, &self.tails_of(pages, raw)?),
            };
            let index = branch.ok_or_else(|| self.malformed(pages))?.index;
            number = number * FANOUT as u64 + index as u64;
        }
        Ok(number)
    }

    #[inline(always)]
    pub fn block<S: Source>(&self, pages: &Pages<S>, number: u64) -> Result<BlockHandle> {
        let bounds: [U64; 4] =
            zerocopy::transmute!(pages.array::<32>(self.boundaries + number * BOUNDARY_BYTES)?);
        let [offset, rank, end, end_rank] = bounds.map(U64::get);
        let keys = end_rank.wrapping_sub(rank);
        let is_counted = (1..=MAX_KEYS_PER_BLOCK as u64).contains(&keys)
            && (rank < end_rank && end_rank <= self.keys)
            && (number > 0 || (offset, rank) == (0, 0))
            && (number + 1 < self.blocks || (end, end_rank) == (self.data.bytes, self.keys));
        match end.checked_sub(offset).and_then(|bytes| self.data.slice(offset, bytes)) {
            Some(extent) if is_counted => {
                Ok(BlockHandle { number, extent, rank, keys: keys as usize })
            }
            _ => Err(pages.damaged(self.boundaries, "blocks do not follow one another")),
        }
    }

    /// The block that holds the key of `rank`, which must be below the count of keys.
    pub fn block_of_rank<S: Source>(&self, pages: &Pages<S>, rank: u64) -> Result<BlockHandle> {
        let (mut number, mut count) = (0, self.blocks);
        while count > 1 {
            let middle = number + count / 2;
            let first = pages.array(self.boundaries + middle * BOUNDARY_BYTES + 8)?;
            number = if u64::from_le_bytes(first) <= rank { middle } else { number };
            count -= count / 2;
        }
        let block = self.block(pages, number)?;
        let holds = (block.rank..block.rank + block.keys as u64).contains(&rank);
        if holds { Ok(block) } else { Err(self.malformed(pages)) }
    }

    /// The least key that belongs in a block, and the least after it that does not.
    pub fn fences<S: Source>(&self, pages: &Pages<S>, block: u64) -> Result<Fences> {
        self.fences_of(pages, Child { depth: self.levels.len(), number: block })
    }

    pub fn verify<S: Source>(&self, pages: &Pages<S>) -> Result<()> {
        for (depth, level) in self.levels.iter().enumerate() {
            for number in 0..level.children.div_ceil(FANOUT as u64) {
                let (lower, upper) = self.fences_of(pages, Child { depth, number })?;
                let bytes = level.read(pages, number)?;
                let (raw, node) = level.parse(&bytes, number);
                let verified = node.verify(&self.tails_of(pages, raw)?, &lower, upper.as_deref());
                verified.ok_or_else(|| self.malformed(pages))?;
            }
        }
        Ok(())
    }

    fn fences_of<S: Source>(&self, pages: &Pages<S>, child: Child) -> Result<Fences> {
        let siblings = self.levels[..child.depth].last().map_or(1, |level| level.children);
        let next = Child { number: child.number + 1, ..child };
        let upper = (next.number < siblings).then(|| self.separator(pages, next)).transpose()?;
        Ok((self.separator(pages, child)?, upper))
    }

    fn separator<S: Source>(&self, pages: &Pages<S>, child: Child) -> Result<Vec<u8>> {
        let Some(depth) = child.depth.checked_sub(1) else { return Ok(Vec::new()) };
        let (level, number) = (self.levels[depth], child.number / FANOUT as u64);
        let mut separator = self.separator(pages, Child { depth, number })?;
        let bytes = level.read(pages, number)?;
        let (raw, node) = level.parse(&bytes, number);
        let index = (child.number % FANOUT as u64) as usize;
        let rebuilt = node.rebuild(index, &self.tails_of(pages, raw)?, &mut separator);
        rebuilt.map(|()| separator).ok_or_else(|| self.malformed(pages))
    }

    #[inline]
    fn tails_of<'a, S: Source>(&self, pages: &'a Pages<S>, raw: &RawNode) -> Result<Cow<'a, [u8]>> {
        let tails = self.tails.slice(raw.tails_offset.get(), raw.tails_bytes.get().into());
        let tails = tails.ok_or_else(|| self.malformed(pages))?;
        pages.read(tails.offset, tails.bytes)
    }

    #[cold]
    fn malformed<S: Source>(&self, pages: &Pages<S>) -> Error {
        pages.damaged(self.boundaries, "the separators do not lead to the blocks")
    }
}

/// A range of keys: from the first, and up to the second if it ends.
pub type Fences = (Vec<u8>, Option<Vec<u8>>);

impl Level {
    #[inline(always)]
    fn read<'a, S: Source>(&self, pages: &'a Pages<S>, node: u64) -> Result<Cow<'a, [u8]>> {
        pages.read(self.offset + node * NODE_BYTES, NODE_BYTES)
    }

    #[inline(always)]
    fn parse<'a>(&self, bytes: &'a [u8], node: u64) -> (&'a RawNode, Node<'a>) {
        let raw = RawNode::ref_from_bytes(bytes).expect("a read returns the length asked for");
        let count = (self.children - node * FANOUT as u64).min(FANOUT as u64) as usize;
        (raw, Node { skip: raw.skip.get().into(), heads: &raw.heads[..count] })
    }
}
