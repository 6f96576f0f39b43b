//! Uniform hashing in linear space (section 4.2): `h(x) = T1[f1(x)] + T2[f2(x)] + g(x)`.
//!
//! Each key is an edge between its two table entries. A key that can be peeled off that graph has
//! an entry to itself, which makes its value independent of the rest. So if `g` is k-wise
//! independent and at most k edges cannot be peeled, all the values are independent (Lemma 4.1).
//!
//! Stand-ins for Siegel's functions: `f1` and `f2` are seeded random functions, and `g` is a
//! polynomial. That is truly k-wise independent, but takes k steps where Siegel's takes a constant.

use fastrand::Rng;

use crate::prime::is_prime;
use crate::random::RandomFunction;

/// The functions `f1` and `f2`, which decide whether a family is uniform on a set.
#[derive(Clone, Copy, Debug)]
pub struct Graph {
    functions: [RandomFunction; 2],
    table_len: usize,
}

impl Graph {
    /// Draws functions into two tables of `table_len` entries. The thesis takes 4n.
    pub fn draw(table_len: usize, rng: &mut Rng) -> Self {
        Self { functions: [(); 2].map(|()| RandomFunction::draw(rng)), table_len }
    }

    /// The number of edges on cycles, or on paths between cycles.
    pub fn cyclic_part(&self, keys: &[u64]) -> usize {
        // The exclusive or of a vertex's keys is its one key once its degree is 1.
        let mut vertices = vec![(0u32, 0u64); 2 * self.table_len];
        for &key in keys {
            for end in self.edge(key) {
                vertices[end] = (vertices[end].0 + 1, vertices[end].1 ^ key);
            }
        }
        let mut cyclic = keys.len();
        for mut leaf in 0..vertices.len() {
            while let (1, key) = vertices[leaf] {
                let [a, b] = self.edge(key);
                for end in [a, b] {
                    vertices[end] = (vertices[end].0 - 1, vertices[end].1 ^ key);
                }
                cyclic -= 1;
                leaf ^= a ^ b;
            }
        }
        cyclic
    }

    fn edge(&self, key: u64) -> [usize; 2] {
        [0, 1].map(|side| side * self.table_len + self.functions[side].below(key, self.table_len))
    }
}

/// A function of Definition 4.3, on the integers modulo a prime.
#[derive(Clone, Debug)]
pub struct UniformHash {
    graph: Graph,
    prime: u64,
    /// `T1`, then `T2`.
    tables: Vec<u64>,
    polynomial: Vec<u64>,
}

impl UniformHash {
    /// Fills the tables, and draws a `g` of the given independence. The thesis takes √n.
    ///
    /// # Panics
    ///
    /// If `prime` is not one.
    pub fn draw(graph: Graph, independence: usize, prime: u64, rng: &mut Rng) -> Self {
        assert!(is_prime(prime.into()), "{prime} is not a prime");
        let mut draw = |len| (0..len).map(|_| rng.u64(..prime)).collect();
        Self { graph, prime, tables: draw(2 * graph.table_len), polynomial: draw(independence) }
    }

    /// The value of a key. The guarantee covers keys below the prime.
    pub fn hash(&self, key: u64) -> u64 {
        let prime = u128::from(self.prime);
        let horner = |sum, &coefficient| (sum * u128::from(key) + u128::from(coefficient)) % prime;
        let [t1, t2] = self.graph.edge(key).map(|at| u128::from(self.tables[at]));
        ((t1 + t2 + self.polynomial.iter().fold(0, horner)) % prime) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether all functions over `graph`, modulo 5, give each tuple of values equally often.
    fn is_uniform(graph: Graph, independence: usize, keys: &[u64]) -> bool {
        let entries = 2 * graph.table_len;
        let digits = (entries + independence) as u32;
        let mut counts = vec![0; 5usize.pow(keys.len() as u32)];
        for number in 0..5u64.pow(digits) {
            let mut tables: Vec<_> = (0..digits).map(|at| number / 5u64.pow(at) % 5).collect();
            let polynomial = tables.split_off(entries);
            let function = UniformHash { graph, prime: 5, tables, polynomial };
            counts[keys.iter().fold(0, |tuple, &key| 5 * tuple + function.hash(key)) as usize] += 1;
        }
        counts.iter().all(|&count| count == counts[0])
    }

    #[test]
    fn values_are_independent_when_g_covers_the_cyclic_part() {
        let (keys, mut rng) = ([0, 1, 3], Rng::with_seed(0));
        let mut sizes = std::collections::BTreeSet::new();
        for _ in 0..40 {
            let graph = Graph::draw(2, &mut rng);
            let cyclic = graph.cyclic_part(&keys);
            assert!(is_uniform(graph, cyclic, &keys));
            assert_eq!(is_uniform(graph, 0, &keys), cyclic == 0);
            sizes.insert(cyclic);
        }
        assert_eq!(Vec::from_iter(sizes), [0, 2, 3]);
    }

    #[test]
    fn the_cyclic_part_is_the_largest_subgraph_with_no_leaf() {
        let (keys, mut rng) = (Vec::from_iter(0..8), Rng::with_seed(0));
        for _ in 0..200 {
            let graph = Graph::draw(6, &mut rng);
            let leafless = crate::model::every_subset(0..8).filter(|subset| {
                let mut degrees = [0; 12];
                subset.keys().flat_map(|&key| graph.edge(key)).for_each(|end| degrees[end] += 1);
                !degrees.contains(&1)
            });
            assert_eq!(leafless.map(|subset| subset.len()).max(), Some(graph.cyclic_part(&keys)));
        }
    }
}
