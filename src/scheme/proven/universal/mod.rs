//! Pagh's hash-and-displace (the thesis, section 3.1) on Dietzfelbinger's split-and-share ("Design
//! Strategies for Minimal Perfect Hash Functions", section 2).
//!
//! *Split:* a 4-independent function cuts the keys into chunks of at most about √n. *Share:* each
//! chunk picks a pair of indexes into tables of random words that all chunks use, such that the
//! exclusive or of the two words is fully random on its keys. *Displace:* that word gives f and g,
//! and a key's slot within a chunk of s keys is (f + d\[g\]) mod s.
//!
//! The function is minimal as it stands. Building takes expected linear time for every set of keys.

#[cfg(feature = "std")]
mod build;
#[cfg(test)]
mod tests;

#[cfg(feature = "std")]
pub(super) use build::{build, peak_bytes};

use super::array::{Array, Arrays, BitSource};
use super::family::{Cubic, Pairwise, Pool, scale, scale_halves};
use super::{MAX_KEYS, Parameters};
use crate::format::bits::width_of;
use crate::hash::Random;

/// A layer is one pair of shared tables: one more fully random function for the chunks to try.
const LAYER_BITS: u32 = 8;
const MAX_LAYERS: u64 = 1 << LAYER_BITS;
const MAX_CHUNK_KEYS: u64 = 1 << 16;

/// A chunk's entry holds, from the low bits up, its choice of pair, its layer and its first slot.
const START_SHIFT: u32 = Pool::CHOICE_BITS + LAYER_BITS;

pub(super) struct Universal {
    keys: u64,
    layers: u64,
    table_words: u64,
    split: Cubic,
    pairs: Pool,
    /// One entry a chunk, and a last one that holds the number of keys.
    chunks: Array,
    shared: Array,
    displacements: Array,
}

#[derive(Clone, Copy)]
struct KeyGroup {
    index: u64,
    start: u64,
    keys: u64,
    pair: u64,
    layer: u64,
}

/// Where a chunk's buckets start. Each has over 2.5 a key, and Lemma 3.1 needs over 2.25.
fn first_bucket(chunk: u64, start: u64) -> u64 {
    5 * start / 2 + chunk
}

impl KeyGroup {
    fn first_bucket(&self) -> u64 {
        first_bucket(self.index, self.start)
    }

    fn buckets(&self) -> u64 {
        first_bucket(self.index + 1, self.start + self.keys) - self.first_bucket()
    }

    /// f and g of a key, from its fully random word.
    #[inline]
    fn home_and_bucket(&self, word: u64) -> [u64; 2] {
        scale_halves(word, [self.keys, self.buckets()])
    }
}

/// The size of a shared table. Lemma 2 needs 2s^(3/2) words for chunks of up to s keys.
fn table_words(largest_chunk: u64) -> u64 {
    2 * largest_chunk * ceil_sqrt(largest_chunk)
}

fn ceil_sqrt(value: u64) -> u64 {
    value.checked_sub(1).map_or(0, |below| below.isqrt() + 1)
}

/// The two words that a key takes from a layer, whose tables lie end to end.
#[inline]
fn shared_words(pair: &Pairwise, key: u64, table_words: u64) -> [u64; 2] {
    let [first, second] = scale_halves(pair.hash(key), [table_words; 2]);
    [first, table_words + second]
}

fn entry_width(keys: u64) -> u32 {
    width_of(keys) + START_SHIFT
}

impl Universal {
    pub(super) fn open(keys: u64, parameters: Parameters, arrays: &mut Arrays) -> Option<Self> {
        let [seed, chunks, largest_chunk, layers] = parameters;
        let in_range = (1..=MAX_KEYS).contains(&chunks)
            && (1..=MAX_CHUNK_KEYS).contains(&largest_chunk)
            && (1..=MAX_LAYERS).contains(&layers);
        in_range.then(|| {
            let random = &mut Random::new(seed);
            let table_words = table_words(largest_chunk);
            Self {
                keys,
                layers,
                table_words,
                split: Cubic::draw(random),
                pairs: Pool::draw(random),
                chunks: arrays.next(chunks + 1, entry_width(keys)),
                shared: arrays.next(layers * 2 * table_words, 64),
                displacements: arrays.next(first_bucket(chunks, keys), width_of(largest_chunk)),
            }
        })
    }

    #[inline]
    pub(super) fn slot<S: BitSource + ?Sized>(
        &self,
        section: &S,
        key: u64,
    ) -> Result<Option<u64>, S::Error> {
        let chunk = self.chunk(section, self.chunk_of(key))?;
        if chunk.keys == 0 {
            return Ok(None);
        }
        let [home, bucket] = chunk.home_and_bucket(self.random_word(section, chunk, key)?);
        let displacement = self.displacements.get(section, chunk.first_bucket() + bucket)?;
        Ok(Some(chunk.start + (home + displacement) % chunk.keys))
    }

    pub(super) fn verify<S: BitSource + ?Sized>(&self, section: &S) -> Result<(), S::Error> {
        (0..self.chunk_count()).try_for_each(|index| self.chunk(section, index).map(drop))
    }

    fn chunk_count(&self) -> u64 {
        self.chunks.len() - 1
    }

    #[inline]
    fn chunk_of(&self, key: u64) -> u64 {
        scale(self.split.hash(key), self.chunk_count())
    }

    #[inline]
    fn chunk<S: BitSource + ?Sized>(&self, section: &S, index: u64) -> Result<KeyGroup, S::Error> {
        let entry = self.chunks.get(section, index)?;
        let start = entry >> START_SHIFT;
        let end = self.chunks.get(section, index + 1)? >> START_SHIFT;
        let pair = entry % (1 << Pool::CHOICE_BITS);
        let layer = (entry >> Pool::CHOICE_BITS) % MAX_LAYERS;
        if start > end || end > self.keys || layer >= self.layers {
            return Err(section.damaged("a chunk's slots or layer are out of range"));
        }
        Ok(KeyGroup { index, start, keys: end - start, pair, layer })
    }

    #[inline]
    fn random_word<S: BitSource + ?Sized>(
        &self,
        section: &S,
        chunk: KeyGroup,
        key: u64,
    ) -> Result<u64, S::Error> {
        let layer = chunk.layer * 2 * self.table_words;
        let [first, second] = shared_words(self.pairs.get(chunk.pair), key, self.table_words);
        Ok(self.shared.get(section, layer + first)? ^ self.shared.get(section, layer + second)?)
    }
}
