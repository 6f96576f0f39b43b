//! Both sides of each stated limit.

use oneprobe::{
    AnyValue, Builder, Bytes, KeyType, MAX_KEY_BYTES, MAX_VALUE_BYTES, Mapped, Options, Scheme,
    ValueType,
};

use crate::support::kinds::{Form, KINDS, Kind, RECORDS, TABLE};
use crate::support::model::Model;
use crate::support::open_as;
use crate::support::site::Site;

#[test]
fn the_longest_key_is_found_and_a_longer_one_is_refused() {
    for kind in KINDS.iter().filter(|kind| kind.keys == KeyType::Bytes) {
        let records = kind.records_of((0..30).map(|byte| vec![byte; MAX_KEY_BYTES]), 1);
        let site = Site::on_disk();
        let mut builder = kind.builder(&site.path, 30, Options::new().memory(1 << 20)).unwrap();
        let too_long = vec![0; MAX_KEY_BYTES + 1];
        assert_fails!(
            builder.insert(&too_long, records[0].1.clone()),
            TooLarge { limit: 65_535, got: 65_536, .. }
        );
        records.iter().for_each(|(key, value)| builder.insert(key, value.clone()).unwrap());
        builder.finish().unwrap();
        Model::of(&records, kind.duplicates).check(site.read());
    }
}

#[test]
#[allow(unsafe_code)]
#[ignore = "a long sweep, which .ci/run runs"]
fn the_longest_value_is_found_and_a_longer_one_is_refused() -> oneprobe::Result<()> {
    // The system's temporary directory may be held in memory.
    let directory = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let path = directory.path().join("longest.opi");
    let mut value = vec![0; MAX_VALUE_BYTES + 1];
    (value[0], value[MAX_VALUE_BYTES - 1]) = (1, 2);
    let mut builder = Builder::<Bytes, Bytes>::create(&path, Options::new())?;
    assert_fails!(builder.insert(b"key", &value), TooLarge { limit, .. } if *limit == 1 << 30);
    builder.insert(b"key", &value[..MAX_VALUE_BYTES])?;
    builder.finish()?;
    // SAFETY: nothing changes this file.
    let index = open_as::<Bytes, Bytes>(unsafe { Mapped::open(&path)? })?;
    assert!(index.get(b"key")?.as_deref() == Some(&value[..MAX_VALUE_BYTES]));
    Ok(())
}

#[test]
fn the_largest_number_of_every_width_is_kept_and_a_larger_one_is_refused() {
    for kind in KINDS.iter().filter(|kind| kind.values == ValueType::Uint) {
        for bits in 0..=64 {
            let largest = u64::MAX.checked_shr(64 - bits).unwrap_or(0);
            let mut records = kind.records(20, 2);
            for (number, (_, value)) in records.iter_mut().enumerate() {
                *value = AnyValue::Uint(largest >> (number % 3 * 31));
            }
            let options = Options::new().value_bits(bits as u8);
            kind.round_trip(&records, options.clone());
            if let Some(larger) = largest.checked_add(1) {
                records[7].1 = AnyValue::Uint(larger);
                assert_fails!(
                    kind.build(&records, options),
                    TooLarge { limit, got, .. } if (*limit, *got) == (largest, larger)
                );
            }
        }
    }
}

#[test]
fn digests_of_1_to_32_bytes_build_and_no_others() {
    let digests = |bytes| Kind::new(KeyType::Digest(bytes), ValueType::Uint, Form::Plain);
    for kind in (1..=32).map(digests) {
        kind.round_trip(&kind.records(100, 3), Options::new());
    }
    for kind in [0, 33].map(digests) {
        assert_fails!(kind.build(&[], Options::new()), InvalidOptions { .. });
    }
}

#[test]
fn ordered_keys_may_be_wider_than_the_widest_number() {
    for width in [16, 17] {
        let kind = Kind::new(KeyType::Digest(width), ValueType::None, Form::Ordered);
        kind.round_trip(&kind.records(100, 4), Options::new());
    }
}

#[test]
fn keys_of_the_other_schemes_have_at_most_8_bytes() {
    let schemes = [Scheme::Universal, Scheme::Cuckoo, Scheme::Fks, Scheme::Deterministic];
    for scheme in schemes {
        let kind = Kind::new(KeyType::Digest(8), ValueType::None, Form::Scheme(scheme));
        kind.round_trip(&kind.records(100, 4), Options::new());
        for keys in [KeyType::Digest(9), KeyType::Bytes] {
            assert_fails!(Kind { keys, ..kind }.build(&[], Options::new()), InvalidOptions { .. });
        }
    }
}

#[test]
fn options_past_their_limits_are_refused() {
    let records = TABLE.records(100, 5);
    for (within, past) in [
        (Options::new().memory(1 << 20), Options::new().memory((1 << 20) - 1)),
        (Options::new().fingerprint_bits(64), Options::new().fingerprint_bits(65)),
        (Options::new().value_bits(64), Options::new().value_bits(65)),
    ] {
        TABLE.round_trip(&records, within);
        assert_fails!(TABLE.build(&records, past), InvalidOptions { .. });
    }
    let site = Site::in_memory();
    assert!(TABLE.builder(&site.path, 0, Options::new().uniform((1 << 48) - 1)).is_ok());
    assert_fails!(
        TABLE.builder(&site.path, 0, Options::new().uniform(1 << 48)),
        InvalidOptions { .. }
    );
}

#[test]
fn the_largest_budget_and_thread_count_cost_a_small_build_nothing() {
    for kind in KINDS {
        kind.round_trip(
            &kind.records(100, 6),
            Options::new().memory(usize::MAX).threads(usize::MAX),
        );
    }
}

#[test]
fn options_that_contradict_the_types_are_refused() {
    for options in [
        Options::new().fingerprint_bits(8),
        Options::new().uniform(10),
        Options::new().value_bits(8),
        Options::new().scheme(Scheme::Fks),
    ] {
        assert_fails!(RECORDS.build(&[], options), InvalidOptions { .. });
    }
}
