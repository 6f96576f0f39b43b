//! Ordered byte strings, against a `BTreeMap`.

#[path = "library/support/allocations.rs"]
mod allocations;
#[expect(dead_code, reason = "the library's tests use the rest")]
#[path = "library/support/forge.rs"]
mod forge;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use oneprobe::{
    Any, AnyValue, Builder, Duplicates, ErrorKind, Index, KeyType, Layout, Options, Preload,
    Result, Source, ValueType,
};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

type Model = BTreeMap<Vec<u8>, AnyValue<'static>>;

const BLOCKS: u16 = 5;
const SEPARATORS: u16 = 18;

struct Random(TestRng);

impl Random {
    fn new(seed: u8) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::XorShift, &[seed + 1; 16]))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    /// Of few symbols, among them those that padding and carries could be confused with.
    fn string(&mut self, length: usize) -> Vec<u8> {
        (0..length).map(|_| [0, 1, b'a', 0xff][self.below(4)]).collect()
    }

    /// Each adds up to `growth` bytes to a part of the one before, so they share prefixes of all
    /// lengths, and many are prefixes of others.
    fn keys(&mut self, count: usize, growth: usize) -> BTreeSet<Vec<u8>> {
        let mut key = Vec::new();
        let mut next = || {
            let dropped = if self.below(50) == 0 { key.len() } else { growth };
            key.truncate(key.len().saturating_sub(self.below(dropped + 1)));
            let added = self.below(growth + 1);
            key.extend(self.string(added));
            key.clone()
        };
        (0..count).map(|_| next()).collect()
    }

    fn with_values(&mut self, keys: BTreeSet<Vec<u8>>, longest: usize) -> Model {
        let mut value = || {
            let length = self.below(longest + 1);
            AnyValue::Bytes(self.string(length).into())
        };
        keys.into_iter().map(|key| (key, value())).collect()
    }
}

fn set_of(keys: impl IntoIterator<Item = Vec<u8>>) -> Model {
    keys.into_iter().map(|key| (key, AnyValue::None)).collect()
}

fn build_as<'a>(
    key_type: KeyType,
    records: impl Iterator<Item = (&'a Vec<u8>, &'a AnyValue<'static>)>,
    options: Options,
) -> Vec<u8> {
    let mut records = records.peekable();
    let value_type = match records.peek() {
        Some((_, AnyValue::Bytes(_))) => ValueType::Bytes,
        Some((_, AnyValue::Uint(_))) => ValueType::Uint,
        _ => ValueType::None,
    };
    let directory = tempfile::tempdir().unwrap();
    let (path, options) = (directory.path().join("test.opi"), options.ordered(true));
    let mut builder =
        Builder::<Any, Any>::with_types(&path, key_type, value_type, options).unwrap();
    records.for_each(|(key, value)| builder.insert(key, value.clone()).unwrap());
    assert_eq!(builder.finish().unwrap().layout, Layout::Ordered);
    std::fs::read(path).unwrap()
}

fn build(model: &Model) -> Vec<u8> {
    build_as(KeyType::Bytes, model.iter(), Options::new().sorted(true))
}

fn open(file: &[u8]) -> Index<Any, Any, &[u8]> {
    Index::open(file).unwrap()
}

fn section(file: &[u8], kind: u16) -> Vec<u8> {
    forge::sections(file).into_iter().find(|section| section.kind == kind).unwrap().contents
}

/// Every `step`th key, and strings just below and above it.
fn probes(model: &Model, step: usize) -> Vec<Vec<u8>> {
    let mut probes = vec![vec![], vec![0], vec![0xff; 9]];
    for (number, key) in model.keys().step_by(step).enumerate() {
        let cut = |length: usize| key[..length].to_vec();
        let anywhere = number % (key.len() + 1);
        probes.extend([key.clone(), cut(key.len().saturating_sub(1)), cut(anywhere)]);
        probes.extend([[&key[..], &[0]].concat(), [&key[..anywhere], b"b"].concat()]);
    }
    probes
}

