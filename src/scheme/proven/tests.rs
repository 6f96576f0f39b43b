//! What holds for all four schemes, and the keys on which each checks its own paper's claims.

use std::cell::Cell;

use super::*;
use crate::hash::Random;

const SCHEMES: [Scheme; 4] =
    [Scheme::Universal, Scheme::Cuckoo, Scheme::Fks, Scheme::Deterministic];

/// Random keys of several counts, and the patterns on which weak hash functions fail.
pub(super) fn key_sets() -> Vec<Vec<u64>> {
    let mut random = Random::new(7);
    let random_keys = |n| (0..n).map(|_| random.next_u64()).collect();
    let mut sets = Vec::from([0, 1, 2, 3, 10, 100, 2896].map(random_keys));
    sets.extend([1, 100, 1 << 32, 1 << 53].map(|step| (0..2000).map(|i| i * step).collect()));
    sets.push((0..64).map(|bit| 1 << bit).chain([0, u64::MAX]).collect());
    sets.push((0..64).flat_map(|a| (0..a).map(move |b| 1 << a | 1 << b)).collect());
    // Every byte takes one of two values: the hardest case for tabulation.
    sets.push(
        (0..=255u8).map(|i| u64::from_le_bytes(core::array::from_fn(|b| i >> b & 1))).collect(),
    );
    sets
}

/// The number of pairs of equal values.
pub(super) fn collisions(mut values: Vec<u64>) -> u64 {
    values.sort_unstable();
    values.chunk_by(u64::eq).map(|run| (run.len() * (run.len() - 1) / 2) as u64).sum()
}

fn open(scheme: Scheme, keys: &[u64], built: &Built) -> Option<Function> {
    Function::open(scheme, keys.len() as u64, built.parameters, built.section.len() as u64)
}

struct Counted<'a> {
    section: &'a [u8],
    probes: Cell<u32>,
}

impl BitSource for Counted<'_> {
    type Error = &'static str;

    fn bits(&self, position: u64, width: u32) -> Result<u64, Self::Error> {
        self.probes.set(self.probes.get() + 1);
        self.section.bits(position, width)
    }

    fn damaged(&self, problem: &'static str) -> Self::Error {
        problem
    }
}

#[test]
fn every_key_is_found_within_the_schemes_number_of_probes() {
    for keys in key_sets() {
        // None of these sets needs a second level of the trie.
        for (scheme, probes) in SCHEMES.into_iter().zip([5, 0, 3, 3]) {
            let built = build(scheme, &keys, 1).unwrap();
            let function = open(scheme, &keys, &built).unwrap();
            function.verify(&built.section[..]).unwrap();
            let section = Counted { section: &built.section, probes: Cell::new(0) };
            for (position, &key) in (0..).zip(&keys) {
                let slots = function.candidates(&section, key).unwrap();
                assert_eq!(section.probes.take(), probes, "{scheme}, {} keys", keys.len());
                assert_eq!(slots[1].is_some(), scheme == Scheme::Cuckoo);
                assert!(slots.iter().flatten().any(|&s| built.occupants[s as usize] == position));
                function.candidates(&section, !key).unwrap();
                assert!(section.probes.take() <= probes);
            }
        }
    }
}

#[test]
fn parameters_must_describe_the_section_exactly() {
    let keys: Vec<u64> = (0..100).collect();
    for scheme in SCHEMES {
        let Built { parameters, section, .. } = build(scheme, &keys, 1).unwrap();
        let bytes = section.len() as u64;
        assert!(Function::open(scheme, 100, parameters, bytes).is_some());
        for (keys, bytes) in
            [(100, bytes - 1), (100, bytes + 1), (MAX_KEYS, bytes), (u64::MAX, bytes)]
        {
            assert!(Function::open(scheme, keys, parameters, bytes).is_none(), "{scheme}");
        }
        for index in 1..4 {
            let mut huge = parameters;
            huge[index] = u64::MAX;
            assert!(Function::open(scheme, 100, huge, bytes).is_none(), "{scheme}");
        }
    }
}

#[test]
fn damaged_section_gives_a_slot_in_range_or_an_error_that_verify_foresaw() {
    let keys: Vec<u64> = (0..12).map(|i| i * 1000).collect();
    for scheme in SCHEMES {
        let mut built = build(scheme, &keys, 1).unwrap();
        let function = open(scheme, &keys, &built).unwrap();
        let mut errors = 0;
        for bit in 0..built.section.len() * 8 {
            built.section[bit / 8] ^= 1 << (bit % 8);
            let section = &built.section[..];
            let ask = |key| {
                for slot in function.candidates(section, key)?.into_iter().flatten() {
                    assert!(slot < function.slots());
                    assert!(function.id(section, slot)?.is_none_or(|id| id < 12));
                }
                Ok::<_, &str>(())
            };
            if (0..40).try_for_each(|i| ask(i * 500)).is_err() {
                assert!(function.verify(section).is_err(), "{scheme}, bit {bit}");
                errors += 1;
            }
            built.section[bit / 8] ^= 1 << (bit % 8);
        }
        assert!(errors > 0, "{scheme}");
    }
}
