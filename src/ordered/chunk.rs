//! A chunk: its marks, its cells, and its fields if values are bytes.
//!
//! The first key is in the directory. Each later one is stored as its steps of `1 << shift` from
//! the first: a mark gives their high bits, and the key's cell holds the low bits and then the
//! value, so that one cache miss serves both.

use core::hint::select_unpredictable;
use core::ops::Range;

use super::group::{MAX_KEYS_PER_CHUNK, Shape};
use super::upper_bits::UpperBits;
use super::word::Word;
use crate::format::field::REFERENCE_BYTES;
use crate::format::section::Extent;
use crate::source::{Pages, Source};

/// A chunk is read with this much of what follows, so that every load can take a whole word.
pub const PADDING_BYTES: u64 = 8;

const LINE: u64 = 64;
/// The search of a bucket always takes this many steps, some perhaps idle. They suffice for three
/// keys, and few random buckets have more, so the branch to further steps is well predicted.
const FIXED_STEPS: u32 = 2;

/// What the directory says of a chunk. Methods that take its `bytes` return `None` where those
/// contradict it.
#[derive(Clone, Copy)]
pub struct Chunk<W> {
    pub number: u64,
    pub first: W,
    pub rank: u64,
    pub keys: u32,
    pub offset: u64,
    pub bytes: u32,
    pub shape: Shape,
}

impl<W: Word> Chunk<W> {
    /// The other methods rely on this, and on there being a key.
    #[inline(always)]
    pub fn is_possible(&self) -> bool {
        let Shape { mark_bytes, bitmap, shift, low_bits, .. } = self.shape;
        (self.keys <= MAX_KEYS_PER_CHUNK)
            & (self.keys - 1 <= 8 * mark_bytes)
            & (shift + low_bits < W::BITS)
            & (!bitmap | (low_bits == 0))
            & (self.fields_start() <= self.bytes)
    }

    /// What a lookup reads.
    #[inline(always)]
    pub fn extent(&self) -> Extent {
        Extent { offset: self.offset, bytes: u64::from(self.bytes) + PADDING_BYTES }
    }

    #[inline(always)]
    pub fn end_rank(&self) -> u64 {
        self.rank + u64::from(self.keys)
    }

    pub fn end_offset(&self) -> u64 {
        self.offset + u64::from(self.bytes)
    }

    /// Starts to fetch what a search for `target` will read, if the keys are evenly spread.
    #[inline(always)]
    pub fn prefetch<S: Source>(&self, pages: &Pages<S>, target: W) {
        let bucket = self.bucket_of(self.steps_to(target));
        self.prefetch_index(pages, bucket * self.keys / (self.buckets() + 1));
    }

    /// Starts to fetch the marks, and the cells and fields around `index`, so that their cache
    /// misses overlap.
    #[inline(always)]
    pub fn prefetch_index<S: Source>(&self, pages: &Pages<S>, index: u32) {
        pages.prefetch(self.offset);
        pages.prefetch(self.offset + LINE);
        // Chance moves a random key by up to about sixteen cells.
        let reach = u64::from(2 * self.cell_bits()).min(2 * LINE);
        let likely = self.offset + u64::from(self.value_position(index) / 8);
        pages.prefetch(likely);
        for away in [reach / 2, reach] {
            pages.prefetch(likely + away);
            pages.prefetch(likely.wrapping_sub(away));
        }
        let fields = self.bytes - self.fields_start();
        if fields > 0 {
            let likely = self.offset + u64::from(self.fields_start() + fields * index / self.keys);
            for line in [likely - LINE, likely, likely + LINE] {
                pages.prefetch(line);
            }
        }
    }

    /// The index of the last key that is not above `target`, and that key. The first must not be.
    #[inline(always)]
    pub fn floor(&self, bytes: &[u8], target: W) -> Option<(u32, W)> {
        let (marks, steps) = (self.marks(bytes), self.steps_to(target));
        let bucket = self.bucket_of(steps);
        let (index, marks_end) = if self.shape.bitmap {
            let end = marks.bits.min(bucket + 1);
            (marks.ones_before(end), end)
        } else {
            let start = if bucket == 0 { 0 } else { marks.select_zero(bucket - 1)? + 1 };
            let before = start - bucket;
            let size = marks.run_from(start).min((self.keys - 1).checked_sub(before)?);
            let low = steps - (W::from(bucket.into()) << self.shape.low_bits);
            let index = self.last_not_above(bytes, before, size, low);
            (index, index + bucket)
        };
        if index == 0 {
            return Some((0, self.first));
        }
        let key = self.key(bytes, index, marks.last_one_before(marks_end)?)?;
        (index < self.keys && key <= target).then_some((index, key))
    }

