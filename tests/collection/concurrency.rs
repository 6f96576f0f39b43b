//! Writers beside each other, beside readers, and killed.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{env, thread};

use oneprobe::collection;
use oneprobe::{ErrorKind, Options};

use crate::{build, contents, names, open, update};

const KEYS: u64 = 200;

#[test]
fn no_update_is_lost_among_others_and_compactions() {
    let folder = build(3, 0..0);
    let folder = folder.path();
    thread::scope(|scope| {
        for writer in 0..4 {
            let keys = (0..10).map(move |round| 10 * writer + round);
            scope.spawn(move || keys.for_each(|key| drop(update(folder, key..key + 1, key))));
        }
        (0..10).for_each(|_| drop(collection::compact(folder, 0, Options::new()).unwrap()));
    });
    assert!(contents(&open(folder)).into_iter().eq((0..40).map(|key| (key, key))));
}

#[test]
fn a_reader_never_mixes_two_versions() {
    let (folder, is_done) = (build(4, 0..KEYS), AtomicBool::new(false));
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let (mut snapshot, keys, mut latest) = (open(&folder), Vec::from_iter(0..KEYS), 0);
            loop {
                let (is_last, mut values) = (is_done.load(SeqCst), Vec::new());
                snapshot = snapshot.refresh().unwrap().unwrap_or(snapshot);
                match snapshot.get_many(&keys, |_, value| values.push(value.unwrap())) {
                    Err(error) => assert!(matches!(error.kind(), ErrorKind::Superseded { .. })),
                    Ok(()) => {
                        assert!(values[0] >= latest && values.iter().all(|&it| it == values[0]));
                        latest = values[0];
                    }
                }
                if is_last {
                    return latest;
                }
                thread::yield_now();
            }
        });
        let writer = scope.spawn(|| (1..=40).for_each(|value| write_version(&folder, value)));
        let written = writer.join();
        is_done.store(true, SeqCst);
        assert_eq!((written.is_ok(), reader.join().unwrap()), (true, 40));
    });
}

fn write_version(folder: impl AsRef<std::path::Path>, value: u64) {
    update(&folder, 0..KEYS, value);
    if value.is_multiple_of(3) {
        collection::compact(&folder, 0, Options::new().memory(1 << 20)).unwrap();
    }
}

/// The test runs itself again as the writer, and tells it so by this variable.
const VICTIM: &str = "ONEPROBE_TEST_VICTIM_FOLDER";

#[test]
fn a_writer_that_is_killed_leaves_a_whole_version_and_compaction_clears_up() {
    if let Some(folder) = env::var_os(VICTIM) {
        for value in open(&folder).get(0).unwrap().unwrap() + 1.. {
            write_version(&folder, value);
            eprintln!("{value}");
        }
    }
    let (folder, test) = (build(4, 0..KEYS), thread::current().name().unwrap().to_owned());
    for round in 0..60 {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([&test, "--exact", "--nocapture"]).env(VICTIM, folder.path());
        let mut victim = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let mut reports = BufReader::new(victim.stderr.take().unwrap()).lines().map(Result::unwrap);
        let first = reports.next().unwrap();
        thread::sleep(Duration::from_micros(round * 137));
        victim.kill().unwrap();
        victim.wait().unwrap();
        // The kill may have cut the last report short.
        let reported =
            reports.chain([first]).map(|line| line.parse::<u64>().unwrap()).max().unwrap();

        let collection = open(&folder);
        collection.verify().unwrap();
        let value = collection.get(0).unwrap().unwrap();
        assert!((reported..=reported + 1).contains(&value), "{value} after {reported}");
        assert!(contents(&collection).into_iter().eq((0..KEYS).map(|key| (key, value))));
    }
    collection::compact(&folder, 0, Options::new()).unwrap();
    // A kill in the instant between linking a manifest and renaming it leaves its temporary name.
    assert_eq!(names(&folder).iter().filter(|name| !name.starts_with(".oneprobe-")).count(), 6);
}
