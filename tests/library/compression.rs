//! Compression: what it saves, and that it changes no answer.

use std::ops::ControlFlow;

use oneprobe::{AnyValue, Bytes, Duplicates, KeyType, Layout, MAX_KEY_BYTES, Options, ValueType};

use crate::support::kinds::{Form, Kind, RECORDS, TABLE};
use crate::support::model::Model;
use crate::support::random::Random;
use crate::support::site::Site;
use crate::support::unmapped::Unmapped;
use crate::support::{Record, allocations, bytes_value, open, open_as};

const WORDS: [&str; 8] =
    ["amber", "basalt", "cobalt", "dune", "ember", "fjord", "glacier", "heath"];

fn sentence(random: &mut Random, words: usize) -> Vec<u8> {
    (0..words).map(|_| WORDS[random.below(WORDS.len())]).collect::<Vec<_>>().join(" ").into()
}

fn prose(count: usize) -> Vec<Record> {
    let mut random = Random(1);
    let record = |n| {
        (format!("/usr/share/doc/{n}/copyright").into(), bytes_value(sentence(&mut random, 12)))
    };
    (0..count).map(record).collect()
}

fn compressed(kind: Kind, records: &[Record], options: Options) -> Vec<u8> {
    let site = Site::in_memory();
    assert!(kind.build_at(&site.path, records, options.compress(true)).unwrap().compressed);
    site.read()
}

fn sections(file: &[u8]) -> Vec<&'static str> {
    open(file).unwrap().info().sections.iter().map(|section| section.name).collect()
}

#[test]
fn text_shrinks_and_the_index_says_by_how_much() {
    let records = prose(3000);
    let file = compressed(RECORDS, &records, Options::new());
    assert!(3 * file.len() < RECORDS.build(&records, Options::new()).unwrap().len());
    Model::of(&records, Duplicates::Error).check(&file);

    let sizes = open(&file).unwrap().compression().unwrap().unwrap();
    assert_eq!(sizes.raw_key_bytes, records.iter().map(|(key, _)| key.len() as u64).sum::<u64>());
    assert!(3 * sizes.stored_value_bytes < sizes.raw_value_bytes, "{sizes:?}");
    let stored = sizes.stored_key_bytes + sizes.stored_value_bytes;
    assert!((file.len() as u64 * 9 / 10..file.len() as u64).contains(&stored), "{sizes:?}");
}

#[test]
fn random_bytes_grow_by_under_one_percent() {
    let mut random = Random(2);
    let records: Vec<_> =
        (0..2000).map(|_| (random.bytes(16), bytes_value(random.bytes(80)))).collect();
    let plain = RECORDS.build(&records, Options::new()).unwrap();
    assert!(compressed(RECORDS, &records, Options::new()).len() < plain.len() * 101 / 100);
}

#[test]
fn the_file_depends_on_neither_the_order_of_the_input_nor_the_resources() {
    let mut records = prose(4000);
    // The nature of the input changes half-way.
    for (number, (_, value)) in records.iter_mut().enumerate().skip(2000) {
        *value = bytes_value(format!("{{\"id\":{number},\"status\":\"delivered\"}}"));
    }
    let file = compressed(RECORDS, &records, Options::new());
    Random(3).shuffle(&mut records);
    assert!(file == compressed(RECORDS, &records, Options::new().memory(1 << 20).threads(1)));
}

#[test]
fn integer_keys_with_few_labels_become_a_table() {
    let (kind, mut random) = (Kind::new(KeyType::U64, ValueType::Bytes, Form::Plain), Random(4));
    let label = |random: &mut Random| bytes_value(WORDS[random.below(WORDS.len())]);
    let records: Vec<_> = (0..5000).map(|_| (random.bytes(8), label(&mut random))).collect();
    let file = compressed(kind, &records, Options::new());
    assert_eq!(open(&file).unwrap().info().layout, Layout::Table);
    assert!(sections(&file).contains(&"pool") && file.len() < 5000 * 8);
    let model = Model::of(&records, Duplicates::Error);
    model.check(&file);
    model.check(Unmapped::new(&file));
}

#[test]
fn large_values_and_long_lists_are_coded_in_pieces() {
    let mut random = Random(5);
    let mut records = prose(200);
    records[0].1 = bytes_value(sentence(&mut random, 100_000));
    records[1].1 = bytes_value(random.bytes(32 << 10));
    let long_list = (0..20_000).map(|_| (b"list".to_vec(), bytes_value(sentence(&mut random, 12))));
    let with_list: Vec<_> = records.iter().cloned().chain(long_list).collect();
    for (kind, records) in [(RECORDS, &records), (RECORDS.with(Duplicates::All), &with_list)] {
        let file = compressed(kind, records, Options::new());
        assert!(2 * file.len() < kind.build(records, Options::new()).unwrap().len());
        let model = Model::of(records, kind.duplicates);
        model.check(&file);
        model.check(Unmapped::new(&file));
    }
}

#[test]
fn the_longest_key_survives_even_if_it_does_not_compress() {
    for length in [MAX_KEY_BYTES - 1, MAX_KEY_BYTES] {
        let mut records = prose(3000);
        records[0].0 = Random(6).bytes(length);
        Model::of(&records, Duplicates::Error).check(compressed(RECORDS, &records, Options::new()));
    }
}

#[test]
fn lookups_into_a_buffer_allocate_nothing() {
    let records = prose(1000);
    let file = compressed(RECORDS, &records, Options::new());
    assert!(sections(&file).contains(&"key tokens") && sections(&file).contains(&"value tokens"));
    let (index, mut buffer) =
        (open_as::<Bytes, Bytes>(&file).unwrap(), Vec::with_capacity(16 << 10));
    // The first lookup parses the dictionaries.
    index.get(&records[0].0).unwrap();
    let is_value = |number: usize, value| records[number].1 == AnyValue::Bytes(value);
    let ((), usage) = allocations::measure(|| {
        for (number, (key, _)) in records.iter().enumerate() {
            let value = index.get_into(key, &mut buffer).unwrap().unwrap();
            assert!(records[number].1 == AnyValue::Bytes(value));
        }
        let (keys, mut seen) = (records.iter().map(|(key, _)| &key[..]), 0);
        let result = index.get_each(keys, &mut buffer, |number, value| {
            seen += usize::from(records[number].1 == AnyValue::Bytes(value.unwrap()));
            if number == 700 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        assert!(result.is_ok() && seen == 701);
    });
    assert_eq!(usage.allocations, 0);
    assert!(is_value(9, index.get(&records[9].0).unwrap().unwrap()));
}

#[test]
fn files_that_are_packed_already_refuse_by_name() {
    let ordered = Kind::new(KeyType::U32, ValueType::None, Form::Ordered);
    let approximate = Kind::new(KeyType::Bytes, ValueType::None, Form::Approximate(8));
    for kind in [TABLE, ordered, approximate] {
        let refusal = kind.build(&[], Options::new().compress(true));
        assert_fails!(refusal, InvalidOptions { problem, .. } if problem.contains("compressed"));
    }
}
