//! Distinguishing positions: a few bits of the code that tell all the keys apart (section 6.2.1).
//!
//! Keys that agree on the positions chosen so far form a cluster. Two keys differ in at least 45 of
//! the 256 positions, so some position separates that share of all the pairs within clusters. Taking
//! the best one each time leaves no pair after O(log n) rounds, each of linear time.
//!
//! There are never more than 64 rounds. A position that is a sum of earlier ones is constant on every
//! cluster and separates nothing, so those chosen are linearly independent functions of 64 bits.

use alloc::vec::Vec;
use core::array;
use core::ops::Range;

use super::code::{DISTANCE, Encoder, LENGTH, Positions};

/// Up to this size it is quicker to encode the difference of each pair in a cluster than to multiply
/// its ones by its zeros at every position.
const SMALL_CLUSTER: usize = 6;

pub(super) fn positions(keys: &[u64]) -> Positions {
    let mut clusters = Clusters::new(keys);
    let mut positions = Positions::default();
    while !clusters.ranges.is_empty() {
        let position = clusters.best_position();
        positions[position / 64] |= 1 << (position % 64);
        clusters.split(position);
    }
    positions
}

/// The clusters of two keys or more.
struct Clusters {
    code: Encoder,
    keys: Vec<u64>,
    ranges: Vec<Range<u32>>,
}

impl Clusters {
    fn new(keys: &[u64]) -> Self {
        let ranges = (keys.len() > 1).then_some(0..keys.len() as u32).into_iter().collect();
        Self { code: Encoder::new(), keys: keys.to_vec(), ranges }
    }

    /// The pairs of keys within clusters.
    fn badness(&self) -> u64 {
        self.ranges.iter().map(|range| range.len() as u64).map(|size| size * (size - 1) / 2).sum()
    }

    /// The position that separates the most pairs; of several, the lowest (Lemma 6.2).
    fn best_position(&self) -> usize {
        let separated = self.separated_pairs();
        let best = (0..LENGTH).rev().max_by_key(|&position| separated[position]).unwrap_or(0);
        // Lemma 6.1. Only a repeated key can break it, and then the rounds would never end.
        assert!(separated[best] >= (self.badness() / LENGTH as u64 * DISTANCE).max(1));
        best
    }

    /// How many pairs within clusters differ at each position.
    fn separated_pairs(&self) -> [u64; LENGTH] {
        let mut in_large = [0; LENGTH];
        let mut in_small = BitCounter::new();
        for range in &self.ranges {
            let cluster = &self.keys[range.start as usize..range.end as usize];
            if cluster.len() <= SMALL_CLUSTER {
                for (i, key) in cluster.iter().enumerate() {
                    cluster[..i]
                        .iter()
                        .for_each(|other| in_small.add(self.code.encode(key ^ other)));
                }
            } else {
                let mut ones = BitCounter::new();
                cluster.iter().for_each(|&key| ones.add(self.code.encode(key)));
                for (pairs, &ones) in in_large.iter_mut().zip(ones.totals()) {
                    *pairs += u64::from(ones) * u64::from(cluster.len() as u32 - ones);
                }
            }
        }
        let in_small = in_small.totals();
        array::from_fn(BitCounter::lane).map(|lane| in_large[lane] + u64::from(in_small[lane]))
    }

    fn split(&mut self, position: usize) {
        let mut halves = Vec::with_capacity((2 * self.ranges.len()).min(self.keys.len() / 2));
        for &Range { start, end } in &self.ranges {
            let mut middle = start;
            for next in start..end {
                let bit = self.code.bit(self.keys[next as usize], position);
                self.keys.swap(middle as usize, next as usize);
                middle += bit as u32;
            }
            halves.extend([start..middle, middle..end].into_iter().filter(|half| half.len() > 1));
        }
        self.ranges = halves;
    }
}

/// Counts the ones at each position of many codewords, eight positions to an addition.
struct BitCounter {
    /// Byte `b` of `recent[s][w]` counts position 64w + 8b + s.
    recent: [Positions; 8],
    pending: u8,
    totals: [u32; LENGTH],
}

impl BitCounter {
    fn new() -> Self {
        Self { recent: Default::default(), pending: 0, totals: [0; LENGTH] }
    }

    /// Where a position's count is among the totals.
    fn lane(position: usize) -> usize {
        position % 8 * (LENGTH / 8) + position / 8
    }

    #[inline]
    fn add(&mut self, codeword: Positions) {
        const LOW_BITS: u64 = 0x0101_0101_0101_0101;
        for shift in 0..8 {
            let [a, b, c, d] = &mut self.recent[shift];
            *a += codeword[0] >> shift & LOW_BITS;
            *b += codeword[1] >> shift & LOW_BITS;
            *c += codeword[2] >> shift & LOW_BITS;
            *d += codeword[3] >> shift & LOW_BITS;
        }
        self.pending += 1;
        if self.pending == u8::MAX {
            self.totals();
        }
    }

    fn totals(&mut self) -> &[u32; LENGTH] {
        for (totals, counters) in self.totals.chunks_exact_mut(8).zip(self.recent.as_flattened()) {
            for (total, count) in totals.iter_mut().zip(counters.to_le_bytes()) {
                *total += u32::from(count);
            }
        }
        (self.recent, self.pending) = Default::default();
        &self.totals
    }
}

#[cfg(test)]
mod tests {
    use super::super::super::tests::{collisions, key_sets};
    use super::super::code::{bit, projection, weight};
    use super::*;

    #[test]
    fn each_position_cuts_the_badness_by_the_codes_relative_distance() {
        for keys in key_sets() {
            let mut clusters = Clusters::new(&keys);
            let mut reduced = vec![0; keys.len()];
            let mut before = collisions(reduced.clone());
            while before > 0 {
                assert_eq!(clusters.badness(), before);
                let position = clusters.best_position();
                clusters.split(position);
                for (bits, &key) in reduced.iter_mut().zip(&keys) {
                    *bits = *bits << 1 | bit(clusters.code.encode(key), position);
                }
                let after = collisions(reduced.clone());
                assert!(256 * after <= (256 - 45) * before);
                before = after;
            }
            assert!(clusters.ranges.is_empty());
        }
    }

    #[test]
    fn best_position_is_the_one_a_plain_count_finds() {
        let keys: Vec<u64> = (0..300u64).map(|i| i.pow(7)).collect();
        let mut clusters = Clusters::new(&keys);
        while !clusters.ranges.is_empty() {
            let separated = |position| -> usize {
                let pairs = |range: &Range<u32>| {
                    let bits = range
                        .clone()
                        .map(|i| clusters.code.bit(clusters.keys[i as usize], position));
                    let ones = bits.sum::<u64>() as usize;
                    ones * (range.len() - ones)
                };
                clusters.ranges.iter().map(pairs).sum()
            };
            let best = (0..LENGTH).min_by_key(|&position| core::cmp::Reverse(separated(position)));
            assert_eq!(Some(clusters.best_position()), best);
            clusters.split(best.unwrap());
        }
    }

    #[test]
    fn positions_are_few_and_tell_the_keys_apart() {
        for keys in key_sets() {
            let positions = positions(&keys);
            let bound = 2.0 * (keys.len().max(1) as f64).log2() / (256.0f64 / 211.0).log2();
            assert!(f64::from(weight(positions)) <= bound.min(64.0));
            let reduce = projection(positions);
            assert_eq!(collisions(keys.iter().map(|&key| reduce.hash(key)).collect()), 0);
        }
    }
}
