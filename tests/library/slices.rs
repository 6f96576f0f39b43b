//! Keys taken from another index, which under its seed cover only part of the hashes.

use oneprobe::{Duplicates, KeyType, Merge, Options, ValueType};

use crate::support::kinds::{Form, KINDS, Kind, RECORDS, TABLE};
use crate::support::random::Random;
use crate::support::{Record, bytes_value, open};

/// The keys of a file, in its order.
fn dump(file: &[u8]) -> Vec<Vec<u8>> {
    let index = open(file).unwrap();
    let mut keys: Vec<_> = index.iter().unwrap().map(|record| record.unwrap().0.to_vec()).collect();
    keys.dedup();
    keys
}

fn seed_of(file: &[u8]) -> u64 {
    open(file).unwrap().info().seed
}

/// Compares a file of `records` with one under a seed that has nothing to do with them.
#[track_caller]
fn assert_well_spread(kind: Kind, file: &[u8], records: &[Record]) {
    let reference = kind.build(records, Options::new().seed(0x9876_5432_10fe_dcba)).unwrap();
    let what = format!("{} of {} records", kind.name(), records.len());
    assert!(file.len() <= reference.len() * 21 / 20 + 256, "{what}");
    let [blocks, usual] = [file, &reference]
        .map(|file| open(file).unwrap().block_sizes().unwrap().map_or(0, |sizes| sizes.blocks));
    assert!(blocks + 16 >= usual * 9 / 10, "{what}: {blocks} blocks, not {usual}");
}

#[test]
fn a_slice_of_a_dump_builds_for_every_hashed_kind() {
    for &kind in KINDS
        .iter()
        .filter(|kind| matches!(kind.form, Form::Plain | Form::Scheme(oneprobe::Scheme::Direct)))
    {
        let file = kind.sample(4000).0;
        assert_eq!(seed_of(&file), 0, "{kind:?}");
        let keys = dump(&file);
        for slice in [0..1, 0..7, 0..20, 0..200, 1000..2000, 2000..4000, 3950..4000] {
            let records = kind.records_of(keys[slice].to_vec(), 1);
            assert_well_spread(kind, &kind.round_trip(&records, Options::new()), &records);
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn slices_samples_and_unions_of_large_dumps_build() {
    let filter = Kind { form: Form::Approximate(8), ..TABLE };
    for (source, kind) in
        [(RECORDS, RECORDS.with(Duplicates::Last)), (TABLE, TABLE), (TABLE, filter)]
    {
        let [keys, others] = [80_000, 30_000].map(|count| dump(&source.sample(count).0));
        let sample = keys[..40_000].iter().step_by(7).cloned().collect();
        let mut union = [&keys[50_000..53_000], &others[..]].concat();
        union.sort();
        union.dedup();
        for keys in [keys[..20_000].to_vec(), keys[2000..].to_vec(), sample, union] {
            let records = kind.records_of(keys, 1);
            let file = kind.build(&records, Options::new()).unwrap();
            assert_eq!(open(&file).unwrap().len(), records.len() as u64);
            assert_well_spread(kind, &file, &records);
        }
    }
}

#[test]
fn slices_of_slices_build() {
    for kind in [RECORDS, TABLE] {
        let mut file = kind.sample(20_000).0;
        for _ in 0..6 {
            let keys = dump(&file);
            let records = kind.records_of(keys[..keys.len() / 2].to_vec(), 1);
            file = kind.build(&records, Options::new()).unwrap();
            assert_well_spread(kind, &file, &records);
        }
    }
}

#[test]
fn the_new_seed_is_the_same_for_any_order_budget_and_threads() {
    for kind in [RECORDS, TABLE] {
        let mut records = kind.records_of(dump(&kind.sample(60_000).0).split_off(30_000), 1);
        if kind == RECORDS {
            records.iter_mut().step_by(3000).for_each(|record| record.1 = bytes_value([1; 70_000]));
        }
        let file = kind.round_trip(&records, Options::new());
        assert_ne!(seed_of(&file), 0);
        for threads in [1, 2] {
            Random(threads).shuffle(&mut records);
            let options = Options::new().memory(1 << 20).threads(threads as usize);
            assert!(kind.build(&records, options).unwrap() == file, "{kind:?}");
        }
    }
}

#[test]
fn a_seed_that_is_named_stays() {
    let keys = dump(&RECORDS.sample(4000).0);
    let records = RECORDS.records_of(keys[..1000].to_vec(), 1);
    assert_eq!(seed_of(&RECORDS.round_trip(&records, Options::new().seed(0))), 0);
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn a_merge_removes_a_slice_of_its_input() {
    for kind in [RECORDS, TABLE, Kind::new(KeyType::U32, ValueType::None, Form::Plain)] {
        let (file, model) = kind.sample(70_000);
        let (keys, set) = (dump(&file), Kind::new(kind.keys, ValueType::None, Form::Plain));
        for slice in [0..500, 0..35_000, 200..70_000] {
            let gone = set.records_of(keys[slice].to_vec(), 1);
            let mut left = model.clone();
            gone.iter().for_each(|(key, _)| drop(left.0.remove(key)));
            let (input, gone) = (open(&file).unwrap(), set.build(&gone, Options::new()).unwrap());
            let (gone, mut merged) = (open(gone).unwrap(), Vec::new());
            let merge = Merge::new().input(&input).remove(&gone);
            merge.finish_into(&mut merged, Options::new()).unwrap();
            let records: Vec<_> =
                left.records().map(|(key, value)| (key.to_vec(), value.clone())).collect();
            assert_well_spread(kind, &merged, &records);
            left.check(merged);
        }
    }
}
