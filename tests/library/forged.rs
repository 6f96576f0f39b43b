//! Files from a faulty or hostile writer, whose checksums hold.

use oneprobe::{Duplicates, Options};

use crate::support::forge::{self, Field, Section};
use crate::support::hostile::{interrogate, merge_with_itself};
use crate::support::kinds::{KINDS, Kind, RECORDS};
use crate::support::random::Random;
use crate::support::site::Site;
use crate::support::{allocations, bytes_value, merge_of, open};

const BLOCKS: u16 = 5;
const DISPLACEMENTS: u16 = 4;

/// A file of at most 1 KiB with as many keys as fit, up to 20.
fn small(kind: Kind) -> Vec<u8> {
    (1..=20).rev().map(|count| kind.sample(count).0).find(|file| file.len() <= 1024).unwrap()
}

fn header_fields(file: &[u8]) -> Vec<Field> {
    use forge::*;
    let rows =
        (0..rows(file)).map(row).flat_map(|row| [row.kind, row.flags, row.offset, row.bytes]);
    let fixed =
        [VERSION, HEADER_BYTES, FILE_BYTES, REQUIRED_FLAGS, OPTIONAL_FLAGS, LAYOUT, SCHEME, HASH];
    let types = [KEY_TYPE, KEY_BYTES, VALUE_TYPE, VALUE_BITS, FINGERPRINT_BITS, SEED, KEYS, VALUES];
    fixed.into_iter().chain(types).chain(PARAMETERS).chain(rows).collect()
}

#[test]
fn sealing_a_good_file_changes_nothing() {
    for kind in KINDS {
        let (file, model) = kind.sample(2000);
        assert!(forge::with(&file, &[]) == file);
        model.check(forge::rearranged(&file, 100, |_| {}));
    }
}

#[test]
fn a_size_of_zero_or_past_the_file_is_refused_on_opening() {
    for kind in KINDS {
        let (file, _) = kind.sample(50);
        let sections = (0..forge::rows(&file)).map(|number| forge::row(number).bytes);
        for field in sections.chain([forge::FILE_BYTES, forge::HEADER_BYTES]) {
            for size in [0, file.len() as u64 + 1, 1 << 40 | 0xfff0, u64::MAX] {
                let forged = forge::with(&file, &[(field.clone(), size)]);
                assert!(
                    forged == file || open(&forged).is_err(),
                    "{size} at {field:?} in {kind:?}"
                );
            }
        }
    }
}

/// Programs size their arrays by `len`, so a count must be held to what the file has room for.
#[test]
fn a_count_past_what_the_file_could_hold_is_refused_on_opening() {
    for kind in KINDS {
        let (file, _) = kind.sample(50);
        for count in [1 << 24, 1 << 47, 1 << 48, u64::MAX] {
            for fields in [&[forge::KEYS][..], &[forge::VALUES], &[forge::KEYS, forge::VALUES]] {
                let changes: Vec<_> = fields.iter().map(|field| (field.clone(), count)).collect();
                assert_fails!(
                    open(forge::with(&file, &changes)),
                    Damaged { .. },
                    "{count} in {kind:?}"
                );
            }
        }
    }
}

