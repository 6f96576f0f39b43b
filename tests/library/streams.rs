//! Keys that come sorted, and sorted keys that are uniform.

use oneprobe::{AnyValue, Builder, Duplicates, KeyType, Options, ValueType};

use crate::support::kinds::{Form, KINDS, Kind};
use crate::support::model::Model;
use crate::support::site::Site;
use crate::support::{Record, open};

const DIGESTS: Kind = Kind::new(KeyType::Digest(20), ValueType::Uint, Form::Uniform);

/// Builds records of `kind` as uniform, whatever their true count.
fn build_declaring(kind: Kind, records: &[Record], count: u64) -> oneprobe::Result<Vec<u8>> {
    let form = if kind.form == Form::Uniform { Form::Plain } else { kind.form };
    Kind { form, ..kind }.build(records, Options::new().uniform(count))
}

#[test]
fn a_key_out_of_order_or_repeated_is_refused_at_once_and_the_build_goes_on() {
    for kind in KINDS.iter().filter(|kind| !kind.has_lists()) {
        let mut records = kind.records(50, 1);
        records.sort_by(|a, b| a.0.cmp(&b.0));
        let site = Site::in_memory();
        let mut builder = kind.builder(&site.path, 50, Options::new().sorted(true)).unwrap();
        for (number, (latest, value)) in records.iter().enumerate() {
            builder.insert(latest, value.clone()).unwrap();
            let numbers = (number as u64, number as u64 + 1);
            assert_fails!(
                builder.insert(latest, value.clone()),
                DuplicateKey { key, first, second, .. } if key == latest && (*first, *second) == numbers
            );
            if let Some((earlier, _)) = records[..number].last() {
                assert_fails!(
                    builder.insert(earlier, value.clone()),
                    Unsorted { previous, key, .. } if (previous, key) == (latest, earlier)
                );
            }
        }
        builder.finish().unwrap();
        Model::of(&records, kind.duplicates).check(site.read());
    }
}

#[test]
fn a_locales_order_is_not_sorted_and_the_message_has_both_keys() {
    let site = Site::in_memory();
    let options = Options::new().sorted(true);
    let mut builder = Builder::<oneprobe::Bytes, ()>::create(&site.path, options).unwrap();
    builder.insert(b"apple\x1b", ()).unwrap();
    let message = builder.insert(b"Banana", ()).unwrap_err().to_string();
    assert_eq!(message, r#"keys are not sorted: "Banana" comes after "apple\x1b""#);
}

#[test]
fn numbers_are_sorted_by_value() {
    let site = Site::in_memory();
    let mut builder = Builder::<u32, ()>::create(&site.path, Options::new().sorted(true)).unwrap();
    [9, 10, 255, 256, 65_536].into_iter().for_each(|key| builder.insert(key, ()).unwrap());
    assert_fails!(builder.insert(257, ()), Unsorted { .. });
}

#[test]
fn uniform_keys_need_no_scratch_space() {
    let (records, site, scratch) = (DIGESTS.records(100_000, 2), Site::on_disk(), Site::on_disk());
    let options = Options::new().memory(1 << 20).temp_dir(scratch.directory());
    let mut builder = DIGESTS.builder(&site.path, records.len(), options).unwrap();
    drop(scratch);
    records.iter().for_each(|(key, value)| builder.insert(key, value.clone()).unwrap());
    assert!(builder.finish().unwrap().uniform);
    Model::of(&records, Duplicates::Error).check(site.read());
}

#[test]
fn the_declared_count_may_be_five_percent_high() {
    let narrow = Kind::new(KeyType::U16, ValueType::None, Form::Uniform);
    for kind in [DIGESTS, narrow, Kind { form: Form::Approximate(8), ..DIGESTS }] {
        // Just under powers of two, where the shape of the table changes.
        for count in [20, 1000, 31_300, 32_700] {
            let mut records = kind.records(count, 3);
            records.sort_by(|a, b| a.0.cmp(&b.0));
            let file = build_declaring(kind, &records, count as u64 * 105 / 100).unwrap();
            Model::of(&records, Duplicates::Error).check(file);
        }
    }
}

#[test]
fn a_count_that_is_far_off_is_refused_before_much_is_written() {
    let narrow = Kind::new(KeyType::Digest(6), ValueType::None, Form::Uniform);
    for kind in [DIGESTS, narrow, Kind { form: Form::Approximate(8), ..DIGESTS }] {
        let mut records = kind.records(5000, 4);
        records.sort_by(|a, b| a.0.cmp(&b.0));
        for declared in [0, 500, 10_000_000, 1 << 40] {
            assert_fails!(
                build_declaring(kind, &records, declared),
                NotUniform { .. },
                "{declared}"
            );
        }
    }
}

#[test]
fn keys_that_are_not_uniform_are_refused() {
    let kind = Kind::new(KeyType::U64, ValueType::None, Form::Uniform);
    let consecutive = kind.records_of((0..5000).map(|number| kind.key_of(number)), 5);
    assert_fails!(kind.build(&consecutive, Options::new()), NotUniform { .. });
    let lower_half = &kind.records(80_000, 5)[..40_000];
    assert_fails!(kind.build(lower_half, Options::new()), NotUniform { .. });
}

#[test]
fn uniform_values_take_the_bits_declared() {
    let records: Vec<_> =
        DIGESTS.records(100, 6).into_iter().map(|(key, _)| (key, AnyValue::Uint(5))).collect();
    let bits = |options| open(DIGESTS.round_trip(&records, options)).unwrap().info().value_bits;
    assert_eq!([bits(Options::new()), bits(Options::new().value_bits(3))], [64, 3]);
}
