//! The static table of section 10.3.

use fastrand::Rng;

use super::{Answer, Cell, Shape, Table};
use crate::matching::assign;
use crate::{Dictionary, Entries, assert_in_universe};

/// A table in which every key of the universe gets "don't know" with probability at most ε.
#[derive(Clone, Debug)]
pub struct StaticOneProbe {
    table: Table,
    universe: u64,
    ghosts: usize,
    rng: Rng,
}

impl StaticOneProbe {
    /// The four steps of section 10.3.2. Finding the ghosts takes a pass over the whole universe.
    /// Fails if the graph drawn has no balanced assignment for the keys and their ghosts.
    ///
    /// # Panics
    ///
    /// If the shape is invalid, or a key is outside `0..universe`.
    pub fn attempt(entries: &Entries, universe: u64, shape: Shape, rng: &mut Rng) -> Option<Self> {
        assert_in_universe(entries.keys().next_back(), universe.into());
        let mut table = Table::new(shape, entries.len(), rng);
        // Γ(S) again, small enough to stay in cache during the pass over the universe.
        let mut in_use = vec![false; table.cells.len()];
        for (&key, &value) in entries {
            for edge in 0..shape.degree {
                let at = table.neighbour(key, edge);
                table.cells[at] = Cell::Present(value, key);
                in_use[at] = true;
            }
        }

        let ghosts = (0..universe).filter(|key| {
            table.is_ghost_among(*key, |at| in_use[at]) && !entries.contains_key(key)
        });
        let members = Vec::from_iter(entries.keys().copied().chain(ghosts));
        let neighbours = |member: usize| table.neighbours(members[member]);
        let owners = assign(members.len(), table.cells.len(), shape.quota(), neighbours)?;

        for (cell, owner) in table.cells.iter_mut().zip(owners) {
            if let (Cell::Present(..), Some(owner)) = (*cell, owner) {
                let key = members[owner as usize];
                let value = entries.get(&key);
                *cell = value.map_or(Cell::Absent(key), |&value| Cell::Present(value, key));
            }
        }
        Some(Self { table, universe, ghosts: members.len() - entries.len(), rng: rng.fork() })
    }

    /// The cells, for single probes.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The number of ghosts. In an expander it is at most n (Lemma 10.2).
    pub fn ghosts(&self) -> usize {
        self.ghosts
    }
}

impl Dictionary for StaticOneProbe {
    /// The Las Vegas lookup, which probes until it knows.
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        if key >= self.universe {
            return None;
        }
        loop {
            *probes += 1;
            match self.table.probe(key, &mut self.rng) {
                Answer::Yes(value) => return Some(value),
                Answer::No => return None,
                Answer::DontKnow => {}
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, every_subset};

    const SHAPE: Shape = Shape { degree: 8, slack: 2, spread: 16 };

    #[test]
    fn no_probe_is_wrong_and_no_key_exceeds_epsilon() {
        let (mut rng, mut ghosts) = (Rng::with_seed(0), 0);
        for model in every_subset(0..10) {
            let mut attempts =
                (0..20).map(|_| StaticOneProbe::attempt(&model, 256, SHAPE, &mut rng));
            let mut dictionary = attempts.find_map(|attempt| attempt).unwrap();
            for key in 0..256 {
                assert!(dictionary.table.checked_dont_knows(key, &model) <= SHAPE.slack);
            }
            assert_agrees(&mut dictionary, &model, 0..300);
            ghosts += dictionary.ghosts();
        }
        assert!(ghosts > 0);
    }

    #[test]
    fn a_graph_too_small_for_its_ghosts_is_refused() {
        let (model, shape) = ((0..10).map(|key| (key, 0)).collect(), Shape { spread: 1, ..SHAPE });
        assert!(StaticOneProbe::attempt(&model, 256, shape, &mut Rng::with_seed(0)).is_none());
    }
}
