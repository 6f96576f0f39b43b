//! A dictionary in B + o(n) bits, where B is the least possible (sections 5.3 to 5.5).
//!
//! A dense set is cut into blocks, each stored as its number among the subsets of its size. A
//! sparse set is hashed onto a dense one, and a table keeps what the hash function threw away.
//!
//! With the thesis's constants the o(n) is several bits a key at any real size. So a block's code
//! has up to 126 bits in place of (log n)/2, and is decoded by arithmetic in place of a table.
//! Two more departures make a lookup's steps grow slowly where the thesis has a constant: crowded
//! blocks are split until they fit and never merged into intervals, and the keys that collide go
//! into another dictionary of this kind in place of an FKS table.

mod dense;
mod sparse;
mod subset;

use fastrand::Rng;

use self::dense::DenseSet;
use self::sparse::Sparse;
use crate::bits::{Packed, ceil_log2};
use crate::{Dictionary, Entries, assert_in_universe};

/// B before rounding: the bits needed to tell apart all dictionaries of `n` keys.
pub fn bound(n: usize, universe: u128, value_range: u64) -> f64 {
    let keys = (0..n).map(|taken| ((universe - taken as u128) as f64 / (n - taken) as f64).log2());
    keys.sum::<f64>() + n as f64 * (value_range as f64).log2()
}

/// The dictionary of Theorem 5.3.
#[derive(Clone, Debug)]
pub struct Succinct(Form);

#[derive(Clone, Debug)]
enum Form {
    Empty,
    Dense { keys: Box<DenseSet>, values: Packed },
    Sparse(Box<Sparse>),
}

impl Succinct {
    /// Stores keys of `0..universe` with values of `0..value_range`. A set has a range of 1.
    ///
    /// # Panics
    ///
    /// If a key or a value is out of range.
    pub fn new(entries: &Entries, universe: u128, value_range: u64, rng: &mut Rng) -> Self {
        assert_in_universe(entries.keys().next_back(), universe);
        let Some(&largest) = entries.values().max() else { return Self(Form::Empty) };
        assert!(u64::from(largest) < value_range, "value {largest} is outside 0..{value_range}");

        // A(n) of section 5.4.3.
        let n = entries.len() as f64;
        let dense_universe = (n * n.log2().powi(2).max(4.0)) as u64;
        Self(if universe <= dense_universe.into() {
            let keys = DenseSet::new(&Vec::from_iter(entries.keys().copied()), universe as u64);
            let values = Packed::new(ceil_log2(value_range.into()), entries.values().copied());
            Form::Dense { keys: Box::new(keys), values }
        } else {
            Form::Sparse(Box::new(Sparse::new(entries, universe, value_range, dense_universe, rng)))
        })
    }

    /// Whether the keys are hashed onto a smaller universe (section 5.4).
    pub fn is_sparse(&self) -> bool {
        matches!(self.0, Form::Sparse(_))
    }
}

impl Dictionary for Succinct {
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        match &mut self.0 {
            Form::Empty => None,
            Form::Dense { keys, values } => {
                let rank = keys.search(key, probes).ok()?;
                *probes += 1;
                Some(values.get(rank) as u32)
            }
            Form::Sparse(sparse) => sparse.get(key, probes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, every_subset, keys_near};
    use crate::random_entries;

    #[test]
    fn every_set_of_a_small_universe_is_stored() {
        let (mut rng, mut sparse) = (Rng::with_seed(0), [0, 0]);
        for model in every_subset(0..14) {
            let mut dictionary = Succinct::new(&model, 14, 15, &mut rng);
            assert_agrees(&mut dictionary, &model, (0..40).chain([u64::MAX]));
            sparse[usize::from(dictionary.is_sparse())] += 1;
        }
        assert!(sparse[0] > 1 && sparse[1] > 1);
    }

    #[test]
    fn every_key_is_answered_at_every_density() {
        let mut rng = Rng::with_seed(0);
        for (n, value_range) in [(1 << 15, 1), (9000, 3), (700, 1 << 32), (200, 1000), (60, 1)] {
            let model = random_entries(n, 1 << 15, value_range, &mut rng);
            let mut dictionary = Succinct::new(&model, 1 << 15, value_range, &mut rng);
            assert_agrees(&mut dictionary, &model, 0..1 << 16);
        }
    }

    #[test]
    fn keys_of_64_bits_are_stored_whatever_their_pattern() {
        let mut rng = Rng::with_seed(0);
        for stride in [1, 1 << 32, 0x0123_4567_89ab] {
            let model = (0..5000).map(|i| (u64::MAX - u64::from(i) * stride, !i)).collect();
            let mut dictionary = Succinct::new(&model, 1 << 64, 1 << 32, &mut rng);
            assert_agrees(&mut dictionary, &model, keys_near(&model));
        }
    }

    #[test]
    fn the_bound_counts_dictionaries() {
        assert!((bound(5, 52, 2).exp2() - 2_598_960.0 * 32.0).abs() < 0.01);
    }
}
