//! From a key's bytes to the bits that decide its place.

pub mod permutation;
mod random;
#[cfg(test)]
mod vectors;

pub use random::{Random, scramble};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128_with_seed};

use crate::format::kinds::{HashKind, KeyType};
use crate::format::schema::Schema;

/// A fixed-width key is a head of up to this many bytes, and a tail.
pub const HEAD_BYTES: usize = 8;

/// A hashed key.
#[derive(Clone, Copy, Debug, Default)]
pub struct KeyHash {
    /// Records lie in the file in this order. A narrow key fills only the top bits.
    pub order: u64,
    /// Tells apart keys of one `order`; 0 where there can be none.
    pub extra: u64,
}

/// The hash function of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct KeyHasher {
    kind: HashKind,
    seed: u64,
}

impl KeyHasher {
    pub fn of(schema: &Schema) -> Self {
        Self { kind: schema.hash, seed: schema.seed }
    }

    #[inline(always)]
    pub fn hash(&self, key: &[u8]) -> KeyHash {
        match self.kind {
            HashKind::Xxh3 => KeyHash { order: self.hash_bytes(key), extra: 0 },
            HashKind::Xxh3Wide => self.hash_wide(key),
            HashKind::Prefix => KeyHash { order: left_aligned(split(key).0), extra: 0 },
            HashKind::Identity | HashKind::Permutation => self.hash_fixed(key),
        }
    }

    pub fn is_identity(&self) -> bool {
        self.kind == HashKind::Identity
    }

    /// The order of a key under [`HashKind::Xxh3`].
    #[inline(always)]
    pub fn hash_bytes(&self, key: &[u8]) -> u64 {
        xxh3_64_with_seed(key, self.seed)
    }

    /// A key's hash under [`HashKind::Xxh3Wide`].
    #[inline(never)]
    pub fn hash_wide(&self, bytes: &[u8]) -> KeyHash {
        let hash = xxh3_128_with_seed(bytes, self.seed);
        KeyHash { order: hash as u64, extra: (hash >> 64) as u64 }
    }

    /// Hashes a fixed-width key without loss: its order and its tail give it back.
    #[inline(always)]
    pub fn hash_fixed(&self, key: &[u8]) -> KeyHash {
        let (head, tail) = split(key);
        match self.kind {
            HashKind::Identity => KeyHash { order: left_aligned(head), ..self.hash_tail(tail) },
            _ => self.permute(key),
        }
    }

    /// A key's hash under [`HashKind::Permutation`].
    #[inline(always)]
    pub fn permute(&self, key: &[u8]) -> KeyHash {
        let (head, tail) = split(key);
        let of_tail = self.hash_tail(tail);
        let word = left_aligned(head) ^ of_tail.order ^ self.seed;
        KeyHash { order: permutation::apply(word, 8 * head.len() as u32), ..of_tail }
    }

    #[inline(always)]
    pub fn hash_tail(&self, tail: &[u8]) -> KeyHash {
        if tail.is_empty() { KeyHash::default() } else { self.hash_wide(tail) }
    }

    /// The head of the key of `width` bytes that has this order and tail, padded to a word.
    #[inline]
    pub fn unhash_head(&self, order: u64, tail: &[u8], width: usize) -> [u8; HEAD_BYTES] {
        if self.is_identity() {
            return order.to_be_bytes();
        }
        let word = permutation::invert(order, 8 * (width - tail.len()) as u32);
        (word ^ self.hash_tail(tail).order ^ self.seed).to_be_bytes()
    }

    /// The key of `width` bytes that has this order and tail.
    pub fn unhash_fixed(&self, order: u64, tail: &[u8], width: usize) -> FixedKey {
        let head_bytes = width - tail.len();
        let mut bytes = [0; KeyType::MAX_WIDTH];
        bytes[..HEAD_BYTES].copy_from_slice(&self.unhash_head(order, tail, width));
        bytes[head_bytes..width].copy_from_slice(tail);
        FixedKey { bytes, width: width as u8 }
    }
}

/// What the writer needs to sort keys without carrying more of them than it must.
#[cfg(feature = "std")]
impl KeyHasher {
    fn is_lossless(&self) -> bool {
        matches!(self.kind, HashKind::Identity | HashKind::Permutation)
    }

    /// Whether a scan of the file gives its keys in this hash's order.
    pub fn orders_file(&self, schema: &Schema) -> bool {
        let same_seed = !self.kind.is_seeded() || self.seed == schema.seed;
        self.kind == schema.hash && same_seed && schema.scheme.keeps_hash_order()
    }

    /// The part of `key` that its order does not determine.
    #[inline(always)]
    pub fn residue<'a>(&self, key: &'a [u8]) -> &'a [u8] {
        if self.is_lossless() { split(key).1 } else { key }
    }

    /// The [`KeyHash::extra`] of the key that has this residue.
    #[inline]
    pub fn extra(&self, residue: &[u8]) -> u64 {
        if self.is_lossless() { self.hash_tail(residue).extra } else { self.hash(residue).extra }
    }

    /// Lends `visit` the key that has this order and residue.
    #[inline]
    pub fn with_key<T>(
        &self,
        order: u64,
        residue: &[u8],
        key_type: KeyType,
        visit: impl FnOnce(&[u8]) -> T,
    ) -> T {
        match key_type.width() {
            Some(width) if self.is_lossless() => visit(&self.unhash_fixed(order, residue, width)),
            _ => visit(residue),
        }
    }
}

/// A fixed-width key's canonical bytes, off the heap.
#[derive(Clone, Copy, Debug)]
pub struct FixedKey {
    bytes: [u8; KeyType::MAX_WIDTH],
    width: u8,
}

impl FixedKey {
    /// Copies `key`, which must be no wider than the widest key type.
    #[inline]
    pub fn new(key: &[u8]) -> Self {
        let mut bytes = [0; KeyType::MAX_WIDTH];
        bytes[..key.len()].copy_from_slice(key);
        Self::first(bytes, key.len())
    }

    /// The first `width` of `bytes`.
    #[inline]
    pub fn first(bytes: [u8; KeyType::MAX_WIDTH], width: usize) -> Self {
        Self { bytes, width: width as u8 }
    }
}

impl core::ops::Deref for FixedKey {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..usize::from(self.width)]
    }
}

/// A fixed-width key's head and tail.
#[inline(always)]
pub fn split(key: &[u8]) -> (&[u8], &[u8]) {
    key.split_at(key.len().min(HEAD_BYTES))
}

#[inline(always)]
fn left_aligned(head: &[u8]) -> u64 {
    match head.first_chunk() {
        Some(word) => u64::from_be_bytes(*word),
        None => head.iter().rev().fold(0, |word, &byte| word >> 8 | u64::from(byte) << 56),
    }
}

/// Splits `hash * range` into a number below `range` and the fraction left over.
#[inline(always)]
pub fn scale(hash: u64, range: u64) -> (u64, u64) {
    let product = u128::from(hash) * u128::from(range);
    ((product >> 64) as u64, product as u64)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_and_tail_give_back_keys_of_every_width() {
        let mut random = Random::new(2);
        for kind in [HashKind::Identity, HashKind::Permutation] {
            for width in (1..=KeyType::MAX_WIDTH).cycle().take(2000) {
                let hasher = KeyHasher { kind, seed: random.next_u64() };
                let key: Vec<u8> = (0..width).map(|_| random.next_u64() as u8).collect();
                let order = hasher.hash(&key).order;
                assert_eq!(*hasher.unhash_fixed(order, split(&key).1, width), *key);
            }
        }
    }
}
