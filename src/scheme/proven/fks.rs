//! The two-level scheme of Fredman, Komlós and Szemerédi, made minimal.
//!
//! A 2-independent function sends the n keys to n buckets. A bucket of x keys gets 2x² places and a
//! 2-independent function of its own that is one-to-one on them. A key's slot is the rank of its
//! place among those occupied. Building takes expected linear time for every set of keys.

use alloc::vec::Vec;

use super::Parameters;
use super::array::{self, Array, Arrays, BitSource};
use super::family::{Pairwise, Pool, attempts, scale};
use super::groups::Groups;
use super::ranks::{Occupancy, Ranks};
use crate::format::bits::width_of;
use crate::hash::Random;

/// Fewer than n/2 pairs of keys are expected to share a bucket, so at least half of all functions
/// have at most n such pairs. Then Σx² = n + 2 × pairs is at most 3n, and the places at most 6n.
const MAX_PLACES_PER_KEY: u64 = 6;

pub(super) struct Fks {
    keys: u64,
    places: u64,
    first_level: Pairwise,
    second_level: Pool,
    /// For each bucket its first place, above its choice of function; then the number of places.
    buckets: Array,
    occupied: Ranks,
}

fn draw(seed: u64) -> (Pairwise, Pool) {
    let random = &mut Random::new(seed);
    (Pairwise::draw(random), Pool::draw(random))
}

fn entry_width(places: u64) -> u32 {
    width_of(places) + Pool::CHOICE_BITS
}

impl Fks {
    pub(super) fn open(keys: u64, parameters: Parameters, arrays: &mut Arrays) -> Option<Self> {
        let [seed, places, 0, 0] = parameters else { return None };
        if places > MAX_PLACES_PER_KEY * keys {
            return None;
        }
        let (first_level, second_level) = draw(seed);
        let buckets = arrays.next(keys + 1, entry_width(places));
        let occupied = Ranks::open(keys, places, arrays);
        Some(Self { keys, places, first_level, second_level, buckets, occupied })
    }

    #[inline]
    pub(super) fn slot<S: BitSource + ?Sized>(
        &self,
        section: &S,
        key: u64,
    ) -> Result<Option<u64>, S::Error> {
        let (start, size, function) = self.bucket(section, self.bucket_of(key))?;
        if size == 0 {
            return Ok(None);
        }
        self.occupied.rank(section, start + scale(function.hash(key), size))
    }

    #[inline]
    pub(super) fn first_probe(&self, key: u64) -> u64 {
        self.buckets.byte_of(self.bucket_of(key))
    }

    pub(super) fn verify<S: BitSource + ?Sized>(&self, section: &S) -> Result<(), S::Error> {
        (0..self.keys).try_for_each(|index| self.bucket(section, index).map(drop))?;
        self.occupied.verify(section)
    }

    #[inline]
    fn bucket_of(&self, key: u64) -> u64 {
        scale(self.first_level.hash(key), self.keys)
    }

    /// A bucket's first place, its number of places and its function.
    #[inline]
    fn bucket<S: BitSource + ?Sized>(
        &self,
        section: &S,
        index: u64,
    ) -> Result<(u64, u64, &Pairwise), S::Error> {
        let entry = self.buckets.get(section, index)?;
        let start = entry >> Pool::CHOICE_BITS;
        let end = self.buckets.get(section, index + 1)? >> Pool::CHOICE_BITS;
        if start > end || end > self.places {
            return Err(section.damaged("a bucket's places are out of range"));
        }
        Ok((start, end - start, self.second_level.get(entry)))
    }
}

/// The keys by bucket (12 bytes a key), the entries (8), and the section while it is packed.
pub(super) fn peak_bytes(keys: u64) -> u64 {
    24 * keys
}

#[cfg(feature = "std")]
pub(super) fn build(keys: &[u64], seed: u64) -> Option<(Parameters, Vec<u8>)> {
    attempts(seed).find_map(|seed| attempt(keys, seed))
}

#[cfg(feature = "std")]
fn attempt(keys: &[u64], seed: u64) -> Option<(Parameters, Vec<u8>)> {
    let n = keys.len() as u64;
    let (first_level, second_level) = draw(seed);
    let buckets = Groups::new(keys, n, |key| scale(first_level.hash(key), n));
    let places = buckets.sizes().map(places_for).sum();
    if places > MAX_PLACES_PER_KEY * n {
        return None;
    }

    let mut entries = Vec::with_capacity(keys.len() + 1);
    let mut occupancy = Occupancy::new(places);
    let mut taken = Vec::new();
    let mut start = 0;
    for bucket in buckets.iter() {
        let size = places_for(bucket.len() as u64);
        // Fewer than x²/2 pairs in 2x² places: a function fails less than a quarter of the time.
        let choice = second_level.choose(|function| {
            taken.clear();
            taken.extend(bucket.iter().map(|&key| scale(function.hash(key), size)));
            (1..taken.len()).all(|i| !taken[..i].contains(&taken[i]))
        })?;
        taken.iter().for_each(|place| occupancy.insert(start + place));
        entries.push(start << Pool::CHOICE_BITS | choice);
        start += size;
    }
    entries.push(places << Pool::CHOICE_BITS);
    drop(buckets);

    let mut section = Vec::new();
    array::append(&mut section, entry_width(places), entries);
    occupancy.append_to(&mut section);
    Some(([seed, places, 0, 0], section))
}

fn places_for(keys: u64) -> u64 {
    2 * keys * keys
}

#[cfg(test)]
mod tests {
    use super::super::tests::key_sets;
    use super::*;

    #[test]
    fn buckets_have_twice_their_squared_size_and_the_squares_sum_to_at_most_3n() {
        for keys in key_sets() {
            let (parameters, section) = build(&keys, 1).unwrap();
            let fks = Fks::open(keys.len() as u64, parameters, &mut Arrays::default()).unwrap();
            let mut sizes = vec![0; keys.len()];
            keys.iter().for_each(|&key| sizes[fks.bucket_of(key) as usize] += 1);
            assert!(sizes.iter().map(|x| x * x).sum::<u64>() <= 3 * fks.keys);
            for (index, x) in (0..).zip(sizes) {
                assert_eq!(fks.bucket(&section[..], index).unwrap().1, 2 * x * x);
            }
        }
    }

    #[test]
    fn first_level_that_crowds_a_bucket_is_drawn_again() {
        let first = attempts(1).next().unwrap();
        let (first_level, _) = draw(first);
        let crowd = (0..).filter(|&key| scale(first_level.hash(key), 100) == 0);
        let keys: Vec<u64> = crowd.take(100).collect();
        assert_eq!(attempt(&keys, first), None);
        assert_ne!(build(&keys, 1).unwrap().0[0], first);
    }
}
