//! Membership in O(log(u/n)) bit probes (section 9.3.1).
//!
//! A level cuts the universe into 2n parts, of which at most n hold keys, and matches those to 1.2n
//! places along the edges of a concentrator. Two bits for each part say which edge, or that the
//! part is empty. The places are a smaller universe for the next level, and the last is a bit
//! vector.
//!
//! Stand-in: a seeded random graph of degree 3 for the concentrator. It is redrawn until the
//! occupied parts have a matching, which is all that the construction asks of it.

use fastrand::Rng;

use crate::bits::Packed;
use crate::matching::assign;
use crate::random::RandomFunction;
use crate::{Dictionary, Entries, assert_in_universe};

const DEGREE: u8 = 3;
const EMPTY: u8 = DEGREE;
const ENTRY_BITS: u32 = 2;
/// The recursion stops at 4n / (1 - θ), where θ = 0.6 is the ratio of places to parts.
const FINAL_BITS_PER_KEY: u128 = 10;
/// With fewer, rounding could keep a level from shrinking the universe.
const MIN_KEYS: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Concentrator {
    edges: [RandomFunction; DEGREE as usize],
    places: usize,
}

impl Concentrator {
    fn neighbour(&self, part: u64, edge: u8) -> usize {
        self.edges[usize::from(edge)].below(part, self.places)
    }

    /// The edge of each of `parts` parts in a matching of the `occupied` ones.
    fn matching(&self, occupied: &[u64], parts: usize) -> Option<Packed> {
        let neighbours =
            |at: usize| (0..DEGREE).map(move |edge| self.neighbour(occupied[at], edge));
        let owners = assign(occupied.len(), self.places, 1, neighbours)?;
        let mut entries = vec![EMPTY; parts];
        for (at, &part) in occupied.iter().enumerate() {
            let edge = neighbours(at).position(|place| owners[place] == Some(at as u32));
            entries[part as usize] = edge.expect("every occupied part is matched") as u8;
        }
        Some(Packed::new(ENTRY_BITS, entries))
    }
}

#[derive(Clone, Debug)]
struct Level {
    part_len: u64,
    graph: Concentrator,
    entries: Packed,
}

impl Level {
    fn new(keys: &[u64], n: usize, universe: u128, rng: &mut Rng) -> Self {
        let part_len = universe.div_ceil(2 * n as u128) as u64;
        let mut occupied = Vec::from_iter(keys.iter().map(|key| key / part_len));
        occupied.sort_unstable();
        occupied.dedup();
        loop {
            let edges = [(); DEGREE as usize].map(|()| RandomFunction::draw(rng));
            let graph = Concentrator { edges, places: (6 * n).div_ceil(5) };
            if let Some(entries) = graph.matching(&occupied, 2 * n) {
                return Self { part_len, graph, entries };
            }
        }
    }

    /// The key's name in the next universe, unless its part is empty.
    fn reduce(&self, key: u64) -> Option<u64> {
        let (part, offset) = (key / self.part_len, key % self.part_len);
        let edge = self.entries.get(part) as u8;
        (edge != EMPTY).then(|| self.graph.neighbour(part, edge) as u64 * self.part_len + offset)
    }
}

/// The set of Theorem 9.1, which is also a perfect hash function into at most 10n slots.
#[derive(Clone, Debug)]
pub struct BitProbeSet {
    universe: u128,
    levels: Vec<Level>,
    slots: usize,
    occupied: Packed,
}

impl BitProbeSet {
    /// Stores the keys of `entries`.
    ///
    /// # Panics
    ///
    /// If a key is outside `0..universe`.
    pub fn new(entries: &Entries, universe: u128, rng: &mut Rng) -> Self {
        assert_in_universe(entries.keys().next_back(), universe);
        let n = entries.len().max(MIN_KEYS);
        let mut keys = Vec::from_iter(entries.keys().copied());
        let (mut levels, mut remaining) = (Vec::new(), universe);
        while remaining > FINAL_BITS_PER_KEY * n as u128 {
            let level = Level::new(&keys, n, remaining, rng);
            for key in &mut keys {
                *key = level.reduce(*key).expect("a key's part is occupied");
            }
            remaining = level.graph.places as u128 * u128::from(level.part_len);
            levels.push(level);
        }
        let mut occupied = vec![false; remaining as usize];
        keys.into_iter().for_each(|slot| occupied[slot as usize] = true);
        Self { universe, levels, slots: occupied.len(), occupied: Packed::new(1, occupied) }
    }

    /// The slot of a key in the set. Adds the number of bits read to `bit_probes`.
    pub fn slot(&self, mut key: u64, bit_probes: &mut u64) -> Option<usize> {
        if u128::from(key) >= self.universe {
            return None;
        }
        for level in &self.levels {
            *bit_probes += u64::from(ENTRY_BITS);
            key = level.reduce(key)?;
        }
        *bit_probes += 1;
        (self.occupied.get(key) == 1).then_some(key as usize)
    }
}

/// A [`BitProbeSet`] with a value in each slot.
#[derive(Clone, Debug)]
pub struct BitProbeDictionary {
    set: BitProbeSet,
    values: Vec<u32>,
}

impl BitProbeDictionary {
    /// Stores `entries`, and panics as [`BitProbeSet::new`] does.
    pub fn new(entries: &Entries, universe: u128, rng: &mut Rng) -> Self {
        let set = BitProbeSet::new(entries, universe, rng);
        let mut values = vec![0; set.slots];
        for (&key, &value) in entries {
            values[set.slot(key, &mut 0).expect("the set has every key")] = value;
        }
        Self { set, values }
    }
}

impl Dictionary for BitProbeDictionary {
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        let mut bit_probes = 0;
        let slot = self.set.slot(key, &mut bit_probes);
        // The bits of an entry are in one word.
        *probes += bit_probes.div_ceil(ENTRY_BITS.into()) + u64::from(slot.is_some());
        slot.map(|slot| self.values[slot])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, every_subset, keys_near};
    use crate::random_entries;

    #[test]
    fn every_subset_of_some_keys_is_stored() {
        let mut rng = Rng::with_seed(0);
        for model in every_subset([0, 1, 2, 31, 32, 100, 255, 256, 400, 498, 499]) {
            assert_agrees(&mut BitProbeDictionary::new(&model, 500, &mut rng), &model, 0..520);
        }
    }

    #[test]
    fn keys_of_64_bits_are_stored() {
        let mut rng = Rng::with_seed(0);
        let mut model = random_entries(300, 1 << 64, 1 << 32, &mut rng);
        model.extend([(0, 1), (u64::MAX, 2)]);
        let mut dictionary = BitProbeDictionary::new(&model, 1 << 64, &mut rng);
        assert_agrees(&mut dictionary, &model, keys_near(&model));
    }

    #[test]
    fn bit_probes_are_logarithmic_at_worst_and_constant_on_average() {
        let mut rng = Rng::with_seed(0);
        for log_ratio in [2, 6, 10] {
            let universe = 200 << log_ratio;
            let model = random_entries(200, universe, 1, &mut rng);
            let set = BitProbeSet::new(&model, universe, &mut rng);
            let mut total = 0;
            for key in 0..universe as u64 {
                let mut bit_probes = 0;
                assert_eq!(set.slot(key, &mut bit_probes).is_some(), model.contains_key(&key));
                assert!((1..=3 * log_ratio).contains(&bit_probes));
                total += bit_probes;
            }
            assert!(u128::from(total) <= 6 * universe);
        }
    }
}
