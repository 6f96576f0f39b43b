//! Lookups among pages whose checksums are verified, in as few instructions as can be.
//!
//! The tags of the home bucket and the next are compared at once. So both cache lines are fetched
//! together, and no branch depends on which has the key: a mispredicted one would discard the
//! lookups that the processor has begun meanwhile.

use super::Reader;
use super::geometry::{Geometry, MAX_CELLS, PAIR, TAG_BYTES, TAGS_START, overflow_bit};
use super::reader::tags;
use crate::arch::{self, LANES};
use crate::error::Result;
use crate::hash::{self, HEAD_BYTES};
use crate::layout::{Answer, Canonical, in_stages};
use crate::source::{Pages, Source, VerifiedBytes};

/// Holds whatever is loaded from an offset that fits a byte, so that no load needs a check.
const VIEW_BYTES: usize = u8::MAX as usize + TAGS_START + LANES;

/// How many lookups ahead a batch fetches buckets.
const PREFETCH_DISTANCE: usize = 32;

/// What a pair of buckets says of a key.
#[derive(Clone, Copy)]
enum Probed {
    Found(u64),
    Absent,
    /// It is not here, but may be in the next pair.
    Overflowed,
    /// The pages are not verified, or another key has its tag.
    Unknown,
}

impl Probed {
    #[inline(always)]
    fn answer(self) -> Option<Answer<u64>> {
        match self {
            Self::Found(value) => Some(Answer::Found(value)),
            Self::Absent => Some(Answer::Absent),
            Self::Overflowed | Self::Unknown => None,
        }
    }
}

/// The bits of its order that a key without a tail fills, as a number.
#[inline(always)]
fn hash_of(order: u64, key: &[u8]) -> u64 {
    order.wrapping_shr(8 * HEAD_BYTES.saturating_sub(key.len()) as u32)
}

/// Where the cell of each lane lies, from the start of the first of two buckets. The offsets mean
/// nothing unless the table [is narrow](Reader::is_narrow).
pub struct Lanes {
    /// A bit for each lane that is a tag.
    used: u32,
    second_bucket: u8,
    /// Of a word that has the quotient's upper bytes in their place.
    quotients: [u8; 2 * MAX_CELLS],
    values: [u8; 2 * MAX_CELLS],
    /// Those bytes.
    upper_mask: u64,
}

impl Lanes {
    pub fn new(geometry: &Geometry) -> Self {
        let bucket = |lane: usize| lane / MAX_CELLS * geometry.bucket_bytes;
        let cell = |lane: usize| geometry.cell(lane % MAX_CELLS);
        let cells = (1 << geometry.cells) - 1;
        Self {
            used: cells | cells << MAX_CELLS,
            second_bucket: geometry.bucket_bytes as u8,
            quotients: core::array::from_fn(|i| (bucket(i) + cell(i).body - TAG_BYTES) as u8),
            values: core::array::from_fn(|i| (bucket(i) + cell(i).value) as u8),
            upper_mask: geometry.quotient_mask() & !u64::from(u16::MAX),
        }
    }
}

impl Reader {
    /// Whether [`fast_value`](Self::fast_value) serves this table.
    #[inline]
    pub fn is_narrow(&self) -> bool {
        self.geometry.tail_bytes == 0 && 2 * self.geometry.bucket_bytes <= u8::MAX.into()
    }

    /// The key's value, in a narrow table. It gives up with `None` on anything unusual, such as a
    /// key that may lie past the first pair of buckets.
    #[inline(always)]
    pub fn fast_value(&self, verified: VerifiedBytes<'_>, key: &[u8]) -> Option<Answer<u64>> {
        if key.len() > HEAD_BYTES {
            return None;
        }
        let order = self.hasher.permute(key).order;
        self.probe(verified, self.home_offset(order), hash_of(order, key)).answer()
    }

    /// Like [`fast_value`](Self::fast_value) for any table, and through the whole window.
    #[inline]
    pub(super) fn fast_in_window(
        &self,
        verified: VerifiedBytes<'_>,
        order: u64,
        key: &[u8],
    ) -> Option<Answer<u64>> {
        self.is_narrow().then_some(())?;
        let home = self.geometry.home(order);
        for pair in 0..self.window / PAIR {
            match self.probe(verified, self.bucket_offset(home + PAIR * pair), hash_of(order, key))
            {
                Probed::Overflowed => {}
                settled => return settled.answer(),
            }
        }
        None
    }

    #[inline(always)]
    fn home_offset(&self, order: u64) -> u64 {
        self.bucket_offset(self.geometry.home(order))
    }

