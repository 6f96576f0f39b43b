//! Generated integer keys.

use std::ops::RangeInclusive;

use super::random::{self, Random};
use crate::lookups::{ABSENT, Queries};

/// Random u64 keys with u32 values, each a function of its row.
#[derive(Clone, Copy)]
pub struct Pairs {
    pub rows: usize,
}

impl Pairs {
    /// What files of these pairs are named after.
    pub fn name(self) -> String {
        format!("pairs-{}", self.rows)
    }

    pub fn keys(self) -> impl Iterator<Item = u64> {
        (0..self.rows as u64).map(random::nth)
    }

    pub fn iter(self) -> impl Iterator<Item = (u64, u32)> {
        self.keys().map(with_value)
    }

    pub fn hits(self, count: usize) -> Queries<u64> {
        self.hits_at(random::rows(self.rows, count))
    }

    pub fn hits_at(self, rows: impl Iterator<Item = usize>) -> Queries<u64> {
        let pairs = rows.map(|row| with_value(random::nth(row as u64)));
        pairs.map(|(key, value)| (key, value.into())).collect()
    }

    pub fn misses(self, count: usize) -> Queries<u64> {
        (self.rows as u64..).take(count).map(|row| (random::nth(row), ABSENT)).collect()
    }
}

/// Disjoint ranges in random order. Each lies within a stretch of 2^32 keys that it has to itself.
pub fn scattered_range(row: usize) -> (RangeInclusive<u64>, u32) {
    let (stretch, word) = (u64::from(random::nth_u32(row as u32)) << 32, random::nth(row as u64));
    let first = stretch + 1 + (word & 0xffff);
    (first..=first + (word >> 40), (word >> 16) as u8 as u32)
}

/// A key with a value that takes all of its 32 bits.
#[inline]
pub fn with_value(key: u64) -> (u64, u32) {
    (key, random::nth(key) as u32)
}

/// `count` ascending keys, where each number from 0 up is a key with probability `density`.
pub fn ascending(count: usize, density: f64) -> impl Iterator<Item = u64> {
    let mut random = Random::new(1);
    let scale = (-density).ln_1p().recip();
    from_gaps(count, move || 1 + (random.fraction().ln() * scale) as u64)
}

/// Ascending keys in dense runs of about ten thousand, with wide deserts between.
pub fn in_runs(count: usize) -> impl Iterator<Item = u64> {
    let mut random = Random::new(2);
    from_gaps(count, move || {
        let widest = if random.below(10_000) == 0 { 1 << 44 } else { 3 };
        1 + random.below(widest)
    })
}

/// Ascending keys with clusters inside clusters: a gap above `g` has probability `g^-0.4`.
pub fn in_nested_clusters(count: usize) -> impl Iterator<Item = u64> {
    let mut random = Random::new(3);
    from_gaps(count, move || (random.fraction().powf(-2.5) as u64).min(1 << 46))
}

fn from_gaps(count: usize, mut gap: impl FnMut() -> u64) -> impl Iterator<Item = u64> {
    let mut end = 0u64;
    (0..count).map(move |_| {
        end = end.checked_add(gap()).expect("so many keys do not fit in 64 bits");
        end - 1
    })
}

/// A random 256-bit digest that starts with `prefix`.
pub fn digest_from(prefix: u64) -> [u8; 32] {
    let mut random = Random::new(prefix);
    let mut digest = [0; 32];
    for (word, bytes) in digest.as_chunks_mut().0.iter_mut().enumerate() {
        *bytes = if word == 0 { prefix } else { random.word() }.to_be_bytes();
    }
    digest
}

/// `count` random digests in ascending order, without sorting them.
pub fn sorted_digests(count: usize) -> impl Iterator<Item = [u8; 32]> {
    // Sums of exponential gaps, divided by the sum of one gap more, are sorted uniform numbers.
    let sums = || ascending(count + 1, count as f64 / 62f64.exp2());
    let total = u128::from(sums().last().expect("there is at least one sum"));
    sums().take(count).map(move |sum| digest_from(((u128::from(sum) << 64) / total) as u64))
}
