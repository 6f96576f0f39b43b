//! Lookups among pages whose checksums are verified, in as few instructions as can be.
//!
//! Each gives up with `None` on anything unusual, and leaves that to the plain lookup.

use super::Reader;
use crate::arch::{self, LINE};
use crate::error::Result;
use crate::filter::Filter;
use crate::hash::scale;
use crate::layout::{Answer, Canonical, in_stages};
use crate::records::displacements::{GROUP_BYTES, Group, Place};
use crate::records::landmarks::LANDMARK_BYTES;
use crate::records::simd_block::{Candidate, REACH, SimdBlock};
use crate::source::VerifiedBytes;

/// How far one lookup of a batch has come.
#[derive(Clone, Copy, Default)]
enum Lookup<'a> {
    Hashed(Place),
    Located {
        bytes: &'a [u8],
        length: usize,
        quotient: u8,
    },
    Searched(Option<Candidate<'a>>),
    #[default]
    GivenUp,
}

impl Reader {
    /// For a file whose keys are stored as they are. It gives up until all the resident pages that
    /// come before its own are verified. `has_values` repeats what the reader knows, since the
    /// caller's types often make it constant.
    #[inline(always)]
    pub fn fast_get<'a>(
        &self,
        verified: VerifiedBytes<'a>,
        filter: Option<&Filter>,
        key: &[u8],
        has_values: bool,
    ) -> Option<Answer<&'a [u8]>> {
        self.fast_find::<true>(verified, filter, key, has_values, |stored| arch::equal(stored, key))
    }

    /// For any file of small blocks, and for a reader that asks so few keys that some resident pages
    /// stay untouched.
    #[inline(always)]
    pub fn fast_get_any<'a>(
        &self,
        verified: VerifiedBytes<'a>,
        filter: Option<&Filter>,
        key: &[u8],
    ) -> Option<Answer<&'a [u8]>> {
        self.fast_find::<false>(
            verified,
            filter,
            key,
            self.has_values,
            #[inline(always)]
            |stored| match self.keys.parsed() {
                Some(dictionary) => dictionary.matches(stored, key) == Some(true),
                None => !self.keys.is_present() && arch::equal(stored, key),
            },
        )
    }

    #[inline(always)]
    fn fast_find<'a, const EARLY: bool>(
        &self,
        verified: VerifiedBytes<'a>,
        filter: Option<&Filter>,
        key: &[u8],
        has_values: bool,
        is_key: impl FnOnce(&[u8]) -> bool,
    ) -> Option<Answer<&'a [u8]>> {
        let hash = self.hasher.hash_bytes(key);
        if let Some(filter) = filter
            && !filter.fast_may_hold(verified, hash)?
        {
            return Some(Answer::Absent);
        }
        let nearest = verified.resident::<EARLY, LANDMARK_BYTES>(self.landmarks.nearest(hash))?;
        verified.prefetch(self.landmarks.guess(hash, *nearest));
        let place = Place::of(hash, self.groups);
        let line = verified.resident::<EARLY, GROUP_BYTES>(self.group_offset(place.group))?;
        let (bytes, length) = self.fast_block(verified, line, place.block)?;
        // Records lie in hash order, so the hash tells roughly where this one is. Fetching the
        // lines around there now overlaps their miss with that of the block's start.
        let likely = scale(place.fraction, length as u64).0 as usize;
        for line in 0..3 {
            arch::prefetch(bytes, (likely + line * LINE).wrapping_sub(LINE * 3 / 4));
        }
        match SimdBlock::new(bytes, length, has_values)?.candidate(place.quotient)? {
            Answer::Found(candidate) => candidate.value_if(is_key).map(Answer::Found),
            Answer::Absent => Some(Answer::Absent),
        }
    }

    #[inline(always)]
    pub(super) fn fast_batch<'a, B: Canonical>(
        &self,
        verified: Option<VerifiedBytes<'a>>,
        count: usize,
        key: impl Fn(usize) -> B,
        is_key: impl Fn(&[u8], &[u8]) -> bool,
        mut each: impl FnMut(usize, Option<Answer<&'a [u8]>>) -> Result<()>,
    ) -> Result<()> {
        let Some(verified) = verified else {
            return (0..count).try_for_each(|index| each(index, None));
        };
        let start = |index| {
            let place = self.place(key(index).as_ref());
            verified.prefetch_l2(self.group_offset(place.group));
            Lookup::Hashed(place)
        };
        let locate = |lookup: &mut Lookup<'a>| {
            let Lookup::Hashed(Place { group, block, quotient, .. }) = *lookup else {
                return Ok(());
            };
            let line = verified.array(self.group_offset(group));
            if let Some((bytes, length)) =
                line.and_then(|line| self.fast_block(verified, line, block))
            {
                // As far as the vectors reach in a block of the mean size.
                arch::prefetch_l2(bytes, 0);
                arch::prefetch_l2(bytes, 31);
                *lookup = Lookup::Located { bytes, length, quotient };
            }
            Ok(())
        };
        let refine = |lookup: &mut Lookup<'a>| {
            let Lookup::Located { bytes, length, quotient } = *lookup else { return Ok(()) };
            let small = SimdBlock::new(bytes, length, self.has_values);
            let mut needed = bytes;
            if let Some(candidate) =
                small.and_then(|block| block.candidate(quotient)).map(Answer::found)
            {
                needed = candidate.map_or(&bytes[..1], |candidate| candidate.record);
                *lookup = Lookup::Searched(candidate);
            }
            for offset in [0, needed.len() / 2, needed.len().wrapping_sub(1)] {
                arch::prefetch_l2(needed, offset);
            }
            Ok(())
        };
        in_stages::<8, _>(count, start, locate, refine, |index, &lookup| {
            let found = match lookup {
                Lookup::Searched(Some(candidate)) => candidate
                    .value_if(|stored| is_key(stored, key(index).as_ref()))
                    .map(Answer::Found),
                Lookup::Searched(None) => Some(Answer::Absent),
                _ => None,
            };
            each(index, found)
        })
    }

    /// The bytes from a block's start as far as a [`SimdBlock`] needs them, and the block's length.
    #[inline(always)]
    fn fast_block<'a>(
        &self,
        verified: VerifiedBytes<'a>,
        line: &[u8; GROUP_BYTES],
        block: usize,
    ) -> Option<(&'a [u8], usize)> {
        let group: &Group = zerocopy::transmute_ref!(line);
        let (start, length) = group.unshifted(block)?;
        let offset = (start + length <= self.blocks.bytes).then(|| self.blocks.offset + start)?;
        Some((verified.get(offset, length.max(REACH as u64))?, length as usize))
    }
}
