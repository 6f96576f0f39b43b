//! Keys made, by running the hash functions backwards, to have chosen hashes under the default seed.

use std::collections::BTreeSet;

use oneprobe::{Duplicates, ErrorKind, KeyType, Layout, Options, Scheme, ValueType};
use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

use crate::support::kinds::{Form, KINDS, Kind};
use crate::support::model::Model;
use crate::support::random::Random;
use crate::support::site::Site;
use crate::support::{Record, forge, merge_of, open};

/// The inverse of an odd number modulo 2^64.
fn inverse(odd: u64) -> u64 {
    (0..6).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

/// The eight bytes that have this XXH3.
fn unhash(hash: u64) -> Vec<u8> {
    let divisor = inverse(0x9fb2_1c65_1e98_df25);
    let word = (hash ^ hash >> 28 ^ hash >> 56).wrapping_mul(divisor);
    let word = (word ^ ((word >> 35) + 8)).wrapping_mul(divisor);
    // This step comes full circle after 64 turns.
    let word = (0..63).fold(word, |word, _| word ^ word.rotate_left(49) ^ word.rotate_left(24));
    let key = (word ^ 0x1cad_21f7_2c81_017c ^ 0xdb97_9083_e96d_d4de).rotate_left(32).to_le_bytes();
    assert_eq!(xxh3_64(&key), hash);
    key.to_vec()
}

/// One of any number of byte strings with the same XXH3. They begin as its secret does, which
/// multiplies the next eight bytes by zero.
fn colliding(number: u64) -> Vec<u8> {
    let key = |middle: u64| [0xbe4b_a423_396c_feb8, middle, 0, 0].map(u64::to_le_bytes).concat();
    assert_eq!(xxh3_64(&key(number)), xxh3_64(&key(0)));
    key(number)
}

/// The key of at least eight bytes that has this tail, and that the permutation takes to `order`.
fn unpermute(order: u64, tail: &[u8]) -> Vec<u8> {
    let fold = |word: u64| word ^ word >> 32;
    let undo = |word: u64| word.wrapping_mul(inverse(0xc4ce_b9fe_1a85_ec53));
    let word = undo(fold(undo(fold(undo(order)))));
    let of_tail = if tail.is_empty() { 0 } else { xxh3_128(tail) as u64 };
    [&(word ^ of_tail).to_be_bytes(), tail].concat()
}

/// A key that lies at `order` in a file of this kind, if one can be made. Where keys are wide
/// enough, each `variant` is another.
fn key_at(kind: Kind, order: u64, variant: u64) -> Option<Vec<u8>> {
    if kind.layout() == Layout::Records {
        return Some(unhash(order));
    }
    let tail = Random(variant).bytes(kind.keys.width()?.checked_sub(8)?);
    Some(match kind.form {
        Form::Plain | Form::Approximate(_) | Form::Scheme(Scheme::Direct) => {
            unpermute(order, &tail)
        }
        _ => [&order.to_be_bytes()[..], &tail].concat(),
    })
}

/// Records of `crafted` keys among so many random ones.
fn mixed(kind: Kind, crafted: impl IntoIterator<Item = Vec<u8>>, others: usize) -> Vec<Record> {
    let others = kind.records(others, 1).into_iter().map(|(key, _)| key);
    kind.records_of(others.chain(crafted).collect::<BTreeSet<_>>(), 2)
}

/// Pairs of keys that share all 64 bits of their place, for each kind that can have such.
fn twins() -> impl Iterator<Item = (Kind, Vec<Vec<u8>>)> {
    KINDS.iter().filter_map(|&kind| {
        let twins = match (kind.layout(), kind.keys.width()) {
            (Layout::Records, None) => vec![colliding(1), colliding(2)],
            (_, Some(9..)) => {
                let order = |twin: u64| Random(twin / 2).word();
                (0..40).filter_map(|twin| key_at(kind, order(twin), twin)).collect()
            }
            _ => return None,
        };
        Some((kind, twins))
    })
}

#[test]
fn crafted_keys_lie_where_they_were_aimed() {
    let kind = Kind::new(KeyType::U128, ValueType::None, Form::Plain);
    let keys: Vec<_> = (0..50)
        .map(|step| unpermute(step << 58 | Random(step).word() >> 6, &[step as u8; 8]))
        .collect();
    let file = kind.build(&kind.records_of(keys.clone(), 1), Options::new()).unwrap();
    let index = open(&file).unwrap();
    assert!(index.iter().unwrap().map(|record| record.unwrap().0).eq(keys));
}

#[test]
fn hashes_of_all_zeros_and_all_ones_are_found_and_not_imagined() {
    let extremes = [0, u64::MAX, 0xff, !0xff, u64::MAX >> 1, 1 << 63];
    for &kind in KINDS {
        let keys: Vec<_> = extremes.iter().filter_map(|&order| key_at(kind, order, 0)).collect();
        for others in [0, 5, 500] {
            for key in &keys {
                kind.round_trip(&mixed(kind, [key.clone()], others), Options::new());
            }
            let without = kind.build(&mixed(kind, [], others), Options::new()).unwrap();
            let without = open(&without).unwrap();
            let is_found = |key: &Vec<u8>| without.contains_key(key).unwrap();
            assert!(!kind.is_exact() || !keys.iter().any(is_found), "{kind:?}");
        }
    }
}

#[test]
fn two_keys_with_one_hash_are_both_found() {
    for (kind, twins) in twins() {
        kind.round_trip(&mixed(kind, twins[..2].to_vec(), 0), Options::new());
        let file = kind.round_trip(&mixed(kind, twins[..1].to_vec(), 0), Options::new());
        assert!(!open(&file).unwrap().contains_key(&twins[1]).unwrap(), "{kind:?}");
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn two_keys_with_one_hash_are_both_found_after_meeting_in_scratch_files() {
    for (kind, twins) in twins() {
        kind.round_trip(&mixed(kind, twins, 30_000), Options::new().memory(1 << 20));
    }
}

#[test]
fn two_keys_with_one_hash_are_both_found_after_a_merge() {
    for (kind, twins) in twins() {
        let records = mixed(kind, twins, 500);
        let file = kind.build(&records, Options::new()).unwrap();
        let (inputs, site) = ([open(&file).unwrap(), open(&file).unwrap()], Site::in_memory());
        let options = Options::new().duplicates(Duplicates::Last);
        merge_of(&inputs, None).finish(&site.path, options).unwrap();
        Model::of(&records, kind.duplicates).check(site.read());
    }
}

#[test]
fn keys_whose_slots_coincide_under_every_pilot_are_parted_by_another_multiplier() {
    let kind = Kind::new(KeyType::U64, ValueType::None, Form::Approximate(0));
    let first_try = forge::first_multiplier(&kind.sample(1).0);
    // A distance that leaves two keys in one bucket, and their products all but equal.
    let mut distances = (1..).map(|product: u64| product.wrapping_mul(inverse(first_try)));
    let distance = distances.find(|distance| distance >> 48 == 0).unwrap();
    let keys = [1 << 62, (1 << 62) + distance].map(|order| unpermute(order, &[]));
    let file = kind.round_trip(&mixed(kind, keys, 100), Options::new());
    assert_ne!(forge::first_multiplier(&file), first_try);
}

/// Held to the seed that the keys aim at, the build may end in a good file or in a refusal. Then
/// another seed must cure it, which a build that is not held finds by itself.
fn build_or_reseed(kind: Kind, records: &[Record]) -> bool {
    match kind.build(records, Options::new().seed(0)) {
        Ok(file) => Model::of(records, kind.duplicates).check(&file),
        Err(error) => {
            assert!(matches!(error.kind(), ErrorKind::Crowded { .. }), "{kind:?}: {error}");
            kind.round_trip(records, Options::new().seed(0x1234_5678_9abc_def1));
            kind.round_trip(records, Options::new());
            return true;
        }
    }
    false
}

#[test]
fn keys_that_crowd_one_block_or_bucket_give_a_good_file_or_a_refusal() {
    let mut refusals = 0;
    for &kind in KINDS.iter().filter(|kind| kind.form != Form::Uniform) {
        for (crowd, spacing) in [(30, 1), (127, 1 << 20), (128, 1), (250, 1 << 32), (2000, 1)] {
            let keys = (0..crowd).filter_map(|index| key_at(kind, 7 << 60 | (index * spacing), 0));
            refusals += u32::from(build_or_reseed(kind, &mixed(kind, keys, 1000)));
        }
    }
    assert!(refusals > 0, "the keys missed their aim");
}

#[test]
fn keys_that_crowd_one_part_and_empty_another_give_a_good_file_or_a_refusal() {
    let (mut refusals, mut random) = (0, Random(3));
    for form in [Form::Plain, Form::Approximate(8)] {
        let kind = Kind::new(KeyType::U64, ValueType::None, form);
        for (crowd, others) in [(3000, 37_000), (40_000, 0)] {
            let keys = (0..crowd).filter_map(|_| key_at(kind, random.word() >> 1, 0));
            refusals += u32::from(build_or_reseed(kind, &mixed(kind, keys, others)));
        }
    }
    assert!(refusals > 0, "the keys missed their aim");
}

#[test]
fn thousands_of_keys_with_one_hash_are_refused_until_the_seed_changes() {
    for duplicates in [Duplicates::Error, Duplicates::Last] {
        let kind = crate::support::kinds::RECORDS.with(duplicates);
        assert!(build_or_reseed(kind, &mixed(kind, (0..5000).map(colliding), 0)));
    }
}

#[test]
fn keys_that_mislead_the_estimate_of_their_number_give_a_good_file_or_a_refusal() {
    for kind in KINDS.iter().filter(|kind| kind.keys == KeyType::U64 && !kind.has_lists()) {
        let kind = kind.with(Duplicates::First);
        for first in [0, u64::MAX << 20] {
            let keys = (0..20_000).filter_map(|index| key_at(kind, first + index, 0));
            build_or_reseed(kind, &mixed(kind, keys, 0));
        }
    }
}

#[test]
fn checksums_catch_any_change_to_four_bytes_but_not_to_any_32_bits() {
    // The checksum is linear, so bits whose effects on it are independent cannot cancel out.
    let effect = |bit: usize| {
        let mut page = [0; forge::PAGE];
        page[bit / 8] = 1 << (bit % 8);
        crc32fast::hash(&page) ^ crc32fast::hash(&[0; forge::PAGE])
    };
    let effects: Vec<u32> = (0..8 * forge::PAGE).map(effect).collect();
    for burst in effects.windows(32) {
        let mut basis = Vec::new();
        for &effect in burst {
            basis.push(basis.iter().fold(effect, |rest: u32, known| rest.min(rest ^ known)));
        }
        assert!(!basis.contains(&0));
    }

    let record = (b"key".to_vec(), crate::support::bytes_value(*b"a value"));
    let file = crate::support::kinds::RECORDS.build(&[record], Options::new()).unwrap();
    let value = file.windows(7).position(|bytes| bytes == b"a value").unwrap();
    let check = |change: &[u8]| {
        let mut file = file.clone();
        file[value..].iter_mut().zip(change).for_each(|(byte, change)| *byte ^= change);
        open(file).unwrap().verify_checksums()
    };
    assert_fails!(check(&[0x0a, 0x1e, 0xe9, 0xd5]), Damaged { .. });
    check(&[0x0a, 0x1e, 0xe9, 0xd5, 0xe0]).unwrap();
}
