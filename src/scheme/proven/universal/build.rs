//! Split, share, displace: each step draws again until its lemma's condition holds.

use alloc::vec;
use alloc::vec::Vec;

use super::super::Parameters;
use super::super::array;
use super::super::family::{Cubic, Pool, attempts, scale};
use super::super::groups::Groups;
use super::{
    KeyGroup, MAX_LAYERS, START_SHIFT, ceil_sqrt, entry_width, first_bucket, shared_words,
    table_words,
};
use crate::format::bits::width_of;
use crate::hash::Random;

/// For a 9/8-good pair a random displacement fits more than one time in nine (Claim 3.1), so all of
/// these fail with probability below 2^-170.
const DISPLACEMENT_TRIES: usize = 1024;

/// The keys by chunk (8 bytes a key) and the displacements (5), or those and the section; then the
/// shared tables and their copy, which outweigh the rest only for small sets.
pub(in super::super) fn peak_bytes(keys: u64) -> u64 {
    16 * keys + (64 * keys).min(8 << 20)
}

pub(in super::super) fn build(keys: &[u64], seed: u64) -> Option<(Parameters, Vec<u8>)> {
    attempts(seed).find_map(|seed| attempt(keys, seed))
}

/// The least m ≥ 2n^(2/3), and at least one.
fn chunk_count(keys: u64) -> u64 {
    (1..).find(|m: &u64| m.pow(3) >= 8 * keys * keys).expect("the cubes have no bound")
}

/// Lemma 1, with a limit that holds for small n too. At most n²/192 sets of four keys are expected
/// to share a chunk, and a chunk over this limit has n²/24, so a split fails one time in eight at most.
fn chunk_limit(keys: u64) -> u64 {
    ceil_sqrt(keys) + 1
}

pub(super) fn attempt(keys: &[u64], seed: u64) -> Option<(Parameters, Vec<u8>)> {
    let n = keys.len() as u64;
    let mut random = Random::new(seed);
    let (split, pairs) = (Cubic::draw(&mut random), Pool::draw(&mut random));
    let count = chunk_count(n);
    let chunks = Groups::new(keys, count, |key| scale(split.hash(key), count));
    let largest = chunks.sizes().fold(1, u64::max);
    if largest > chunk_limit(n) {
        return None;
    }

    let mut shared = Shared::new(pairs, table_words(largest), Random::new(random.next_u64()));
    let mut entries = Vec::with_capacity(count as usize + 1);
    let mut displacements = vec![0; first_bucket(count, n) as usize];
    let mut start = 0;
    for (index, keys) in (0..).zip(chunks.iter()) {
        let (pair, indexes) = shared.choose_pair(keys)?;
        let chunk = KeyGroup { index, start, keys: keys.len() as u64, pair, layer: 0 };
        let (layer, buckets) = (0..MAX_LAYERS).find_map(|layer| {
            Some((layer, good_buckets(chunk, &shared.random_words(layer, &indexes))?))
        })?;
        let own = &mut displacements[chunk.first_bucket() as usize..];
        displace(chunk, &buckets, own, &mut random)?;
        entries.push(start << START_SHIFT | layer << Pool::CHOICE_BITS | pair);
        start += chunk.keys;
    }
    entries.push(n << START_SHIFT);
    drop(chunks);

    let parameters = [seed, count, largest, shared.layers.len() as u64];
    let mut section = Vec::new();
    array::append(&mut section, entry_width(n), entries);
    shared.layers.into_iter().for_each(|words| array::append(&mut section, 64, words));
    array::append(&mut section, width_of(largest), displacements);
    Some((parameters, section))
}

/// The random tables. A layer is filled when the first chunk asks for it.
struct Shared {
    pairs: Pool,
    table_words: u64,
    random: Random,
    layers: Vec<Vec<u64>>,
    /// How many keys of the current chunk take each word; all zero between chunks.
    takers: Vec<u16>,
}

