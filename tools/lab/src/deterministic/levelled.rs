//! The static dictionary of Theorem 6.1, made dynamic as in Theorem 6.2.

use super::InsertOnly;
use super::double_displacement::DoubleDisplacement;
use super::reduction::{Codeword, Reduction};

/// A reduced key is a string of r-bit characters, which lead through a trie (section 6.3.1).
#[derive(Clone, Debug)]
struct Level {
    /// The position of the level's first key.
    start: usize,
    reduction: Reduction,
    r: u32,
    /// For each character after the first: from a node and that character to the next node.
    trie: Vec<DoubleDisplacement>,
    /// For each leaf, the position of the only key that can be there.
    leaves: Vec<u32>,
}

fn character(reduced: u64, index: u32, r: u32) -> u32 {
    (reduced >> (index * r)) as u32 & ((1 << r) - 1)
}

impl Level {
    fn new(keys: &[u64], start: usize, work: &mut u64) -> Self {
        let keys = &keys[start..];
        let (reduction, r) = (Reduction::new(keys, work), keys.len().ilog2() + 4);
        assert!(r < 32, "a level holds fewer than 2^28 keys");
        let reduced = Vec::from_iter(keys.iter().map(|&key| reduction.apply(&Codeword::of(key))));

        let mut nodes = Vec::from_iter(reduced.iter().map(|&key| character(key, 0, r)));
        let mut trie = Vec::new();
        for index in 1..reduction.bits().div_ceil(r) {
            let characters = reduced.iter().map(|&key| character(key, index, r));
            let edges = Vec::from_iter(nodes.into_iter().zip(characters));
            let mut distinct = edges.clone();
            distinct.sort_unstable();
            distinct.dedup();
            let function = DoubleDisplacement::new(distinct, r, work);
            nodes = edges.into_iter().map(|edge| function.hash(edge, &mut 0)).collect();
            trie.push(function);
        }

        let mut leaves = vec![start as u32; 1 << r];
        for (node, position) in nodes.into_iter().zip(start as u32..) {
            leaves[node as usize] = position;
        }
        *work += keys.len() as u64;
        Self { start, reduction, r, trie, leaves }
    }

    fn candidate(&self, codeword: &Codeword, probes: &mut u64) -> usize {
        let reduced = self.reduction.apply(codeword);
        let mut node = character(reduced, 0, self.r);
        for (function, index) in self.trie.iter().zip(1..) {
            node = function.hash((node, character(reduced, index, self.r)), probes);
        }
        *probes += 1;
        self.leaves[node as usize] as usize
    }
}

/// At most `T` static dictionaries, whose sizes grow by a factor of about n^(1/T). A lookup asks
/// each, and an insertion rebuilds O(T n^(1/T)) keys on average.
#[derive(Clone, Debug, Default)]
pub struct Levelled<const T: u32> {
    /// The oldest first.
    levels: Vec<Level>,
}

impl<const T: u32> InsertOnly for Levelled<T> {
    fn push(&mut self, keys: &[u64], work: &mut u64) {
        let n = keys.len();
        let base = (2usize..).find(|base| base.pow(T) >= n).expect("some base is large enough");
        // The new key joins the youngest level. Any level that outgrows its limit joins the next.
        let mut start = n - 1;
        while let Some(last) = self.levels.last() {
            let levels_below = T.checked_sub(self.levels.len() as u32 + 1);
            if levels_below.is_some_and(|below| n - start < base.pow(below + 1)) {
                break;
            }
            start = last.start;
            self.levels.pop();
        }
        self.levels.push(Level::new(keys, start, work));
    }

    fn find(&self, key: u64, keys: &[u64], probes: &mut u64) -> Option<usize> {
        let codeword = Codeword::of(key);
        self.levels.iter().find_map(|level| {
            let position = level.candidate(&codeword, probes);
            *probes += 1;
            (keys[position] == key).then_some(position)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_never_more_than_t_levels() {
        let (keys, mut index) = (Vec::from_iter(0..600), Levelled::<3>::default());
        let counts = (1..=keys.len()).map(|n| {
            index.push(&keys[..n], &mut 0);
            index.levels.len()
        });
        assert_eq!(counts.max(), Some(3));
    }
}
