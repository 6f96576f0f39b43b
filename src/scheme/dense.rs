//! Quotienting without displacement, for sets that fill much of their universe (Pagh's thesis,
//! 5.2).
//!
//! Their quotients are too narrow to pick a bucket. So the hash's top bits pick it instead, each
//! part counts its buckets' keys in unary, and cells lie in hash order: an Elias-Fano code.

use core::ops::Range;

use crate::error::Result;
use crate::format::bits::{self, mask};
use crate::format::header::require;

/// With more, finding a bucket would take longer; with fewer, the parts section would grow.
const MAX_BUCKET_BITS: u32 = 7;

/// About twenty times what chance puts in a part.
pub const MAX_KEYS: u64 = 4096;

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub parts: u64,
    pub buckets: u64,
    pub quotient_bits: u32,
    bucket_bits: u32,
    hash_bits: u32,
}

/// A hash, split.
#[derive(Clone, Copy, Debug, Default)]
pub struct Split {
    pub part: u64,
    pub bucket: u64,
    pub quotient: u64,
}

/// The header parameters for up to `keys` keys: about one bucket a key.
#[cfg(feature = "std")]
pub fn parameters(hash_bits: u32, keys: u64) -> [u64; 4] {
    let bits = (keys + keys / 3).max(1).ilog2().min(hash_bits);
    let bucket_bits = bits.min(MAX_BUCKET_BITS);
    [(bits - bucket_bits).into(), bucket_bits.into(), 0, 0]
}

impl Geometry {
    /// The geometry that header parameters give to hashes of `hash_bits` bits.
    pub fn new(hash_bits: u32, [part_bits, bucket_bits, ..]: [u64; 4]) -> Result<Self> {
        let fits = part_bits <= 48 && bucket_bits <= MAX_BUCKET_BITS.into();
        require(
            fits && part_bits + bucket_bits <= hash_bits.into(),
            "a parameter is out of range",
        )?;
        Ok(Self {
            parts: 1 << part_bits,
            buckets: 1 << bucket_bits,
            quotient_bits: hash_bits - (part_bits + bucket_bits) as u32,
            bucket_bits: bucket_bits as u32,
            hash_bits,
        })
    }

    #[inline]
    pub fn split(&self, order: u64) -> Split {
        let hash = order >> (64 - self.hash_bits);
        let high = hash.checked_shr(self.quotient_bits).unwrap_or(0);
        let quotient = hash & mask(self.quotient_bits);
        Split { part: high >> self.bucket_bits, bucket: high & (self.buckets - 1), quotient }
    }

    pub fn join(&self, split: Split) -> u64 {
        let high = split.part << self.bucket_bits | split.bucket;
        (high.checked_shl(self.quotient_bits).unwrap_or(0) | split.quotient)
            << (64 - self.hash_bits)
    }
}

/// The slots of a bucket's keys. `counts` is a range of bits in `bytes` that holds, for each
/// bucket, a one for each key and then a zero. `None` if it ends before the bucket does.
#[inline]
pub fn slots(bytes: &[u8], counts: Range<u64>, bucket: u64) -> Option<Range<u64>> {
    let start = match bucket {
        0 => counts.start,
        _ => nth_zero(bytes, counts.clone(), bucket - 1)? + 1,
    };
    let end = nth_zero(bytes, start..counts.end, 0)?;
    Some(start - counts.start - bucket..end - counts.start - bucket)
}

/// The position of the zero bit in `range` that has `n` others before it.
#[inline]
fn nth_zero(bytes: &[u8], range: Range<u64>, mut n: u64) -> Option<u64> {
    const STEP: u32 = 56;
    for start in range.clone().step_by(STEP as usize) {
        let mut zeros = !bits::get(bytes, start, STEP) & mask(STEP);
        if let Some(later) = n.checked_sub(zeros.count_ones().into()) {
            n = later;
            continue;
        }
        (0..n).for_each(|_| zeros &= zeros - 1);
        return Some(start + u64::from(zeros.trailing_zeros())).filter(|zero| *zero < range.end);
    }
    None
}
