//! Keys that come more than once.

use oneprobe::{AnyValue, Builder, Bytes, Duplicates, Options};

use crate::support::Record;
use crate::support::kinds::{Form, KINDS, Kind};
use crate::support::open_as;
use crate::support::random::Random;
use crate::support::site::Site;

fn unsorted_kinds() -> impl Iterator<Item = Kind> {
    KINDS.iter().copied().filter(|kind| !kind.has_lists() && kind.form != Form::Uniform)
}

/// `keys` keys, each from one to `most` times.
fn with_repeats(kind: Kind, keys: usize, most: usize) -> Vec<Record> {
    let mut random = Random(1);
    let keys = kind.records(keys, 2).into_iter();
    let keys: Vec<_> = keys.flat_map(|(key, _)| vec![key; 1 + random.below(most)]).collect();
    kind.records_of(keys, 3)
}

#[test]
fn the_error_names_the_key_and_both_of_its_inserts() {
    for kind in unsorted_kinds() {
        for (count, earlier, later) in [(1, 0, 1), (100, 37, 81), (20_000, 0, 20_000)] {
            let mut records = kind.records(count, 4);
            records.insert(later, records[earlier].clone());
            let expected = (&records[later].0, earlier as u64, later as u64);
            assert_fails!(
                kind.build(&records, Options::new().memory(4 << 20)),
                DuplicateKey { key, first, second, .. } if (key, *first, *second) == expected,
                "{kind:?}"
            );
        }
    }
}

#[test]
fn a_key_that_makes_up_most_of_the_input_is_named_and_not_taken_for_crowding() {
    for kind in unsorted_kinds() {
        let mut records = kind.records(1000, 5);
        // A scan ends with the key that the writer meets last.
        let exact = Kind { form: Form::Plain, ..kind };
        let file = exact.build(&records, Options::new()).unwrap();
        let last = crate::support::open(&file)
            .unwrap()
            .iter()
            .unwrap()
            .last()
            .unwrap()
            .unwrap()
            .0
            .to_vec();
        records.extend(vec![(last.clone(), records[0].1.clone()); 140_000]);
        assert_fails!(
            kind.build(&records, Options::new().threads(1)),
            DuplicateKey { key, .. } if *key == last,
            "{kind:?}"
        );
    }
}

#[test]
fn each_policy_keeps_what_it_says() {
    for kind in KINDS.iter().filter(|kind| !kind.has_lists()) {
        for policy in [Duplicates::First, Duplicates::Last, Duplicates::All] {
            let records = with_repeats(*kind, 500, 4);
            match kind.with(policy) {
                kind if kind.is_allowed() => drop(kind.round_trip(&records, Options::new())),
                kind => assert_fails!(kind.build(&records, Options::new()), InvalidOptions { .. }),
            }
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn repeats_do_not_inflate_the_file() {
    for kind in unsorted_kinds() {
        let kind = kind.with(Duplicates::Last);
        let once = kind.records(20_000, 6);
        let thrice = kind.round_trip(&[&once[..]; 3].concat(), Options::new().memory(16 << 20));
        let once = kind.with(Duplicates::Error).build(&once, Options::new()).unwrap();
        assert!(thrice.len() <= once.len() + once.len() / 16, "{kind:?}");
    }
}

#[test]
fn a_large_value_that_is_replaced_or_ignored_takes_no_room() {
    let (large, small) =
        (crate::support::bytes_value(vec![7; 200_000]), AnyValue::Bytes(b"s".into()));
    for (policy, values) in
        [(Duplicates::Last, [&large, &small]), (Duplicates::First, [&small, &large])]
    {
        let records = values.map(|value| (b"key".to_vec(), value.clone()));
        let file = crate::support::kinds::RECORDS.with(policy).round_trip(&records, Options::new());
        assert!(file.len() < 1024);
    }
}

#[test]
fn one_key_keeps_more_values_than_memory_holds_in_their_order() -> oneprobe::Result<()> {
    const VALUES: u32 = 300_000;
    let site = Site::on_disk();
    let options = Options::new().duplicates(Duplicates::All).memory(1 << 20);
    let mut builder = Builder::<Bytes, u32>::create(&site.path, options)?;
    for value in (0..VALUES).rev() {
        builder.insert(b"popular", value)?;
        if value % 1000 == 0 {
            builder.insert(&value.to_le_bytes(), value)?;
        }
    }
    builder.finish()?;
    let index = open_as::<Bytes, u32>(site.read())?;
    assert!(index.get_all(b"popular")?.map(Result::unwrap).eq((0..VALUES).rev()));
    assert_eq!((index.len(), index.get(&7000u32.to_le_bytes())?), (301, Some(7000)));
    index.verify()
}
