//! What does not compose, and what is past a limit.

use std::fs;

use oneprobe::collection::{self, MANIFEST_NAME, MAX_SHARDS, OpenOptions, ShardedBuilder, Update};
use oneprobe::{Bytes, Collection, Duplicates, ErrorKind, Options};

use crate::{assert_fails, build, folder, names, open, update};

#[test]
fn a_build_that_is_refused_or_dropped_leaves_no_folder() {
    let parent = folder();
    let path = parent.path().join("new");
    let create = |shards, options| ShardedBuilder::<u64, u64>::create(&path, shards, options);
    for options in
        [Options::new().ranges(true), Options::new().uniform(9), Options::new().memory(9)]
    {
        assert_fails!(create(2, options), ErrorKind::InvalidOptions { .. });
    }
    assert_fails!(create(0, Options::new()), ErrorKind::InvalidOptions { .. });
    assert_fails!(create(MAX_SHARDS + 1, Options::new()), ErrorKind::TooLarge { .. });
    drop(create(MAX_SHARDS, Options::new()).unwrap());

    let mut builder = create(7, Options::new()).unwrap();
    (0..100).chain([42]).for_each(|key| builder.insert(key, 0).unwrap());
    assert_fails!(builder.finish(), ErrorKind::DuplicateKey { first: 42, second: 100, .. });
    assert!(names(&parent).is_empty());
}

#[test]
fn a_build_leaves_a_stranger_under_the_name_of_the_manifest() {
    let folder = folder();
    fs::write(folder.path().join(MANIFEST_NAME), "mine").unwrap();
    let builder = ShardedBuilder::<u64, u64>::create(&folder, 1, Options::new());
    assert_fails!(builder, ErrorKind::NotAnIndex { .. });
}

#[test]
fn an_approximate_collection_answers_but_takes_no_update() {
    let folder = folder();
    let mut builder =
        ShardedBuilder::<Bytes, u8>::create(&folder, 3, Options::new().fingerprint_bits(16))
            .unwrap();
    builder.insert(b"key", 7).and(builder.finish()).unwrap();
    assert_fails!(Collection::<Bytes, u8>::open_path(&folder), ErrorKind::Approximate);
    let collection = OpenOptions::new().approximate(true).open_path::<Bytes, u8>(&folder).unwrap();
    collection.verify().unwrap();
    assert_eq!(collection.get(b"key").unwrap(), Some(7));
    assert_fails!(collection.iter(), ErrorKind::Approximate);
    assert_fails!(
        Update::<Bytes, u8>::create(&folder, Options::new()),
        ErrorKind::Unsupported { .. }
    );
}

#[test]
fn an_update_must_suit_the_collection() {
    let folder = build(1, 0..10);
    for options in [
        Options::new().seed(1),
        Options::new().compress(true),
        Options::new().duplicates(Duplicates::All),
    ] {
        assert_fails!(
            Update::<u64, u64>::create(&folder, options),
            ErrorKind::InvalidOptions { .. }
        );
    }
    assert_fails!(Update::<u32, u64>::create(&folder, Options::new()), ErrorKind::WrongType { .. });
    let file = folder.path().join(&open(&folder).info().files[0]);
    assert_fails!(Update::<u64, u64>::create(file, Options::new()), ErrorKind::Unsupported { .. });

    let running = Update::<u64, u64>::create(&folder, Options::new()).unwrap();
    ShardedBuilder::<Bytes, u64>::create(&folder, 1, Options::new()).unwrap().finish().unwrap();
    assert_fails!(running.finish(), ErrorKind::Unsupported { .. });
}

#[test]
fn a_value_too_wide_for_a_reader_is_refused_when_it_refreshes() {
    let folder = build(1, 0..10);
    let narrow = Collection::<u64, u8>::open_path(&folder).unwrap();
    update(&folder, 0..1, 256);
    assert_fails!(narrow.refresh(), ErrorKind::WrongType { .. });
}

#[test]
fn a_folder_that_is_no_collection_is_left_as_it_was() {
    let folder = folder();
    assert_fails!(collection::compact(&folder, 0, Options::new()), ErrorKind::Io { .. });
    assert_fails!(collection::rollback(&folder), ErrorKind::Io { .. });
    assert!(names(&folder).is_empty());
}
