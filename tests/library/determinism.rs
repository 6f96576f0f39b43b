//! The same input gives the same bytes.

use oneprobe::{Duplicates, Options};

use crate::support::kinds::{Form, KINDS};
use crate::support::site::Site;

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn memory_threads_and_the_scratch_directory_change_no_byte() {
    let elsewhere = Site::on_disk();
    for kind in KINDS {
        // More than a part of a table, and more than the least budget holds.
        let records = kind.records(35_000, 1);
        let least = if matches!(kind.form, Form::Scheme(_)) { 32 << 20 } else { 1 << 20 };
        let expected = kind.round_trip(&records, Options::new());
        for (memory, threads) in [(least, 1), (least + 12_345, 2), (1 << 30, 7)] {
            let options = Options::new().memory(memory).threads(threads);
            let file = kind.build(&records, options.temp_dir(elsewhere.directory())).unwrap();
            assert!(file == expected, "{kind:?} in {memory} bytes on {threads} threads");
        }
    }
    assert!(elsewhere.files().is_empty());
}

#[test]
fn the_order_of_distinct_keys_changes_no_byte() {
    for kind in KINDS.iter().filter(|kind| !kind.has_lists() && kind.form != Form::Uniform) {
        for kind in [*kind, kind.with(Duplicates::Last)] {
            let mut records = kind.records(2000, 2);
            let expected = kind.build(&records, Options::new()).unwrap();
            records.sort_by(|a, b| a.0.cmp(&b.0));
            assert!(kind.build(&records, Options::new().sorted(true)).unwrap() == expected);
            records.reverse();
            assert!(kind.build(&records, Options::new()).unwrap() == expected, "{kind:?}");
        }
    }
}
