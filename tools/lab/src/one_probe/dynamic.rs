//! The table with updates of section 10.4.
//!
//! A new key takes all its neighbours, and so does any key that this leaves with too few. A ghost
//! gets cells only once a slow lookup has exposed it, so the universe can be of any size.
//!
//! A stack of the keys that are short of cells does the job of the priority queue. The graph is
//! redrawn when it shows that it is no expander: by too many ghosts, or by reassignments that go on
//! and on.

use fastrand::Rng;

use super::{Answer, Cell, Shape, Table};
use crate::{Dictionary, Updatable};

const MIN_CAPACITY: usize = 2;

/// A key that owns cells.
#[derive(Clone, Copy, Debug)]
struct Member {
    key: u64,
    /// `None` for a ghost.
    value: Option<u32>,
    owned: usize,
}

/// What updates keep beside a cell. A probe never reads it.
#[derive(Clone, Copy, Debug, Default)]
struct Claim {
    /// T_p.
    owner: Option<u32>,
    /// T_c: the present keys that have the cell for a neighbour.
    users: u32,
}

/// A table in which only ghosts not yet exposed get "don't know" with probability above ε.
#[derive(Clone, Debug)]
pub struct DynamicOneProbe {
    table: Table,
    claims: Vec<Claim>,
    members: Vec<Option<Member>>,
    /// The unused positions in `members`.
    free: Vec<u32>,
    len: usize,
    /// n' in the thesis.
    capacity: usize,
    stage_insertions: usize,
    /// The probes after which a lookup examines its key: log d to the base 1/ε.
    patience: u32,
    assignments: u64,
    rng: Rng,
}

impl DynamicOneProbe {
    /// An empty table with room for `capacity` keys. It grows and shrinks by rebuilding.
    ///
    /// # Panics
    ///
    /// If the shape is invalid.
    pub fn new(shape: Shape, capacity: usize, mut rng: Rng) -> Self {
        let capacity = capacity.max(MIN_CAPACITY);
        let table = Table::new(shape, capacity, &mut rng);
        Self {
            claims: vec![Claim::default(); table.cells.len()],
            table,
            members: Vec::new(),
            free: Vec::new(),
            len: 0,
            capacity,
            stage_insertions: 0,
            patience: (shape.degree as f64).log(1.0 / shape.epsilon()).ceil() as u32,
            assignments: 0,
            rng,
        }
    }

    /// The cells, for single probes.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The number of ghosts that own cells.
    pub fn ghosts(&self) -> usize {
        self.members.len() - self.free.len() - self.len
    }

    /// How many times a key has taken all its neighbours.
    pub fn assignments(&self) -> u64 {
        self.assignments
    }

    fn member(&mut self, id: u32) -> &mut Member {
        self.members[id as usize].as_mut().expect("only members own cells")
    }

    /// Every member owns some of its neighbours, so they lead to it.
    fn find(&self, key: u64) -> Option<u32> {
        let mut owners = self.table.neighbours(key).filter_map(|at| self.claims[at].owner);
        owners.find(|&id| self.members[id as usize].is_some_and(|member| member.key == key))
    }

    /// Makes a member of a key that is none, and restores the balance.
    fn admit(&mut self, key: u64, value: Option<u32>) {
        let id = self.free.pop().unwrap_or_else(|| {
            self.members.push(None);
            self.members.len() as u32 - 1
        });
        self.members[id as usize] = Some(Member { key, value, owned: 0 });
        if value.is_some() {
            self.len += 1;
            self.table.neighbours(key).for_each(|at| self.claims[at].users += 1);
        }

        // By Lemma 10.5, in an expander this many assignments are enough.
        let shape = self.table.shape;
        let mut short = vec![id];
        for _ in 0..=6 * shape.degree * self.members.len() / shape.slack {
            let Some(id) = short.pop() else { return };
            self.assign_all(id, &mut short);
        }
        self.rebuild(Shape { spread: 2 * shape.spread, ..shape }, self.capacity);
    }

    fn assign_all(&mut self, id: u32, short: &mut Vec<u32>) {
        let (Member { key, value, .. }, shape) = (*self.member(id), self.table.shape);
        for edge in 0..shape.degree {
            let at = self.table.neighbour(key, edge);
            self.table.cells[at] = match value {
                Some(value) => Cell::Present(value, key),
                None => self.denial(key, at),
            };
            if let Some(loser) = self.claims[at].owner.replace(id).filter(|&owner| owner != id) {
                self.member(loser).owned -= 1;
                if self.member(loser).owned + 1 == shape.quota() {
                    short.push(loser);
                }
            }
        }
        self.member(id).owned = shape.degree;
        self.assignments += 1;
    }

    /// What cell `at` should hold to say that `key` is absent.
    fn denial(&self, key: u64, at: usize) -> Cell {
        if self.claims[at].users == 0 { Cell::Vacant } else { Cell::Absent(key) }
    }

