//! What compaction deletes and rewrites, and what that does to readers.

use std::collections::BTreeSet;
use std::fs;

use oneprobe::collection::{self, MANIFEST_NAME, Plan, Update};
use oneprobe::{ErrorKind, KeyType, Options, ValueType};

use crate::{assert_fails, build, contents, names, open, update};

#[test]
fn compaction_deletes_only_what_the_writers_made() {
    let (folder, other) = (build(2, 0..100), build(2, 0..10));
    let mut strangers = BTreeSet::from(["notes.txt".into(), "records-0123456789abcdef.opi".into()]);
    strangers.extend(open(&other).info().files);
    strangers.iter().for_each(|name| fs::write(folder.path().join(name), "mine").unwrap());
    let plan = Plan::new(KeyType::U64, ValueType::Uint, 1, Options::new()).unwrap();
    let unpublished = plan.start_part::<u64, u64>(&folder, 0).unwrap().finish().unwrap();
    strangers.insert(unpublished.file_name());
    update(&folder, 0..5, 1);
    update(&folder, 5..50, 2);
    collection::rollback(&folder).unwrap();

    let info = collection::compact(&folder, 0, Options::new()).unwrap();
    let own = info.files.into_iter().chain([MANIFEST_NAME.into(), "journal.opj".into()]);
    assert_eq!(names(&folder), strangers.into_iter().chain(own).collect());
}

#[test]
fn without_its_journal_compaction_still_finds_the_files_of_earlier_versions() {
    let folder = build(2, 0..100);
    (1..4).for_each(|value| drop(update(&folder, 0..50, value)));
    fs::remove_file(folder.path().join("journal.opj")).unwrap();
    collection::compact(&folder, 0, Options::new()).unwrap();
    assert_eq!(names(&folder).len(), 4);
}

#[test]
fn an_update_that_runs_across_a_compaction_lands() {
    let folder = build(2, 0..100);
    update(&folder, 0..2, 1);
    let mut running = Update::<u64, u64>::create(&folder, Options::new()).unwrap();
    running.insert(1, 2).unwrap();
    collection::compact(&folder, 0, Options::new()).unwrap();
    running.finish().unwrap();
    assert!(contents(&open(&folder)).into_values().take(3).eq([1, 2, 0]));
}

#[test]
fn only_shards_that_a_layer_touches_are_written_again() {
    let folder = build(8, 0..100);
    let before = open(&folder).info().files;
    update(&folder, 7..8, 1);
    let after = collection::compact(&folder, 0, Options::new()).unwrap().files;
    assert_eq!(before.iter().zip(after).filter(|(old, new)| *old != new).count(), 1);
}

#[test]
fn a_reader_whose_files_are_gone_is_told_so_and_never_misses() {
    let folder = build(4, 0..100);
    let (unopened, opened) = (open(&folder), open(&folder));
    let old = contents(&opened);
    update(&folder, 0..100, 1);
    collection::compact(&folder, 0, Options::new()).unwrap();

    assert_eq!(contents(&opened), old);
    assert_fails!(unopened.get(7), ErrorKind::Superseded { .. });
    assert_fails!(unopened.get_many(&[7, 8], |_, _| ()), ErrorKind::Superseded { .. });
    assert_fails!(unopened.iter().unwrap().next().unwrap(), ErrorKind::Superseded { .. });
    assert_eq!(unopened.refresh().unwrap().unwrap().get(7).unwrap(), Some(1));
}

#[test]
fn keeping_a_version_gives_readers_until_the_next_compaction() {
    let folder = build(4, 0..100);
    update(&folder, 0..100, 1);
    collection::compact(&folder, 0, Options::new()).unwrap();
    let folded = update(&folder, 0..50, 2).files;
    collection::compact(&folder, 1, Options::new()).unwrap();
    assert!(folded.iter().all(|name| names(&folder).contains(name)));
    collection::compact(&folder, 1, Options::new()).unwrap();
    assert!(!names(&folder).contains(&folded[0]));
    collection::rollback(&folder).unwrap();
    assert_eq!(open(&folder).get(0).unwrap(), Some(1));
}

#[test]
fn a_refreshed_snapshot_shares_the_files_that_are_open() {
    let folder = build(2, 0..100);
    let old = open(&folder);
    contents(&old);
    update(&folder, 0..1, 1);
    old.info().files.iter().for_each(|name| fs::remove_file(folder.path().join(name)).unwrap());
    assert_eq!(contents(&old.refresh().unwrap().unwrap()).into_values().sum::<u64>(), 1);
}

#[cfg(target_os = "linux")]
#[test]
fn many_shards_share_few_descriptors() {
    let folder = build(400, 0..4000);
    let descriptors = || {
        let targets =
            fs::read_dir("/proc/self/fd").unwrap().flatten().flat_map(|it| it.path().read_link());
        targets.filter(|target| target.starts_with(&folder)).count()
    };
    let collection = open(&folder);
    assert_eq!(descriptors(), 0);
    assert!((0..4000).all(|key| collection.get(key).unwrap() == Some(0)));
    assert_eq!(descriptors(), 128);
}
