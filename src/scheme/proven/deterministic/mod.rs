//! The deterministic dictionary of Hagerup, Miltersen and Pagh (the thesis, chapter 6). It has no
//! seed and never tries again, and building takes O(n log n) time in the worst case.
//!
//! 1. [`code`] moves every two keys far apart in Hamming distance.
//! 2. [`distinguish`] picks O(log n) positions of the code that tell all the keys apart.
//! 3. This module reads those bits as a short string of digits, each of r = log n + O(1) bits, and
//!    walks a trie (section 6.3.1). An edge is a node and a digit: one of only O(n²) pairs.
//! 4. [`displace`] maps the edges of each level one-to-one to r bits, which name the next nodes.
//!
//! A key's slot is the rank of its leaf.

mod code;
mod displace;
mod distinguish;

use alloc::vec::Vec;

use super::Parameters;
use super::array::{self, Array, Arrays, BitSource};
use super::family::Tabulation;
use super::ranks::{Occupancy, Ranks};
use code::Positions;
use displace::Pair;

/// The shape of the trie, which follows from the number of keys and the distinguishing positions.
struct Trie {
    /// From a key to the bits of its codeword at those positions.
    reduce: Tabulation,
    digit_bits: u32,
    /// The first digit names a node by itself. Each further one takes a level.
    levels: u32,
}

impl Trie {
    /// There are at most 64 `positions`.
    fn new(keys: u64, positions: Positions) -> Self {
        let digit_bits = displace::range_bits(keys);
        let levels = code::weight(positions).div_ceil(digit_bits).max(2) - 1;
        Self { reduce: code::projection(positions), digit_bits, levels }
    }

    /// How many names a level has for its nodes.
    fn range(&self) -> u64 {
        1 << self.digit_bits
    }

    #[inline]
    fn digit(&self, reduced: u64, index: u32) -> u64 {
        (reduced >> (index * self.digit_bits)) & (self.range() - 1)
    }
}

pub(super) struct Deterministic {
    trie: Trie,
    /// Two tables of displacements for each level.
    displacements: Array,
    pub(super) occupied: Ranks,
}

impl Deterministic {
    pub(super) fn open(keys: u64, positions: Parameters, arrays: &mut Arrays) -> Option<Self> {
        (code::weight(positions) <= u64::BITS).then(|| {
            let trie = Trie::new(keys, positions);
            let entries = u64::from(trie.levels) * 2 * trie.range();
            let displacements = arrays.next(entries, trie.digit_bits);
            let occupied = Ranks::open(keys, trie.range(), arrays);
            Self { trie, displacements, occupied }
        })
    }

    #[inline]
    pub(super) fn slot<S: BitSource + ?Sized>(
        &self,
        section: &S,
        key: u64,
    ) -> Result<Option<u64>, S::Error> {
        let Self { trie, displacements, occupied } = self;
        let reduced = trie.reduce.hash(key);
        let mut node = trie.digit(reduced, 0);
        for level in 0..trie.levels {
            let first = u64::from(level) * 2 * trie.range();
            let between =
                trie.digit(reduced, level + 1) ^ displacements.get(section, first + node)?;
            node ^= displacements.get(section, first + trie.range() + between)?;
        }
        occupied.rank(section, node)
    }

    #[inline]
    pub(super) fn first_probe(&self, key: u64) -> u64 {
        self.displacements.byte_of(self.trie.digit(self.trie.reduce.hash(key), 0))
    }
}

/// For each key its node, its edge and its share of a list of rows (20 bytes). For each name of a
/// node two counts and two displacements (16), and the levels already packed: their digits, all but
/// the first, come to under 64 bits, twice over (16).
pub(super) fn peak_bytes(keys: u64) -> u64 {
    20 * keys + (32 << displace::range_bits(keys))
}

#[cfg(feature = "std")]
pub(super) fn build(keys: &[u64]) -> (Parameters, Vec<u8>) {
    let positions = distinguish::positions(keys);
    (positions, build_trie(keys, positions))
}

#[cfg(feature = "std")]
fn build_trie(keys: &[u64], positions: Positions) -> Vec<u8> {
    let trie = Trie::new(keys.len() as u64, positions);
    let digit = |key, index| trie.digit(trie.reduce.hash(key), index) as u32;
    let mut nodes: Vec<u32> = keys.iter().map(|&key| digit(key, 0)).collect();
    let mut section = Vec::new();
    for level in 1..=trie.levels {
        let edges = nodes.iter().zip(keys).map(|(&node, &key)| Pair::new(node, digit(key, level)));
        let [first, second] = displace::twice(edges.collect(), trie.digit_bits);
        for (node, &key) in nodes.iter_mut().zip(keys) {
            *node ^= second[(digit(key, level) ^ first[*node as usize]) as usize];
        }
        array::append(&mut section, trie.digit_bits, first);
        array::append(&mut section, trie.digit_bits, second);
    }

    let mut leaves = Occupancy::new(trie.range());
    nodes.into_iter().for_each(|leaf| leaves.insert(leaf.into()));
    leaves.append_to(&mut section);
    section
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::Random;

    #[test]
    fn trie_of_many_levels_numbers_the_keys() {
        // Four symbols of the codeword: far more positions than these keys need.
        let positions = [u64::MAX, 0, 0, 0];
        let reduce = code::projection(positions);
        let random = &mut Random::new(1);
        for n in [1, 2, 3, 50, 3000] {
            // With few bits set, many keys share their first digits, and so their edges.
            let mut keys: Vec<_> = (0..n).map(|_| random.next_u64() & 0x0303_0f0f).collect();
            keys.sort_by_key(|&key| reduce.hash(key));
            keys.dedup_by_key(|key| reduce.hash(*key));
            let n = keys.len() as u64;

            let section = build_trie(&keys, positions);
            let reader = Deterministic::open(n, positions, &mut Arrays::default()).unwrap();
            assert!(reader.trie.levels >= 4);
            let slot = |&key| reader.slot(&section[..], key).unwrap().unwrap();
            let mut slots: Vec<_> = keys.iter().map(slot).collect();
            slots.sort();
            assert!(slots.into_iter().eq(0..n));
        }
    }
}
