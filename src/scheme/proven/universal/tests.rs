use std::collections::{BTreeMap, BTreeSet};

use super::super::family::attempts;
use super::super::tests::key_sets;
use super::*;

/// Builds each set of keys, and shows `check` every chunk with the keys that the reader sends there.
fn for_each_chunk(check: impl Fn(&Universal, &[u8], KeyGroup, &[u64])) {
    for keys in key_sets() {
        let (parameters, section) = build(&keys, 1).unwrap();
        let reader =
            Universal::open(keys.len() as u64, parameters, &mut Arrays::default()).unwrap();
        let mut members = vec![Vec::new(); reader.chunk_count() as usize];
        keys.iter().for_each(|&key| members[reader.chunk_of(key) as usize].push(key));
        for (index, members) in (0..).zip(&members) {
            check(&reader, &section, reader.chunk(&section[..], index).unwrap(), members);
        }
    }
}

#[test]
fn chunks_are_as_many_and_as_small_as_lemma_1_says() {
    for_each_chunk(|reader, _, chunk, keys| {
        let n = reader.keys as f64;
        assert!(reader.chunk_count() as f64 >= 2.0 * n.powf(2.0 / 3.0) - 1e-6);
        assert_eq!(chunk.keys, keys.len() as u64);
        assert!(chunk.keys as f64 <= n.sqrt().ceil() + 1.0);
    });
}

#[test]
fn every_key_has_a_shared_word_to_itself_within_its_chunk() {
    for_each_chunk(|reader, _, chunk, keys| {
        assert!(reader.table_words.pow(2) >= 4 * chunk.keys.pow(3));
        let pair = reader.pairs.get(chunk.pair);
        let words: Vec<_> =
            keys.iter().map(|&x| shared_words(pair, x, reader.table_words)).collect();
        let alone = |word: &u64| words.as_flattened().iter().filter(|&w| w == word).count() == 1;
        assert!(words.iter().all(|both| both.iter().any(alone)));
    });
}

#[test]
fn f_and_g_are_nine_eighths_good_on_every_chunk() {
    for_each_chunk(|reader, section, chunk, keys| {
        assert!(2 * chunk.buckets() > 5 * chunk.keys);
        let f_and_g =
            |&key| chunk.home_and_bucket(reader.random_word(section, chunk, key).unwrap());
        let pairs: BTreeSet<_> = keys.iter().map(f_and_g).collect();
        assert_eq!(pairs.len(), keys.len());
        let mut sizes = BTreeMap::new();
        pairs.iter().for_each(|[_, g]| *sizes.entry(g).or_insert(0) += 1);
        let squares: u64 = sizes.values().filter(|&&size| size > 1).map(|size| size * size).sum();
        assert!(9 * squares <= 8 * chunk.keys);
    });
}

#[test]
fn split_that_crowds_a_chunk_is_drawn_again() {
    let first = attempts(1).next().unwrap();
    let split = Cubic::draw(&mut Random::new(first));
    let keys: Vec<u64> = (0..).filter(|&key| scale(split.hash(key), 50) == 0).take(100).collect();
    assert_eq!(build::attempt(&keys, first), None);
    assert_ne!(build(&keys, 1).unwrap().0[0], first);
}
