//! Byte-string records in memory, and queries on them.

use rayon::prelude::*;

use super::random;
use crate::lookups::{ABSENT, Queries, digest};

/// Records laid end to end.
#[derive(Default)]
pub struct Records {
    bytes: Vec<u8>,
    /// Where each record's key starts, where its value starts, and where that ends.
    bounds: Vec<[usize; 3]>,
}

impl Records {
    pub fn push(&mut self, key: &[u8], value: &[u8]) {
        let start = self.bytes.len();
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
        self.bounds.push([start, start + key.len(), self.bytes.len()]);
    }

    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    /// The bytes of all keys and values.
    pub fn payload(&self) -> usize {
        self.bytes.len()
    }

    /// Whether this is a map, and not a bare set of keys.
    pub fn has_values(&self) -> bool {
        self.iter().any(|(_, value)| !value.is_empty())
    }

    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.bytes)
    }

    #[inline]
    pub fn get(&self, row: usize) -> (&[u8], &[u8]) {
        let [key, value, end] = self.bounds[row];
        (&self.bytes[key..value], &self.bytes[value..end])
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        (0..self.len()).map(|row| self.get(row))
    }

    /// A copy in the order of the keys.
    pub fn sorted(&self) -> Self {
        // A prefix kept beside each row settles most comparisons without a cache miss.
        let prefix = |key: &[u8]| -> [u8; 8] { std::array::from_fn(|i| *key.get(i).unwrap_or(&0)) };
        let mut order: Vec<(u64, usize)> =
            self.iter().map(|(key, _)| u64::from_be_bytes(prefix(key))).zip(0..).collect();
        order.par_sort_unstable_by(|a, b| {
            a.0.cmp(&b.0).then_with(|| self.get(a.1).0.cmp(self.get(b.1).0))
        });
        order.into_iter().map(|(_, row)| self.get(row)).collect()
    }

    pub fn hits(&self, count: usize) -> KeyList {
        let records = random::rows(self.len(), count).map(|row| self.get(row));
        records.map(|(key, value)| (key, digest(value))).collect()
    }

    /// Keys of the set with a byte added that ends no key of a text file.
    pub fn misses(&self, count: usize) -> KeyList {
        let keys = random::rows(self.len(), count).map(|row| self.get(row).0);
        keys.map(|key| ([key, b"\n"].concat(), ABSENT)).collect()
    }
}

impl<K: AsRef<[u8]>, V: AsRef<[u8]>> FromIterator<(K, V)> for Records {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        let mut records = Self::default();
        for (key, value) in pairs {
            records.push(key.as_ref(), value.as_ref());
        }
        records
    }
}

/// The keys to ask, copied end to end so that fetching one costs no cache miss, and their answers.
pub struct KeyList {
    keys: Records,
    expected: Vec<u64>,
}

impl KeyList {
    pub fn queries(&self) -> Queries<&[u8]> {
        self.keys.iter().map(|(key, _)| key).zip(self.expected.iter().copied()).collect()
    }
}

impl<K: AsRef<[u8]>> FromIterator<(K, u64)> for KeyList {
    fn from_iter<I: IntoIterator<Item = (K, u64)>>(queries: I) -> Self {
        let mut list = Self { keys: Records::default(), expected: Vec::new() };
        for (key, answer) in queries {
            list.keys.push(key.as_ref(), &[]);
            list.expected.push(answer);
        }
        list
    }
}
