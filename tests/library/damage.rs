//! Accidents: each answer from a damaged file is right or an error, and `verify` always notices.

use oneprobe::{AnyValue, ErrorKind, Layout, Options, Result, Source, ValueType};

use crate::support::forge::PAGE;
use crate::support::kinds::{KINDS, Kind};
use crate::support::model::Model;
use crate::support::unmapped::Unmapped;
use crate::support::{AnyIndex, bytes_value, open};

/// A good file, and the keys to ask of its damaged copies.
struct Original {
    kind: Kind,
    file: Vec<u8>,
    keys: Vec<Vec<u8>>,
}

impl Original {
    fn new(kind: Kind, count: usize, seed: u64) -> Self {
        let mut records = kind.records(count, seed);
        if kind.values == ValueType::Bytes && count > 100 {
            records[0].1 = bytes_value(crate::support::random::Random(seed).bytes(33_000));
        }
        let file = kind.round_trip(&records, Options::new().metadata("name", "value"));
        let absent_keys = Model::of(&records, kind.duplicates).absent_keys(kind.keys);
        let present = records.into_iter().map(|(key, _)| key).take(60);
        Self {
            kind,
            file,
            keys: present.chain(absent_keys.into_iter().take(count / 4).take(20)).collect(),
        }
    }

    /// At least this many pages, with a large value where the kind can have one.
    fn of_pages(kind: Kind, pages: usize, seed: u64) -> Self {
        let mut attempts = (8..).map(|bits| Self::new(kind, 1 << bits, seed));
        let data_bytes = |file: &[u8]| {
            let sections = open(file).unwrap().info().sections.into_iter();
            sections
                .filter(|section| section.name != "large")
                .map(|section| section.bytes)
                .sum::<u64>()
        };
        attempts.find(|original| data_bytes(&original.file) > (pages * PAGE) as u64).unwrap()
    }

    fn assert_survives(&self, damaged: &[u8], damage: impl Fn() -> String) {
        if damaged == self.file {
            return;
        }
        let context = || format!("{}, {}", self.kind.name(), damage());
        let good = open(&self.file[..]).unwrap();
        self.compare(&good, &damaged, &context);
        self.compare(&good, &Unmapped::new(damaged), &context);
    }

    fn compare(&self, good: &AnyIndex<'_>, source: &dyn Source, context: &dyn Fn() -> String) {
        let bad = match open(source) {
            Ok(bad) => bad,
            Err(error) => {
                use ErrorKind::{Damaged, NotAnIndex, Truncated};
                let kind = error.kind();
                return assert!(
                    matches!(kind, Damaged { .. } | NotAnIndex { .. } | Truncated { .. }),
                    "{error}"
                );
            }
        };
        macro_rules! right_or_error {
            (|$index:ident| $question:expr) => {{
                let $index = &bad;
                match $question {
                    Ok(answer) => {
                        let $index = good;
                        assert!(answer == $question.unwrap(), "a wrong answer: {}", context());
                    }
                    failed => assert_fails!(failed, Damaged { .. }, "{}", context()),
                }
            }};
        }
        assert_eq!(bad.info(), good.info(), "{}", context());
        let keys: Vec<_> = self.keys.iter().map(Vec::as_slice).collect();
        for &key in &keys {
            right_or_error!(|index| index
                .get_all(key)
                .and_then(Iterator::collect::<Result<Vec<_>>>));
            if self.kind.has_ids() {
                right_or_error!(|index| index.id(key));
            }
            if self.kind.layout() == Layout::Ordered {
                right_or_error!(|index| index.floor(key));
            }
        }
        right_or_error!(|index| batch(index, &keys));
        right_or_error!(|index| index.metadata());
        if self.kind.is_exact() {
            let mut expected = good.iter().unwrap();
            let mut is_next = |record| Some(record) == expected.next().map(Result::unwrap);
            let whole = bad.iter().unwrap().try_for_each(|record| {
                record.map(|record| assert!(is_next(record), "a wrong record: {}", context()))
            });
            assert!(whole.is_err() || expected.next().is_none(), "a short scan: {}", context());
        }
        assert_fails!(bad.verify_checksums(), Damaged { .. }, "{}", context());
        assert_fails!(bad.verify(), Damaged { .. }, "{}", context());
    }
}