fn assert_agrees(index: &Index<Any, Any, impl Source>, model: &Model, probes: &[Vec<u8>]) {
    let record = |(key, value): (&Vec<u8>, &AnyValue<'static>)| (key.clone().into(), value.clone());
    let keys: Vec<_> = model.keys().collect();
    index.verify().unwrap();
    assert_eq!(index.len(), keys.len() as u64);
    assert!(index.iter().unwrap().map(Result::unwrap).eq(model.iter().map(record)));
    let mut lent = index.iter().unwrap();
    assert!(model.iter().all(|expected| lent.next_ref().unwrap().unwrap() == record(expected)));
    for (rank, expected) in (0..).zip(model.iter().map(Some).chain([None])) {
        assert!(index.select(rank).unwrap() == expected.map(record), "rank {rank}");
    }

    let (mut values, mut ids, mut floors) = (Vec::new(), Vec::new(), Vec::new());
    let asked: Vec<_> = probes.iter().map(Vec::as_slice).collect();
    index.get_many(&asked, |_, value| values.push(value)).unwrap();
    index.id_many(&asked, |_, id| ids.push(id)).unwrap();
    index.floor_many(&asked, |_, floor| floors.push(floor)).unwrap();
    for (number, probe) in probes.iter().enumerate() {
        let (value, rank) = (model.get(probe).cloned(), keys.partition_point(|&key| key < probe));
        let id = value.is_some().then_some(rank as u64);
        let floor = model.range(..=probe.clone()).next_back().map(record);
        assert!(index.get(probe).unwrap() == value && values[number] == value, "{probe:?}");
        assert!(index.floor(probe).unwrap() == floor && floors[number] == floor, "{probe:?}");
        assert_eq!([index.id(probe).unwrap(), ids[number]], [id; 2], "{probe:?}");
        assert_eq!(index.rank(probe).unwrap(), rank as u64, "{probe:?}");
        // These decode whole blocks, so a sample of the probes has to do.
        if number % (1 + probes.len() / 60) != 0 {
            continue;
        }
        let above = || model.range(probe.clone()..);
        assert!(index.ceiling(probe).unwrap() == above().next().map(record), "{probe:?}");
        let longest = model.iter().rfind(|(key, _)| probe.starts_with(key)).map(record);
        assert!(index.longest_prefix(probe).unwrap() == longest, "{probe:?}");
        let found = index.scan().prefix(probe).iter().unwrap().map(Result::unwrap);
        let expected = above().take_while(|(key, _)| key.starts_with(probe));
        assert!(found.take(200).eq(expected.take(200).map(record)), "{probe:?}");
        let other = &probes[(number + 17) % probes.len()];
        let found = index.scan().from(probe).to(other).reverse().iter().unwrap();
        let expected = model.range(probe.clone()..other.max(probe).clone()).rev();
        assert!(found.map(Result::unwrap).take(200).eq(expected.take(200).map(record)));
    }
}

fn check(model: &Model, step: usize) -> Vec<u8> {
    let file = build(model);
    assert_agrees(&open(&file), model, &probes(model, step));
    file
}

fn build_compressed(model: &Model) -> Vec<u8> {
    let file = build_as(KeyType::Bytes, model.iter(), Options::new().compress(true));
    assert!(open(&file).info().sections.iter().any(|section| section.name == "key tokens"));
    file
}

#[test]
fn every_small_count_of_keys_agrees_with_the_model() {
    let keys = Random::new(0).keys(200, 3);
    for count in (0..=66).chain([95, 96, 97]) {
        check(&set_of(keys.iter().take(count).cloned()), 1);
    }
}

#[test]
fn keys_and_values_of_every_shape_agree_with_the_model() {
    // Lengths that take columns of each width, in directories of up to three levels.
    let shapes = [(5000, 2, 0), (4000, 9, 12), (2000, 40, 200), (500, 700, 3), (2600, 5, 4000)];
    for (seed, (count, growth, longest)) in (0..).zip(shapes) {
        let mut random = Random::new(seed);
        let keys = random.keys(count, growth);
        let file = check(&random.with_values(keys, longest), 1);
        assert!(longest < 4000 || forge::get(&file, forge::PARAMETERS[0].clone()) > 32 * 32);
    }
}

#[test]
fn compressed_keys_agree_with_the_model() {
    // Values that are pooled, and values that are tokens.
    for (seed, longest) in [(7, 2), (8, 30)] {
        let mut random = Random::new(seed);
        let mut keys = random.keys(3000, 20);
        // Stored verbatim, this takes a byte more than any key does, and follows the empty key.
        keys.retain(|key| key.first() != Some(&0));
        let noise = (1..oneprobe::MAX_KEY_BYTES).map(|_| random.below(256) as u8);
        keys.extend([vec![], [0].into_iter().chain(noise).collect()]);
        let model = random.with_values(keys, longest);
        assert_agrees(&open(&build_compressed(&model)), &model, &probes(&model, 3));
    }
}

#[test]
fn numbers_of_every_width_survive_a_build_in_one_pass() {
    let mut random = Random::new(1);
    let number = |(rank, key): (usize, Vec<u8>), random: &mut Random| {
        let offset = random.0.next_u64().unbounded_shr((rank / 32 % 65) as u32);
        (key, AnyValue::Uint(if rank / 100 % 2 == 0 { offset } else { !offset }))
    };
    let keys = random.keys(3000, 6).into_iter().enumerate();
    check(&keys.map(|key| number(key, &mut random)).collect(), 7);
}

#[test]
fn large_values_lie_among_values_as_long_as_a_reference() {
    let value = |rank: u8| vec![rank; [16, 0, 32 << 10, 40_000, 16][usize::from(rank) % 5]];
    check(&(0..70).map(|rank| (vec![rank], AnyValue::Bytes(value(rank).into()))).collect(), 1);
}

#[test]
fn keys_that_differ_only_in_trailing_zeros_are_distinct() {
    let padded =
        |start: &'static [u8]| (0..1200).map(move |zeros| [start, &vec![0; zeros]].concat());
    check(&set_of(padded(b"").chain(padded(b"a"))), 3);
}

#[test]
fn longest_keys_lie_beside_the_empty_one() {
    let long = |fill: u8, last: u8| [vec![fill; oneprobe::MAX_KEY_BYTES - 1], vec![last]].concat();
    check(&set_of([vec![], long(0, 0), long(0, 1), vec![1], long(1, 0), long(0xff, 0xff)]), 1);
}

#[test]
fn long_shared_prefixes_stay_out_of_the_directory() {
    // One prefix for all, then groups that are each a little longer than a page.
    for (groups, count, prefix_bytes) in [(1, 3000u16, 60_000), (60, 200, 1500)] {
        let key = |group, number: u16| [vec![group; prefix_bytes], number.to_be_bytes().into()];
        let keys = (0..groups).flat_map(|group| (0..count).map(move |number| key(group, number)));
        let model = Random::new(2).with_values(keys.map(|key| key.concat()).collect(), 30);
        let file = check(&model, 200);
        assert!(file.len() < model.len() * prefix_bytes / 15);
        assert!(section(&file, SEPARATORS).len() <= file.len() / 50);
    }
}

#[test]
fn wide_digests_are_kept_in_order() {
    let mut random = Random::new(3);
    let model = set_of((0..2000).map(|_| random.string(20)));
    let file = build_as(KeyType::Digest(20), model.iter().rev(), Options::new());
    let probes: Vec<_> = model.keys().flat_map(|key| [key.clone(), random.string(20)]).collect();
    assert_agrees(&open(&file), &model, &probes);
}

#[test]
fn input_order_and_memory_do_not_change_the_file() {
    let mut random = Random::new(4);
    let keys = (0..40_000).map(|_| [&b"usr/share/"[..], &random.string(12)].concat()).collect();
    let model = random.with_values(keys, 40);
    let mut records: Vec<_> = model.iter().collect();
    records.sort_by_cached_key(|_| random.below(1 << 30));
    let options = Options::new().memory(1 << 20).duplicates(Duplicates::Last);
    assert!(build_as(KeyType::Bytes, records.into_iter(), options) == build(&model));
}

#[test]
fn block_is_as_the_specification_shows() {
    let file = build(&set_of(["car", "card", "cat"].map(Vec::from)));
    let index = [&[0; 10][..], &[15, 0, 0], &[0, 0]].concat();
    assert_eq!(section(&file, BLOCKS), [&index[..], &[1, 0x30, 2, 5, 2, 0], b"cardt"].concat());
    assert_eq!((forge::get(&file, forge::LAYOUT), forge::get(&file, forge::HASH)), (3, 4));
}

/// A source that is not in memory, and counts its reads and their bytes.
struct Counted<'a>(&'a [u8], &'a [AtomicUsize; 2]);

impl Source for Counted<'_> {
    fn size(&self) -> u64 {
        self.0.len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.1[0].fetch_add(1, Relaxed);
        self.1[1].fetch_add(buffer.len(), Relaxed);
        buffer.copy_from_slice(&self.0[offset as usize..][..buffer.len()]);
        Ok(())
    }
}

