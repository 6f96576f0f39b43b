//! Files that keep fingerprints.

use oneprobe::{Any, Index, KeyType, Options, ValueType};

use crate::support::kinds::{Form, Kind};
use crate::support::open;

#[test]
fn false_positives_come_at_the_rate_that_the_bits_promise() {
    const ABSENT_KEYS: u128 = 200_000;
    for keys in [KeyType::Bytes, KeyType::U32, KeyType::U64, KeyType::U128] {
        for bits in [0, 1, 3, 8, 11, 64] {
            // Consecutive numbers are the keys most likely to show a weak hash.
            let kind = Kind::new(keys, ValueType::None, Form::Approximate(bits));
            let members = kind.records_of((0..5000).map(|number| kind.key_of(number)), 1);
            let file = kind.build(&members, Options::new()).unwrap();
            let index = open(&file).unwrap();
            let passes = |&number: &u128| index.contains_key(&kind.key_of(number)).unwrap();
            assert!((0..5000).all(|number| passes(&number)));

            let passed = (5000..5000 + ABSENT_KEYS).filter(passes).count() as f64;
            let rate = 0.5f64.powi(bits.into());
            let (mean, variance) =
                (ABSENT_KEYS as f64 * rate, ABSENT_KEYS as f64 * rate * (1.0 - rate));
            assert!((passed - mean).abs() <= 4.0 * variance.sqrt(), "{passed} of {kind:?}");
        }
    }
}

#[test]
fn every_width_of_fingerprint_keeps_every_value() {
    for bits in 0..=64 {
        let kind = Kind::new(KeyType::Bytes, ValueType::Uint, Form::Approximate(bits));
        kind.round_trip(&kind.records(100, 2), Options::new());
    }
}

#[test]
fn whole_narrow_universes_have_a_perfect_hash_function() {
    for (keys, count) in [(KeyType::U8, 1 << 8), (KeyType::U16, 1 << 16)] {
        let kind = Kind::new(keys, ValueType::None, Form::Approximate(0));
        let records = kind.records_of((0..count).map(|number| kind.key_of(number)), 3);
        kind.round_trip(&records, Options::new());
    }
}

#[test]
fn a_false_positive_has_an_id_in_range() {
    let kind = Kind::new(KeyType::U64, ValueType::None, Form::Approximate(0));
    for count in [0, 1, 2, 1000] {
        let (file, _) = kind.sample(count);
        let index = open(&file).unwrap();
        for number in 0..20_000 {
            let id = index.id(&kind.key_of(number)).unwrap();
            assert!(id.map_or(count == 0, |id| id < count as u64), "{id:?} among {count}");
        }
    }
}

#[test]
fn a_program_must_ask_for_approximate_answers() {
    let (file, _) = Kind::new(KeyType::U64, ValueType::None, Form::Approximate(64)).sample(10);
    assert_fails!(Index::<Any, Any, _>::open(&file), Approximate);
    assert_fails!(Index::<u64, (), _>::open(&file), Approximate);
}