#[test]
fn a_count_that_is_zero_or_one_off_fails_verify_and_any_merge() {
    for kind in KINDS {
        let (file, _) = kind.sample(50);
        let values = forge::get(&file, forge::VALUES);
        for (keys, values) in [(0, 0), (49, values - 1), (51, values + 1)] {
            let forged = forge::with(&file, &[(forge::KEYS, keys), (forge::VALUES, values)]);
            assert_fails!(
                open(&forged).and_then(|index| index.verify()),
                Damaged { .. },
                "{kind:?}"
            );
            for seed in [0, 1].into_iter().filter(|_| kind.is_exact()) {
                let (site, options) = (Site::in_memory(), Options::new().seed(seed));
                let merge = |input| merge_of(&[input], None).finish(&site.path, options);
                assert_fails!(open(&forged).and_then(merge), Damaged { .. }, "{keys} in {kind:?}");
            }
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn a_file_of_one_kib_stays_small_in_memory_whatever_its_header_claims() {
    for &kind in KINDS {
        let file = small(kind);
        for field in header_fields(&file) {
            let true_value = forge::get(&file, field.clone());
            let near = [true_value.wrapping_sub(1), true_value + 1, true_value + 64];
            let far = [0, 1, 2, 4, 15, 32, 48, 64, 65_535, 1 << 32, (1 << 48) - 1, u64::MAX];
            for claim in near.into_iter().chain(far) {
                let forged = forge::with(&file, &[(field.clone(), claim)]);
                let (_, usage) = allocations::measure(|| open(&forged)?.verify());
                assert!(usage.peak < 1 << 20, "{usage:?} for {claim} at {field:?} in {kind:?}");
                interrogate(&forged);
            }
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn no_byte_behind_the_checksums_can_do_harm() {
    let mut random = Random(1);
    for &kind in KINDS {
        let file = small(kind);
        let sections = open(&file).unwrap().info().sections;
        for at in sections.iter().flat_map(|section| section.offset..section.offset + section.bytes)
        {
            let byte = [0, 0xff, random.word()][random.below(3)];
            let forged = forge::with(&file, &[(at as usize..at as usize + 1, byte)]);
            interrogate(&forged);
            merge_with_itself(&forged);
        }
    }
}

#[test]
fn a_missing_or_repeated_section_is_refused() {
    for kind in KINDS {
        let (file, _) = kind.sample(50);
        for number in 0..forge::rows(&file) - 1 {
            let without = forge::rearranged(&file, 0, |sections| drop(sections.remove(number)));
            let twice =
                forge::rearranged(&file, 0, |sections| sections.push(sections[number].clone()));
            assert_fails!(open(without), Damaged { .. }, "{kind:?}");
            assert_fails!(open(twice), Damaged { .. }, "{kind:?}");
        }
    }
}

#[test]
fn an_empty_section_cannot_follow_the_checksums() {
    // With sixteen pages the checksums end where a section may start.
    let padding = |bytes| Section { kind: 999, required: false, contents: vec![0; bytes] };
    let file = forge::rearranged(&RECORDS.sample(3).0, 0, |sections| {
        sections.extend([padding(0), Section { kind: 998, ..padding(62_000) }]);
    });
    let [empty, filler, last] = [2, 3, 4].map(forge::row);
    let mut forged = file.clone();
    forged[empty.kind.start..last.bytes.end].rotate_left(filler.kind.start - empty.kind.start);
    forge::set(&mut forged, last.offset, file.len() as u64);
    forge::seal(&mut forged);
    assert_fails!(open(forged), Damaged { problem, .. } if problem.contains("checksums"));
}

#[test]
fn a_scan_does_not_read_one_large_value_over_and_over() {
    let large = bytes_value(vec![0; 40_000]);
    let records = [(b"a".to_vec(), large.clone()), (b"b".to_vec(), large)];
    let file = RECORDS.with(Duplicates::Error).build(&records, Options::new()).unwrap();
    let forged = forge::rearranged(&file, 0, |sections| {
        let second = [40_000u64.to_le_bytes(); 2].concat();
        let blocks =
            &mut sections.iter_mut().find(|section| section.kind == BLOCKS).unwrap().contents;
        let at = blocks.windows(16).position(|bytes| bytes == second).unwrap();
        blocks[at..at + 8].fill(0);
        sections.last_mut().unwrap().contents.truncate(40_000);
    });
    let index = open(forged).unwrap();
    assert_fails!(index.iter().unwrap().collect::<Result<Vec<_>, _>>(), Damaged { .. });
    assert_fails!(index.verify(), Damaged { .. });
}

#[test]
fn a_scan_does_not_read_one_group_of_blocks_over_and_over() {
    let forged = forge::rearranged(&RECORDS.sample(20).0, 0, |sections| {
        let groups = sections.iter_mut().find(|section| section.kind == DISPLACEMENTS).unwrap();
        groups.contents = groups.contents.repeat(100);
    });
    let index = open(forge::with(&forged, &[(forge::PARAMETERS[0].clone(), 100)])).unwrap();
    assert_fails!(index.iter().unwrap().collect::<Result<Vec<_>, _>>(), Damaged { .. });
}