#[test]
fn lookup_takes_one_read_of_two_pages_and_in_memory_no_allocation() {
    let mut random = Random::new(5);
    let keys = random.keys(8000, 6);
    let model = random.with_values(keys, 50);
    let (file, probes, counts) = (build(&model), probes(&model, 9), Default::default());
    let index = Index::<Any, Any, _>::open(Counted(&file, &counts)).unwrap();
    assert_agrees(&index, &model, &probes);
    index.preload(Preload::Resident).unwrap();
    for probe in &probes {
        counts.iter().for_each(|count| count.store(0, Relaxed));
        index.get(probe).unwrap();
        assert!(counts[0].load(Relaxed) <= 1 && counts[1].load(Relaxed) <= 2 * forge::PAGE);
    }

    let (index, asked) = (open(&file), probes.iter().map(Vec::as_slice).collect::<Vec<_>>());
    let ((), usage) = allocations::measure(|| {
        asked.iter().for_each(|key| drop((index.get(key).unwrap(), index.rank(key).unwrap())));
        index.get_many(&asked, |_, _| {}).unwrap();
    });
    assert_eq!(usage.allocations, 0);
}

/// Asks everything of a forged file. If it verifies, it must agree with its own scan.
fn interrogate(file: &[u8], probes: &[Vec<u8>]) -> bool {
    let Ok(index) = Index::<Any, Any, _>::open(file) else { return false };
    let ((), usage) = allocations::measure(|| {
        for (number, key) in (0..).zip(probes) {
            drop((index.get(key), index.floor(key), index.select(number * 7)));
        }
        index.iter().unwrap().for_each(drop);
    });
    assert!(usage.peak < 4 << 20);
    if let Err(error) = index.verify() {
        assert!(matches!(error.kind(), ErrorKind::Damaged { .. }), "{error:?}");
        return false;
    }
    let keys: Vec<_> = index.keys().unwrap().map(Result::unwrap).collect();
    for probe in probes {
        let end = keys.partition_point(|key| **key <= **probe);
        assert_eq!(index.floor(probe).unwrap().map(|(key, _)| key).as_ref(), keys[..end].last());
    }
    true
}

