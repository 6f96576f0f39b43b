//! Cuckoo hashing with insertion, deletion and rehashing (section 2.3), resized as in section 2.4.2.
//!
//! A key is in cell `h1(x)` of the first table or cell `h2(x)` of the second. A new key takes its
//! first cell, and whichever key it evicts moves to the other table, and so on.
//!
//! Stand-in: seeded random functions for Siegel's. Cells have a flag in place of a reserved key.

use std::mem;

use fastrand::Rng;

use crate::random::RandomFunction;
use crate::{Dictionary, Updatable};

/// Each table has at least (1 + ε)n cells.
const EPSILON: f64 = 0.04;
const MIN_LOAD: f64 = 1.0 / 5.0;
/// A forced rehash above this load doubles the tables as well.
const GROWTH_LOAD: f64 = 5.0 / 12.0;
const MIN_TABLE_CELLS: usize = 2;

#[derive(Clone, Copy, Debug, Default)]
struct Cell {
    key: u64,
    value: u32,
    occupied: bool,
}

/// A cuckoo hash table.
#[derive(Clone, Debug)]
pub struct Cuckoo {
    /// The first table, then the second.
    cells: Vec<Cell>,
    functions: [RandomFunction; 2],
    max_loop: usize,
    len: usize,
    resizable: bool,
    forced_rehashes: u64,
    rng: Rng,
}

impl Cuckoo {
    /// An empty table that grows and shrinks.
    pub fn new(seed: u64) -> Self {
        Self { resizable: true, ..Self::fixed(MIN_TABLE_CELLS, seed) }
    }

    /// Two tables of `table_cells` cells that keep their size, for measuring at a chosen load.
    /// An insertion past a load of 0.48 panics.
    pub fn fixed(table_cells: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        Self {
            cells: vec![Cell::default(); 2 * table_cells],
            functions: [(); 2].map(|()| RandomFunction::draw(&mut rng)),
            max_loop: (3.0 * (table_cells as f64).log(1.0 + EPSILON)).ceil() as usize,
            len: 0,
            resizable: false,
            forced_rehashes: 0,
            rng,
        }
    }

    /// How many insertions have run for MaxLoop rounds and drawn new functions.
    pub fn forced_rehashes(&self) -> u64 {
        self.forced_rehashes
    }

    /// Inserts, and shows `probe` the number of each cell that it touches outside a rehash.
    pub fn insert_traced(&mut self, key: u64, value: u32, mut probe: impl FnMut(usize)) {
        if let Some(at) = self.find(key, &mut probe) {
            self.cells[at].value = value;
            return;
        }
        let (cell, table_cells) = (Cell { key, value, occupied: true }, self.table_cells());
        self.len += 1;
        if (1.0 + EPSILON) * self.len as f64 > table_cells as f64 {
            assert!(self.resizable, "tables of {table_cells} cells are full");
            self.rehash(2 * table_cells, Some(cell));
        } else if let Err(nestless) = self.place(cell, probe) {
            self.forced_rehashes += 1;
            let grow = self.resizable && self.load() > GROWTH_LOAD;
            self.rehash(if grow { 2 * table_cells } else { table_cells }, Some(nestless));
        }
    }

    fn table_cells(&self) -> usize {
        self.cells.len() / 2
    }

    fn load(&self) -> f64 {
        self.len as f64 / self.cells.len() as f64
    }

    #[inline]
    fn nest(&self, table: usize, key: u64) -> usize {
        table * self.table_cells() + self.functions[table].below(key, self.table_cells())
    }

    #[inline]
    fn find(&self, key: u64, mut probe: impl FnMut(usize)) -> Option<usize> {
        (0..2).map(|table| self.nest(table, key)).find(|&at| {
            probe(at);
            self.cells[at].key == key && self.cells[at].occupied
        })
    }

    /// The insertion loop. It fails with the key that is left without a nest.
    fn place(&mut self, mut nestless: Cell, mut probe: impl FnMut(usize)) -> Result<(), Cell> {
        for step in 0..2 * self.max_loop {
            let at = self.nest(step % 2, nestless.key);
            probe(at);
            mem::swap(&mut nestless, &mut self.cells[at]);
            if !nestless.occupied {
                return Ok(());
            }
        }
        Err(nestless)
    }

    fn rehash(&mut self, table_cells: usize, nestless: Option<Cell>) {
        loop {
            let mut fresh = Self::fixed(table_cells, self.rng.u64(..));
            let mut occupied = self.cells.iter().chain(&nestless).filter(|cell| cell.occupied);
            if occupied.all(|&cell| fresh.place(cell, |_| ()).is_ok()) {
                (self.cells, self.functions) = (fresh.cells, fresh.functions);
                self.max_loop = fresh.max_loop;
                return;
            }
        }
    }
}

impl Dictionary for Cuckoo {
    #[inline]
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        self.find(key, |_| *probes += 1).map(|at| self.cells[at].value)
    }
}

impl Updatable for Cuckoo {
    fn insert(&mut self, key: u64, value: u32) {
        self.insert_traced(key, value, |_| ());
    }

    fn remove(&mut self, key: u64) {
        let Some(at) = self.find(key, |_| ()) else { return };
        self.cells[at].occupied = false;
        self.len -= 1;
        if self.resizable && self.load() < MIN_LOAD && self.table_cells() > MIN_TABLE_CELLS {
            self.rehash(self.table_cells() / 2, None);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{assert_agrees, check_updates};

    #[test]
    fn updates_keep_the_answers_two_probes_and_linear_space() {
        check_updates(Cuckoo::new(0), |table, model| {
            assert!(table.cells.len() <= (5 * model.len()).max(2 * MIN_TABLE_CELLS));
            let mut table = table.clone();
            for key in 0..64 {
                let mut probes = 0;
                let found = table.get(key, &mut probes).is_some();
                assert!(probes == 2 || found && probes == 1);
            }
        });
    }

    #[test]
    fn a_forced_rehash_loses_no_key() {
        let mut rehashes = 0;
        for seed in 0..200 {
            let mut table = Cuckoo::fixed(16, seed);
            let model = (0..15).map(|key| (key, key as u32)).collect();
            (0..15).for_each(|key| table.insert(key, key as u32));
            assert_agrees(&mut table, &model, 0..32);
            rehashes += table.forced_rehashes();
        }
        assert!(rehashes > 0);
    }
}
