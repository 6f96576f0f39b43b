//! A sparse set with values, by quotienting (sections 5.4 and 5.5).
//!
//! `h(x) = (kx mod p) mod a` is one-to-one on nearly all the keys. Their hash values are a dense
//! set, and a value's rank there is the number of a cell. The cell holds the quotient
//! `(kx mod p) div a`, plus the key's value times the range of the quotients.
//!
//! The prime is always from the second range of Lemma 5.4. The first only shortens `k` and `p`.

use fastrand::Rng;

use super::Succinct;
use super::dense::DenseSet;
use crate::bits::{Packed, ceil_log2};
use crate::prime::{least_prime_from, mul_mod};
use crate::{Dictionary, Entries};

#[derive(Clone, Copy, Debug)]
struct Function {
    k: u128,
    p: u128,
    a: u128,
}

impl Function {
    /// The hash value and the quotient, which together determine the key (Lemma 5.1).
    fn split(&self, key: u64) -> (u64, u128) {
        let product = mul_mod(self.k, key.into(), self.p);
        ((product % self.a) as u64, product / self.a)
    }
}

#[derive(Clone, Debug)]
pub struct Sparse {
    function: Function,
    quotient_range: u128,
    hashes: DenseSet,
    cells: Packed,
    /// S2: the keys whose hash value belongs to another.
    collided: Succinct,
}

impl Sparse {
    pub fn new(
        entries: &Entries,
        universe: u128,
        value_range: u64,
        max_hash_range: u64,
        rng: &mut Rng,
    ) -> Self {
        // Lemma 5.5: shrink `a` until quotients and values use nearly all the patterns of a cell.
        let p = least_prime_from(universe);
        let cell_bits = ceil_log2(p.div_ceil(max_hash_range.into()) * u128::from(value_range));
        let quotient_range = (1 << cell_bits) / u128::from(value_range);
        let a = p.div_ceil(quotient_range);

        // Lemma 5.2: at most n²/a keys collide on average, so half of all `k` meet this limit.
        let max_collided = 2 * (entries.len() as u128).pow(2) / a;
        loop {
            let function = Function { k: rng.u128(1..p), p, a };
            let mut hashed = Vec::from_iter(entries.iter().map(|(&key, &value)| {
                let (hash, quotient) = function.split(key);
                (hash, key, value, quotient + quotient_range * u128::from(value))
            }));
            hashed.sort_unstable();
            let buckets = hashed.chunk_by(|x, y| x.0 == y.0);
            let others = buckets.clone().flat_map(|bucket| &bucket[1..]);
            let collided: Entries = others.map(|&(_, key, value, _)| (key, value)).collect();
            if collided.len() as u128 <= max_collided {
                let (hashes, cells): (Vec<_>, Vec<_>) =
                    buckets.map(|bucket| bucket[0]).map(|(hash, .., cell)| (hash, cell)).unzip();
                return Self {
                    function,
                    quotient_range,
                    hashes: DenseSet::new(&hashes, a as u64),
                    cells: Packed::new(cell_bits, cells),
                    collided: Succinct::new(&collided, universe, value_range, rng),
                };
            }
        }
    }
}

impl Dictionary for Sparse {
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32> {
        if u128::from(key) >= self.function.p {
            return None;
        }
        let (hash, quotient) = self.function.split(key);
        let cell = self.cells.get(self.hashes.search(hash, probes).ok()?);
        *probes += 1;
        if cell % self.quotient_range == quotient {
            Some((cell / self.quotient_range) as u32)
        } else {
            self.collided.get(key, probes)
        }
    }
}