    /// The key at `index`.
    pub fn select(&self, bytes: &[u8], index: u32) -> Option<W> {
        match index {
            0 => Some(self.first),
            _ => self.key(bytes, index, self.marks(bytes).select_one(index - 1)?),
        }
    }

    /// A key for each mark, after the first key.
    pub fn all_keys(&self, bytes: &[u8]) -> impl Iterator<Item = Option<W>> {
        let later = (1..).zip(self.marks(bytes).ones());
        let later = later.map(move |(index, mark)| self.key(bytes, index, mark));
        core::iter::once(Some(self.first)).chain(later)
    }

    /// The number in the cell at `index`.
    #[inline(always)]
    pub fn value(&self, bytes: &[u8], index: u32) -> u64 {
        u64::field(bytes, self.value_position(index), self.shape.value_bits)
    }

    /// Where the field at `index` lies, and whether it is a reference to a large one.
    #[inline(always)]
    pub fn field(&self, bytes: &[u8], index: u32) -> Option<(Range<usize>, bool)> {
        let (base, all) = (self.fields_start() as usize, self.bytes as usize);
        if self.shape.value_bits == 0 {
            let each = ((self.bytes - self.fields_start()) / self.keys) as usize;
            let start = base + each * index as usize;
            return Some((start..start + each, false));
        }
        let before = if index == 0 { 0 } else { self.value(bytes, index - 1) };
        let own = self.value(bytes, index);
        let (start, end) = (base + (before >> 1) as usize, base + (own >> 1) as usize);
        let large = own & 1 == 1;
        let sound = start <= end && end <= all && (!large || end - start == REFERENCE_BYTES);
        sound.then_some((start..end, large))
    }

    #[inline(always)]
    pub fn fields_start(&self) -> u32 {
        (self.value_position(self.keys - 1) + self.shape.value_bits).div_ceil(8)
    }

    /// Of `passed` and the `size` keys after it, which share a bucket, the last whose low bits are
    /// not above `low`, taking those of `passed` not to be.
    #[inline(always)]
    fn last_not_above(&self, bytes: &[u8], mut passed: u32, mut size: u32, low: W) -> u32 {
        while size >> FIXED_STEPS > 0 {
            self.halve(bytes, &mut passed, &mut size, low);
        }
        for _ in 0..FIXED_STEPS {
            self.halve(bytes, &mut passed, &mut size, low);
        }
        passed
    }

    #[inline(always)]
    fn halve(&self, bytes: &[u8], passed: &mut u32, size: &mut u32, low: W) {
        let half = size.div_ceil(2);
        *passed += select_unpredictable(self.low(bytes, *passed + half) <= low, half, 0);
        *size -= half;
    }

    /// The key at `index`, from 1, which has its mark at `mark`.
    #[inline(always)]
    fn key(&self, bytes: &[u8], index: u32, mark: u32) -> Option<W> {
        let Shape { bitmap, shift, low_bits, .. } = self.shape;
        let bucket = if bitmap { mark } else { mark.checked_sub(index - 1)? };
        let high = W::from(bucket.into()).scaled(low_bits + shift)?;
        self.first.plus(high | self.low(bytes, index) << shift)
    }

    #[inline(always)]
    fn steps_to(&self, target: W) -> W {
        (target - self.first) >> self.shape.shift
    }

    /// The last bucket serves all that lies beyond it.
    #[inline(always)]
    fn bucket_of(&self, steps: W) -> u32 {
        (steps >> self.shape.low_bits).min(W::from(self.buckets().into())).into() as u32
    }

    /// The number of the last bucket that the marks have room for.
    #[inline(always)]
    fn buckets(&self) -> u32 {
        8 * self.shape.mark_bytes - if self.shape.bitmap { 0 } else { self.keys - 1 }
    }

    #[inline(always)]
    fn marks<'a>(&self, bytes: &'a [u8]) -> UpperBits<'a> {
        UpperBits { words: bytes.as_chunks().0, bits: 8 * self.shape.mark_bytes }
    }

    /// Meaningless at index 0, whose cell has no low bits.
    #[inline(always)]
    fn low(&self, bytes: &[u8], index: u32) -> W {
        let position = self.value_position(index).saturating_sub(self.shape.low_bits);
        W::field(bytes, position, self.shape.low_bits)
    }

    #[inline(always)]
    fn value_position(&self, index: u32) -> u32 {
        8 * self.shape.mark_bytes + index * self.cell_bits()
    }

    #[inline(always)]
    fn cell_bits(&self) -> u32 {
        self.shape.low_bits + self.shape.value_bits
    }
}
