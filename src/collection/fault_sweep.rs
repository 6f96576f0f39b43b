//! Makes each file operation of each writer fail in turn, and cuts the power after each.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};

use tempfile::TempDir;

use super::write::rollback_with;
use super::{Collection, Info, MANIFEST_NAME, ShardedBuilder, Update, compact};
use crate::pipeline::faults::Event;
use crate::{Bytes, ErrorKind, Options, Result};

type Files = BTreeMap<String, Vec<u8>>;
type Contents = BTreeMap<u64, Vec<u8>>;
type Change = fn(&Path, Options) -> Result<Info>;

fn build(folder: &Path, options: Options) -> Result<Info> {
    let mut builder = ShardedBuilder::<u64, Bytes>::create(folder, 2, options)?;
    (0..40).try_for_each(|key| builder.insert(key, &[key as u8; 50]))?;
    builder.finish()
}

fn update_from(first: u64, folder: &Path, options: Options) -> Result<Info> {
    let mut update = Update::<u64, Bytes>::create(folder, options)?;
    (first..first + 10).try_for_each(|key| update.insert(key, &[first as u8]))?;
    (first + 9..first + 12).try_for_each(|key| update.remove(key))?;
    update.finish()
}

const CHANGES: [Change; 4] = [
    build,
    // It merges with the layer below.
    |folder, options| update_from(25, folder, options),
    |folder, options| compact(folder, 0, options),
    |folder, options| rollback_with(folder, &options),
];

/// A disk would take minutes to sync so many files.
fn folder_of(files: &Files) -> TempDir {
    let folder = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir()).unwrap();
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

fn files_in(folder: &Path) -> Files {
    let names = folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name());
    names
        .map(|name| (name.to_str().unwrap().into(), fs::read(folder.join(name)).unwrap()))
        .collect()
}

fn contents(folder: &Path) -> Contents {
    let collection = Collection::<u64, Bytes>::open_path(folder).unwrap();
    collection.verify().unwrap();
    let records = collection.iter().unwrap().map(Result::unwrap);
    records.map(|(key, value)| (key, value.into())).collect()
}

/// A base and one layer.
fn start() -> (Files, Contents) {
    let folder = folder_of(&Files::new());
    build(folder.path(), Options::new()).unwrap();
    update_from(20, folder.path(), Options::new()).unwrap();
    (files_in(folder.path()), contents(folder.path()))
}

/// So little memory that the sorters spill.
fn tight() -> Options {
    Options::new().shrunken().memory(4 << 10).threads(1)
}

#[test]
fn a_fault_in_any_operation_leaves_the_old_version_or_the_new() {
    let (files, old) = start();
    for change in CHANGES {
        let (folder, options) = (folder_of(&files), tight());
        change(folder.path(), options.clone()).unwrap();
        let (new, mut outcomes) = (contents(folder.path()), BTreeSet::new());
        for number in 0..options.faults.count.load(SeqCst) {
            let (folder, mut options) = (folder_of(&files), tight());
            options.faults.fail = Some(number);
            let error = change(folder.path(), options).expect_err("a failure went unnoticed");
            assert!(matches!(error.kind(), ErrorKind::Io { .. }), "{error}");

            let left = files_in(folder.path());
            let is_old = left[MANIFEST_NAME] == files[MANIFEST_NAME];
            assert!(contents(folder.path()) == *if is_old { &old } else { &new }, "{error}");
            assert!(!is_old || left.keys().eq(files.keys()), "litter after {error}");
            if outcomes.insert(is_old) || !is_old {
                let info = compact(folder.path(), 0, Options::new()).unwrap();
                assert_eq!(files_in(folder.path()).len(), info.files.len() + 2, "after {error}");
            }
        }
        assert_eq!(outcomes.len(), 2, "some faults come before the manifest, and some after");
    }
}

#[test]
fn a_fault_in_a_first_build_leaves_no_folder() {
    let (parent, options) = (folder_of(&Files::new()), tight());
    build(&parent.path().join("whole"), options.clone()).unwrap();
    let (folder, operations) = (parent.path().join("new"), options.faults.count.load(SeqCst));
    // The last operation syncs the folder, when the manifest is in place.
    for number in 0..operations - 1 {
        let mut options = tight();
        options.faults.fail = Some(number);
        let error = build(&folder, options).unwrap_err();
        assert!(!folder.exists(), "litter after {error}");
    }
}

/// The files that took a name during `events`: what was written, what a power cut would leave of it,
/// and whether the name is sure to survive one.
fn named_files(events: &[Event]) -> Vec<(Vec<u8>, Vec<u8>, bool)> {
    let (mut open, mut named) = (BTreeMap::<_, (Vec<u8>, Vec<u8>)>::new(), Vec::new());
    for event in events {
        match event {
            Event::Written { file, offset, bytes } => {
                let (written, start) = (&mut open.entry(file).or_default().0, *offset as usize);
                written.resize(written.len().max(start + bytes.len()), 0);
                written[start..][..bytes.len()].copy_from_slice(bytes);
            }
            Event::Synced { file } => {
                open.entry(file).and_modify(|(written, synced)| synced.clone_from(written));
            }
            Event::Named { file } => {
                let (written, synced) = open.remove(file).unwrap();
                named.push((written, synced, false));
            }
            Event::DirectorySynced => named.iter_mut().for_each(|file| file.2 = true),
        }
    }
    named
}

#[test]
fn a_power_cut_leaves_the_old_version_or_the_new_and_after_success_the_new() {
    let (files, old) = start();
    for change in CHANGES {
        // With the usual budget there is no scratch file, whose id a later file could have.
        let (folder, mut options) = (folder_of(&files), Options::new());
        let journal = Arc::new(Mutex::new(Vec::new()));
        options.faults.journal = Some(journal.clone());
        change(folder.path(), options).unwrap();
        let (new, finished) = (contents(folder.path()), files_in(folder.path()));
        let events = journal.lock().unwrap();
        for cut in 0..=events.len() {
            // The worst case: of the names that are not synced, only the manifest's survives.
            for keeps_manifest in [false, true] {
                let mut left = files.clone();
                for (written, synced, is_durable) in named_files(&events[..cut]) {
                    for (name, _) in finished.iter().filter(|(_, bytes)| **bytes == written) {
                        if is_durable || keeps_manifest && name == MANIFEST_NAME {
                            left.insert(name.clone(), synced.clone());
                        }
                    }
                }
                let is_new = left[MANIFEST_NAME] == finished[MANIFEST_NAME];
                assert!(is_new || cut < events.len(), "success was reported too early");
                assert!(!is_new || finished.keys().all(|name| left.contains_key(name)));
                assert!(contents(folder_of(&left).path()) == *if is_new { &new } else { &old });
            }
        }
    }
}