#[test]
fn forged_files_are_refused_or_consistent() {
    let mut random = Random::new(6);
    let keys = random.keys(110, 12);
    let runs = random.with_values(keys.clone(), 2);
    let blocks =
        keys.iter().take(34).map(|key| (key.clone(), AnyValue::Bytes(vec![0; 2100].into())));
    let blocks: Model = blocks.collect();
    let files = [
        (build(&runs), &runs, BLOCKS),
        (build_compressed(&runs), &runs, BLOCKS),
        (build(&blocks), &blocks, SEPARATORS),
    ];
    for (file, model, kind) in files {
        let (probes, mut refused) = (probes(model, 3), 0);
        let row = forge::sections(&file).iter().position(|section| section.kind == kind).unwrap();
        let start = forge::get(&file, forge::row(row).offset) as usize;
        let length = section(&file, kind).len();
        for offset in start..start + length {
            let change = [1 << random.below(8), 0xff][random.below(2)];
            let changed = (offset..offset + 1, u64::from(file[offset]) ^ change);
            refused += usize::from(!interrogate(&forge::with(&file, &[changed]), &probes));
        }
        assert!(refused > length / 8, "{refused} of {length}");
    }
}

#[test]
fn block_that_decodes_to_too_much_is_refused() {
    // One run of a key and 31 that each add a byte to the last, which nothing else is wrong with.
    let forged = |length: u16| {
        let shared = (0..32).map(|index| if index == 0 { 0 } else { length + index - 1 });
        let lengths = (0..32).map(|index| if index == 0 { length } else { 1 });
        let mut block = [&[0; 10][..], &[15, 0, 0], &[0, 0]].concat();
        block.extend([3].into_iter().chain(shared.flat_map(u16::to_le_bytes)));
        block.extend([3].into_iter().chain(lengths.flat_map(u16::to_le_bytes)));
        block.extend(vec![b'a'; usize::from(length) + 31]);
        forge::rearranged(&build(&set_of((0..32).map(|key| vec![key]))), 0, |sections| {
            forge::set(&mut sections[1].contents, 16..24, block.len() as u64);
            sections[0].contents = block;
        })
    };
    // The 32 keys add up to 32 times the first's length, and 496.
    open(&forged(32_752)).verify().unwrap();
    let error = open(&forged(32_753)).iter().unwrap().next().unwrap().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Damaged { .. }), "{error:?}");
}
