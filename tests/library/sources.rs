//! Where the bytes come from, and what happens to them while they are open.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{fmt, fs, io, thread};

use oneprobe::{ErrorKind, Mapped, Options, Positioned, Preload, Result, Source, Window};

use crate::support::kinds::{KINDS, RECORDS};
use crate::support::open;
use crate::support::site::Site;
use crate::support::unmapped::Unmapped;

fn map(site: &Site) -> Mapped {
    // SAFETY: these tests replace a mapped file, and never change one.
    unsafe { Mapped::open(&site.path) }.unwrap()
}

fn site_with(file: &[u8]) -> Site {
    let site = Site::in_memory();
    fs::write(&site.path, file).unwrap();
    site
}

#[test]
fn every_source_gives_the_same_answers() {
    for kind in KINDS {
        let (file, model) = kind.sample(1500);
        let site = site_with(&file);
        model.check(map(&site));
        model.check(Positioned::open(&site.path).unwrap());
        model.check(Box::new(file) as Box<dyn Source>);
    }
}

#[test]
fn an_index_opens_at_any_address_and_at_any_offset_of_a_file() {
    for kind in KINDS {
        let (file, model) = kind.sample(300);
        for offset in [1, 3, 4099] {
            let archive = [&vec![0xaa; offset], &file[..], b"trailer"].concat();
            model.check(&archive[offset..][..file.len()]);
            let (site, offset, bytes) = (site_with(&archive), offset as u64, file.len() as u64);
            model.check(Window::new(map(&site), offset, bytes).unwrap());
            model.check(Window::new(Positioned::open(&site.path).unwrap(), offset, bytes).unwrap());
        }
    }
}

#[test]
fn a_window_must_lie_within_its_source() {
    assert!(Window::new([0; 10], 4, 6).is_ok());
    assert_fails!(Window::new([0; 10], 4, 7), Truncated { expected: 11, got: 10, .. });
    assert_fails!(Window::new([0; 10], u64::MAX, 2), Truncated { .. });
}

#[test]
fn one_reader_serves_many_threads_from_its_first_lookup_on() {
    for kind in KINDS {
        let (file, model) = kind.sample(4000);
        for source in [&file as &dyn Source, &Unmapped::new(&file)] {
            let index = open(source).unwrap();
            let ask = |thread: usize| {
                for (key, values) in model.0.iter().skip(thread).step_by(3) {
                    assert_eq!(index.get(key).unwrap().as_ref(), values.first());
                }
            };
            thread::scope(|scope| (0..6).for_each(|thread| drop(scope.spawn(move || ask(thread)))));
        }
    }
}

#[cfg(unix)]
#[test]
fn a_reader_keeps_the_old_contents_through_a_rebuild() {
    for kind in KINDS {
        let (file, model) = kind.sample(1000);
        let site = site_with(&file);
        let (mapped, positioned) = (map(&site), Positioned::open(&site.path).unwrap());
        kind.build_at(&site.path, &kind.records(10, 1), Options::new()).unwrap();
        model.check(mapped);
        model.check(positioned);
        assert_eq!(open(site.read()).unwrap().len(), 10);
    }
}

#[test]
fn positioned_reads_survive_a_file_that_is_cut_or_overwritten_in_place() {
    for kind in KINDS {
        let (file, model) = kind.sample(4000);
        let other = kind.build(&kind.records(4000, 1), Options::new()).unwrap();
        for (replacement, preload) in
            [(&file[..5000.min(file.len() / 2)], false), (&other, false), (&other, true)]
        {
            let site = site_with(&file);
            let index = open(Positioned::open(&site.path).unwrap()).unwrap();
            if preload {
                index.preload(Preload::Resident).unwrap();
            }
            fs::write(&site.path, replacement).unwrap();
            for (key, values) in model.0.iter().step_by(20) {
                match index.get(key) {
                    Ok(value) => assert_eq!(value.as_ref(), values.first()),
                    failed => assert_fails!(failed, Damaged { .. } | Truncated { .. }),
                }
            }
            assert_fails!(index.verify(), Damaged { .. } | Truncated { .. }, "{kind:?}");
        }
    }
}

/// Fails the read that the countdown reaches 0 at.
struct Failing<'a>(&'a [u8], &'a AtomicUsize);

impl Source for Failing<'_> {
    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        match self.1.fetch_sub(1, SeqCst) {
            0 => Err(io::Error::from(io::ErrorKind::TimedOut).into()),
            _ => self.0.read_at(offset, buffer),
        }
    }
}

