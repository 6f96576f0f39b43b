//! The direct scheme, through the public API and against a `BTreeMap`.

use std::collections::BTreeMap;
use std::fs;

use oneprobe::{
    Any, AnyValue, Builder, ErrorKind, Index, KeyType, Options, Positioned, Result, Scheme, Source,
    ValueType,
};

type Model = BTreeMap<Vec<u8>, u64>;

/// Where the header has the window.
const WINDOW: usize = 72;

/// Numbers with no pattern: the xorshift generator's sequence.
fn scattered(seed: u64) -> impl Iterator<Item = u64> {
    let step = |&x: &u64| {
        let x = x ^ x << 13;
        let x = x ^ x >> 7;
        Some(x ^ x << 17)
    };
    std::iter::successors(Some(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1), step)
}

fn random_keys(width: usize, seed: u64) -> impl Iterator<Item = Vec<u8>> {
    let mut bytes = scattered(seed).flat_map(u64::to_le_bytes);
    std::iter::repeat_with(move || bytes.by_ref().take(width).collect())
}

fn model_of(keys: impl Iterator<Item = Vec<u8>>, value_bits: u32) -> Model {
    keys.zip(scattered(7).map(|word| word.unbounded_shr(64 - value_bits))).collect()
}

/// The u64 key that has this hash under the default seed.
fn key_with_hash(hash: u64) -> Vec<u8> {
    const MULTIPLIER: u64 = 0xc4ce_b9fe_1a85_ec53;
    let newton =
        |guess: u64, _| guess.wrapping_mul(2u64.wrapping_sub(MULTIPLIER.wrapping_mul(guess)));
    let undo = |word: u64| word.wrapping_mul((0..6).fold(MULTIPLIER, newton));
    let fold = |word: u64| word ^ word >> 32;
    undo(fold(undo(fold(undo(hash))))).to_be_bytes().to_vec()
}

fn build(width: usize, model: &Model, options: Options) -> Result<Vec<u8>> {
    let directory = tempfile::tempdir().unwrap();
    let (path, options) = (directory.path().join("test.opi"), options.scheme(Scheme::Direct));
    let keys = KeyType::Digest(width as u8);
    let mut builder = Builder::<Any, Any>::with_types(&path, keys, ValueType::Uint, options)?;
    model.iter().try_for_each(|(key, &value)| builder.insert(key, AnyValue::Uint(value)))?;
    builder.finish().map(|_| fs::read(path).unwrap())
}

/// Asks for the model's keys and `others`: singly, in a batch and by a scan.
fn check(source: impl Source, model: &Model, others: &[Vec<u8>]) {
    let index = Index::<Any, u64, _>::open(source).unwrap();
    let keys: Vec<_> = model.keys().chain(others).map(Vec::as_slice).collect();
    for &key in &keys {
        assert_eq!(index.get(key).unwrap(), model.get(key).copied(), "{key:?}");
        assert_eq!(index.contains_key(key).unwrap(), model.contains_key(key), "{key:?}");
    }
    let mut batched = Vec::new();
    index.get_many(&keys, |_, value| batched.push(value)).unwrap();
    assert!(keys.iter().map(|&key| model.get(key).copied()).eq(batched));
    let scanned = index.iter().unwrap().map(Result::unwrap).map(|(key, value)| (key.into(), value));
    assert!(scanned.collect::<Model>() == *model);
    index.verify().unwrap();
}

fn check_in_memory_and_on_disk(file: &[u8], model: &Model, others: &[Vec<u8>]) {
    check(file, model, others);
    let copy = tempfile::NamedTempFile::new().unwrap();
    fs::write(&copy, file).unwrap();
    check(Positioned::open(&copy).unwrap(), model, others);
}

#[test]
fn keys_and_values_of_every_width_are_found() {
    for width in 1..=32 {
        let others: Vec<_> = random_keys(width, 2).take(100).collect();
        for value_bits in [0, 1, 16, 17, 32, 40, 47, 56, 64] {
            let model = model_of(random_keys(width, 1).take(250), value_bits);
            check(&build(width, &model, Options::new()).unwrap()[..], &model, &others);
        }
    }
}

