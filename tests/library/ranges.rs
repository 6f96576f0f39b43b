//! Indexes of ranges, against a plain model of every key of a small universe.

use std::net::IpAddr;

use oneprobe::{Builder, Bytes, Duplicates, Key, Merge, Options, Result, Text, Value};

use crate::support::random::Random;
use crate::support::site::Site;
use crate::support::unmapped::Unmapped;
use crate::support::{hostile, open_as};

type Range = (u16, u16, u32);

fn build<'a, K: Key, V: Value>(
    ranges: impl IntoIterator<Item = (K::In<'a>, K::In<'a>, V::In<'a>)>,
    options: Options,
) -> Result<Vec<u8>> {
    let site = Site::in_memory();
    let mut builder = Builder::<K, V>::create(&site.path, options.ranges(true))?;
    ranges
        .into_iter()
        .try_for_each(|(start, end, value)| builder.insert_range(start, end, value))?;
    builder.finish().map(|_| site.read())
}

fn contains(outer: &Range, inner: &Range) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}

/// Of the ranges that hold the key and have no narrower such range within them, the first or last.
fn model(ranges: &[Range], key: u16, policy: Duplicates) -> Option<u32> {
    let holders: Vec<_> =
        ranges.iter().filter(|range| (range.0..=range.1).contains(&key)).collect();
    let mut innermost = holders.iter().filter(|range| {
        !holders.iter().any(|other| contains(range, other) && !contains(other, range))
    });
    let winner = if policy == Duplicates::First { innermost.next() } else { innermost.next_back() };
    winner.map(|range| range.2)
}

fn random_ranges(random: &mut Random, may_cross: bool) -> Vec<Range> {
    let mut ranges: Vec<Range> = Vec::new();
    for _ in 0..40 {
        // Few distinct ends, so that ranges often share them, touch, or reach the universe's.
        let mut end =
            || ((random.below(33) * 2048 + random.below(2)).saturating_sub(1).min(65_535)) as u16;
        let (a, b) = (end(), end());
        let new = (a.min(b), a.max(b), random.below(4) as u32);
        let fits = |old: &Range| {
            old.1 < new.0 || new.1 < old.0 || contains(old, &new) != contains(&new, old)
        };
        if may_cross || ranges.iter().all(fits) {
            ranges.push(new);
        }
    }
    ranges
}

#[test]
fn every_key_of_a_16_bit_universe_gets_the_narrowest_range() {
    let keys: Vec<u16> = (0..=u16::MAX).collect();
    let policies = [Duplicates::Error, Duplicates::First, Duplicates::Last];
    for (seed, policy) in (0..12).zip(policies.into_iter().cycle()) {
        let ranges = random_ranges(&mut Random(seed), policy != Duplicates::Error);
        let file = build::<u16, u32>(ranges.clone(), Options::new().duplicates(policy)).unwrap();
        let index = open_as::<u16, u32>(&file).unwrap();
        index.verify().unwrap();
        // The answer can change only at an end of a range.
        let mut expected = vec![model(&ranges, 0, policy)];
        for key in 1..=u16::MAX {
            let is_edge = ranges.iter().any(|range| range.0 == key || range.1 == key - 1);
            expected.push(if is_edge {
                model(&ranges, key, policy)
            } else {
                expected[usize::from(key) - 1]
            });
        }
        index
            .get_many(&keys, |key, value| assert_eq!(value, expected[key], "{key} in {ranges:?}"))
            .unwrap();

        let (mut pieces, mut start) = (Vec::new(), 0);
        for run in expected.chunk_by(|a, b| a == b) {
            let (first, last) = (start as u16, (start + run.len() - 1) as u16);
            let piece = run[0].map(|value| (first..=last, value));
            for key in [first, last] {
                assert_eq!(
                    (index.get(key).unwrap(), index.piece(key).unwrap()),
                    (run[0], piece.clone())
                );
            }
            pieces.extend(piece);
            start += run.len();
        }
        assert_eq!(index.pieces().unwrap().map(Result::unwrap).collect::<Vec<_>>(), pieces);
        let pieces = pieces.into_iter().map(|(keys, value)| (*keys.start(), *keys.end(), value));
        let again = build::<u16, u32>(pieces, Options::new()).unwrap();
        assert!(
            open_as::<u16, u32>(&again)
                .unwrap()
                .pieces()
                .unwrap()
                .map(Result::unwrap)
                .eq(index.pieces().unwrap().map(Result::unwrap))
        );
    }
}

