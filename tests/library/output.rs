//! A file appears whole under its name, or the old one stays; and nothing else is left.

use std::ops::ControlFlow;
use std::sync::{Arc, Barrier, Mutex};
use std::{env, fs, thread};

use oneprobe::{Any, Builder, Merge, Options, Phase};

use crate::support::kinds::{KINDS, RECORDS, TABLE};
use crate::support::open;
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
    use std::io;
    use std::io::{BufRead, BufReader, Read};
    use std::process::{Command, Stdio};
    use std::sync::atomic::{AtomicU32, Ordering::SeqCst};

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

/// Enough keys to spill, under the least budget.
fn spilling(builder: oneprobe::Result<Builder<u64, u64>>) -> Builder<u64, u64> {
    let mut builder = builder.unwrap();
    builder.extend((0..40_000).map(|key| (key, key))).unwrap();
    builder
}

fn least_memory() -> Options {
    Options::new().memory(1 << 20)
}

fn spilled_file() -> Vec<u8> {
    let site = Site::in_memory();
    spilling(Builder::create(&site.path, Options::new())).finish().unwrap();
    site.read()
}

/// Whether this is the process in which the test `name` is to run, with `variables` set. If not, it
/// runs that process, so that other tests do not see what it changes.
fn is_own_process(name: &str, variables: &[(&str, &str)]) -> bool {
    if env::var_os("OWN_PROCESS").is_some() {
        return true;
    }
    let mut command = std::process::Command::new(env::current_exe().unwrap());
    command.arg(name).env("OWN_PROCESS", "1").envs(variables.iter().copied());
    let said = String::from_utf8(command.output().unwrap().stdout).unwrap();
    assert!(said.contains("ok. 1 passed"), "{said}");
    false
}

#[test]
fn relative_paths_mean_what_they_did_when_the_build_began() {
    if !is_own_process("relative_paths_mean_what_they_did_when_the_build_began", &[]) {
        return;
    }
    let (first, second) = (Site::on_disk(), site_with_old_file());
    fs::create_dir(first.directory().join("scratch")).unwrap();
    for options in [least_memory(), least_memory().temp_dir("scratch")] {
        env::set_current_dir(first.directory()).unwrap();
        let builder = Builder::create(first.path.file_name().unwrap(), options);
        env::set_current_dir(second.directory()).unwrap();
        spilling(builder).finish().unwrap();
        assert_untouched(&second);
        assert!(first.read() == spilled_file());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_build_follows_its_directory_when_that_is_renamed() {
    let site = Site::on_disk();
    let [before, after] = ["before", "after"].map(|name| site.directory().join(name));
    fs::create_dir(&before).unwrap();
    let builder = Builder::create(before.join("index.opi"), least_memory());
    fs::rename(&before, &after).unwrap();
    fs::create_dir(&before).unwrap();
    fs::write(before.join("index.opi"), OLD).unwrap();
    spilling(builder).finish().unwrap();
    assert_eq!(fs::read(before.join("index.opi")).unwrap(), OLD);
    assert!(fs::read(after.join("index.opi")).unwrap() == spilled_file());
}

#[cfg(unix)]
#[test]
fn a_link_to_a_descriptor_is_written_through() {
    use std::io::{Read, pipe};
    use std::os::fd::AsRawFd;

    let (site, links) = (site_with_old_file(), Site::on_disk());
    let name = |file: &dyn AsRawFd| format!("/dev/fd/{}", file.as_raw_fd());
    let read_only = fs::File::open(&site.path).unwrap();
    assert_fails!(Builder::<u64, u64>::create(name(&read_only), Options::new()), Io { .. });
    assert_fails!(Builder::<u64, u64>::create("/dev/fd/-1", Options::new()), Io { .. });

    let appending = fs::File::options().append(true).open(&site.path).unwrap();
    std::os::unix::fs::symlink(name(&appending), &links.path).unwrap();
    spilling(Builder::create(&links.path, least_memory())).finish().unwrap();
    assert!(links.path.is_symlink() && site.read() == [OLD, &spilled_file()].concat());

    let ((mut reader, writer), mut piped) = (pipe().unwrap(), Vec::new());
    let builder = spilling(Builder::create(name(&writer), Options::new()));
    drop(writer);
    thread::scope(|scope| {
        scope.spawn(|| builder.finish().unwrap());
        reader.read_to_end(&mut piped).unwrap();
    });
    assert!(piped == spilled_file());
}

#[test]
fn a_writer_gets_the_bytes_that_a_path_would() {
    for kind in KINDS.iter().filter(|kind| kind.is_exact()) {
        let (file, site) = (kind.sample(300).0, Site::in_memory());
        let (index, mut sent) = (open(&file).unwrap(), Vec::new());
        let merge = Merge::new().input(&index);
        let info = merge.clone().finish_into(&mut sent, Options::new()).unwrap();
        merge.finish(&site.path, Options::new()).unwrap();
        assert!(sent == site.read() && info.file_bytes == sent.len() as u64, "{kind:?}");
    }
    let site = site_with_old_file();
    for options in [Options::new(), least_memory()] {
        for builder in
            [Builder::without_path(options.clone()), Builder::create(&site.path, options)]
        {
            let mut sent = Vec::new();
            spilling(builder).finish_into(&mut sent).unwrap();
            assert!(sent == spilled_file());
        }
    }
    assert_untouched(&site);
}

#[test]
fn a_builder_without_a_path_needs_a_writer_with_room() {
    let builder =
        || Builder::<Any, Any>::without_path_with_types(TABLE.keys, TABLE.values, Options::new());
    assert_fails!(builder().unwrap().finish(), InvalidOptions { .. });
    assert_fails!(builder().unwrap().finish_into(&mut [0; 10][..]), Io { .. });
}

#[cfg(unix)]
#[test]
fn a_small_build_without_a_path_touches_no_disk() {
    let name = "a_small_build_without_a_path_touches_no_disk";
    if is_own_process(name, &[("TMPDIR", "/no/such/directory")]) {
        spilling(Builder::without_path(Options::new())).finish_into(Vec::new()).unwrap();
        let mut large = Builder::<u64, ()>::without_path(least_memory()).unwrap();
        assert_fails!(large.extend((0..100_000).map(|key| (key, ()))), Io { .. });
    }
}
