//! A perfect hash function for pairs of r-bit numbers, found without randomness (section 6.3).

use std::cmp::Reverse;

/// The two tables of displacements.
#[derive(Clone, Debug)]
pub struct DoubleDisplacement([Vec<u32>; 2]);

impl DoubleDisplacement {
    /// `pairs` must be distinct, and fewer than 2^(r - 3).
    pub fn new(mut pairs: Vec<(u32, u32)>, r: u32, work: &mut u64) -> Self {
        Self([(); 2].map(|()| {
            let displacements = displace(&mut pairs, r, work);
            for (f, g) in &mut pairs {
                (*f, *g) = (*g ^ displacements[*f as usize], *f);
            }
            displacements
        }))
    }

    pub fn hash(&self, (f, g): (u32, u32), probes: &mut u64) -> u32 {
        let [a, b] = &self.0;
        *probes += 2;
        f ^ b[(g ^ a[f as usize]) as usize]
    }
}

/// Lemma 6.5, by the conditional expectations of section 6.3.3. The pairs with one `f` are a row.
/// From the longest row down, each takes a displacement that adds no more collisions than a random
/// one would on average.
fn displace(pairs: &mut [(u32, u32)], r: u32, work: &mut u64) -> Vec<u32> {
    pairs.sort_unstable();
    let mut rows = Vec::from_iter(pairs.chunk_by(|x, y| x.0 == y.0));
    rows.sort_by_key(|row| Reverse(row.len()));

    // A binary trie that counts the values placed so far under each prefix.
    let mut placed = vec![0u32; 2 << r];
    let node = |value: u32, low_bits: u32| (((1 << r) | value) >> low_bits) as usize;
    let mut displacements = vec![0; 1 << r];
    for row in rows {
        let mut displacement = 0;
        for bit in (0..r).rev() {
            let collisions = |candidate: u32| -> u64 {
                row.iter().map(|&(_, g)| u64::from(placed[node(g ^ candidate, bit)])).sum()
            };
            if collisions(displacement | 1 << bit) < collisions(displacement) {
                displacement |= 1 << bit;
            }
        }
        for &(_, g) in row {
            (0..r).for_each(|bit| placed[node(g ^ displacement, bit)] += 1);
        }
        displacements[row[0].0 as usize] = displacement;
        *work += row.len() as u64 * u64::from(r);
    }
    displacements
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn grids_of_every_shape_are_hashed_without_collisions() {
        for columns in 1..=255 {
            let pairs = Vec::from_iter((0..255).map(|at| (at / columns, at % columns)));
            let function = DoubleDisplacement::new(pairs.clone(), 11, &mut 0);
            let values = pairs.into_iter().map(|pair| function.hash(pair, &mut 0));
            assert_eq!(std::collections::BTreeSet::from_iter(values).len(), 255);
        }
    }
}
