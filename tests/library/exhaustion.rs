//! Every key of a small universe, asked of sets from empty to full.

use oneprobe::{Builder, KeyType, Options, ValueType};

use crate::support::kinds::{Form, KINDS, Kind};
use crate::support::open_as;
use crate::support::random::Random;
use crate::support::site::Site;

/// Each form that gives exact answers for keys in any order.
fn forms() -> Vec<Form> {
    let kinds = KINDS.iter().filter(|kind| kind.is_exact() && kind.form != Form::Uniform);
    let mut forms: Vec<_> = kinds.map(|kind| kind.form).collect();
    forms.dedup();
    forms
}

/// Builds a random set of `count` keys of `N` bytes, each with its low byte as its value, and asks
/// for all keys of that width.
fn ask_every_key<const N: usize>(form: Form, count: usize) {
    let universe = 1 << (8 * N);
    let key = |number: usize| -> [u8; N] { *number.to_be_bytes().last_chunk().unwrap() };
    let kind = Kind::new(KeyType::Digest(N as u8), ValueType::Uint, form);
    let site = if count < 5000 { Site::in_memory() } else { Site::on_disk() };
    let options = kind.options(Options::new().seed(count as u64), count);
    let mut builder = Builder::<[u8; N], u8>::create(&site.path, options).unwrap();

    let (mut members, mut wanted, mut random) =
        (vec![false; universe], count, Random(count as u64));
    for (number, is_member) in members.iter_mut().enumerate() {
        if random.below(universe - number) < wanted {
            builder.insert(key(number), number as u8).unwrap();
            (*is_member, wanted) = (true, wanted - 1);
        }
    }
    assert_eq!(builder.finish().unwrap().keys, count as u64);

    let index = open_as::<[u8; N], u8>(site.read()).unwrap();
    for (number, is_member) in members.into_iter().enumerate() {
        let found = index.get(key(number)).unwrap();
        assert!(found == is_member.then_some(number as u8), "{number} among {count}, {form:?}");
    }
}

#[test]
fn sets_of_8_bit_keys_of_every_size_are_exact() {
    for form in forms() {
        (0..=256).for_each(|count| ask_every_key::<1>(form, count));
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn sets_of_16_bit_keys_from_empty_to_full_are_exact() {
    for form in forms() {
        for count in [0, 1, 2, 3, 7, 8, 15, 16, 17, 255, 256, 4096, 32_767, 49_152, 65_535, 65_536]
        {
            ask_every_key::<2>(form, count);
        }
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn sparse_tables_of_24_bit_keys_are_exact() {
    // The last is the largest that is displaced.
    [0, 100, 4095].into_iter().for_each(|count| ask_every_key::<3>(Form::Plain, count));
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn dense_tables_of_24_bit_keys_are_exact() {
    [4096, 1 << 20].into_iter().for_each(|count| ask_every_key::<3>(Form::Plain, count));
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn the_table_of_all_24_bit_keys_is_exact() {
    ask_every_key::<3>(Form::Plain, 1 << 24);
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn the_other_forms_are_exact_for_24_bit_keys() {
    let others = forms().into_iter().filter(|&form| form != Form::Plain);
    others.for_each(|form| ask_every_key::<3>(form, 3000));
}
