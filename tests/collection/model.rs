//! Random builds, updates, compactions and rollbacks, against a `BTreeMap`.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;

use oneprobe::collection::{self, OpenOptions, ShardedBuilder, Update};
use oneprobe::{
    Any, AnyValue, Collection, Duplicates, ErrorKind, KeyType, Options, Scheme, ValueType,
};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::{assert_fails, folder};

type Model = BTreeMap<Vec<u8>, Vec<AnyValue<'static>>>;
type Record = (Vec<u8>, AnyValue<'static>);

/// So few keys that updates often meet.
const UNIVERSE: u64 = 700;
const STEPS: usize = 24;

struct Scenario {
    keys: KeyType,
    values: ValueType,
    options: Options,
    lists: bool,
    random: TestRng,
}

impl Scenario {
    fn below(&mut self, bound: u64) -> u64 {
        self.random.next_u64() % bound
    }

    fn key(&self, number: u64) -> Vec<u8> {
        let spread = number.wrapping_mul(u64::MAX / (UNIVERSE - 1)).to_be_bytes();
        match self.keys.width() {
            Some(width) => spread.iter().copied().cycle().take(width).collect(),
            None if number == 0 => Vec::new(),
            None => format!("{}{number}", "key/".repeat(number as usize % 4)).into(),
        }
    }

    fn any_key(&mut self) -> Vec<u8> {
        let number = self.below(UNIVERSE);
        self.key(number)
    }

    fn records(&mut self, most: u64) -> Vec<Record> {
        let record = |this: &mut Self| {
            let value = match (this.values, this.below(200)) {
                (ValueType::None, _) => AnyValue::None,
                (ValueType::Bytes, 0) => AnyValue::Bytes(vec![7; 40_000].into()),
                (ValueType::Bytes, n) => AnyValue::Bytes(vec![n as u8; n as usize % 9].into()),
                (_, n) => AnyValue::Uint(this.random.next_u64() >> (n % 64)),
            };
            (this.any_key(), value)
        };
        (0..self.below(most)).map(|_| record(self)).collect()
    }

    fn model_of(&self, records: Vec<Record>) -> Model {
        let mut model = Model::new();
        for (key, value) in records {
            let values = model.entry(key).or_default();
            values.retain(|_| self.lists);
            values.push(value);
        }
        model
    }

    fn policy(&self, options: Options) -> Options {
        options.memory(1 << 20).duplicates(if self.lists {
            Duplicates::All
        } else {
            Duplicates::Last
        })
    }

    fn build(&mut self, folder: &Path) -> Model {
        let most = [4, 900, 900][self.below(3) as usize];
        let (records, shards) = (self.records(most), 1 + self.below(6) as usize);
        let options = self.policy(self.options.clone());
        let mut builder =
            ShardedBuilder::<Any, Any>::with_types(folder, shards, self.keys, self.values, options)
                .unwrap();
        records.iter().for_each(|(key, value)| builder.insert(key, value.clone()).unwrap());
        assert_eq!(builder.finish().unwrap().shards, shards);
        self.model_of(records)
    }

    fn update(&mut self, folder: &Path, mut model: Model) -> Model {
        // Small updates stay apart from large ones, so that layers stack.
        let most = [1, 4, 4, 40, 2000][self.below(5) as usize];
        let records = self.records(most);
        let removed: Vec<_> = (0..self.below(most.min(300) + 1)).map(|_| self.any_key()).collect();
        let mut update = Update::<Any, Any>::create(folder, self.policy(Options::new())).unwrap();
        removed.iter().for_each(|key| update.remove(key).unwrap());
        records.iter().for_each(|(key, value)| update.insert(key, value.clone()).unwrap());
        update.finish().unwrap();
        model.extend(self.model_of(records));
        model.retain(|key, _| !removed.contains(key));
        model
    }

    fn check(&mut self, collection: &Collection<Any, Any>, model: &Model) {
        collection.verify().unwrap();
        assert_eq!(collection.len().unwrap(), model.len() as u64);
        let keys: Vec<_> = (0..UNIVERSE).map(|number| self.key(number)).collect();
        let keys: Vec<&[u8]> = keys.iter().map(Vec::as_slice).collect();
        let first: Vec<_> =
            keys.iter().map(|&key| model.get(key).map(|all| all[0].clone())).collect();
        let (mut buffer, mut batch) = (Vec::new(), Vec::new());
        for (&key, first) in keys.iter().zip(&first) {
            assert_eq!(collection.get(key).unwrap(), *first);
            assert_eq!(collection.get_into(key, &mut buffer).unwrap(), *first);
            assert_eq!(collection.contains_key(key).unwrap(), first.is_some());
            let all: Vec<_> = collection.get_all(key).unwrap().map(Result::unwrap).collect();
            assert_eq!(all, model.get(key).cloned().unwrap_or_default());
        }
        collection.get_many(&keys, |at, value| batch.push((at, value))).unwrap();
        assert!(batch.into_iter().eq(first.iter().cloned().enumerate()));
        // Past the end of one round.
        let (endless, mut seen) = (keys.iter().copied().cycle(), 0);
        let each = |at: usize, value: Option<AnyValue<'_>>| {
            assert_eq!((at, value), (seen, first[at % first.len()].clone()));
            seen += 1;
            if seen == 2100 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        collection.get_each(endless, &mut buffer, each).unwrap();

        let mut listed: Vec<_> = collection.iter().unwrap().map(Result::unwrap).collect();
        let mut listed_keys: Vec<_> = collection.keys().unwrap().map(Result::unwrap).collect();
        if collection.info().ordered {
            (0..8).for_each(|_| self.check_order(collection, model));
        } else {
            listed.sort_by(|one, other| one.0.cmp(&other.0));
            listed_keys.sort();
            assert_fails!(collection.floor(keys[0]), ErrorKind::Unsupported { .. });
        }
        assert!(listed.iter().map(|(key, value)| (&**key, value)).eq(flatten(model.iter())));
        assert!(listed_keys.iter().map(|key| &**key).eq(model.keys().map(Vec::as_slice)));
    }

    fn check_order(&mut self, collection: &Collection<Any, Any>, model: &Model) {
        let (from, to, is_reverse) = (self.any_key(), self.any_key(), self.below(2) == 0);
        let first =
            |(key, all): (&Vec<u8>, &Vec<AnyValue<'static>>)| (key.clone().into(), all[0].clone());
        let floor = model.range(..=from.clone()).next_back().map(first);
        assert_eq!(collection.floor(&from).unwrap(), floor);
        assert_eq!(
            collection.ceiling(&from).unwrap(),
            model.range(from.clone()..).next().map(first)
        );

        let prefix = &to[..to.len().min(self.below(2) as usize)];
        let is_within = |key: &Vec<u8>| (&from..&to).contains(&key) && key.starts_with(prefix);
        let mut expected: Vec<_> = model.iter().filter(|(key, _)| is_within(key)).collect();
        let mut scan = collection.scan().from(&from).to(&to).prefix(prefix);
        if is_reverse {
            expected.reverse();
            scan = scan.reverse();
        }
        let mut records = scan.iter().unwrap();
        for expected in flatten(expected.into_iter()) {
            let (key, value) = records.next_ref().unwrap().unwrap();
            assert_eq!((&*key, &value), expected);
        }
        assert!(records.next().is_none());
    }
}

fn flatten<'a>(
    entries: impl Iterator<Item = (&'a Vec<u8>, &'a Vec<AnyValue<'static>>)>,
) -> impl Iterator<Item = (&'a [u8], &'a AnyValue<'a>)> {
    entries.flat_map(|(key, values)| values.iter().map(move |value| (&key[..], value)))
}

fn run(keys: KeyType, values: ValueType, options: Options, lists: bool) {
    let mut most_layers = 0;
    for seed in 0..2 {
        let random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut scenario = Scenario { keys, values, options: options.clone(), lists, random };
        let directory = folder();
        let folder = directory.path();
        let mut versions = vec![scenario.build(folder)];
        #[allow(unsafe_code)]
        // SAFETY: nothing alters these files in place.
        let mapped = unsafe { OpenOptions::new().mapped() };
        let access = if seed == 0 { OpenOptions::new() } else { mapped };
        let mut collection = access.open_path::<Any, Any>(folder).unwrap();
        for _ in 0..STEPS {
            match scenario.below(12) {
                0 => versions.push(scenario.build(folder)),
                1 => {
                    let keep = scenario.below(3) as usize;
                    let info = collection::compact(folder, keep as u32, Options::new()).unwrap();
                    assert_eq!(info.layers, 1);
                    versions.drain(..versions.len().saturating_sub(keep + 1));
                }
                2 | 3 if versions.len() == 1 => {
                    assert_fails!(collection::rollback(folder), ErrorKind::Unsupported { .. });
                    assert!(collection.refresh().unwrap().is_none());
                    continue;
                }
                2 | 3 => drop((collection::rollback(folder).unwrap(), versions.pop())),
                _ => versions.push(scenario.update(folder, versions.last().unwrap().clone())),
            }
            collection = collection.refresh().unwrap().unwrap();
            assert_eq!(collection.info().earlier_versions as usize, versions.len() - 1);
            most_layers = most_layers.max(collection.info().layers);
            scenario.check(&collection, versions.last().unwrap());
        }
    }
    assert!(most_layers >= 2, "no layer was tried");
}

macro_rules! layouts {
    ($($name:ident: $keys:expr, $values:ident, $lists:literal $(, $option:ident($argument:expr))*;)*) => {$(
        #[test]
        fn $name() {
            run($keys, ValueType::$values, Options::new()$(.$option($argument))*, $lists);
        }
    )*};
}

layouts! {
    records_match_the_model: KeyType::Bytes, Bytes, false;
    lists_match_the_model: KeyType::Text, Bytes, true, seed(7);
    compressed_records_match_the_model: KeyType::U32, Bytes, false, compress(true), filter_bits(8);
    a_table_matches_the_model: KeyType::U64, Uint, false;
    a_set_of_digests_matches_the_model: KeyType::Digest(20), None, false;
    a_direct_table_matches_the_model: KeyType::U64, Uint, false, scheme(Scheme::Direct);
    a_cuckoo_table_matches_the_model: KeyType::U32, Uint, false, scheme(Scheme::Cuckoo);
    ordered_numbers_match_the_model: KeyType::U64, Uint, false, ordered(true);
    ordered_lists_match_the_model: KeyType::U128, Bytes, true, ordered(true);
    ordered_strings_match_the_model: KeyType::Bytes, Bytes, false, ordered(true);
}

#[test]
fn layers_of_very_different_sizes_stack_and_the_newest_decides() {
    let folder = crate::build(3, 0..100);
    let mut model: BTreeMap<_, _> = (0..100).map(|key| (key, 0)).collect();
    for (value, keys) in [(1, 50..40_000), (2, 60..1500), (3, 70..72)] {
        let mut update = Update::<u64, u64>::create(&folder, Options::new()).unwrap();
        keys.clone().for_each(|key| update.insert(key, value).unwrap());
        model.extend(keys.map(|key| (key, value)));
        // Each removes a key of the base and one of the layer below, and restores one.
        for key in [value, 49 + value, 1000 * value].into_iter().filter(|_| value < 3) {
            update.remove(key).unwrap();
            model.remove(&key);
        }
        update.finish().unwrap();
    }
    let collection = crate::open(&folder);
    assert_eq!((collection.info().layers, collection.len().unwrap()), (4, model.len() as u64));
    assert!(crate::contents(&collection) == model);
    let keys: Vec<_> = (0..2100).collect();
    let expect = |at: usize, value| assert_eq!(value, model.get(&keys[at]).copied());
    collection.get_many(&keys, expect).unwrap();
    keys.iter().for_each(|&key| expect(key as usize, collection.get(key).unwrap()));
}

#[test]
fn the_number_of_layers_stays_logarithmic() {
    let folder = crate::build(1, 0..10);
    let layers =
        (0..150).map(|round| crate::update(&folder, round * 200..round * 200 + 200, round).layers);
    assert!((3..=4).contains(&layers.max().unwrap()));
    assert_eq!(crate::open(&folder).len().unwrap(), 30_000);
}
