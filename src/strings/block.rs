//! A block: what one lookup reads. It decodes without the directory, given its count of keys.
//!
//! ```text
//! block := skip:u16  head:u64*R  start:u24*R  prefix  tails  run*R
//! run   := keys:list  fields                 32 records, or fewer in the last
//! ```
//!
//! A run's first key is front-coded like any other. What it shares with the key before is also in
//! the run's separator, so a lookup can start there.

use alloc::vec::Vec;
use core::ops::Range;

use super::FANOUT;
use super::fields::Fields;
use super::front_coded::{FrontCoded, Position};
use super::node::{Branch, Node};
use super::suffix::Coding;
use crate::arch;
use crate::format::MAX_KEY_BYTES;
use crate::format::schema::FieldType;

const START_BYTES: usize = 3;
/// The cache lines to prefetch of a run. They hold one of short records whole.
const RUN_LINES: usize = 8;

pub struct Block<'a> {
    bytes: &'a [u8],
    keys: usize,
    pub node: Node<'a>,
    starts: &'a [[u8; START_BYTES]],
}

pub struct Run<'a> {
    pub count: usize,
    pub keys: FrontCoded<'a>,
    fields: &'a [u8],
    /// Where it ends in its block.
    end: usize,
}

impl<'a> Block<'a> {
    /// `keys` must be from 1 to the most that a block holds.
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], keys: usize) -> Option<Self> {
        let runs = keys.div_ceil(FANOUT);
        let (skip, rest) = bytes.split_first_chunk()?;
        let (heads, rest) = rest.split_at_checked(8 * runs)?;
        let node = Node { skip: u16::from_le_bytes(*skip).into(), heads: heads.as_chunks().0 };
        Some(Self { bytes, keys, node, starts: rest.get(..START_BYTES * runs)?.as_chunks().0 })
    }

    #[inline(always)]
    pub fn runs(&self) -> usize {
        self.starts.len()
    }

    #[inline(always)]
    fn extent_of(&self, run: usize) -> Range<usize> {
        let offset = |&[a, b, c]: &[u8; START_BYTES]| u32::from_le_bytes([a, b, c, 0]) as usize;
        offset(&self.starts[run])..self.starts.get(run + 1).map_or(self.bytes.len(), offset)
    }

    /// The bytes that the node skips, and its tails.
    #[inline(always)]
    pub fn prefix_and_tails(&self) -> Option<(&'a [u8], &'a [u8])> {
        let start = 2 + (8 + START_BYTES) * self.runs();
        self.bytes.get(start..self.extent_of(0).start)?.split_at_checked(self.node.skip)
    }

    /// The run that `key` belongs in, which starts to come into the cache.
    #[inline(always)]
    pub fn choose_run(&self, key: &[u8]) -> Option<Branch> {
        let branch = match self.node.search(key) {
            Some(branch) => branch,
            None => self.node.break_tie(key, self.prefix_and_tails()?.1)?,
        };
        let Range { start, end } = self.extent_of(branch.index);
        for line in 0..RUN_LINES {
            arch::prefetch(self.bytes, end.min(start + line * arch::LINE));
        }
        Some(branch)
    }

    #[inline(always)]
    pub fn run(&self, run: usize) -> Option<Run<'a>> {
        let (extent, count) = (self.extent_of(run), FANOUT.min(self.keys - run * FANOUT));
        let (keys, fields) = FrontCoded::parse(self.bytes.get(extent.clone())?, count)?;
        Some(Run { count, keys, fields, end: extent.end })
    }

    /// Replaces `out` with a run's separator.
    pub fn separator(&self, run: usize, out: &mut Vec<u8>) -> Option<()> {
        let (prefix, tails) = self.prefix_and_tails()?;
        out.clear();
        out.extend_from_slice(prefix);
        self.node.rebuild(run, tails, out)
    }

    /// The key of the record at `index` in the block, and its run.
    pub fn key(&self, index: usize, coding: Coding<'_>) -> Option<(Vec<u8>, Run<'a>)> {
        let (run, mut key) = (self.run(index / FANOUT)?, Vec::with_capacity(64));
        self.separator(index / FANOUT, &mut key)?;
        run.keys.rebuild(0..index % FANOUT + 1, coding, &mut key, 0)?;
        (key.len() <= MAX_KEY_BYTES).then_some((key, run))
    }
}

impl<'a> Run<'a> {
    /// Searches for `key`, which shares `matched` bytes with the run's separator.
    #[inline(always)]
    pub fn search(&self, key: &[u8], matched: usize, coding: Coding<'_>) -> Option<Position> {
        // The separator's last byte is stored again, as the start of the first suffix.
        self.keys.search(0..self.count, key, matched.min(self.keys.shared.get(0)), coding)
    }

    #[inline(always)]
    pub fn fields(&self, kind: FieldType) -> Option<Fields<'a>> {
        Fields::parse(kind, self.fields, self.end, self.count)
    }
}

/// Appends what comes before a block's runs, given where each starts among them.
#[cfg(feature = "std")]
pub fn encode_index(
    separators: &[Vec<u8>],
    upper: Option<&[u8]>,
    starts: &[usize],
    out: &mut Vec<u8>,
) {
    let node = super::node::encode(separators, upper);
    let prefix = &separators[0][..node.skip.into()];
    let length = 2 + (8 + START_BYTES) * starts.len() + prefix.len() + node.tails.len();
    out.extend(node.skip.to_le_bytes());
    out.extend(node.heads);
    for start in starts {
        out.extend_from_slice(&(length + start).to_le_bytes()[..START_BYTES]);
    }
    out.extend_from_slice(prefix);
    out.extend(node.tails);
}
