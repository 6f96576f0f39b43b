//! Dictionaries with updates and no randomness (Theorem 6.2 and section 7.3).
//!
//! Both split the keys by age into levels, and rebuild the young levels often and the old ones
//! seldom. [`Levelled`] asks each level in turn. [`Amortized`] asks them all with one predecessor
//! search. Neither can delete, so [`Deterministic`] marks deleted keys and rebuilds when they are
//! the majority (section 7.1.1).
//!
//! Stand-in: the error-correcting code multiplies by a fixed constant, where the thesis proves that
//! a good constant exists. Its distance is tested on small universes only. Answers never depend on
//! it, but an update panics if it finds no 64 bits of the code that tell a level's keys apart.
//!
//! All bounds here are amortized. Theorem 6.2 spreads each rebuild over later updates.

mod amortized;
mod double_displacement;
mod levelled;
mod reduction;

pub use self::amortized::Amortized;
pub use self::levelled::Levelled;
use crate::{Dictionary, Updatable};

/// An index over a list of distinct keys that only grows.
pub trait InsertOnly: Default {
    /// Takes in the last of `keys`. Adds to `work` one for each visit that it pays to a key.
    fn push(&mut self, keys: &[u64], work: &mut u64);

    /// The position of `key` in `keys`.
    fn find(&self, key: u64, keys: &[u64], probes: &mut u64) -> Option<usize>;
}

/// A dictionary with deletions, over an index that has none.
#[derive(Clone, Debug, Default)]
pub struct Deterministic<I> {
    index: I,
    keys: Vec<u64>,
    /// `None` marks a deleted key.
    values: Vec<Option<u32>>,
    deleted: usize,
    work: u64,
}

impl<I> Deterministic<I> {
    /// The visits that all rebuilding so far has paid to keys.
    pub fn work(&self) -> u64 {
        self.work
    }
}

impl<I: InsertOnly> Dictionary for Deterministic<I> {
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        let position = self.index.find(key, &self.keys, probes)?;
        *probes += 1;
        self.values[position]
    }
}

impl<I: InsertOnly> Updatable for Deterministic<I> {
    fn insert(&mut self, key: u64, value: u32) {
        if let Some(position) = self.index.find(key, &self.keys, &mut 0) {
            self.deleted -= usize::from(self.values[position].replace(value).is_none());
        } else {
            self.keys.push(key);
            self.values.push(Some(value));
            self.index.push(&self.keys, &mut self.work);
        }
    }

    fn remove(&mut self, key: u64) {
        let Some(position) = self.index.find(key, &self.keys, &mut 0) else { return };
        self.deleted += usize::from(self.values[position].take().is_some());
        if 2 * self.deleted > self.keys.len() {
            let old = std::mem::replace(self, Self { work: self.work, ..Self::default() });
            for (key, value) in old.keys.into_iter().zip(old.values) {
                if let Some(value) = value {
                    self.insert(key, value);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, check_updates, keys_near};

    fn check<I: InsertOnly + Clone>() {
        check_updates(Deterministic::<I>::default(), |dictionary, model| {
            assert!(dictionary.keys.len() <= 2 * model.len());
        });
        for stride in [1, 1 << 53, 0x0101_0101_0101] {
            let model: crate::Entries = (0..700).map(|i| (u64::from(i) * stride, i)).collect();
            let mut dictionary = Deterministic::<I>::default();
            model.iter().for_each(|(&key, &value)| dictionary.insert(key, value));
            assert_agrees(&mut dictionary, &model, keys_near(&model));
        }
    }

    #[test]
    fn levelled_updates_keep_the_answers_and_linear_space() {
        check::<Levelled<3>>();
    }

    #[test]
    fn amortized_updates_keep_the_answers_and_linear_space() {
        check::<Amortized>();
    }

    #[test]
    fn amortized_work_stays_within_log_squared() {
        let mut dictionary = Deterministic::<Amortized>::default();
        for n in 1..=1u64 << 12 {
            dictionary.insert(n * n, 0);
            assert!(dictionary.work() <= n * u64::from(n.ilog2() + 2).pow(2), "{n} keys");
        }
    }
}
