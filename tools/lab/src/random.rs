//! Seeded stand-ins for random objects.

use fastrand::Rng;

use crate::Entries;

/// Stands in for a truly random function, or for one of Siegel's highly independent ones. Nothing
/// is proved about it.
#[derive(Clone, Copy, Debug)]
pub struct RandomFunction {
    seed: u64,
}

impl RandomFunction {
    pub fn draw(rng: &mut Rng) -> Self {
        Self { seed: rng.u64(..) }
    }

    /// Function number `index` of the family that this one seeds.
    #[inline]
    pub fn member(self, index: u64) -> Self {
        Self { seed: self.hash(index) }
    }

    /// A value in `0..range`.
    #[inline]
    pub fn below(self, key: u64, range: usize) -> usize {
        ((u128::from(self.hash(key)) * range as u128) >> 64) as usize
    }

    /// SplitMix64's finalizer, on the key's place in the stream that the seed starts.
    #[inline]
    fn hash(self, key: u64) -> u64 {
        let state = key.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(self.seed);
        let state = (state ^ state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let state = (state ^ state >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        state ^ state >> 31
    }
}

/// `n` distinct random keys of `0..universe`, with random values of `0..value_range`.
///
/// # Panics
///
/// If the universe has fewer than `n` keys, or `value_range` is not from 1 to 2^32.
pub fn random_entries(n: usize, universe: u128, value_range: u64, rng: &mut Rng) -> Entries {
    assert!(n as u128 <= universe, "a universe of {universe} has no {n} distinct keys");
    let largest_value = u32::try_from(value_range - 1).expect("values have 32 bits");
    // Floyd's sampling, which takes n draws however dense the set is.
    let mut entries = Entries::new();
    for last in universe - n as u128..universe {
        let drawn = rng.u128(..=last) as u64;
        let key = if entries.contains_key(&drawn) { last as u64 } else { drawn };
        entries.insert(key, rng.u32(..=largest_value));
    }
    entries
}
