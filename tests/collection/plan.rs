//! Shards and layers that are written apart, and then published.

use std::fs;
use std::path::Path;

use oneprobe::collection::{self, MANIFEST_NAME, Part, Plan, ShardedBuilder, Staged};
use oneprobe::{Any, Bytes, Collection, Duplicates, ErrorKind, KeyType, Options, ValueType};

use crate::{assert_fails, build, contents, folder, open};

fn write_part(plan: &Plan, folder: &Path, shard: usize, keys: impl Iterator<Item = u64>) -> Part {
    let mut part = plan.start_part::<u64, u64>(folder, shard).unwrap();
    keys.filter(|&key| plan.shard_of::<u64>(key).unwrap() == shard)
        .for_each(|key| part.insert(key, key).unwrap());
    Part::from_bytes(&part.finish().unwrap().to_bytes()).unwrap()
}

fn plan(shards: usize) -> Plan {
    Plan::new(KeyType::U64, ValueType::Uint, shards, Options::new()).unwrap()
}

#[test]
fn a_shard_written_alone_has_the_bytes_of_a_sharded_build() {
    let value = |key: u64| format!("value {}", key % 700).repeat(key as usize % 4).into_bytes();
    let boundaries = [10_000u64, 20_000].map(|key| key.to_be_bytes().to_vec());
    for (options, is_ordered) in [
        (Options::new().metadata("from", "a test"), false),
        (Options::new().duplicates(Duplicates::Last).compress(true).filter_bits(8).seed(3), false),
        (Options::new().ordered(true), true),
    ] {
        let (whole, apart) = (folder(), folder());
        // This one spills, and has its keys in another order.
        let mut builder =
            ShardedBuilder::<u64, Bytes>::create(&whole, 3, options.clone().memory(1 << 20))
                .unwrap();
        (0..30_000).rev().for_each(|key| builder.insert(key, &value(key)).unwrap());
        let files = builder.finish().unwrap().files;
        let plan = match is_ordered {
            true => {
                Plan::with_boundaries(KeyType::U64, ValueType::Bytes, boundaries.to_vec(), options)
            }
            false => Plan::new(KeyType::U64, ValueType::Bytes, 3, options),
        };
        let plan = plan.unwrap();
        for (shard, name) in files.iter().enumerate() {
            let mut part = plan.start_part::<u64, Bytes>(&apart, shard).unwrap();
            let keys = (0..30_000).filter(|&key| plan.shard_of::<u64>(key).unwrap() == shard);
            keys.for_each(|key| part.insert(key, &value(key)).unwrap());
            let written = fs::read(apart.path().join(part.finish().unwrap().file_name())).unwrap();
            assert!(written == fs::read(whole.path().join(name)).unwrap(), "{name}");
        }
    }
}

#[test]
fn only_one_whole_part_for_each_shard_is_published() {
    let (directory, plan) = (build(1, 0..1), plan(2));
    let folder = directory.path();
    let [first, retry, second] = [0, 0, 1].map(|shard| write_part(&plan, folder, shard, 0..50));
    let stranger = write_part(&self::plan(3), folder, 1, 0..50);
    for parts in
        [vec![first.clone()], vec![first.clone(), retry.clone()], vec![first.clone(), stranger]]
    {
        assert_fails!(plan.publish(folder, &parts), ErrorKind::InvalidOptions { .. });
    }
    fs::remove_file(folder.join(first.file_name())).unwrap();
    assert_fails!(plan.publish(folder, &[first, second.clone()]), ErrorKind::Io { .. });
    assert_eq!(open(folder).len().unwrap(), 1);
    plan.publish(folder, &[second, retry]).unwrap();
    assert!(contents(&open(folder)).into_iter().eq((0..50).map(|key| (key, key))));

    let foreign = (0..).find(|&key| plan.shard_of::<u64>(key).unwrap() == 1).unwrap();
    let inserted = plan.start_part::<u64, u64>(folder, 0).unwrap().insert(foreign, 0);
    assert_fails!(inserted, ErrorKind::InvalidOptions { .. });
}

#[test]
fn staged_files_make_the_next_version_and_a_rollback_undoes_it() {
    let directory = folder();
    let folder = directory.path();
    let put = |Staged { files, manifest, .. }| {
        files.iter().for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
        fs::write(folder.join(MANIFEST_NAME), &manifest).unwrap();
        manifest
    };
    let base = [0, 1].map(|shard| write_part(&plan(2), folder, shard, 0..10));
    let manifest = put(plan(2).stage(None, &base).unwrap());
    let update = Plan::for_update(&manifest, Options::new()).unwrap();
    let layers = [5..15, 15..20].map(|keys| write_part(&update, folder, 0, keys));
    put(update.stage(Some(&manifest), &layers).unwrap());
    assert_eq!((open(folder).info().layers, open(folder).len().unwrap()), (3, 20));

    let info = update.publish(folder, &[write_part(&update, folder, 0, 20..30)]).unwrap();
    assert_eq!((info.layers, open(folder).len().unwrap()), (2, 30));
    (0..2).for_each(|_| drop(collection::rollback(folder).unwrap()));
    assert_eq!(open(folder).len().unwrap(), 10);
}

#[test]
fn keys_go_to_the_shards_that_the_spec_gives() {
    let plan = |keys| Plan::new(keys, ValueType::None, 1000, Options::new().seed(5)).unwrap();
    let shards = [
        plan(KeyType::U64).shard_of::<u64>(1).unwrap(),
        plan(KeyType::U32).shard_of::<u32>(u32::MAX).unwrap(),
        plan(KeyType::Bytes).shard_of::<Bytes>(b"key").unwrap(),
    ];
    assert_eq!(shards, [81, 461, 732]);
}

#[test]
fn a_key_of_another_type_has_no_shard_and_other_bytes_are_no_part() {
    assert_fails!(plan(4).shard_of::<u32>(1), ErrorKind::WrongType { .. });
    assert_fails!(plan(4).shard_of::<Any>(&[0; 4]), ErrorKind::KeyWidth { got: 4, .. });
    assert_fails!(Part::from_bytes(b"part"), ErrorKind::InvalidOptions { .. });
}

#[test]
fn patterned_keys_and_the_keys_of_one_shard_spread_evenly() {
    let of_one_shard =
        (0..).filter(|&key| plan(4).shard_of::<u64>(key).unwrap() == 0).take(8000).collect();
    let multiples = |step: u64| Vec::from_iter((0..8000).map(|key| key * step));
    for keys in [multiples(1), multiples(100), multiples(1 << 40), of_one_shard] {
        let (plan, mut counts) = (plan(8), [0; 8]);
        keys.iter().for_each(|&key| counts[plan.shard_of::<u64>(key).unwrap()] += 1);
        assert!(counts.iter().all(|count| (850..1150).contains(count)), "{counts:?}");
    }
}

#[test]
fn a_single_file_opens_as_one_shard_and_refreshes_when_it_is_replaced() {
    let (one, other) = (build(1, 0..10), build(1, 0..20));
    let [path, other] =
        [&one, &other].map(|folder| folder.path().join(&open(folder).info().files[0]));
    let file = Collection::<u64, u64>::open_path(&path).unwrap();
    assert!(file.as_index().is_some() && open(&one).as_index().is_none());
    assert!(file.refresh().unwrap().is_none());
    fs::rename(other, &path).unwrap();
    assert_eq!(
        (contents(&file).len(), contents(&file.refresh().unwrap().unwrap()).len()),
        (10, 20)
    );
}