#[test]
fn every_key_of_a_narrow_type_is_told_apart_at_any_density() {
    for width in [1, 2] {
        let all: Vec<_> =
            (0..1u32 << (8 * width)).map(|key| key.to_le_bytes()[..width].to_vec()).collect();
        for step in [1, 2, 300] {
            let model = model_of(all.iter().step_by(step).cloned(), 8);
            check(&build(width, &model, Options::new()).unwrap()[..], &model, &all);
        }
    }
}

#[test]
fn a_vacant_cell_matches_no_key() {
    // Such a table has three homes, and a vacant cell has the least hash of the next.
    let edges = (0..=3).map(|home: u128| (home << 64).div_ceil(3) as u64);
    let near = edges.flat_map(|edge| [edge.wrapping_sub(1), edge, edge + 1]);
    let others: Vec<_> = near.map(key_with_hash).collect();
    for key in &others {
        let model = Model::from([(key.clone(), 1)]);
        // Metadata leaves enough bytes after the buckets for the fast path.
        let file = build(8, &model, Options::new().metadata("padding", " ".repeat(300))).unwrap();
        check_in_memory_and_on_disk(&file, &model, &others);
    }
}

#[test]
fn keys_that_share_a_tag_are_told_apart() {
    let sharing = |number: u64| key_with_hash(1 << 63 | number << 16 | 0xabcd);
    let model = model_of((0..7).map(sharing).chain(random_keys(8, 3).take(200)), 32);
    let others: Vec<_> = (7..20).map(sharing).collect();
    check_in_memory_and_on_disk(&build(8, &model, Options::new()).unwrap(), &model, &others);
}

#[test]
fn wide_keys_with_one_hash_are_found_across_several_buckets() {
    let twin = |tail: Vec<u8>| {
        let head = u64::from_be_bytes(key_with_hash(1 << 63).try_into().unwrap());
        [&(head ^ xxhash_rust::xxh3::xxh3_128(&tail) as u64).to_be_bytes()[..], &tail].concat()
    };
    let twins: Vec<_> = random_keys(4, 5).take(60).map(twin).collect();
    let model = model_of(twins[..50].iter().cloned().chain(random_keys(12, 6).take(100)), 32);
    let file = build(12, &model, Options::new()).unwrap();
    assert!(file[WINDOW] > 6, "the keys missed their aim");
    check_in_memory_and_on_disk(&file, &model, &twins);
}

#[test]
fn a_crowd_fills_the_window_and_one_key_more_needs_another_seed() {
    // With 32-bit values these buckets have five cells.
    for first in [0, 1 << 63, u64::MAX - 1000] {
        let crowd = |count| model_of((0..count).map(|step| key_with_hash(first + 2 * step)), 32);
        let others: Vec<_> = (0..90).map(|step| key_with_hash(first + 2 * step + 1)).collect();
        let file = build(8, &crowd(80), Options::new().seed(0)).unwrap();
        assert_eq!(file[WINDOW], 16);
        check_in_memory_and_on_disk(&file, &crowd(80), &others);

        let refusal = build(8, &crowd(81), Options::new().seed(0)).unwrap_err();
        assert!(matches!(refusal.kind(), ErrorKind::Crowded { .. }), "{refusal}");
        check(
            &build(8, &crowd(81), Options::new().seed(1 << 40)).unwrap()[..],
            &crowd(81),
            &others,
        );
    }
}

#[test]
fn ids_and_fingerprints_are_refused_by_name() {
    let model = model_of(random_keys(8, 4).take(10), 8);
    let index = Index::<Any, u64, _>::open(build(8, &model, Options::new()).unwrap()).unwrap();
    for refusal in [index.id(&[0; 8]).map(drop), index.id_many(&[&[0; 8]], |_, _| {})] {
        let refusal = refusal.unwrap_err();
        assert!(matches!(refusal.kind(), ErrorKind::Unsupported { .. }));
        assert!(refusal.to_string().contains("direct"), "{refusal}");
    }
    for options in [Options::new().fingerprint_bits(8), Options::new().ordered(true)] {
        let refusal = build(8, &model, options).unwrap_err();
        assert!(matches!(refusal.kind(), ErrorKind::InvalidOptions { .. }));
        assert!(refusal.to_string().contains("direct"), "{refusal}");
    }
}
