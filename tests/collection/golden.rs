//! The folders in `spec/golden/collections`, which every release must read the same way.

use std::fs;
use std::path::Path;

use oneprobe::{Collection, Key, Text, Value, collection};

use crate::folder;

/// Checks a copy of the folder against the listing of each of its versions, newest first.
fn check<K: Key, V: Value>(
    name: &str,
    versions: usize,
    show: impl Fn(K::Out<'_>, V::Out<'_>) -> String,
    get: impl Fn(&Collection<K, V>, &str) -> Option<String>,
) {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../spec/golden/collections");
    let copy = folder();
    for file in golden.join(name).read_dir().unwrap().map(Result::unwrap) {
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    for version in (1..=versions).rev() {
        let listing = fs::read_to_string(golden.join(format!("{name}-{version}.tsv"))).unwrap();
        let collection = Collection::<K, V>::open_path(&copy).unwrap();
        collection.verify().unwrap();
        let mut expected = Vec::new();
        for line in listing.lines() {
            let (key, value) = line.split_once('\t').map_or((line, None), |(k, v)| (k, Some(v)));
            assert_eq!(get(&collection, key).as_deref(), value, "{key} in version {version}");
            expected.extend(value.map(|_| line));
        }
        let records = collection.iter().unwrap().map(Result::unwrap);
        let mut listed: Vec<_> = records.map(|(key, value)| show(key, value)).collect();
        if !collection.info().ordered {
            listed.sort();
        }
        assert_eq!(listed, expected);
        assert_eq!(collection.len().unwrap(), expected.len() as u64);
        assert_eq!(collection::rollback(&copy).is_ok(), version > 1);
    }
}

#[test]
fn a_collection_cut_by_hash_has_its_listed_versions() {
    check::<u64, u32>(
        "hashed",
        3,
        |key, value| format!("{key}\t{value}"),
        |collection, key| Some(collection.get(key.parse().unwrap()).unwrap()?.to_string()),
    );
}

#[test]
fn an_ordered_collection_has_its_listed_versions() {
    check::<Text, Text>(
        "ordered",
        2,
        |key, value| format!("{key}\t{value}"),
        |collection, key| Some(collection.get(key).unwrap()?.into()),
    );
}