fn batch<'a>(index: &'a AnyIndex<'_>, keys: &[&[u8]]) -> Result<Vec<Option<AnyValue<'a>>>> {
    let mut values = Vec::new();
    index.get_many(keys, |_, value| values.push(value)).map(|()| values)
}

fn flipped(file: &[u8], bit: usize) -> Vec<u8> {
    let mut file = file.to_vec();
    file[bit / 8] ^= 1 << (bit % 8);
    file
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn every_flipped_bit_of_a_small_file_is_caught() {
    for &kind in KINDS {
        // The fewest that make a dense table.
        let original = Original::new(kind, if kind.keys.width() == Some(2) { 16 } else { 4 }, 1);
        for bit in 0..8 * original.file.len() {
            original.assert_survives(&flipped(&original.file, bit), || format!("bit {bit}"));
        }
    }
}

#[test]
fn a_file_cut_at_any_length_says_so() {
    for kind in KINDS {
        let (file, _) = kind.sample(500);
        for length in 1..file.len() {
            for source in [&&file[..length] as &dyn Source, &Unmapped::new(&file[..length])] {
                assert_fails!(
                    open(source),
                    Truncated { expected, got, .. } if *got == length as u64 && expected > got
                );
            }
        }
        assert_fails!(open([&file[..], &[0]].concat()), Damaged { .. });
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn zeroed_swapped_repeated_and_foreign_pages_are_caught() {
    for &kind in KINDS {
        let [original, foreign] = [1, 2].map(|seed| Original::of_pages(kind, 3, seed));
        let file = &original.file;
        let pages = file.len().div_ceil(PAGE);
        // Over the start of each page, as far as both reach.
        let overwritten = |file: &[u8], page: usize, with: &[u8]| {
            let mut file = file.to_vec();
            file.iter_mut()
                .skip(page * PAGE)
                .take(PAGE)
                .zip(with)
                .for_each(|(old, new)| *old = *new);
            file
        };
        for page in 0..pages {
            let other_file = foreign.file.get(page * PAGE..).unwrap_or_default();
            for (name, with) in
                [("zeroed", &[0; PAGE][..]), ("erased", &[0xff; PAGE]), ("foreign", other_file)]
            {
                // The first page of another file of the same length would be that file's header.
                if (name, page) != ("foreign", 0) {
                    original.assert_survives(&overwritten(file, page, with), || {
                        format!("page {page} {name}")
                    });
                }
            }
            let bit = (8 * (page * PAGE + 3000) + 5).min(8 * file.len() - 1);
            original.assert_survives(&flipped(file, bit), || format!("bit {bit}"));
            for other in (0..pages).filter(|other| other.abs_diff(page) <= 3) {
                let repeated = overwritten(file, page, &file[other * PAGE..]);
                original.assert_survives(&repeated, || format!("page {other} over page {page}"));
                let swapped = overwritten(&repeated, other, &file[page * PAGE..]);
                original.assert_survives(&swapped, || format!("pages {page} and {other} swapped"));
            }
        }
    }
}

#[test]
fn damage_is_located_and_spares_the_keys_of_other_pages() {
    for &kind in KINDS.iter().filter(|kind| kind.is_exact()) {
        let original = Original::of_pages(kind, 8, 3);
        let sections = open(&original.file).unwrap().info().sections;
        let data = sections.iter().find(|section| !section.resident).unwrap();
        let at = data.offset + data.bytes / 2;
        let index = open(flipped(&original.file, 8 * at as usize)).unwrap();
        assert_fails!(
            index.verify(),
            Damaged { section, offset, .. } if section.contains(data.name) && *offset == at - at % PAGE as u64
        );
        let answered = original.keys.iter().filter(|key| index.get(key).is_ok()).count();
        assert!(answered > original.keys.len() / 2, "{kind:?}");
    }
}

#[test]
fn what_is_no_index_is_told_apart() {
    let (file, _) = crate::support::kinds::RECORDS.sample(3);
    let unix_line_ends = [&file[..4], &file[5..]].concat();
    let seven_bits: Vec<_> = file.iter().map(|byte| byte & 0x7f).collect();
    for (bytes, expected) in [
        (&b""[..], "empty"),
        (b"key\tvalue\n", "looks like text"),
        (&[0; 5000], "does not begin"),
        (&unix_line_ends, "text mode"),
        (&seven_bits, "text mode"),
    ] {
        assert_fails!(open(bytes), NotAnIndex { problem, .. } if problem.contains(expected));
    }
}