#[test]
fn each_failed_read_is_reported_once_and_the_reader_goes_on() {
    for kind in KINDS {
        let (file, model) = kind.sample(1500);
        let keys = &model.keys()[..4];
        for failing in 0.. {
            let countdown = AtomicUsize::new(failing);
            let mut failures = 0;
            let mut retry = |attempt: &mut dyn FnMut() -> Result<()>| {
                if let failed @ Err(_) = attempt() {
                    assert_fails!(failed, Io { source, .. } if source.kind() == io::ErrorKind::TimedOut);
                    failures += 1;
                    attempt().unwrap();
                }
            };
            let mut index = None;
            retry(&mut || open(Failing(&file, &countdown)).map(|opened| index = Some(opened)));
            let index = index.unwrap();
            let compare =
                |key: &[u8], value: Option<_>| assert!(value.as_ref() == model.0[key].first());
            retry(&mut || index.get(keys[0]).map(|value| compare(keys[0], value)));
            retry(&mut || index.get_many(keys, |position, value| compare(keys[position], value)));
            retry(&mut || index.verify());
            let was_reached = countdown.load(SeqCst) > failing;
            assert_eq!(failures, u32::from(was_reached), "read {failing} of {kind:?}");
            // Past the first few, a verifier's reads are all alike.
            if !was_reached || failing == 40 {
                break;
            }
        }
    }
}

#[test]
fn the_resident_sections_load_even_after_one_try_failed() {
    let (file, model) = RECORDS.sample(5000);
    // The header takes the first read, and the load the second.
    let countdown = AtomicUsize::new(1);
    let index = open(Failing(&file, &countdown)).unwrap();
    let keys = model.keys();
    assert_fails!(index.get(keys[0]), Io { .. });
    index.get(keys[0]).unwrap();
    let before = countdown.load(SeqCst);
    keys[..100].iter().for_each(|key| drop(index.get(key).unwrap()));
    assert!(before - countdown.load(SeqCst) <= 100);
}

#[test]
fn damage_in_one_resident_page_fails_only_the_lookups_that_need_it() {
    let (mut file, model) = RECORDS.sample(40_000);
    let sound = file.clone();
    file[crate::support::forge::PAGE + 100] ^= 1;
    let (sound, unmapped) = (open(&sound).unwrap(), Unmapped::new(&file));
    // The first in hash order, whose groups are in the first page.
    let keys: Vec<_> =
        sound.iter().unwrap().skip(2000).take(300).map(|record| record.unwrap().0).collect();
    let keys: Vec<&[u8]> = keys.iter().map(|key| &**key).collect();
    for source in [&file as &dyn Source, &unmapped] {
        let index = open(source).unwrap();
        index
            .get_many(&keys, |at, value| assert!(value.as_ref() == model.0[keys[at]].first()))
            .unwrap();
        assert_fails!(index.preload(oneprobe::Preload::Resident), Damaged { section, .. } if section.contains("displacements"));
    }
}

#[test]
fn answers_stay_the_same_while_more_and_more_pages_pass() {
    // Enough records for landmarks, and for resident sections of several pages.
    for (kind, count) in [(RECORDS, 200_000), (crate::support::kinds::TABLE, 60_000)] {
        let (file, model) = kind.sample(count);
        let index = open(&file).unwrap();
        let has_landmarks = index.info().sections.iter().any(|section| section.name == "landmarks");
        assert_eq!(has_landmarks, kind == RECORDS);
        let (keys, absent_keys) = (model.keys(), model.absent_keys(kind.keys));
        for asked in [1, 4, 16, 64, 256, 4096] {
            // The second time round, each key's own pages are verified.
            for &key in keys[..asked].iter().cycle().take(3 * asked) {
                assert_eq!(index.get(key).unwrap().as_ref(), model.0[key].first());
            }
            assert!(absent_keys.iter().take(asked).all(|key| !index.contains_key(key).unwrap()));
        }
    }
}

#[test]
fn a_source_can_fail_with_an_error_of_its_own() {
    struct Broken;

    impl Source for Broken {
        fn size(&self) -> u64 {
            1000
        }

        fn read_at(&self, _: u64, _: &mut [u8]) -> Result<()> {
            Err(ErrorKind::Source(fmt::Error.into()).into())
        }
    }

    assert_fails!(open(Broken), ErrorKind::Source(error) if error.is::<fmt::Error>());
    assert!(open(Broken).unwrap_err().to_string().ends_with(&fmt::Error.to_string()));
}

#[test]
fn a_path_that_is_no_file_is_named_in_the_error() {
    let site = site_with(&RECORDS.sample(1).0);
    for path in [site.directory(), &site.directory().join("missing\n")] {
        let message = Positioned::open(path).unwrap_err().to_string();
        assert!(message.contains(&format!("{path:?}")) && !message.contains('\n'), "{message}");
        assert_fails!(Positioned::open(path), Io { .. });
    }
}