    /// Looks in the pair of buckets at `offset`. If the key may be in the next, starts to fetch that.
    #[inline(always)]
    fn probe(&self, verified: VerifiedBytes<'_>, offset: u64, hash: u64) -> Probed {
        let view = verified.get(offset, VIEW_BYTES as u64);
        let Some(view) = view.and_then(<[u8]>::first_chunk::<VIEW_BYTES>) else {
            return Probed::Unknown;
        };
        let from = |offset: u8| &view[offset.into()..];
        let word = |offset| u64::from_le_bytes(*from(offset).first_chunk().expect("it is in view"));

        let lanes = &self.lanes;
        let both = [tags(view), tags(from(lanes.second_bucket))];
        let matches = (arch::equal_tags(both, hash as u16) & lanes.used) as u16;
        if matches != 0 {
            let lane = matches.trailing_zeros() as usize;
            let holds = (word(lanes.quotients[lane]) ^ hash) & lanes.upper_mask == 0;
            let value = || word(lanes.values[lane]) & self.value.mask;
            return if holds { Probed::Found(value()) } else { Probed::Unknown };
        }
        if view[0] & overflow_bit(hash) == 0 {
            return Probed::Absent;
        }
        self.prefetch_pair(verified, offset + PAIR * u64::from(lanes.second_bucket));
        Probed::Overflowed
    }

    #[inline(always)]
    fn prefetch_pair(&self, verified: VerifiedBytes<'_>, offset: u64) {
        verified.prefetch_l2(offset);
        verified.prefetch_l2(offset + (self.geometry.bucket_bytes + LANES) as u64);
    }

    /// Starts to fetch the body of the first cell that has the key's tag, which in a wide table is
    /// seldom on the tags' cache line.
    #[inline(always)]
    fn prefetch_body(
        &self,
        verified: VerifiedBytes<'_>,
        home_offset: u64,
        order: u64,
    ) -> Option<()> {
        let geometry = &self.geometry;
        let bytes = geometry.bucket_bytes;
        let buckets = verified.get(home_offset, 2 * bytes as u64)?;
        let both = [tags(buckets), tags(&buckets[bytes..])];
        let matches = arch::equal_tags(both, geometry.quotient(order) as u16) & self.lanes.used;
        let lane = core::num::NonZero::new(matches)?.trailing_zeros() as usize;
        let (bucket, at) = (lane / MAX_CELLS * bytes, geometry.cell(lane % MAX_CELLS));
        verified.prefetch_l2(home_offset + (bucket + at.body) as u64);
        verified.prefetch_l2(home_offset + (bucket + at.value + geometry.value_bytes) as u64);
        Some(())
    }

    /// Hands `each` the values of the keys, with their cache misses overlapped.
    #[inline(always)]
    pub(super) fn batch<S: Source, B: Canonical>(
        &self,
        pages: &Pages<S>,
        count: usize,
        key: impl Fn(usize) -> B,
        mut each: impl FnMut(usize, Option<u64>) -> Result<()>,
    ) -> Result<()> {
        let Some(verified) = pages.verified() else {
            return (0..count)
                .try_for_each(|index| each(index, self.find_key(pages, key(index).as_ref())?));
        };
        let start = |index| {
            let order = self.hasher.permute(key(index).as_ref()).order;
            let offset = self.home_offset(order);
            self.prefetch_pair(verified, offset);
            (order, offset)
        };
        if !self.is_narrow() {
            let refine = |&mut (order, offset): &mut (u64, u64)| {
                self.prefetch_body(verified, offset, order);
                Ok(())
            };
            let finish = |index, &(order, _): &(u64, u64)| {
                each(index, self.find(pages, order, hash::split(key(index).as_ref()).1)?)
            };
            return in_stages::<8, _>(count, start, |_| Ok(()), refine, finish);
        }
        let mut started = [(0, 0); PREFETCH_DISTANCE];
        (0..count).zip(&mut started).for_each(|(index, aim)| *aim = start(index));
        for index in 0..count {
            let aim = &mut started[index % PREFETCH_DISTANCE];
            let (order, offset) = *aim;
            if index + PREFETCH_DISTANCE < count {
                *aim = start(index + PREFETCH_DISTANCE);
            }
            let key = key(index);
            let value = match self.probe(verified, offset, hash_of(order, key.as_ref())).answer() {
                Some(answer) => answer.found(),
                None => self.find_key(pages, key.as_ref())?,
            };
            each(index, value)?;
        }
        Ok(())
    }
}
