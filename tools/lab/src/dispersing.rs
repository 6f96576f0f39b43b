//! Dispersing families (sections 8.2 and 8.3.1), and element distinctness from them (8.4.2).
//!
//! The collisions of a function on a set are the keys less the distinct values. A family is
//! c-dispersing if, on every set, its mean is at most c times that of a truly random function.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::bits::ceil_log2;
use crate::prime::{is_prime, mul_mod};
use crate::random::RandomFunction;

/// λ of equation 8.2: the mean collisions of a truly random function on `n` keys.
pub fn random_collisions(n: usize, range: u64) -> f64 {
    // A sum of small terms, since the closed form cancels badly when the range is n².
    let log_miss = (-1.0 / range as f64).ln_1p();
    (1..n).map(|earlier| -(earlier as f64 * log_miss).exp_m1()).sum()
}

/// C(S, h), for distinct `keys`.
pub fn collisions(keys: &[u64], function: impl Fn(u64) -> u64) -> usize {
    let mut values = Vec::from_iter(keys.iter().map(|&key| function(key)));
    values.sort_unstable();
    values.dedup();
    keys.len() - values.len()
}

/// A family of functions from keys to `0..range`.
pub trait Family {
    /// The number of values.
    fn range(&self) -> u64;

    /// The c for which the family is meant to be c-dispersing.
    fn dispersion(&self) -> f64;

    /// The logarithm of the family's size.
    fn random_bits(&self) -> f64;

    /// A random member.
    fn draw(&self, rng: &mut Rng) -> impl Fn(u64) -> u64 + use<Self>;
}

/// The explicit family F_su: `((tx + s) mod p) mod r`, for a random prime between m/2 and m.
/// It is (1 + ε)-universal, and so 2(1 + ε)-dispersing (Proposition 8.1).
#[derive(Clone, Copy, Debug)]
pub struct Universal {
    range: u64,
    epsilon: f64,
    m: u128,
}

impl Universal {
    /// The family for 64-bit keys.
    ///
    /// # Panics
    ///
    /// If ε is not in (0, 1], or the range is 0 or needs primes of more than 80 bits.
    pub fn new(range: u64, epsilon: f64) -> Self {
        assert!(0.0 < epsilon && epsilon <= 1.0, "ε is {epsilon}, not in (0, 1]");
        let m = (24.0 * (range as f64).powi(2) * 64.0 / epsilon).ceil() as u128;
        assert!((1..1 << 80).contains(&m), "no primes below 2^80 suit a range of {range}");
        Self { range, epsilon, m }
    }
}

impl Family for Universal {
    fn range(&self) -> u64 {
        self.range
    }

    fn dispersion(&self) -> f64 {
        2.0 * (1.0 + self.epsilon)
    }

    /// By the prime number theorem, the sum of p² over the primes is about 7m³ / (24 ln m).
    fn random_bits(&self) -> f64 {
        let m = self.m as f64;
        (7.0 * m.powi(3) / (24.0 * m.ln())).log2()
    }

    fn draw(&self, rng: &mut Rng) -> impl Fn(u64) -> u64 + use<> {
        let mut candidates = std::iter::repeat_with(|| rng.u128(self.m / 2..=self.m));
        let p = candidates.find(|&number| is_prime(number)).expect("the candidates never end");
        let (t, s, range) = (rng.u128(..p), rng.u128(..p), u128::from(self.range));
        move |key| ((mul_mod(t, key.into(), p) + s) % p % range) as u64
    }
}

/// The small family of Theorem 8.1, which exists by a probabilistic argument. Seeded random
/// functions stand in for its truly random ones.
#[derive(Clone, Copy, Debug)]
pub struct Sampled {
    range: u64,
    dispersion: f64,
    size: u64,
    functions: RandomFunction,
}

impl Sampled {
    /// As many functions as section 8.2 needs to be `c`-dispersing on every set of `n` keys.
    ///
    /// # Panics
    ///
    /// Unless `c` and `n` are above 1.
    pub fn new(c: f64, n: usize, range: u64, universe: u128, rng: &mut Rng) -> Self {
        assert!(c > 1.0 && n > 1, "c is {c} and n is {n}, but both must be above 1");
        let log_sets = n as f64 * ((universe as f64 / n as f64).ln() + 1.0);
        let size = log_sets / ((c * c.ln() - c + 1.0) * random_collisions(n, range));
        Self { range, dispersion: c, size: size as u64 + 1, functions: RandomFunction::draw(rng) }
    }

