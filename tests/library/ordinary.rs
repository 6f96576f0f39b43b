//! Inputs that nobody crafted, and that have broken other indexes all the same.

use oneprobe::{AnyValue, Builder, KeyType, Options, ValueType};

use crate::support::kinds::{Form, KINDS, Kind, RECORDS, TABLE};
use crate::support::random::Random;
use crate::support::site::Site;
use crate::support::{bytes_value, forge, open};

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn every_count_up_to_300_builds_under_a_seed_of_its_own() {
    for kind in KINDS {
        for count in 0..=300 {
            kind.round_trip(&kind.records(count, 1), Options::new().seed(count as u64));
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn the_smallest_sets_build_under_many_seeds() {
    for kind in KINDS {
        for seed in 0..200 {
            kind.round_trip(&kind.records(seed as usize % 20, seed), Options::new().seed(!seed));
        }
    }
}

#[test]
fn thousands_of_small_tables_all_build() {
    for seed in 0..10_000 {
        let (count, site) = (20 + seed % 40, Site::in_memory());
        let options = Options::new().seed(seed).memory(1 << 20).threads(1);
        let mut builder = Builder::<u64, ()>::create(&site.path, options).unwrap();
        (0..count).for_each(|key| builder.insert(key, ()).unwrap());
        builder.finish().unwrap_or_else(|error| panic!("{count} keys, seed {seed}: {error}"));
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn evenly_spaced_keys_of_every_width_and_stride_build() {
    let strides =
        (0..40).step_by(2).map(|shift| 1 << shift).chain([3, 10, 255, 65_537, 1 << 32 | 1]);
    for stride in strides {
        for (width, count) in
            [3, 4, 5, 8].into_iter().flat_map(|width| [(width, 1000), (width, 32_768)])
        {
            if ((count - 1) * stride) >> (8 * width) > 0 {
                continue;
            }
            let kind = Kind::new(KeyType::Digest(width), ValueType::None, Form::Plain);
            let keys = (0..count).map(|number| kind.key_of(number * stride));
            let built = kind.build(&kind.records_of(keys, 1), Options::new());
            assert!(built.is_ok(), "{count} keys of {width} bytes, {stride} apart");
        }
    }
}

#[test]
fn uniform_keys_need_not_be_uniform_in_their_low_bits() {
    let kind = Kind::new(KeyType::U64, ValueType::Uint, Form::Uniform);
    let keys = (0..1 << 16).map(|number| kind.key_of(number << 48));
    kind.round_trip(&kind.records_of(keys, 1), Options::new());
}

#[test]
fn every_records_file_and_no_other_has_block_sizes() {
    for kind in KINDS {
        let sizes = open(kind.sample(100).0).unwrap().block_sizes().unwrap();
        assert_eq!(sizes.is_some(), kind.layout() == oneprobe::Layout::Records, "{kind:?}");
    }
}

#[test]
fn a_part_that_is_tried_again_keeps_nothing_of_the_first_try() {
    let records = TABLE.records(700, 1);
    let first_try = forge::first_multiplier(&TABLE.sample(1).0);
    let was_retried = |&seed: &u64| {
        let file = TABLE.round_trip(&records, Options::new().seed(seed));
        forge::first_multiplier(&file) != first_try
    };
    assert!((0..60).filter(was_retried).count() >= 3);
}

#[test]
fn the_empty_key_is_a_key_like_any_other() {
    for kind in KINDS.iter().filter(|kind| kind.keys == KeyType::Bytes) {
        kind.round_trip(&kind.records_of([vec![]], 1), Options::new());
        kind.round_trip(&kind.records_of((0..40).map(|zeros| vec![0; zeros]), 1), Options::new());
    }
}

#[test]
fn an_empty_value_or_a_zero_is_not_a_miss() {
    for kind in KINDS.iter().filter(|kind| kind.values != ValueType::None) {
        let nothing = match kind.values {
            ValueType::Bytes => bytes_value(""),
            _ => AnyValue::Uint(0),
        };
        // In turn each record, and so the file's last; then all of them.
        for emptied in (0..12).map(|one| one..one + 1).chain(std::iter::once(0..usize::MAX)) {
            let mut records = kind.records(12, 2);
            let emptied = records.iter_mut().take(emptied.end).skip(emptied.start);
            emptied.for_each(|(_, value)| *value = nothing.clone());
            kind.round_trip(&records, Options::new());
        }
    }
}

#[test]
fn keys_and_values_may_hold_any_byte() {
    for kind in KINDS.iter().filter(|kind| kind.keys == KeyType::Bytes) {
        let keys = (0..=255).flat_map(|byte| [vec![byte], vec![b'a', byte, b'b']]);
        let mut records = kind.records_of(keys, 3);
        for (key, value) in records.iter_mut().filter(|_| kind.values == ValueType::Bytes) {
            *value = bytes_value(key.repeat(2));
        }
        kind.round_trip(&records, Options::new());
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn evenly_spaced_and_consecutive_integers_build() {
    for kind in KINDS.iter().filter(|kind| kind.form != Form::Uniform) {
        let bits = 8 * kind.keys.width().unwrap_or(8).min(16) as u32;
        let count = 4096.min(1 << (bits - 7).min(12));
        let highest = 1 << (bits - 12);
        for (first, step) in [(0, 1), (u128::MAX - count, 1), (0, 100), (0, 16), (0, highest)] {
            let keys = (0..count).map(|index| kind.key_of(first + index * step));
            kind.round_trip(&kind.records_of(keys, 4), Options::new());
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn multiples_of_every_power_of_two_fill_several_parts_of_a_table() {
    for form in [Form::Plain, Form::Approximate(0)] {
        let kind = Kind::new(KeyType::U64, ValueType::None, form);
        for shift in (0..=48).step_by(8) {
            let keys = (0..40_000).map(|index| kind.key_of(index << shift));
            kind.round_trip(&kind.records_of(keys, 5), Options::new());
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn a_quarter_of_a_million_keys_build() {
    for kind in [RECORDS, TABLE] {
        kind.round_trip(&kind.records(250_000, 6), Options::new());
    }
}

#[test]
fn millions_of_absent_keys_miss_in_small_files() {
    let mut random = Random(7);
    for kind in KINDS.iter().filter(|kind| kind.is_exact()) {
        let width = kind.keys.width().unwrap_or(11);
        let absent_keys = random.bytes(50_000 * width);
        let absent_keys: Vec<_> = absent_keys.chunks(width).collect();
        for count in [0, 1, 3, 50] {
            let (file, model) = kind.sample(count);
            let agrees = |position: usize, value: Option<_>| {
                assert!(value.is_none() || model.0.contains_key(absent_keys[position]), "{kind:?}");
            };
            open(&file).unwrap().get_many(&absent_keys, agrees).unwrap();
        }
    }
}

#[test]
fn values_of_every_size_lie_beside_tiny_ones() {
    const LONGEST_INLINE: usize = 32 << 10;
    let sizes = [255, 256, 4096, LONGEST_INLINE - 3, LONGEST_INLINE, LONGEST_INLINE + 1, 65_535];
    for kind in KINDS.iter().filter(|kind| kind.values == ValueType::Bytes) {
        let (mut records, mut random) = (kind.records(200, 8), Random(8));
        for (record, size) in records.iter_mut().zip(sizes.into_iter().chain([65_536, 3 << 20])) {
            record.1 = bytes_value(random.bytes(size));
        }
        kind.round_trip(&records, Options::new().memory(1 << 20));
    }
}

#[test]
fn metadata_comes_back() {
    let texts = [("", ""), ("source", "tab\t, nul\0, ünïcode"), ("long", &"x".repeat(10_000))];
    for kind in KINDS {
        let options =
            texts.iter().fold(Options::new(), |all, &(name, text)| all.metadata(name, text));
        let file = kind.round_trip(&kind.records(5, 9), options);
        let expected = texts.map(|(name, text)| (name.to_string(), text.to_string()));
        assert_eq!(open(&file).unwrap().metadata().unwrap(), expected.into());
    }
}

#[test]
fn a_file_of_three_keys_is_under_one_kib() {
    for kind in KINDS {
        assert!(kind.sample(3).0.len() < 1024, "{kind:?}");
    }
}
