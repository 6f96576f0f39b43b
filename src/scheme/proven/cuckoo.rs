//! Static cuckoo hashing (the thesis, sections 2.3 and 9.3.3).
//!
//! Two tables of (1 + ε)n slots give each key two vertices, and it lies in one of them. Neither vertex
//! depends on anything read from the file, so in memory their cache misses overlap.
//!
//! The functions are simple tabulation, for which Pătraşcu and Thorup prove that every set of keys
//! can be placed with probability 1 - O(n^(-1/3)). An attempt takes linear time in the worst case.

use alloc::vec;
use alloc::vec::Vec;

use super::array::Arrays;
use super::family::{Tabulation, attempts, scale_halves};
use super::ranks::{Occupancy, Ranks};
use super::{Built, Parameters, VACANT};
use crate::hash::Random;

const MAX_TABLE_SLOTS: u64 = 1 << 31;

pub(super) struct Cuckoo {
    table_slots: u64,
    functions: Tabulation,
    /// Numbers the keys. Finding a key does not read it.
    pub(super) occupied: Ranks,
}

impl Cuckoo {
    pub(super) fn open(keys: u64, parameters: Parameters, arrays: &mut Arrays) -> Option<Self> {
        let [seed, table_slots, 0, 0] = parameters else { return None };
        (keys < table_slots && table_slots <= MAX_TABLE_SLOTS).then(|| Self {
            table_slots,
            functions: Tabulation::draw(&mut Random::new(seed)),
            occupied: Ranks::open(keys, 2 * table_slots, arrays),
        })
    }

    pub(super) fn slots(&self) -> u64 {
        2 * self.table_slots
    }

    #[inline]
    pub(super) fn vertices(&self, key: u64) -> [u64; 2] {
        let [first, second] = scale_halves(self.functions.hash(key), [self.table_slots; 2]);
        [first, self.table_slots + second]
    }
}

/// ε is a tenth.
fn table_slots(keys: u64) -> u64 {
    keys + keys / 10 + 1
}

/// A [`Vertex`] and an occupant for each slot, and the ranks.
pub(super) fn peak_bytes(keys: u64) -> u64 {
    13 * 2 * table_slots(keys)
}

#[cfg(feature = "std")]
pub(super) fn build(keys: &[u64], seed: u64) -> Option<Built> {
    attempts(seed).find_map(|seed| {
        let n = keys.len() as u64;
        let parameters = [seed, table_slots(n), 0, 0];
        let cuckoo = Cuckoo::open(n, parameters, &mut Arrays::default())?;
        let nests_of = |key: u32| cuckoo.vertices(keys[key as usize]).map(|slot| slot as usize);
        let occupants = arrange(n as u32, cuckoo.slots() as usize, nests_of)?;

        let mut occupancy = Occupancy::new(cuckoo.slots());
        let occupied = (0..).zip(&occupants).filter(|&(_, &key)| key != VACANT);
        occupied.for_each(|(slot, _)| occupancy.insert(slot));
        let mut section = Vec::new();
        occupancy.append_to(&mut section);
        Some(Built { parameters, section, occupants })
    })
}

/// The keys without a slot that could still take this one.
#[derive(Clone, Copy, Default)]
struct Vertex {
    degree: u32,
    /// Their exclusive or, which names the last one left.
    sum: u32,
}

/// A graph with slots for vertices and keys for edges.
struct Graph<F> {
    nests_of: F,
    vertices: Vec<Vertex>,
    occupants: Vec<u32>,
}

/// Gives each key one of its vertices. It fails only when Hall's condition does: when some keys have
/// fewer vertices between them than they number.
fn arrange(keys: u32, slots: usize, nests_of: impl Fn(u32) -> [usize; 2]) -> Option<Vec<u32>> {
    let mut vertices = vec![Vertex::default(); slots];
    for key in 0..keys {
        for slot in nests_of(key) {
            vertices[slot].degree += 1;
            vertices[slot].sum ^= key;
        }
    }
    let mut graph = Graph { nests_of, vertices, occupants: vec![VACANT; slots] };

    // A slot that only one key can take may as well have it.
    for slot in 0..slots {
        if let Vertex { degree: 1, sum: key } = graph.vertices[slot] {
            graph.assign(key, slot);
        }
    }
    // After peeling only cycles may remain: a vertex of degree above 2 is one key too many.
    if graph.vertices.iter().any(|vertex| vertex.degree > 2) {
        return None;
    }
    // That leaves cycles, and placing any key of a cycle decides the rest.
    for key in 0..keys {
        let [first, second] = (graph.nests_of)(key);
        if graph.vertices[first].degree == 2 && graph.vertices[second].degree == 2 {
            graph.assign(key, first);
        }
    }
    Some(graph.occupants)
}

impl<F: Fn(u32) -> [usize; 2]> Graph<F> {
    /// Puts `key` in `slot`, and goes on while that leaves its other vertex with degree 1.
    fn assign(&mut self, mut key: u32, mut slot: usize) {
        loop {
            self.occupants[slot] = key;
            self.vertices[slot].degree = 0;
            let [first, second] = (self.nests_of)(key);
            slot ^= first ^ second;
            let other = &mut self.vertices[slot];
            other.degree = other.degree.saturating_sub(1);
            other.sum ^= key;
            if other.degree != 1 {
                return;
            }
            key = other.sum;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_arranged_exactly_when_halls_condition_holds() {
        let random = &mut Random::new(1);
        let mut refused = 0;
        for _ in 0..2000 {
            let keys = 1 + random.below(7) as u32;
            let mut vertex = || random.below(4) as usize;
            let vertices: Vec<[usize; 2]> = (0..keys).map(|_| [vertex(), 4 + vertex()]).collect();
            let hall = (0..1u32 << keys).all(|subset| {
                let chosen = (0..).zip(&vertices).filter(|(key, _)| subset >> key & 1 == 1);
                let reached = chosen.fold(0u32, |slots, (_, [a, b])| slots | 1 << a | 1 << b);
                reached.count_ones() >= subset.count_ones()
            });
            let arranged = arrange(keys, 8, |key| vertices[key as usize]);
            assert_eq!(arranged.is_some(), hall, "{vertices:?}");
            let Some(occupants) = arranged else {
                refused += 1;
                continue;
            };
            assert_eq!(occupants.iter().filter(|&&key| key != VACANT).count(), vertices.len());
            for (key, &[first, second]) in (0..).zip(&vertices) {
                assert!(occupants[first] == key || occupants[second] == key, "{vertices:?}");
            }
        }
        assert!((100..1900).contains(&refused), "both outcomes are tried");
    }
}
