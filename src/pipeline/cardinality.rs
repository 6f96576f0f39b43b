//! How many distinct keys there are, which hashed layouts need before they write the first.

use std::collections::BTreeSet;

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

/// Estimates the count from the smallest hashes, which is blind to the order of the input.
#[derive(Default)]
pub struct CardinalityEstimator {
    /// `None` where duplicates are an error, so that counting is enough.
    smallest: Option<BTreeSet<u64>>,
    /// The largest of a full sample.
    threshold: Option<u64>,
    /// Whether only the entries of the sampled keys are observed.
    is_partial: bool,
    entries: u64,
    key_bytes: u64,
    value_bytes: u64,
}

impl CardinalityEstimator {
    pub fn new(with_duplicates: bool) -> Self {
        Self { smallest: with_duplicates.then(BTreeSet::new), ..Self::default() }
    }

    /// For entries that come in order, until it [is complete](Self::is_complete).
    pub fn of_first_keys() -> Self {
        Self { is_partial: true, ..Self::new(true) }
    }

    #[inline]
    pub fn observe(&mut self, order: u64, key_bytes: usize, value_bytes: usize) {
        self.entries += 1;
        self.key_bytes += key_bytes as u64;
        self.value_bytes += value_bytes as u64;
        let Some(smallest) = &mut self.smallest else { return };
        if self.threshold.is_none_or(|threshold| order < threshold) {
            smallest.insert(order);
            if smallest.len() > SAMPLE {
                smallest.pop_last();
                self.threshold = smallest.last().copied();
            }
        }
    }

    /// Whether entries that come in order have nothing more to tell.
    pub fn is_complete(&self) -> bool {
        self.threshold.is_some()
    }

    /// The count, given that there are at most `ceiling` keys. `repeated` says whether a key keeps
    /// all its values.
    pub fn count(&self, ceiling: u64, repeated: bool) -> Count {
        let (least, most) = match (&self.smallest, self.threshold) {
            (None, _) => (ceiling, ceiling),
            (Some(all), None) => (all.len() as u64, all.len() as u64),
            (Some(_), Some(threshold)) => {
                let estimate = ((SAMPLE as u128) << 64) / u128::from(threshold);
                let bound =
                    |thousandths: u128| (estimate * thousandths / 1000).min(ceiling.into()) as u64;
                (bound(1000 - MARGIN), bound(1000 + MARGIN))
            }
        };
        let entries = self.entries.max(1);
        let observed_keys = if self.is_partial { most.min(SAMPLE as u64) } else { most };
        let owners = if repeated { entries.min(observed_keys.max(1)) } else { entries };
        Count { least, most, bytes_per_key: self.key_bytes / entries + self.value_bytes / owners }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::scramble;

    #[test]
    fn bounds_hold_the_number_of_distinct_keys_closely() {
        for keys in [0, 1, SAMPLE as u64, SAMPLE as u64 + 1, 200_000] {
            let mut estimator = CardinalityEstimator::new(true);
            for number in 0..2 * keys {
                let order = scramble(number % keys + 1);
                estimator.observe(order, 0, 0);
            }
            let Count { least, most, .. } = estimator.count(2 * keys, false);
            assert!(least <= keys && keys <= most && most - least <= keys / 12, "{keys}");
        }
    }
}
