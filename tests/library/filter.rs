//! The filter, which spares most absent keys a read and changes no answer.

use oneprobe::{KeyType, Options, Preload, ValueType};

use crate::support::kinds::{Form, Kind, RECORDS, TABLE};
use crate::support::open;
use crate::support::random::Random;
use crate::support::unmapped::Unmapped;

const ORDERED: Kind = Kind::new(KeyType::U64, ValueType::Bytes, Form::Ordered);

#[test]
fn few_absent_keys_take_a_read_singly_or_in_a_batch() {
    const ASKED: usize = 20_000;

    for (kind, bits, most) in
        [(RECORDS, 10, 300), (ORDERED, 10, 300), (TABLE, 16, 60), (RECORDS, 1, 18_500)]
    {
        let file = kind.round_trip(&kind.records(4000, 1), Options::new().filter_bits(bits));
        let source = Unmapped::new(&file);
        let index = open(&source).unwrap();
        assert_eq!(index.info().filter_bits, Some(bits));
        index.preload(Preload::Resident).unwrap();
        let bytes = Random(9).bytes(8 * ASKED);
        let absent: Vec<_> = bytes.chunks(8).collect();

        source.take_log();
        assert!(absent.iter().all(|key| index.get(key).unwrap().is_none()));
        let reads = source.take_log().read.len();
        assert!((1..most).contains(&reads), "{reads} in {kind:?}");
        index.get_many(&absent, |_, value| assert!(value.is_none())).unwrap();
        assert_eq!(source.take_log().read.len(), reads);
    }
}

#[test]
fn a_filter_that_cannot_be_is_refused() {
    let approximate = Kind::new(KeyType::Bytes, ValueType::None, Form::Approximate(8));
    for (kind, bits) in [(RECORDS, 33), (approximate, 10)] {
        let refusal = kind.build(&[], Options::new().filter_bits(bits));
        assert_fails!(refusal, InvalidOptions { problem, .. } if problem.contains("filter"));
    }
    let records = RECORDS.records(50, 1);
    let build = |options| RECORDS.build(&records, options).unwrap();
    assert!(build(Options::new().filter_bits(0)) == build(Options::new()));
}
