//! Constructions from Rasmus Pagh's *Hashing, Randomness and Dictionaries*, in memory.
//!
//! Section, lemma and theorem numbers are those of the thesis, and so are the letters: a set of
//! `n` keys is drawn from a universe `0..u`. Each module says where it uses a stand-in.
//!
//! ```
//! use oneprobe_lab::{Dictionary, Updatable, cuckoo::Cuckoo};
//!
//! let mut roots = Cuckoo::new(0);
//! roots.insert(144, 12);
//! let mut probes = 0;
//! assert_eq!(roots.get(145, &mut probes), None);
//! assert_eq!(probes, 2);
//! ```

pub mod adaptive_bit;
pub mod bit_probe;
pub mod cuckoo;
pub mod deterministic;
pub mod dispersing;
pub mod one_probe;
pub mod succinct;
pub mod uniform;

mod bits;
mod matching;
#[cfg(test)]
mod model;
mod prime;
mod random;
mod two_sat;

pub use random::random_entries;

/// What a static dictionary is built from, and the model that every dictionary is tested against.
pub type Entries = std::collections::BTreeMap<u64, u32>;

/// A map that counts its own probes.
pub trait Dictionary {
    /// The value of `key`. Adds the number of memory probes to `probes`.
    ///
    /// It takes `&mut self` for the sake of [`one_probe`], whose lookups flip coins and repair the
    /// table.
    fn get(&mut self, key: u64, probes: &mut u64) -> Option<u32>;
}

/// A dictionary with updates.
pub trait Updatable: Dictionary {
    /// Adds `key`, or replaces its value.
    fn insert(&mut self, key: u64, value: u32);

    /// Removes `key`, if it is present.
    fn remove(&mut self, key: u64);
}

fn assert_in_universe(largest_key: Option<&u64>, universe: u128) {
    assert!(universe <= 1 << 64, "a universe of {universe} keys is larger than 2^64");
    if let Some(&key) = largest_key {
        assert!(u128::from(key) < universe, "key {key} is outside the universe 0..{universe}");
    }
}
