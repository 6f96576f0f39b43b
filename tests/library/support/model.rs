//! What an index should hold, in a `BTreeMap`, and the comparison of the two.

use std::collections::{BTreeMap, BTreeSet};

use oneprobe::{AnyValue, Duplicates, ErrorKind, KeyType, Layout, Result, Scheme, Source};

use super::{AnyIndex, Record, open};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model(pub BTreeMap<Vec<u8>, Vec<AnyValue<'static>>>);

impl Model {
    pub fn of(records: &[Record], policy: Duplicates) -> Self {
        let mut model = Self::default();
        for (key, value) in records {
            model.add(key, std::slice::from_ref(value), policy);
        }
        model
    }

    /// Adds what one insert, or one input of a merge, has for a key.
    pub fn add(&mut self, key: &[u8], values: &[AnyValue<'static>], policy: Duplicates) {
        let held = self.0.entry(key.to_vec()).or_default();
        match policy {
            _ if held.is_empty() => *held = values.to_vec(),
            Duplicates::Last => *held = values.to_vec(),
            Duplicates::All if values != [AnyValue::None] => held.extend_from_slice(values),
            Duplicates::Error => panic!("{key:?} comes twice"),
            _ => {}
        }
    }

    pub fn keys(&self) -> Vec<&[u8]> {
        self.0.keys().map(Vec::as_slice).collect()
    }

    /// Each key once with each of its values, by key.
    pub fn records(&self) -> impl Iterator<Item = (&[u8], &AnyValue<'static>)> {
        self.0.iter().flat_map(|(key, values)| values.iter().map(move |value| (&key[..], value)))
    }

    /// Absent keys: the least, the greatest, and near misses of up to 300 of those present.
    pub fn absent_keys(&self, key_type: KeyType) -> Vec<Vec<u8>> {
        let width = key_type.width();
        let mut keys = BTreeSet::from([vec![0; width.unwrap_or(0)], vec![255; width.unwrap_or(8)]]);
        for (number, key) in self.0.keys().step_by(self.0.len() / 300 + 1).enumerate() {
            let mut near = key.clone();
            if width.is_none() && (key.is_empty() || number % 2 == 0) {
                near.push(0);
            } else {
                near[key.len() - 1 - number % key.len()] ^= 1 << (number % 7);
            }
            keys.insert(near);
        }
        keys.into_iter().filter(|key| !self.0.contains_key(key)).collect()
    }

    /// Asks the index in every way that it offers, and expects the model's answers.
    pub fn check(&self, source: impl Source) {
        self.check_index(open(source).unwrap());
    }

    fn check_index(&self, index: AnyIndex<'_>) {
        let info = index.info();
        let counts = (self.0.len() as u64, self.records().count() as u64);
        assert_eq!((index.len(), info.values), counts, "{info:?}");
        let mut keys = self.keys();
        let absent_keys = self.absent_keys(info.key_type);
        if info.fingerprint_bits.is_none() {
            keys.extend(absent_keys.iter().map(Vec::as_slice));
        }
        self.check_values(&index, &keys);
        self.check_ids(&index, &keys);
        self.check_scan(&index);
        if info.layout == Layout::Ordered {
            self.check_order(&index, &keys);
        }
        index.verify().unwrap();
    }

    fn check_values(&self, index: &AnyIndex<'_>, keys: &[&[u8]]) {
        let mut batched = Vec::new();
        index.get_many(keys, |position, value| batched.push((position, value))).unwrap();
        assert_eq!(batched.len(), keys.len());
        for ((position, &key), batched) in keys.iter().enumerate().zip(batched) {
            let expected = self.0.get(key).map_or(&[][..], Vec::as_slice);
            let all: Vec<_> = index.get_all(key).unwrap().map(Result::unwrap).collect();
            assert!(all == expected, "the values of {key:?} in {index:?}");
            assert!(index.get(key).unwrap().as_ref() == expected.first(), "{key:?} in {index:?}");
            assert!(batched == (position, expected.first().cloned()), "{key:?} in {index:?}");
            assert_eq!(index.contains_key(key).unwrap(), !expected.is_empty(), "{key:?}");
        }
    }

    fn check_ids(&self, index: &AnyIndex<'_>, keys: &[&[u8]]) {
        let info = index.info();
        if info.layout == Layout::Records || info.scheme == Some(Scheme::Direct) {
            let refusal = index.id(keys.first().unwrap()).unwrap_err();
            return assert!(matches!(refusal.kind(), ErrorKind::Unsupported { .. }));
        }
        let mut ids: Vec<_> = keys.iter().map(|key| index.id(key).unwrap()).collect();
        let mut batched = Vec::new();
        index.id_many(keys, |position, id| batched.push((position, id))).unwrap();
        assert!(ids.iter().copied().enumerate().eq(batched), "{index:?}");
        let (present, absent) = ids.split_at_mut(self.0.len());
        present.sort_unstable();
        assert!(present.iter().copied().eq((0..index.len()).map(Some)), "ids of {index:?}");
        assert!(absent.iter().all(Option::is_none), "ids of absent keys in {index:?}");
    }

    fn check_scan(&self, index: &AnyIndex<'_>) {
        let info = index.info();
        if info.fingerprint_bits.is_some() {
            return assert!(matches!(index.iter().unwrap_err().kind(), ErrorKind::Approximate));
        }
        let mut scanned: Vec<_> = index.iter().unwrap().map(Result::unwrap).collect();
        if info.layout != Layout::Ordered {
            scanned.sort_by(|a, b| a.0.cmp(&b.0));
        }
        let expected = self.records().map(|(key, value)| (key.into(), value.clone()));
        assert!(scanned == expected.collect::<Vec<_>>(), "a scan of {index:?}");
    }

    fn check_order(&self, index: &AnyIndex<'_>, keys: &[&[u8]]) {
        let sorted = self.keys();
        let entry = |rank: usize| {
            sorted.get(rank).map(|&key| (key.to_vec().into(), self.0[key][0].clone()))
        };
        for &key in keys.iter().step_by(keys.len() / 100 + 1) {
            let rank = sorted.partition_point(|&other| other < key);
            let floor = sorted.partition_point(|&other| other <= key).checked_sub(1);
            assert_eq!(index.rank(key).unwrap(), rank as u64, "{key:?}");
            assert!(index.floor(key).unwrap() == floor.and_then(entry), "{key:?}");
            assert!(index.select(rank as u64).unwrap() == entry(rank), "{rank}");
            let next = index.iter_from(key).unwrap().next().transpose().unwrap();
            assert!(next == entry(rank) && index.ceiling(key).unwrap() == next, "{key:?}");
            let previous =
                index.scan().to(key).reverse().iter().unwrap().next().transpose().unwrap();
            assert!(previous == rank.checked_sub(1).and_then(entry), "{key:?}");
        }
    }
}
