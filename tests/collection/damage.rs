//! Manifests and files that are damaged, forged, missing or swapped.

use std::fs;
use std::path::Path;

use oneprobe::collection::{self, MANIFEST_NAME, ShardedBuilder, Update};
use oneprobe::{Any, Collection, ErrorKind, Options, Result};

use crate::{assert_fails, build, folder, open, update};

/// Where the entries start, and the length of each.
const HEADER_BYTES: usize = 68;
const ENTRY_BYTES: usize = 33;

/// Changes the manifest, and makes its checksum right again.
fn forge(folder: &Path, original: &[u8], change: impl FnOnce(&mut [u8])) {
    let mut bytes = original.to_vec();
    change(&mut bytes);
    let checksum = crc32fast::hash(&bytes[12..]);
    bytes[8..12].copy_from_slice(&checksum.to_le_bytes());
    fs::write(folder.join(MANIFEST_NAME), bytes).unwrap();
}

fn manifest(folder: impl AsRef<Path>) -> Vec<u8> {
    fs::read(folder.as_ref().join(MANIFEST_NAME)).unwrap()
}

#[test]
fn every_flip_and_cut_of_the_manifest_is_an_error() {
    let folder = build(2, 0..10);
    update(&folder, 0..1, 1);
    let (path, original) = (folder.path().join(MANIFEST_NAME), manifest(&folder));
    let open = |bytes: &[u8]| {
        fs::write(&path, bytes).unwrap();
        Collection::<u64, u64>::open_path(&folder)
    };
    for at in 0..original.len() {
        let mut flipped = original.clone();
        flipped[at] ^= 1;
        match at {
            0..8 => assert_fails!(open(&flipped), ErrorKind::NotAnIndex { .. }),
            14..18 => assert_fails!(
                open(&flipped),
                ErrorKind::Damaged { .. } | ErrorKind::Truncated { .. }
            ),
            _ => assert_fails!(open(&flipped), ErrorKind::Damaged { .. }),
        }
        assert_fails!(open(&original[..at.max(1)]), ErrorKind::Truncated { .. });
    }
}

#[test]
fn a_manifest_that_verifies_under_a_forged_checksum_gives_the_right_answers() {
    let folder = folder();
    let mut builder =
        ShardedBuilder::<u64, u64>::create(&folder, 3, Options::new().ordered(true)).unwrap();
    (0..30).for_each(|key| builder.insert(key, 0).unwrap());
    builder.finish().unwrap();
    let mut update = Update::<u64, u64>::create(&folder, Options::new()).unwrap();
    update.insert(40, 0).and(update.remove(3)).and(update.finish()).unwrap();
    let original = manifest(&folder);
    let count = || -> Result<usize> {
        let collection = Collection::<Any, Any>::open_path(&folder)?;
        let listed = collection.iter().map(|records| records.flatten().count());
        let found =
            (0..50u64).filter(|key| matches!(collection.get(&key.to_be_bytes()), Ok(Some(_))));
        let found = found.count();
        collection.verify()?;
        assert_eq!((listed?, collection.len()?), (found, found as u64));
        Ok(found)
    };
    let mut refused = 0;
    for (at, mask) in (12..original.len()).flat_map(|at| [(at, 1), (at, 0xff)]) {
        forge(folder.path(), &original, |bytes| bytes[at] ^= mask);
        count().map_or_else(|_| refused += 1, |found| assert_eq!(found, 30, "byte {at}"));
    }
    assert!(refused > original.len());
}

#[test]
fn a_later_version_or_flag_is_newer_not_damaged() {
    let folder = build(1, 0..10);
    let original = manifest(&folder);
    for at in [13, 19, 20, 22, 25] {
        forge(folder.path(), &original, |bytes| bytes[at] = 0x80);
        assert_fails!(Collection::<Any, Any>::open_path(&folder), ErrorKind::NewerVersion { .. });
        let rebuild = ShardedBuilder::<u64, u64>::create(&folder, 1, Options::new());
        assert_fails!(rebuild, ErrorKind::NewerVersion { .. });
    }
}

#[test]
fn a_missing_swapped_stale_or_cut_shard_is_an_error_that_names_it() {
    let (folder, stale) = (build(2, 0..100), build(2, 0..100));
    update(&stale, 0..100, 1);
    let stale_shard = &collection::compact(&stale, 0, Options::new()).unwrap().files[0];
    let files = open(&folder).info().files;
    let path = folder.path().join(&files[0]);
    let (own, all) = (fs::read(&path).unwrap(), Vec::from_iter(0..100));
    let others = [folder.path().join(&files[1]), stale.path().join(stale_shard)];
    let others = others.map(|path| fs::read(path).unwrap());
    let mut flipped = own.clone();
    *flipped.last_mut().unwrap() ^= 1;
    for bytes in [&others[0], &others[1], &own[..own.len() - 1], &flipped, b"text"] {
        fs::write(&path, bytes).unwrap();
        let collection = open(&folder);
        for result in [collection.get_many(&all, |_, _| ()), collection.verify()] {
            assert_fails!(result, ErrorKind::Damaged { section, .. } if section.ends_with(&files[0]));
        }
    }
    fs::remove_file(&path).unwrap();
    let missing = open(&folder).get_many(&all, |_, _| ());
    assert_fails!(missing, ErrorKind::Io { action, .. } if action.contains(&files[0]));
}

#[test]
fn verify_finds_keys_in_the_wrong_shard() {
    let folder = build(2, 0..100);
    let paths = open(&folder).info().files.into_iter().map(|name| folder.path().join(name));
    let shards: Vec<_> = paths.map(|path| (fs::read(&path).unwrap(), path)).collect();
    fs::write(&shards[0].1, &shards[1].0).and(fs::write(&shards[1].1, &shards[0].0)).unwrap();
    forge(folder.path(), &manifest(&folder), |bytes| {
        bytes[HEADER_BYTES..].rotate_left(ENTRY_BYTES)
    });
    assert_fails!(open(&folder).verify(), ErrorKind::Damaged { problem, .. } if problem.contains("another shard"));
}

#[test]
fn a_rollback_to_a_version_that_is_not_whole_changes_nothing() {
    let folder = build(1, 0..10);
    let layer = update(&folder, 0..1, 1).files.remove(0);
    update(&folder, 0..1, 2);
    fs::remove_file(folder.path().join(layer)).unwrap();
    assert_fails!(collection::rollback(&folder), ErrorKind::Io { .. });
    assert_eq!(open(&folder).get(0).unwrap(), Some(2));
}
