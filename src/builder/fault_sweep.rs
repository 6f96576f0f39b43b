//! Makes each file operation of a build go wrong in turn: creating, writing, reading back, syncing
//! and renaming, of the output and of every scratch file. Also cuts the power after each.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::{fs, io};

use crate::hash::{permutation, scramble};
use crate::pipeline::faults::Event;
use crate::{
    Any, AnyValue, Builder, Duplicates, ErrorKind, Index, Info, KeyType, Merge, Options, Result,
    Scheme, ValueType,
};

const OLD: &[u8] = b"the old file";
/// So little that every buffer spills, and the sorter merges runs.
const MEMORY: usize = 16 << 10;

/// Builds `count` keys in order, of which one comes 150 times and, if values are bytes, a few have
/// large ones.
fn build(path: &Path, values: ValueType, count: u64, options: Options) -> Result<Info> {
    let mut keys: Vec<u64> = (1..count).map(scramble).chain([1 << 63; 150]).collect();
    keys.sort_unstable();
    let mut builder = Builder::<Any, Any>::with_types(path, KeyType::U64, values, options)?;
    for (number, key) in keys.into_iter().enumerate() {
        let length = if number % 200 == 7 { 40_000 } else { number % 9 };
        let value = match values {
            ValueType::Bytes => AnyValue::Bytes(vec![number as u8; length].into()),
            _ => AnyValue::Uint(number as u64),
        };
        builder.insert(&key.to_be_bytes(), value)?;
    }
    builder.finish()
}

/// Fails and then shortens each operation of `run`, and returns what was being done at the failures.
fn sweep(options: Options, run: impl Fn(&Path, Options) -> Result<Info>) -> BTreeSet<String> {
    // A disk would take minutes to sync so many builds.
    let directory = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    let path = directory.path().join("index.opi");
    let attempt = |fail, shorten| {
        fs::write(&path, OLD).unwrap();
        let mut options = options.clone();
        (options.faults.fail, options.faults.shorten) = (fail, shorten);
        options.faults.count.store(0, SeqCst);
        let result = run(&path, options);
        assert_eq!(directory.path().read_dir().unwrap().count(), 1, "litter: {fail:?}");
        (result, fs::read(&path).unwrap())
    };
    let (built, new) = attempt(None, None);
    built.unwrap();
    Index::<Any, Any, _>::open_approximate(&new).unwrap().verify().unwrap();

    let (operations, mut actions) = (options.faults.count.load(SeqCst), BTreeSet::new());
    for number in 0..operations {
        let (result, file) = attempt(Some(number), None);
        let error = result.expect_err("a failure went unnoticed");
        let ErrorKind::Io { action, source } = error.kind() else { panic!("{error}") };
        assert_eq!(source.kind(), io::ErrorKind::StorageFull);
        let is_renamed = number == operations - 1;
        assert!(file == if is_renamed { &new } else { OLD }, "{error} at {number}");
        actions.extend(action.split(" \"").next().map(String::from));

        let (result, file) = attempt(None, Some(number));
        assert!(result.is_ok() && file == new, "operation {number} stopped short");
    }
    actions
}

fn tight(threads: usize) -> Options {
    Options::new().shrunken().memory(MEMORY).threads(threads).duplicates(Duplicates::Last)
}

#[test]
fn a_fault_in_any_operation_on_records_leaves_the_old_file() {
    for options in [tight(1).metadata("name", "value"), tight(2).duplicates(Duplicates::All)] {
        let actions = sweep(options, |path, options| build(path, ValueType::Bytes, 400, options));
        let expected = [
            "creating",
            "creating a scratch file in",
            "reading",
            "reading a scratch file in",
            "renaming to",
            "syncing",
            "syncing the directory of",
            "writing",
            "writing a scratch file in",
        ];
        assert!(actions.iter().eq(expected), "{actions:?}");
    }
}