    /// The (n / log n, n, n², 2^64)-dispersing family of section 8.4.2.
    pub fn for_distinctness(n: usize, rng: &mut Rng) -> Self {
        Self::new(n as f64 / (n as f64).log2(), n, (n as u64).pow(2), 1 << 64, rng)
    }

    fn member(&self, index: u64) -> impl Fn(u64) -> u64 + use<> {
        let (function, range) = (self.functions.member(index), self.range as usize);
        move |key| function.below(key, range) as u64
    }
}

impl Family for Sampled {
    fn range(&self) -> u64 {
        self.range
    }

    fn dispersion(&self) -> f64 {
        self.dispersion
    }

    fn random_bits(&self) -> f64 {
        (self.size as f64).log2()
    }

    fn draw(&self, rng: &mut Rng) -> impl Fn(u64) -> u64 + use<> {
        self.member(rng.u64(..self.size))
    }
}

/// The outcome of [`find_duplicate`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Distinctness {
    /// A word that occurs twice.
    pub duplicate: Option<u64>,
    /// The distinct words that went into the search tree: the only work that is not linear.
    pub tree_words: usize,
}

/// Radix sorts by hash value, and puts only the words that collide into a search tree.
pub fn find_duplicate(words: &[u64], family: &impl Family, rng: &mut Rng) -> Distinctness {
    let function = family.draw(rng);
    let hashed = words.iter().map(|&word| (function(word), word)).collect();
    let sorted = radix_sort(hashed, ceil_log2(family.range().into()));
    let colliding = sorted.chunk_by(|x, y| x.0 == y.0).filter(|bucket| bucket.len() > 1);
    let mut tree = BTreeSet::new();
    let duplicate = colliding.flatten().map(|&(_, word)| word).find(|&word| !tree.insert(word));
    Distinctness { duplicate, tree_words: tree.len() }
}

/// Sorts by the first of each pair, in digits of about (log n)/2 bits.
fn radix_sort(mut pairs: Vec<(u64, u64)>, bits: u32) -> Vec<(u64, u64)> {
    let digit_bits = ceil_log2(pairs.len() as u128) / 2 + 1;
    let mut sorted = pairs.clone();
    for shift in (0..bits).step_by(digit_bits as usize) {
        let digit = |hash: u64| (hash >> shift) as usize & ((1 << digit_bits) - 1);
        let mut starts = vec![0; (1 << digit_bits) + 1];
        pairs.iter().for_each(|pair| starts[digit(pair.0) + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        for &pair in &pairs {
            sorted[starts[digit(pair.0)]] = pair;
            starts[digit(pair.0)] += 1;
        }
        std::mem::swap(&mut pairs, &mut sorted);
    }
    pairs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lambda_is_the_mean_over_all_functions() {
        let total: usize =
            (0..256).map(|table| collisions(&[0, 1, 2, 3], |key| table >> (2 * key) & 3)).sum();
        assert!((random_collisions(4, 4) - total as f64 / 256.0).abs() < 1e-12);
    }

    #[test]
    fn the_sampled_family_disperses_every_set_of_a_small_universe() {
        let family = Sampled::new(2.0, 4, 8, 16, &mut Rng::with_seed(0));
        let bound = family.size as f64 * 2.0 * random_collisions(4, 8);
        for set in crate::model::every_subset(0..16).filter(|set| set.len() == 4) {
            let keys = Vec::from_iter(set.into_keys());
            let each = (0..family.size).map(|index| collisions(&keys, family.member(index)));
            assert!(each.sum::<usize>() as f64 <= bound, "{keys:?}");
        }
    }

    #[test]
    fn the_universal_family_disperses_progressions() {
        let (family, mut rng) = (Universal::new(256, 0.1), Rng::with_seed(0));
        for stride in [1, 256, 1 << 56] {
            let keys = Vec::from_iter((0..64).map(|at| at * stride));
            let total: usize = (0..500).map(|_| collisions(&keys, family.draw(&mut rng))).sum();
            assert!(total as f64 / 500.0 <= family.dispersion() * random_collisions(64, 256));
        }
    }

    #[test]
    fn every_short_list_is_judged_rightly_even_when_words_collide() {
        let mut rng = Rng::with_seed(0);
        let family = Sampled::new(2.0, 5, 9, 6, &mut rng);
        for number in 0..6u64.pow(5) {
            let words = [0, 1, 2, 3, 4].map(|at| number / 6u64.pow(at) % 6);
            match find_duplicate(&words, &family, &mut rng).duplicate {
                Some(twice) => assert!(words.iter().filter(|&&word| word == twice).count() > 1),
                None => assert_eq!(BTreeSet::from(words).len(), 5),
            }
        }
    }
}