    fn dismiss(&mut self, id: u32) {
        let Member { key, value, .. } = *self.member(id);
        for edge in 0..self.table.shape.degree {
            let at = self.table.neighbour(key, edge);
            let claim = &mut self.claims[at];
            claim.users -= u32::from(value.is_some());
            if claim.owner.take_if(|owner| *owner == id).is_some() || claim.users == 0 {
                self.table.cells[at] = self.denial(key, at);
            }
        }
        self.len -= usize::from(value.is_some());
        self.members[id as usize] = None;
        self.free.push(id);
    }

    /// Dismisses the ghosts that are ghosts no longer.
    fn end_stage(&mut self) {
        self.stage_insertions = 0;
        for id in 0..self.members.len() {
            if let Some(Member { key, value: None, .. }) = self.members[id]
                && !self.table.is_ghost(key)
            {
                self.dismiss(id as u32);
            }
        }
    }

    /// Moves the present keys to a new graph.
    fn rebuild(&mut self, shape: Shape, capacity: usize) {
        let empty = Self::new(shape, capacity, self.rng.fork());
        let old = std::mem::replace(self, Self { assignments: self.assignments, ..empty });
        for member in old.members.into_iter().flatten().filter(|member| member.value.is_some()) {
            self.admit(member.key, member.value);
        }
    }

    /// Settles a slow lookup from all the key's neighbours, and admits the key if it is a ghost.
    fn examine(&mut self, key: u64) -> Option<u32> {
        if let Some(id) = self.find(key) {
            return self.member(id).value;
        }
        if self.table.is_ghost(key) {
            // Lemma 10.4 allows an expander 2n' ghosts.
            if self.ghosts() < 2 * self.capacity {
                self.admit(key, None);
            } else {
                self.rebuild(self.table.shape, self.capacity);
            }
        }
        None
    }
}

impl Dictionary for DynamicOneProbe {
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        for _ in 0..self.patience {
            *probes += 1;
            match self.table.probe(key, &mut self.rng) {
                Answer::Yes(value) => return Some(value),
                Answer::No => return None,
                Answer::DontKnow => {}
            }
        }
        *probes += self.table.shape.degree as u64;
        self.examine(key)
    }
}

impl Updatable for DynamicOneProbe {
    fn insert(&mut self, key: u64, value: u32) {
        if let Some(id) = self.find(key) {
            self.dismiss(id);
        }
        if self.len == self.capacity {
            self.rebuild(self.table.shape, 2 * self.capacity);
        }
        self.admit(key, Some(value));
        self.stage_insertions += 1;
        if self.stage_insertions == self.capacity {
            self.end_stage();
        }
    }

    fn remove(&mut self, key: u64) {
        let Some(id) = self.find(key).filter(|&id| self.member(id).value.is_some()) else { return };
        self.dismiss(id);
        if 4 * self.len < self.capacity && self.capacity > MIN_CAPACITY {
            self.rebuild(self.table.shape, self.capacity / 2);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, check_updates};

    const SHAPE: Shape = Shape { degree: 8, slack: 2, spread: 8 };

    #[test]
    fn no_probe_is_wrong_and_only_hidden_ghosts_exceed_epsilon() {
        // The second graph is so small that it has to be redrawn larger.
        for shape in [SHAPE, Shape { spread: 1, ..SHAPE }] {
            check_updates(DynamicOneProbe::new(shape, 0, Rng::with_seed(0)), |state, model| {
                let table = state.table();
                for key in (0..=model.len() as u64).chain(model.keys().copied()) {
                    let hidden = table.is_ghost(key) && state.find(key).is_none();
                    assert!(table.checked_dont_knows(key, model) <= shape.slack || hidden);
                }
                assert_eq!(state.len, model.len());
                assert!(state.capacity <= (4 * model.len()).max(2 * MIN_CAPACITY));
            });
        }
    }

    #[test]
    fn lookups_expose_every_ghost_and_a_stage_dismisses_the_former_ones() {
        let mut dictionary = DynamicOneProbe::new(SHAPE, 64, Rng::with_seed(0));
        let mut model: crate::Entries = (0..64).map(|key| (key, 7)).collect();
        (0..64).for_each(|key| dictionary.insert(key, 7));
        let worst = |table: &Table, model: &_| {
            (0..1000).map(|key| table.checked_dont_knows(key, model)).max().unwrap()
        };
        assert!(worst(dictionary.table(), &model) > SHAPE.slack);
        (0..200).for_each(|_| assert_agrees(&mut dictionary, &model, 0..1000));
        assert!(worst(dictionary.table(), &model) <= SHAPE.slack);

        let exposed = dictionary.ghosts();
        model.split_off(&20).into_keys().for_each(|key| dictionary.remove(key));
        (0..64).for_each(|_| dictionary.insert(0, 7));
        assert!(dictionary.ghosts() < exposed / 2);
        assert_agrees(&mut dictionary, &model, 0..1000);
    }
}
