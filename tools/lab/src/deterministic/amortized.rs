//! The dictionary of section 7.3, with updates in O(log² n) amortized steps.
//!
//! The levels' sizes are the powers of two that sum to n. A key's *p-key* is its reduction by each
//! level in turn, from the oldest down to its own. A lookup reduces by every level, so a stored
//! key's p-key is a prefix of the result, and hence of the result's predecessor among the p-keys.
//! Each p-key therefore lists the keys whose p-keys are prefixes of it: at most one a level.
//!
//! Stand-in: a B-tree for Beame and Fich's predecessor structure. P-keys are slices of words, whose
//! order does the job of the marker bits in equation 7.2.

use std::collections::BTreeMap;
use std::ops::Bound::{Included, Unbounded};

use super::InsertOnly;
use super::reduction::{Codeword, Reduction};

#[derive(Clone, Debug)]
struct Level {
    /// The position of the level's first key.
    start: usize,
    reduction: Reduction,
}

/// One predecessor search a lookup, whatever the number of levels. It counts as one probe.
#[derive(Clone, Debug, Default)]
pub struct Amortized {
    /// The oldest first.
    levels: Vec<Level>,
    /// From a p-key to its list of positions, sorted by key.
    lists: BTreeMap<Box<[u64]>, Box<[u32]>>,
}

impl Amortized {
    fn reduce(&self, key: u64) -> Box<[u64]> {
        let codeword = Codeword::of(key);
        self.levels.iter().map(|level| level.reduction.apply(&codeword)).collect()
    }

    fn predecessor(&self, reduced: &[u64]) -> Option<(&[u64], &[u32])> {
        let mut up_to = self.lists.range::<[u64], _>((Unbounded, Included(reduced)));
        up_to.next_back().map(|(p_key, list)| (&**p_key, &**list))
    }

    /// The listed keys of the predecessor of `p_key` whose own p-keys are prefixes of `p_key` too.
    fn inherited(&self, p_key: &[u64]) -> Vec<u32> {
        let Some((predecessor, list)) = self.predecessor(p_key) else { return Vec::new() };
        let shared_levels = predecessor.iter().zip(p_key).take_while(|(a, b)| a == b).count();
        // The p-keys of the youngest level differ, so at least that level is not shared.
        let end = self.levels[shared_levels].start;
        list.iter().copied().filter(|&position| (position as usize) < end).collect()
    }
}

impl InsertOnly for Amortized {
    fn push(&mut self, keys: &[u64], work: &mut u64) {
        let n = keys.len();
        let start = n - (1 << n.trailing_zeros());
        let mut end = n - 1;
        while end > start {
            let youngest = self.levels[self.levels.len() - 1].start;
            for &key in &keys[youngest..end] {
                self.lists.remove(&self.reduce(key));
                *work += 1;
            }
            self.levels.pop();
            end = youngest;
        }

        self.levels.push(Level { start, reduction: Reduction::new(&keys[start..], work) });
        for (&key, position) in keys[start..].iter().zip(start as u32..) {
            let p_key = self.reduce(key);
            let mut list = self.inherited(&p_key);
            list.insert(list.partition_point(|&other| keys[other as usize] < key), position);
            *work += list.len() as u64;
            self.lists.insert(p_key, list.into());
        }
    }

    fn find(&self, key: u64, keys: &[u64], probes: &mut u64) -> Option<usize> {
        *probes += 1;
        let (_, list) = self.predecessor(&self.reduce(key))?;
        let found = list.binary_search_by(|&position| {
            *probes += 2;
            keys[position as usize].cmp(&key)
        });
        found.ok().map(|at| list[at] as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_list_holds_the_keys_whose_p_keys_are_its_prefixes() {
        let keys = Vec::from_iter((0..255).map(|root| root * root));
        let mut index = Amortized::default();
        (1..=keys.len()).for_each(|n| index.push(&keys[..n], &mut 0));
        let p_keys = Vec::from_iter(keys.iter().enumerate().map(|(position, &key)| {
            let levels = index.levels.partition_point(|level| level.start <= position);
            index.reduce(key)[..levels].to_vec()
        }));
        assert_eq!(index.lists.len(), keys.len());
        for (p_key, list) in &index.lists {
            let expected = (0..255).filter(|&at| p_key.starts_with(&p_keys[at as usize]));
            assert_eq!(list[..], Vec::from_iter(expected));
        }
        assert!(index.lists.values().any(|list| list.len() > 1));
    }
}