#[test]
fn a_gap_is_absent_and_an_empty_value_is_not() {
    let ip = |text: &str| text.parse::<IpAddr>().unwrap();
    let last = ip("ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff");
    let ranges = [
        (ip("9.9.9.0"), ip("9.9.9.255"), "US"),
        (ip("1.0.0.0"), ip("1.0.0.255"), "AU"),
        (ip("1.0.0.7"), ip("1.0.0.7"), ""),
        (ip("ff00::"), last, "multicast"),
    ];
    for compress in [false, true] {
        let file = build::<IpAddr, Text>(ranges, Options::new().compress(compress)).unwrap();
        hostile::interrogate(&file);
        let index = open_as::<IpAddr, Text>(Unmapped::new(&file)).unwrap();
        let get = |text| index.get(ip(text)).unwrap().map(String::from);
        assert_eq!(["5.5.5.5", "192.168.1.1", "0.0.0.0"].map(get), [None, None, None]);
        assert_eq!(
            ["1.0.0.6", "1.0.0.7", "1.0.0.8"].map(|text| get(text).unwrap()),
            ["AU", "", "AU"]
        );
        assert_eq!(index.piece(last).unwrap(), Some((ip("ff00::")..=last, "multicast".into())));
    }
}

#[test]
fn values_too_many_to_pool_and_signed_keys_work_too() {
    let texts: Vec<_> = (0..3000).map(|number| format!("customer number {number}")).collect();
    for compress in [false, true] {
        let ranges = (-1500..).zip(&texts).map(|(n, text)| (10 * n, 10 * n + 4, &text[..]));
        let file = build::<i64, Text>(ranges, Options::new().compress(compress)).unwrap();
        let index = open_as::<i64, Text>(&file).unwrap();
        index.verify().unwrap();
        assert!(index.info().sections.iter().all(|section| section.name != "pool"));
        for (n, text) in (-1500..).zip(&texts) {
            assert_eq!(index.get(10 * n + 4).unwrap().as_deref(), Some(&text[..]));
            assert!(!index.contains_key(10 * n + 5).unwrap());
        }
    }
}

#[test]
fn ranges_that_cross_or_repeat_name_both_inserts() {
    for clash in [(5, 15, 0), (0, 10, 0)] {
        let refusal =
            build::<u16, u32>([(50, 60, 0), (0, 10, 0), (70, 70, 0), clash], Options::new());
        assert_fails!(refusal, Overlap { first: 1, second: 3, .. });
    }
}

#[test]
fn what_makes_no_sense_for_ranges_is_refused() {
    assert_fails!(build::<u16, u32>([(2, 1, 0)], Options::new()), Unsorted { .. });
    assert_fails!(
        build::<u16, Bytes>([(1, 2, &[0; 32 << 10][..])], Options::new()),
        TooLarge { .. }
    );
    assert_fails!(build::<Bytes, ()>([], Options::new()), InvalidOptions { .. });
    for options in [Options::new().duplicates(Duplicates::All), Options::new().filter_bits(8)] {
        assert_fails!(build::<u16, u32>([], options), InvalidOptions { .. });
    }
    let nested = |depth: u32| (0..depth).map(|level| (level, u32::MAX - level, ()));
    assert!(build::<u32, ()>(nested(65_535), Options::new()).is_ok());
    assert_fails!(build::<u32, ()>(nested(65_536), Options::new()), TooLarge { limit: 65_535, .. });

    let file = build::<u16, u32>([(1, 2, 3)], Options::new()).unwrap();
    let index = open_as::<u16, u32>(&file).unwrap();
    assert_fails!(index.iter(), Unsupported { .. });
    assert_fails!(index.floor(1), Unsupported { .. });
    assert_fails!(index.id(1), Unsupported { .. });
    assert_fails!(
        Merge::new().input(&index).finish(&Site::in_memory().path, Options::new()),
        Unsupported { .. }
    );
}
