//! Perfect hashing that reads one adaptive bit (section 9.4.3).
//!
//! Bit `g(x)` of a string says whether a key's slot is `f0(x)` or `f1(x)`. Two keys that could land
//! in one slot forbid a pair of bit values, so finding the string is an instance of 2-SAT.
//!
//! Stand-in: seeded random functions for the O(log n)-wise independent ones.

use fastrand::Rng;

use crate::bits::Packed;
use crate::random::RandomFunction;
use crate::{Dictionary, Entries, two_sat};

/// The slots a key that Theorem 9.6 needs for one draw in four to succeed, with n bits and c = 1.
pub const PROVED_SLOTS_PER_KEY: usize = 256;

/// The function of equation 9.1.
#[derive(Clone, Debug)]
pub struct AdaptiveBit {
    f: [RandomFunction; 2],
    g: RandomFunction,
    slots: usize,
    bits: usize,
    choices: Packed,
}

impl AdaptiveBit {
    /// Draws `f0`, `f1` and `g` once. Fails if no string of `bits` bits gives the keys different
    /// slots.
    ///
    /// # Panics
    ///
    /// If there are no bits or no slots.
    pub fn attempt(keys: &[u64], slots: usize, bits: usize, rng: &mut Rng) -> Option<Self> {
        assert!(slots > 0 && bits > 0, "a function needs slots and bits");
        let [f0, f1, g] = [(); 3].map(|()| RandomFunction::draw(rng));
        let f = [f0, f1];
        // A key's two literals are opposite, so their conflict with each other forbids nothing.
        let claim = |key, z: usize| (f[z].below(key, slots), 2 * g.below(key, bits) + z);
        let mut claims =
            Vec::from_iter(keys.iter().flat_map(|&key| [claim(key, 0), claim(key, 1)]));
        claims.sort_unstable();

        let mut conflicts = Vec::new();
        for rivals in claims.chunk_by(|x, y| x.0 == y.0) {
            for (at, &(_, literal)) in rivals.iter().enumerate() {
                conflicts.extend(rivals[..at].iter().map(|&(_, other)| (literal, other)));
            }
        }
        let choices = Packed::new(1, two_sat::solve(bits, &conflicts)?);
        Some(Self { f, g, slots, bits, choices })
    }

    /// The slot of `key`.
    #[inline]
    pub fn slot(&self, key: u64) -> usize {
        let z = self.choices.get(self.g.below(key, self.bits) as u64);
        self.f[z as usize].below(key, self.slots)
    }
}

/// A table under an [`AdaptiveBit`] function with 4n bits and 3n slots.
#[derive(Clone, Debug)]
pub struct AdaptiveBitDictionary {
    function: AdaptiveBit,
    /// A vacant cell repeats an entry from elsewhere, which no key that comes to it can match.
    cells: Vec<(u64, u32)>,
}

impl AdaptiveBitDictionary {
    /// Stores `entries`.
    pub fn new(entries: &Entries, rng: &mut Rng) -> Self {
        let (keys, n) = (Vec::from_iter(entries.keys().copied()), entries.len().max(1));
        let mut attempts =
            std::iter::repeat_with(|| AdaptiveBit::attempt(&keys, 3 * n, 4 * n, rng));
        let function = attempts.find_map(|attempt| attempt).expect("the attempts never end");
        let filler = entries.first_key_value().map(|(&key, &value)| (key, value));
        let mut cells = filler.map_or_else(Vec::new, |filler| vec![filler; function.slots]);
        entries.iter().for_each(|(&key, &value)| cells[function.slot(key)] = (key, value));
        Self { function, cells }
    }
}

impl Dictionary for AdaptiveBitDictionary {
    #[inline]
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        *probes += 2;
        let &(stored, value) = self.cells.get(self.function.slot(key))?;
        (stored == key).then_some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, every_subset};

    #[test]
    fn every_set_of_a_small_universe_is_stored() {
        let mut rng = Rng::with_seed(0);
        for model in every_subset(0..12) {
            assert_agrees(&mut AdaptiveBitDictionary::new(&model, &mut rng), &model, 0..24);
        }
    }

    #[test]
    fn an_attempt_fails_only_if_no_string_is_perfect() {
        let (keys, mut outcomes) = (Vec::from_iter(0..6), [0, 0]);
        let is_perfect = |function: &AdaptiveBit| {
            crate::dispersing::collisions(&keys, |key| function.slot(key) as u64) == 0
        };
        for seed in 0..500 {
            // With no keys the same seed draws the same functions, and cannot fail.
            let drawn = AdaptiveBit::attempt(&[], 8, 6, &mut Rng::with_seed(seed)).unwrap();
            let exists = (0..64u8).any(|string| {
                let choices = Packed::new(1, (0..6).map(|bit| string >> bit & 1));
                is_perfect(&AdaptiveBit { choices, ..drawn.clone() })
            });
            let found = AdaptiveBit::attempt(&keys, 8, 6, &mut Rng::with_seed(seed));
            assert_eq!(found.as_ref().map(is_perfect), exists.then_some(true));
            outcomes[usize::from(exists)] += 1;
        }
        assert!(outcomes[0] > 0 && outcomes[1] > 0);
    }
}
