//! The shape of a direct table, and the arithmetic between a hash, its home and its quotient.
//!
//! A quotient is the lowest bytes of a hash. The hashes that can meet in one bucket are a range
//! short enough for those to tell them apart, so a cell need not say how far it is from home.

use crate::arch::LINE;
use crate::error::Result;
use crate::format::MAX_VALUES;
use crate::format::bits::mask;
use crate::format::header::require;
use crate::format::kinds::HashKind;
use crate::format::schema::Schema;
use crate::hash::{HEAD_BYTES, scale};

/// A lookup takes this many buckets at a time, from its home on.
pub const PAIR: u64 = 2;
/// None examines more than this many.
pub const MAX_WINDOW: u64 = 16;
/// A window spans fewer buckets than there are homes, or a quotient of 64 bits would have no value
/// left to mark a vacant cell.
const MIN_HOMES: u64 = PAIR + 1;

/// Where a bucket's tags start.
pub const TAGS_START: usize = 1;
pub const TAG_BYTES: usize = 2;
/// The tags of a bucket fit one vector.
pub const MAX_CELLS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    /// The buckets that a hash can name. A few more follow, for the keys that spill from the last.
    pub homes: u64,
    /// In a bucket.
    pub cells: usize,
    pub bucket_bytes: usize,
    pub quotient_bytes: usize,
    pub tail_bytes: usize,
    pub value_bytes: usize,
    hash_bits: u32,
}

/// What a cell's quotient stands for.
#[derive(Debug, PartialEq, Eq)]
pub enum Tenant {
    Vacant,
    Order(u64),
    /// No hash has this quotient here.
    Impossible,
}

impl Geometry {
    pub fn new(schema: &Schema, homes: u64) -> Result<Self> {
        let is_exact = schema.hash == HashKind::Permutation && schema.fingerprint_bits.is_none();
        require(is_exact, "a flag or the hash does not suit the scheme")?;
        let hash_bits = crate::table::hash_bits(schema)?;
        require((MIN_HOMES..=MAX_VALUES).contains(&homes), "the bucket count is out of range")?;
        let hashes_per_window = (u128::from(max_window(homes)) << hash_bits).div_ceil(homes.into());
        let quotient_bytes = TAG_BYTES.max(hashes_per_window.ilog2() as usize / 8 + 1);
        let tail_bytes = schema.key_type.width().unwrap_or(0).saturating_sub(HEAD_BYTES);
        let value_bytes = schema.cell_bits().div_ceil(8) as usize;
        let (cells, bucket_bytes) = match quotient_bytes + tail_bytes + value_bytes {
            cell_bytes @ 7..=15 => (MAX_CELLS.min((LINE - TAGS_START) / cell_bytes), LINE),
            // These would leave too much of a cache line empty.
            cell_bytes => (MAX_CELLS, TAGS_START + MAX_CELLS * cell_bytes),
        };
        Ok(Self { homes, cells, bucket_bytes, quotient_bytes, tail_bytes, value_bytes, hash_bits })
    }

    #[inline(always)]
    pub fn home(&self, order: u64) -> u64 {
        scale(order, self.homes).0
    }

    #[inline(always)]
    pub fn quotient(&self, order: u64) -> u64 {
        order >> (64 - self.hash_bits) & self.quotient_mask()
    }

    #[inline(always)]
    pub fn quotient_mask(&self) -> u64 {
        mask(8 * self.quotient_bytes as u32)
    }

    /// The least hash whose home is after `bucket`. No key in the bucket has its quotient, which
    /// therefore marks the vacant cells.
    #[inline]
    pub fn limit(&self, bucket: u64) -> u128 {
        (u128::from(bucket + 1) << self.hash_bits).div_ceil(self.homes.into())
    }

    /// The greatest hash below a bucket's `limit` that has this quotient.
    #[inline]
    pub fn tenant(&self, limit: u128, quotient: u64) -> Tenant {
        let distance = (limit as u64).wrapping_sub(quotient) & self.quotient_mask();
        match limit.checked_sub(distance.into()) {
            _ if distance == 0 => Tenant::Vacant,
            Some(hash) if hash >> self.hash_bits == 0 => {
                Tenant::Order((hash as u64) << (64 - self.hash_bits))
            }
            _ => Tenant::Impossible,
        }
    }

    /// Where a cell's fields start in its bucket.
    #[inline(always)]
    pub fn cell(&self, cell: usize) -> CellOffsets {
        let upper_bytes = self.quotient_bytes - TAG_BYTES;
        let body_bytes = upper_bytes + self.tail_bytes + self.value_bytes;
        let body = TAGS_START + self.cells * TAG_BYTES + cell * body_bytes;
        let tail = body + upper_bytes;
        CellOffsets {
            tag: TAGS_START + cell * TAG_BYTES,
            body,
            tail,
            value: tail + self.tail_bytes,
        }
    }
}

/// The most buckets that a lookup may examine in a table of so many homes.
pub fn max_window(homes: u64) -> u64 {
    MAX_WINDOW.min((homes - 1) / PAIR * PAIR)
}

/// The bit of a bucket's overflow filter that stands for this hash or quotient.
#[inline(always)]
pub fn overflow_bit(quotient: u64) -> u8 {
    1 << (quotient % 8)
}

#[derive(Clone, Copy)]
pub struct CellOffsets {
    pub tag: usize,
    pub body: usize,
    pub tail: usize,
    pub value: usize,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::kinds::{KeyType, Layout, Scheme, ValueType};
    use crate::hash::Random;

    fn geometry(key_bytes: u8, homes: u64) -> Geometry {
        let schema = Schema {
            compressed: false,
            ranges: false,
            pool_bits: None,
            filter_bits: None,
            key_type: KeyType::Digest(key_bytes),
            value_type: ValueType::None,
            layout: Layout::Table,
            scheme: Scheme::Direct,
            hash: HashKind::Permutation,
            value_bits: 0,
            fingerprint_bits: None,
            repeated: false,
            seed: 0,
        };
        Geometry::new(&schema, homes).unwrap()
    }

    #[test]
    fn a_quotient_gives_back_its_hash_anywhere_in_the_window() {
        let mut random = Random::new(5);
        // A quotient loses a byte just past some of the powers of two.
        let sizes = (2..48).flat_map(|power| [(1 << power) - 1, 1 << power, (1 << power) + 1]);
        for homes in sizes.chain([MAX_VALUES]) {
            for key_bytes in 1..=8 {
                let (geometry, bits) = (geometry(key_bytes, homes), 8 * u32::from(key_bytes));
                let edge = geometry.limit(random.below(homes - 1)) as u64;
                for hash in [0, u64::MAX, edge - 1, edge, random.next_u64()] {
                    let order = hash << (64 - bits);
                    for bucket in (0..max_window(homes)).map(|step| geometry.home(order) + step) {
                        let (limit, quotient) = (geometry.limit(bucket), geometry.quotient(order));
                        assert_eq!(geometry.tenant(limit, quotient), Tenant::Order(order));
                    }
                }
            }
        }
    }
}
