//! One-probe search (chapter 10): read one random cell of a key's d, and learn the truth or
//! "don't know", the latter with probability at most ε.
//!
//! A cell says that one key is present, or that one key is absent, or that no stored key has it
//! for a neighbour. An absent key with more than εd neighbours in common with the set is a *ghost*,
//! and needs cells of its own, as a present key does.
//!
//! Stand-in: a seeded random graph for the expander, far smaller than Lemma 10.1 asks. Both tables
//! check what they need of it, which is that every key and ghost can own (1 - ε)d cells.

mod dynamic;
mod fixed;

use fastrand::Rng;

pub use self::dynamic::DynamicOneProbe;
pub use self::fixed::StaticOneProbe;
use crate::random::RandomFunction;

/// The parameters of the graph.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    /// d: the neighbours of a key.
    pub degree: usize,
    /// εd: how many of them may answer "don't know". It must be from 1 to d - 1.
    pub slack: usize,
    /// The table has this many times dn cells.
    pub spread: usize,
}

impl Shape {
    /// The probability of "don't know" that no key should exceed.
    pub fn epsilon(&self) -> f64 {
        self.slack as f64 / self.degree as f64
    }

    /// The cells a key that Lemma 10.1 asks of the (2n + 1, d, ε/2)-expander of section 10.3.
    pub fn proved_cells_per_key(&self, n: usize, universe: u128) -> f64 {
        let (d, epsilon, sets) = (self.degree as f64, self.epsilon() / 2.0, (2 * n + 1) as f64);
        let growth = (2.0 * universe as f64 / sets).powf(1.0 / (epsilon * d));
        (1.0 - epsilon) * d * sets * growth * (1.0 / epsilon).exp() / n as f64
    }

    fn quota(&self) -> usize {
        self.degree - self.slack
    }
}

/// What one probe tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// The key is present, with this value.
    Yes(u32),
    /// The key is absent.
    No,
    /// The cell is about another key.
    DontKnow,
}

#[derive(Clone, Copy, Debug)]
enum Cell {
    /// x in the thesis.
    Present(u32, u64),
    /// ¬x.
    Absent(u64),
    /// ⊥.
    Vacant,
}

/// The array T, with the graph that leads keys into it.
#[derive(Clone, Debug)]
pub struct Table {
    shape: Shape,
    edges: Vec<RandomFunction>,
    /// Each edge leads into a segment of its own, so a key's neighbours differ.
    segment_len: usize,
    cells: Vec<Cell>,
}

impl Table {
    fn new(shape: Shape, capacity: usize, rng: &mut Rng) -> Self {
        assert!((1..shape.degree).contains(&shape.slack) && shape.spread > 0, "invalid {shape:?}");
        let segment_len = shape.spread * capacity.max(1);
        let edges = (0..shape.degree).map(|_| RandomFunction::draw(rng)).collect();
        Self { shape, edges, segment_len, cells: vec![Cell::Vacant; shape.degree * segment_len] }
    }

    /// The length of the array.
    pub fn cells(&self) -> usize {
        self.cells.len()
    }

    /// Every answer that a probe for `key` can give. All are equally likely.
    pub fn answers(&self, key: u64) -> impl Iterator<Item = Answer> {
        self.neighbours(key).map(move |at| self.answer(key, at))
    }

    /// lookup_ε: reads one cell.
    #[inline]
    pub fn probe(&self, key: u64, rng: &mut Rng) -> Answer {
        self.answer(key, self.neighbour(key, rng.usize(..self.shape.degree)))
    }

    #[inline]
    fn answer(&self, key: u64, at: usize) -> Answer {
        match self.cells[at] {
            Cell::Present(value, stored) if stored == key => Answer::Yes(value),
            Cell::Absent(stored) if stored == key => Answer::No,
            Cell::Vacant => Answer::No,
            _ => Answer::DontKnow,
        }
    }

    #[inline]
    fn neighbour(&self, key: u64, edge: usize) -> usize {
        edge * self.segment_len + self.edges[edge].below(key, self.segment_len)
    }

    /// Γ(x).
    fn neighbours(&self, key: u64) -> impl Iterator<Item = usize> {
        (0..self.shape.degree).map(move |edge| self.neighbour(key, edge))
    }

    /// Whether an absent key is a ghost (Definition 10.2). The cells in use are exactly Γ(S).
    fn is_ghost(&self, key: u64) -> bool {
        self.is_ghost_among(key, |at| !matches!(self.cells[at], Cell::Vacant))
    }

    #[inline]
    fn is_ghost_among(&self, key: u64, in_use: impl Fn(usize) -> bool) -> bool {
        self.neighbours(key).filter(|&at| in_use(at)).count() > self.shape.slack
    }

    /// Asserts that no cell misleads a probe for `key`, and counts those that don't know.
    #[cfg(test)]
    fn checked_dont_knows(&self, key: u64, model: &crate::Entries) -> usize {
        let truth = model.get(&key).map_or(Answer::No, |&value| Answer::Yes(value));
        assert!(self.answers(key).all(|answer| answer == truth || answer == Answer::DontKnow));
        self.answers(key).filter(|&answer| answer == Answer::DontKnow).count()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_graph_expands_every_set_of_up_to_five_keys() {
        let shape = Shape { degree: 32, slack: 8, spread: 32 };
        let table = Table::new(shape, 2, &mut Rng::with_seed(0));
        for set in crate::model::every_subset(0..16).filter(|set| set.len() <= 5) {
            let neighbours = set.keys().flat_map(|&key| table.neighbours(key));
            let reached = std::collections::BTreeSet::from_iter(neighbours).len();
            assert!(reached >= (shape.degree - shape.slack / 2) * set.len(), "{set:?}");
        }
    }
}
