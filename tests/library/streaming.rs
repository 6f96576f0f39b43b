//! Long lists and whole files are read a little at a time, and once.

use std::ops::ControlFlow;

use oneprobe::{Duplicates, Options, Preload};

use crate::support::kinds::{RECORDS, TABLE};
use crate::support::random::Random;
use crate::support::unmapped::Unmapped;
use crate::support::{allocations, bytes_value, open};

fn bytes_read(source: &Unmapped<'_>) -> u64 {
    source.take_log().read.iter().map(|read| read.end - read.start).sum()
}

#[test]
fn a_long_list_is_never_held_whole() {
    let mut random = Random(1);
    let length = |number| if number == 500 { 600_000 } else { 2000 };
    let records: Vec<_> =
        (0..4000).map(|n| (b"key".to_vec(), bytes_value(random.bytes(length(n))))).collect();
    let file = RECORDS.with(Duplicates::All).build(&records, Options::new()).unwrap();
    let source = Unmapped::new(&file);
    let index = open(&source).unwrap();
    index.preload(Preload::Resident).unwrap();

    source.take_log();
    assert_eq!(index.get(b"key").unwrap().as_ref(), Some(&records[0].1));
    assert!(bytes_read(&source) < 300_000);
    let ((), usage) = allocations::measure(|| {
        let values = index.iter().unwrap().map(|record| record.unwrap().1);
        assert!(values.zip(&records).filter(|(value, record)| *value == record.1).count() == 4000);
        index.verify().unwrap();
    });
    assert!(usage.peak < 3 << 20, "{usage:?}");
}

#[test]
fn verify_reads_the_file_once_and_reports_its_progress() {
    let mut with_large = RECORDS.records(150_000, 1);
    with_large[0].1 = bytes_value(vec![1; 3 << 20]);
    for (kind, records) in [(RECORDS, with_large), (TABLE, TABLE.records(300_000, 1))] {
        let file = kind.build(&records, Options::new()).unwrap();
        let (source, size) = (Unmapped::new(&file), file.len() as u64);
        let (index, mut reports) = (open(&source).unwrap(), Vec::new());
        let note = |done| {
            reports.push(done);
            ControlFlow::Continue(())
        };
        index.verify_with_progress(note).unwrap();
        assert!((size..size * 102 / 100).contains(&bytes_read(&source)), "{kind:?}");
        assert!(reports.is_sorted() && reports[0] < size && reports.last() == Some(&size));
        assert_fails!(index.verify_with_progress(|_| ControlFlow::Break(())), Cancelled);
    }
}