#[test]
fn a_fault_in_any_operation_on_a_table_leaves_the_old_file() {
    let schemes = [Scheme::Universal, Scheme::Cuckoo, Scheme::Fks, Scheme::Deterministic];
    let in_memory = schemes.map(|scheme| tight(1).scheme(scheme).memory(1 << 20));
    let streamed = [tight(1), tight(2), tight(2).fingerprint_bits(8), tight(2).uniform(600)];
    for options in streamed.into_iter().chain(in_memory) {
        sweep(options, |path, options| build(path, ValueType::Uint, 600, options));
    }
}

#[test]
fn a_fault_in_any_operation_on_an_ordered_index_leaves_the_old_file() {
    for (sorted, values) in [(true, ValueType::Bytes), (false, ValueType::Uint)] {
        let options = tight(2).ordered(true).sorted(sorted);
        sweep(options, |path, options| build(path, values, 600, options));
    }
}

#[test]
fn a_fault_in_any_operation_of_a_merge_leaves_the_old_file() {
    let directory = tempfile::tempdir().unwrap();
    let inputs = [100, 200].map(|count| {
        let path = directory.path().join("input.opi");
        build(&path, ValueType::Bytes, count, tight(1)).unwrap();
        Index::<Any, Any, _>::open(fs::read(path).unwrap()).unwrap()
    });
    // In order, and by sorting.
    for options in [tight(2).memory(256 << 10), tight(2).seed(1)] {
        sweep(options, |path, options| {
            inputs.iter().fold(Merge::new(), Merge::input).finish(path, options)
        });
    }
}

#[test]
fn a_fault_in_any_operation_of_a_build_that_changes_its_seed_leaves_the_old_file() {
    sweep(tight(2), |path, options| {
        let mut builder = Builder::<u64, ()>::create(path, options)?;
        builder.extend((0..600).map(|order| (permutation::invert(order << 40, 64), ())))?;
        builder.finish().inspect(|info| assert_ne!(info.seed, 0))
    });
}

#[test]
fn where_links_are_refused_the_file_is_copied() {
    let mut options = tight(2);
    options.faults.refuse_links = true;
    sweep(options, |path, options| build(path, ValueType::Uint, 600, options));
}

/// What the output's name may hold if the power fails after `events`. Writes that were not synced
/// are lost, and a new name that was not synced may be lost or kept.
fn after_power_cut(events: &[Event]) -> Vec<Vec<u8>> {
    let (mut cached, mut durable) = (BTreeMap::<_, Vec<u8>>::new(), BTreeMap::new());
    let mut candidates = vec![None];
    for event in events {
        match event {
            Event::Written { file, offset, bytes } => {
                let (contents, start) = (cached.entry(file).or_default(), *offset as usize);
                contents.resize(contents.len().max(start + bytes.len()), 0);
                contents[start..][..bytes.len()].copy_from_slice(bytes);
            }
            Event::Synced { file } => drop(durable.insert(file, cached[file].clone())),
            Event::Named { file } => candidates.push(Some(file)),
            Event::DirectorySynced => drop(candidates.drain(..candidates.len() - 1)),
        }
    }
    let contents = |file| durable.get(file).cloned().unwrap_or_default();
    candidates.into_iter().map(|file| file.map_or(OLD.to_vec(), contents)).collect()
}

#[test]
fn a_power_cut_leaves_the_old_file_or_the_new_and_after_success_the_new() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("index.opi");
    for (values, refuse_links) in
        [(ValueType::Bytes, false), (ValueType::Uint, false), (ValueType::Uint, true)]
    {
        let (mut options, journal) = (tight(2), Arc::new(Mutex::new(Vec::new())));
        // A journal tells files apart only while they are open, so no scratch file must come and go.
        options = options.memory(64 << 20);
        (options.faults.journal, options.faults.refuse_links) =
            (Some(journal.clone()), refuse_links);
        build(&path, values, 600, options).unwrap();
        let (new, events) = (fs::read(&path).unwrap(), journal.lock().unwrap());
        for cut in 0..events.len() {
            let outcomes = after_power_cut(&events[..cut]);
            assert!(outcomes.iter().all(|file| file == OLD || *file == new), "cut at {cut}");
        }
        assert!(after_power_cut(&events) == [new]);
    }
}
