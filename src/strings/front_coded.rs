//! Up to 32 ascending strings, each stored as what it adds to the one before.
//!
//! ```text
//! list := shared:column  lengths:column  suffix*
//! ```

use alloc::vec::Vec;
use core::cmp::Ordering;
use core::ops::Range;

use super::column::Column;
use super::suffix::Coding;

pub struct FrontCoded<'a> {
    /// The length of the prefix that each string shares with the one before.
    pub shared: Column<'a>,
    pub lengths: Column<'a>,
    pub suffixes: &'a [u8],
}

/// Where a string falls in a list.
#[derive(Clone, Copy)]
pub struct Position {
    /// The index of the first string above it.
    pub end: usize,
    /// The length of the prefix that it shares with the string before that one.
    pub matched: usize,
    /// Whether it is that string.
    pub is_exact: bool,
}

impl<'a> FrontCoded<'a> {
    /// The list of `count` strings that `bytes` start with, and what follows it.
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], count: usize) -> Option<(Self, &'a [u8])> {
        let (shared, bytes) = Column::parse(bytes, count)?;
        let (lengths, bytes) = Column::parse(bytes, count)?;
        let (suffixes, rest) = bytes.split_at_checked(lengths.sum_before(count))?;
        Some((Self { shared, lengths, suffixes }, rest))
    }

    #[inline(always)]
    fn suffix(&self, index: usize) -> Option<&'a [u8]> {
        self.suffixes.get(self.lengths.sum_before(index)..)?.get(..self.lengths.get(index))
    }

    /// Searches `range` for `key`, which is above the string before the range and shares `matched`
    /// bytes with it. No string is rebuilt: one that shares more than `matched` bytes with the
    /// one before is below the key as that one was, and one that shares fewer is above it.
    #[inline(always)]
    pub fn search(
        &self,
        range: Range<usize>,
        key: &[u8],
        mut matched: usize,
        coding: Coding<'_>,
    ) -> Option<Position> {
        let mut ahead = ((1u64 << range.end) - (1 << range.start)) as u32;
        loop {
            let candidates = self.shared.at_most(matched) & ahead;
            if candidates == 0 {
                return Some(Position { end: range.end, matched, is_exact: false });
            }
            let index = candidates.trailing_zeros() as usize;
            if self.shared.get(index) < matched {
                return Some(Position { end: index, matched, is_exact: false });
            }
            let (common, order) = coding.compare(self.suffix(index)?, key.get(matched..)?)?;
            if order == Ordering::Greater {
                return Some(Position { end: index, matched, is_exact: false });
            }
            matched += common;
            if order == Ordering::Equal {
                return Some(Position { end: index + 1, matched, is_exact: true });
            }
            ahead &= !1 << index;
        }
    }

    /// Turns `out[start..]` from the string before `range` into the last string in it.
    pub fn rebuild(
        &self,
        range: Range<usize>,
        coding: Coding<'_>,
        out: &mut Vec<u8>,
        start: usize,
    ) -> Option<()> {
        // Only a string that shares less than all that follow it gives bytes to the last.
        let (mut needed, mut least) = (0u32, usize::MAX);
        for index in range.rev() {
            needed |= u32::from(self.shared.get(index) < least) << index;
            least = least.min(self.shared.get(index));
        }
        while needed != 0 {
            let index = needed.trailing_zeros() as usize;
            let kept = start + self.shared.get(index);
            (kept <= out.len()).then(|| out.truncate(kept))?;
            coding.append(self.suffix(index)?, out)?;
            needed &= needed - 1;
        }
        Some(())
    }
}

#[cfg(feature = "std")]
#[derive(Default)]
pub struct FrontCodedBuilder {
    shared: Vec<usize>,
    lengths: Vec<usize>,
    suffixes: Vec<u8>,
}

#[cfg(feature = "std")]
impl FrontCodedBuilder {
    pub fn push(&mut self, shared: usize, suffix: &[u8]) {
        self.shared.push(shared);
        self.lengths.push(suffix.len());
        self.suffixes.extend_from_slice(suffix);
    }

    /// Appends the list to `out`, and starts another.
    pub fn flush(&mut self, out: &mut Vec<u8>) {
        for numbers in [&mut self.shared, &mut self.lengths] {
            super::column::encode(numbers, out);
            numbers.clear();
        }
        out.append(&mut self.suffixes);
    }
}