impl Shared {
    fn new(pairs: Pool, table_words: u64, random: Random) -> Self {
        let takers = vec![0; 2 * table_words as usize];
        Self { pairs, table_words, random, layers: Vec::new(), takers }
    }

    /// Lemma 2: a pair under which every key has one of its two words to itself, which makes the
    /// keys' sums independent. Three pairs in four will do. Also gives each key's two indexes.
    fn choose_pair(&mut self, keys: &[u64]) -> Option<(u64, Vec<[usize; 2]>)> {
        let mut indexes = Vec::with_capacity(keys.len());
        let pair = self.pairs.choose(|pair| {
            let words_of = |&key| shared_words(pair, key, self.table_words).map(|i| i as usize);
            indexes.clear();
            indexes.extend(keys.iter().map(words_of));
            indexes.as_flattened().iter().for_each(|&i| self.takers[i] += 1);
            let good = indexes.iter().all(|&[a, b]| self.takers[a] == 1 || self.takers[b] == 1);
            indexes.as_flattened().iter().for_each(|&i| self.takers[i] = 0);
            good
        })?;
        Some((pair, indexes))
    }

    fn random_words(&mut self, layer: u64, indexes: &[[usize; 2]]) -> Vec<u64> {
        if layer == self.layers.len() as u64 {
            self.layers.push((0..2 * self.table_words).map(|_| self.random.next_u64()).collect());
        }
        let words = &self.layers[layer as usize];
        indexes.iter().map(|&[first, second]| words[first] ^ words[second]).collect()
    }
}

/// The keys' words by bucket, if they make (f, g) 9/8-good (Definition 3.4): the squared sizes of
/// the buckets with several keys sum to at most 8/9 of the keys, and f is one-to-one on each bucket.
fn good_buckets(chunk: KeyGroup, words: &[u64]) -> Option<Groups> {
    let buckets = Groups::new(words, chunk.buckets(), |word| chunk.home_and_bucket(word)[1]);
    let squares: u64 = buckets.sizes().filter(|&size| size > 1).map(|size| size * size).sum();
    let home = |word| chunk.home_and_bucket(word)[0];
    let one_to_one = |bucket: &[u64]| {
        (1..bucket.len()).all(|i| bucket[..i].iter().all(|&other| home(other) != home(bucket[i])))
    };
    (9 * squares <= 8 * chunk.keys && buckets.iter().all(one_to_one)).then_some(buckets)
}

/// Theorem 3.1: the buckets of several keys try random displacements, largest first, and then each
/// lone key takes the next free slot.
fn displace(
    chunk: KeyGroup,
    buckets: &Groups,
    displacements: &mut [u16],
    random: &mut Random,
) -> Option<()> {
    let home = |word| chunk.home_and_bucket(word)[0];
    let slot = |word, displacement| ((home(word) + displacement) % chunk.keys) as usize;
    let mut taken = vec![false; chunk.keys as usize];

    let mut crowded: Vec<_> = buckets.iter().enumerate().filter(|(_, b)| b.len() > 1).collect();
    crowded.sort_by_key(|(_, bucket)| core::cmp::Reverse(bucket.len()));
    for (index, bucket) in crowded {
        let displacement = (0..DISPLACEMENT_TRIES)
            .map(|_| random.below(chunk.keys))
            .find(|&displacement| bucket.iter().all(|&word| !taken[slot(word, displacement)]))?;
        bucket.iter().for_each(|&word| taken[slot(word, displacement)] = true);
        displacements[index] = displacement as u16;
    }

    let lone = buckets.iter().enumerate().filter(|(_, bucket)| bucket.len() == 1);
    let free = (0..chunk.keys).filter(|&slot| !taken[slot as usize]);
    for ((index, bucket), slot) in lone.zip(free) {
        displacements[index] = ((slot + chunk.keys - home(bucket[0])) % chunk.keys) as u16;
    }
    Some(())
}
