//! A file appears whole under its name, or the old one stays; and nothing else is left.

use std::ops::ControlFlow;
use std::sync::{Arc, Barrier, Mutex};
use std::{fs, thread};

use oneprobe::{Options, Phase};

use crate::support::kinds::{KINDS, RECORDS, TABLE};
use crate::support::site::Site;

const OLD: &[u8] = b"the old file";

fn site_with_old_file() -> Site {
    let site = Site::on_disk();
    fs::write(&site.path, OLD).unwrap();
    site
}

#[track_caller]
fn assert_untouched(site: &Site) {
    assert_eq!((site.files(), &site.read()[..]), (vec![site.path.clone()], OLD));
}

#[test]
fn a_dropped_builder_leaves_no_file() {
    for kind in KINDS {
        let (site, records) = (Site::on_disk(), kind.records(20_000, 1));
        let mut builder = kind.builder(&site.path, 20_000, Options::new().memory(1 << 20)).unwrap();
        records.iter().for_each(|(key, value)| builder.insert(key, value.clone()).unwrap());
        drop(builder);
        assert!(site.files().is_empty(), "{kind:?}");
    }
}

#[test]
fn progress_counts_up_to_the_total_in_each_phase() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let log = seen.clone();
    let options = Options::new().progress(move |progress| {
        log.lock().unwrap().push(progress);
        ControlFlow::Continue(())
    });
    TABLE.build(&TABLE.records(70_000, 2), options).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.is_sorted_by_key(|progress| (progress.phase == Phase::Writing, progress.done)));
    let (first, last) = (seen[0], seen[seen.len() - 1]);
    assert_eq!((first.phase, first.total), (Phase::Reading, None));
    assert_eq!((last.phase, last.done, last.total), (Phase::Writing, 70_000, Some(70_000)));
}

#[test]
fn a_build_cancelled_in_either_phase_leaves_the_old_file() {
    let (site, records) = (site_with_old_file(), TABLE.records(70_000, 3));
    for phase in [Phase::Reading, Phase::Writing] {
        let options =
            Options::new().memory(1 << 20).progress(move |progress| match progress.phase {
                now if now == phase => ControlFlow::Break(()),
                _ => ControlFlow::Continue(()),
            });
        assert_fails!(TABLE.build_at(&site.path, &records, options), Cancelled);
        assert_untouched(&site);
    }
}

#[test]
fn a_builder_that_has_failed_cannot_be_finished() {
    let site = site_with_old_file();
    let options = Options::new().progress(|_| ControlFlow::Break(()));
    let mut builder = oneprobe::Builder::<u32, ()>::create(&site.path, options).unwrap();
    assert_fails!((0..1 << 20).try_for_each(|key| builder.insert(key, ())), Cancelled);
    assert_fails!(builder.insert(0, ()), BuildEnded);
    assert_fails!(builder.finish(), BuildEnded);
    assert_untouched(&site);
}

/// Runs itself again as the process to be killed, which stops at its Nth report of progress.
#[cfg(target_os = "linux")]
#[test]
fn a_killed_build_leaves_the_old_file_and_nothing_else() {
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
    use std::{env, io};

    if let (Some(path), Ok(reports)) = (env::var_os("VICTIM_PATH"), env::var("VICTIM_REPORTS")) {
        let left = AtomicU32::new(reports.parse().unwrap());
        let options = Options::new().memory(1 << 20).progress(move |_| {
            if left.fetch_sub(1, SeqCst) > 1 {
                return ControlFlow::Continue(());
            }
            eprintln!("stopped");
            // This returns only if the parent has gone.
            io::stdin().read_to_end(&mut Vec::new()).unwrap();
            ControlFlow::Break(())
        });
        RECORDS.build_at(path.as_ref(), &RECORDS.records(70_000, 4), options).unwrap();
        return;
    }

    let site = site_with_old_file();
    // While it spills, while it writes, and with every record written.
    for reports in ["1", "2", "3"] {
        let mut victim = Command::new(env::current_exe().unwrap())
            .args(["a_killed_build_leaves_the_old_file_and_nothing_else", "--nocapture"])
            .env("VICTIM_PATH", &site.path)
            .env("VICTIM_REPORTS", reports)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let said = BufReader::new(victim.stderr.take().unwrap()).lines().next();
        victim.kill().unwrap();
        victim.wait().unwrap();
        assert_eq!(said.unwrap().unwrap(), "stopped");
        assert_untouched(&site);
    }
}

#[test]
fn of_two_builds_to_one_path_one_wins_whole() {
    let inputs = [1, 2].map(|seed| RECORDS.records(300, seed));
    let files = inputs.each_ref().map(|records| RECORDS.build(records, Options::new()).unwrap());
    for _ in 0..100 {
        let (site, start) = (Site::in_memory(), Barrier::new(2));
        thread::scope(|scope| {
            for records in &inputs {
                scope.spawn(|| {
                    start.wait();
                    RECORDS.build_at(&site.path, records, Options::new()).unwrap();
                });
            }
        });
        assert!(files.contains(&site.read()) && site.files().len() == 1);
    }
}

#[test]
fn the_file_gets_the_permissions_of_any_new_file() {
    let (site, plain) = (Site::on_disk(), site_with_old_file());
    let permissions = |site: &Site| fs::metadata(&site.path).unwrap().permissions();
    // As a new file, and in place of an old one.
    for _ in 0..2 {
        RECORDS.build_at(&site.path, &[], Options::new()).unwrap();
        assert_eq!(permissions(&site), permissions(&plain));
    }
}

#[test]
fn a_path_that_cannot_be_written_fails_before_any_input_is_read() {
    let site = site_with_old_file();
    let within = |name: &str| site.directory().join(name);
    let (directories, too_long) = (["", "new/", "new/.", "index.opi/"], "x".repeat(300));
    let others = ["missing/index.opi", "index.opi/index.opi", &too_long];
    for path in directories.into_iter().chain(others).map(within) {
        assert_fails!(RECORDS.builder(&path, 0, Options::new()), Io { .. }, "{path:?}");
    }
    let options = Options::new().temp_dir(within("missing"));
    assert_fails!(RECORDS.builder(&site.path, 0, options), Io { .. });
    assert_untouched(&site);
}
