//! From a key to its shard.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::MAX_SHARDS;
use crate::error::{ErrorKind, Result};
use crate::hash::{scale, scramble};

/// "shards" in ASCII.
const DOMAIN: u64 = 0x7368_6172_6473;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Router {
    Hashed {
        shards: u64,
        seed: u64,
        salt: u64,
    },
    /// Each shard but the first starts at a boundary. Between equal ones a shard is empty.
    Ordered {
        boundaries: Vec<Vec<u8>>,
    },
}

impl Router {
    pub fn hashed(shards: usize, seed: u64) -> Self {
        // The count is mixed in so that one shard, cut up again, spreads over all the new ones.
        let shards = shards as u64;
        Self::Hashed { shards, seed, salt: scramble(scramble(seed ^ DOMAIN) ^ shards) }
    }

    pub fn shards(&self) -> usize {
        match self {
            Self::Hashed { shards, .. } => *shards as usize,
            Self::Ordered { boundaries } => boundaries.len() + 1,
        }
    }

    pub fn boundaries(&self) -> &[Vec<u8>] {
        match self {
            Self::Hashed { .. } => &[],
            Self::Ordered { boundaries } => boundaries,
        }
    }

    #[inline(always)]
    pub fn shard_of(&self, key: &[u8]) -> usize {
        match self {
            Self::Hashed { shards, seed, salt } => {
                scale(hash(key, *seed, *salt), *shards).0 as usize
            }
            Self::Ordered { boundaries } => search(boundaries, key),
        }
    }

    /// A number by which, and then by their bytes, keys sort into the order of their shards.
    #[inline]
    pub fn order(&self, key: &[u8]) -> u64 {
        match self {
            Self::Hashed { seed, salt, .. } => hash(key, *seed, *salt),
            Self::Ordered { .. } => {
                let (mut head, length) = ([0; 8], key.len().min(8));
                head[..length].copy_from_slice(&key[..length]);
                u64::from_be_bytes(head)
            }
        }
    }
}

#[inline(always)]
fn hash(key: &[u8], seed: u64, salt: u64) -> u64 {
    // A table lookup is so short that a full hash of an integer would show.
    let word = if let Ok(key) = key.try_into() {
        u64::from_be_bytes(key)
    } else if let Ok(key) = key.try_into() {
        u32::from_be_bytes(key).into()
    } else {
        xxh3_64_with_seed(key, seed)
    };
    scramble(word ^ salt)
}

#[inline(never)]
fn search(boundaries: &[Vec<u8>], key: &[u8]) -> usize {
    boundaries.partition_point(|boundary| **boundary <= *key)
}

pub fn check_count(shards: usize) -> Result<()> {
    let (what, limit, got) = ("the number of shards", MAX_SHARDS as u64, shards as u64);
    match shards {
        0 => {
            Err(ErrorKind::InvalidOptions { problem: "a collection has at least one shard" }.into())
        }
        1..=MAX_SHARDS => Ok(()),
        _ => Err(ErrorKind::TooLarge { what, limit, got }.into()),
    }
}
