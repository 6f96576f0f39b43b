//! The filter: a resident Bloom filter that answers most absent keys with no read.
//!
//! It is blocked, after Putze, Sanders and Singler: all the bits of a key lie in one cache line.
//!
//! ```text
//! filter := line * max(1, ceil(keys * bits / 512))
//! ```

#[cfg(feature = "std")]
mod writer;

#[cfg(feature = "std")]
pub use writer::Writer;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Result;
use crate::format::header::Header;
use crate::format::section::SectionKind;
use crate::hash::scale;
use crate::source::{Pages, Source, VerifiedBytes};

/// More bits for each key would not be worth a read.
#[cfg(feature = "std")]
pub const MAX_BITS: u8 = 32;

const LINE_BYTES: usize = 64;
/// An odd number without pattern: 2^64 over the golden ratio.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

#[derive(Clone, Copy)]
struct Shape {
    lines: u64,
    /// The words of its line in which a key sets three bits each.
    words: u32,
}

#[derive(Clone, Copy)]
pub struct Filter {
    shape: Shape,
    seed: u64,
    offset: u64,
}

impl Shape {
    fn new(keys: u64, bits: u8) -> Self {
        let lines = (keys * u64::from(bits)).div_ceil(8 * LINE_BYTES as u64).max(1);
        // A key should set a little under ln 2 bits for each that it has. Its hash lasts for nine.
        Self { lines, words: (u32::from(bits) / 5).clamp(1, 3) }
    }

    #[inline(always)]
    fn line(self, hash: u64) -> u64 {
        scale(hash, self.lines).0
    }

    /// Each word that a key sets bits in, and those bits. Working these out needs nothing from memory,
    /// so few instructions wait for the line.
    #[inline(always)]
    fn masks(self, hash: u64) -> impl Iterator<Item = (usize, u64)> {
        let mixed = hash.wrapping_mul(MULTIPLIER);
        (0..self.words).map(move |word| {
            let bits = mixed >> (43 - 21 * word);
            let bit = |shift: u32| 1 << ((bits >> shift) % 64);
            ((bits >> 18) as usize % 8, bit(0) | bit(6) | bit(12))
        })
    }
}

impl Filter {
    pub fn new(header: &Header) -> Result<Option<Self>> {
        let Some(bits) = header.schema.filter_bits else { return Ok(None) };
        let shape = Shape::new(header.keys, bits);
        let section = header.sized_section(SectionKind::Filter, shape.lines * LINE_BYTES as u64)?;
        Ok(Some(Self { shape, seed: header.schema.seed, offset: section.offset }))
    }

    /// It is also the key's order in the `records` layout.
    #[inline(always)]
    pub fn hash(&self, key: &[u8]) -> u64 {
        xxh3_64_with_seed(key, self.seed)
    }

    /// Where the line of the key that has this hash lies in the file.
    #[inline(always)]
    pub fn offset_of(&self, hash: u64) -> u64 {
        self.offset + self.shape.line(hash) * LINE_BYTES as u64
    }

    /// `false` only if the file does not have the key.
    #[inline]
    pub fn may_hold<S: Source>(&self, pages: &Pages<S>, hash: u64) -> Result<bool> {
        match pages.verified().and_then(|verified| self.fast_may_hold(verified, hash)) {
            Some(answer) => Ok(answer),
            None => Ok(self.is_set_in(&pages.array(self.offset_of(hash))?, hash)),
        }
    }

    /// `None` unless the line is verified.
    #[inline(always)]
    pub fn fast_may_hold(&self, verified: VerifiedBytes<'_>, hash: u64) -> Option<bool> {
        Some(self.is_set_in(verified.array(self.offset_of(hash))?, hash))
    }

    /// Without a branch on any bit, which would be mispredicted.
    #[inline(always)]
    fn is_set_in(&self, line: &[u8; LINE_BYTES], hash: u64) -> bool {
        let word = |index: usize| u64::from_le_bytes(line.as_chunks().0[index]);
        let missing =
            |shape: Shape| shape.masks(hash).fold(0, |all, (at, mask)| all | mask & !word(at));
        // The usual number of words gets a copy that is unrolled.
        0 == if self.shape.words == 2 {
            missing(Shape { words: 2, ..self.shape })
        } else {
            missing(self.shape)
        }
    }
}
