//! Collections, through the public API.

mod compaction;
mod concurrency;
mod damage;
mod golden;
mod model;
mod plan;
mod refusals;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::Path;

use oneprobe::collection::{Info, ShardedBuilder, Update};
use oneprobe::{Collection, Options};
use tempfile::TempDir;

/// In memory if possible, since these tests sync thousands of files.
fn folder() -> TempDir {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap()
}

/// A collection in which each of `keys` has the value 0.
fn build(shards: usize, keys: Range<u64>) -> TempDir {
    let folder = folder();
    let options = Options::new().memory(1 << 20);
    let mut builder = ShardedBuilder::<u64, u64>::create(&folder, shards, options).unwrap();
    keys.for_each(|key| builder.insert(key, 0).unwrap());
    builder.finish().unwrap();
    folder
}

fn update(folder: impl AsRef<Path>, keys: Range<u64>, value: u64) -> Info {
    let mut update = Update::<u64, u64>::create(folder, Options::new().memory(1 << 20)).unwrap();
    keys.for_each(|key| update.insert(key, value).unwrap());
    update.finish().unwrap()
}

fn open(folder: impl AsRef<Path>) -> Collection<u64, u64> {
    Collection::open_path(folder).unwrap()
}

fn contents(collection: &Collection<u64, u64>) -> BTreeMap<u64, u64> {
    collection.iter().unwrap().map(Result::unwrap).collect()
}

fn names(folder: impl AsRef<Path>) -> BTreeSet<String> {
    let entries = folder.as_ref().read_dir().unwrap();
    entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
}

/// Asserts the kind of the error that a result holds.
macro_rules! assert_fails {
    ($result:expr, $kind:pat $(if $guard:expr)?) => {{
        let error = $result.map(drop).unwrap_err();
        assert!(matches!(error.kind(), $kind $(if $guard)?), "{error}");
    }};
}
use assert_fails;
