//! How many distinct keys there are, which hashed layouts need before they write the first.

use std::collections::BTreeSet;

use super::options::Duplicates;
use crate::format::schema::Schema;
use crate::hash::{Random, scramble};

/// The relative error of the estimate is about one over this number's root: 0.8%.
const SAMPLE: usize = 16_384;
/// In thousandths: four and a half standard errors.
const MARGIN: u128 = 35;

/// Bounds on the number of distinct keys, and their size.
#[derive(Clone, Copy, Debug, Default)]
pub struct Count {
    pub least: u64,
    pub most: u64,
    /// The mean of the bytes that a key and its values take in line.
    pub bytes_per_key: u64,
}

/// Estimates the count from the smallest hashes, which is blind to the order of the input. It
/// hashes the orders again, so that it is blind to any skew in those too.
#[derive(Default)]
pub struct CardinalityEstimator {
    /// `None` where no key comes twice, so that counting is enough.
    smallest: Option<BTreeSet<u64>>,
    /// The largest of a full sample.
    threshold: Option<u64>,
    /// Whether a key keeps all its values.
    repeated: bool,
    entries: u64,
    key_bytes: u64,
    value_bytes: u64,
    sum_of_orders: u64,
}

impl CardinalityEstimator {
    pub fn new(schema: &Schema, duplicates: Duplicates) -> Self {
        let may_repeat = duplicates != Duplicates::Error || schema.repeated;
        let smallest = may_repeat.then(BTreeSet::new);
        Self { smallest, repeated: schema.repeated, ..Self::default() }
    }

    /// Whether the number of keys may differ from that of the entries.
    pub fn is_sampling(&self) -> bool {
        self.smallest.is_some()
    }

    #[inline]
    pub fn observe(&mut self, order: u64, key_bytes: usize, value_bytes: usize) {
        self.entries += 1;
        self.key_bytes += key_bytes as u64;
        self.value_bytes += value_bytes as u64;
        self.sum_of_orders = self.sum_of_orders.wrapping_add(order);
        let Some(smallest) = &mut self.smallest else { return };
        let hash = scramble(order);
        if self.threshold.is_none_or(|threshold| hash < threshold) {
            smallest.insert(hash);
            if smallest.len() > SAMPLE {
                smallest.pop_last();
                self.threshold = smallest.last().copied();
            }
        }
    }

    pub fn count(&self) -> Count {
        let (least, most) = match (&self.smallest, self.threshold) {
            (None, _) => (self.entries, self.entries),
            (Some(all), None) => (all.len() as u64, all.len() as u64),
            (Some(_), Some(threshold)) => {
                let estimate = ((SAMPLE as u128) << 64) / u128::from(threshold);
                let bound = |thousandths: u128| {
                    (estimate * thousandths / 1000).min(self.entries.into()) as u64
                };
                (bound(1000 - MARGIN), bound(1000 + MARGIN))
            }
        };
        let entries = self.entries.max(1);
        let owners = if self.repeated { most.max(1) } else { entries };
        Count { least, most, bytes_per_key: self.key_bytes / entries + self.value_bytes / owners }
    }

    /// The seed to try after `seed`. It depends on the keys, since any fixed one would in turn be
    /// the seed of an index that keys are taken from.
    pub fn next_seed(&self, seed: u64) -> u64 {
        Random::new(scramble(self.sum_of_orders ^ seed) ^ self.entries).next_u64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_hold_the_number_of_distinct_keys_closely_however_skewed() {
        for keys in [0, 1, SAMPLE as u64, SAMPLE as u64 + 1, 200_000] {
            for order_of in [scramble, |key| key, |key: u64| !key << 32] {
                let mut estimator =
                    CardinalityEstimator { smallest: Some(BTreeSet::new()), ..Default::default() };
                for number in 0..2 * keys {
                    estimator.observe(order_of(number % keys + 1), 0, 0);
                }
                let Count { least, most, .. } = estimator.count();
                assert!(least <= keys && keys <= most && most - least <= keys / 12, "{keys}");
            }
        }
    }
}
