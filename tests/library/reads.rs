//! What a lookup costs: reads, hints and allocations, all counted.

use std::collections::BTreeSet;
use std::ops::Range;

use oneprobe::{
    Bytes, Key, KeyType, Mapped, Options, Preload, Scheme, Source, Value, ValueType, Window,
};

use crate::support::forge::PAGE;
use crate::support::kinds::{Form, KINDS, Kind, RECORDS};
use crate::support::open_as;
use crate::support::site::Site;
use crate::support::unmapped::Unmapped;
use crate::support::{allocations, bytes_value, open};

/// Pages that hold a resident section are kept whole, so a key that shares one is read for free.
fn without_shared_pages(file: &[u8]) -> Range<u64> {
    let sections = open(file).unwrap().info().sections;
    let data = sections.iter().find(|section| !section.resident).unwrap();
    data.offset.next_multiple_of(PAGE as u64)..data.offset + data.bytes
}

#[test]
fn a_hit_takes_one_read_and_a_miss_at_most_one() {
    for kind in KINDS {
        let (file, model) = kind.sample(10_000);
        let source = Unmapped::new(&file);
        let index = open(&source).unwrap();
        index.preload(Preload::Resident).unwrap();
        source.take_log();
        let most = if kind.form == Form::Scheme(Scheme::Cuckoo) { 2 } else { 1 };
        let reads_of = |key: &[u8]| {
            index.get_all(key).unwrap().for_each(drop);
            let reads = source.take_log().read;
            assert!(reads.len() <= most, "{reads:?} in {kind:?}");
            assert!(reads.iter().all(|read| read.end - read.start <= 3 * PAGE as u64), "{kind:?}");
            reads.len()
        };
        model.absent_keys(kind.keys).iter().for_each(|key| _ = reads_of(key));

        let free_hits = model.keys().into_iter().filter(|key| reads_of(key) == 0).count() as u64;
        let paid = without_shared_pages(&file);
        let paid_bytes = paid.end.saturating_sub(paid.start);
        assert!(free_hits * paid_bytes <= 2 * 10_000 * PAGE as u64, "{free_hits} in {kind:?}");
    }
}

#[test]
fn a_large_value_takes_a_second_read_and_its_neighbours_do_not() {
    let mut records = RECORDS.records(2000, 1);
    records[..20].iter_mut().for_each(|(_, value)| *value = bytes_value(vec![1; 100_000]));
    let file = RECORDS.build(&records, Options::new()).unwrap();
    let source = Unmapped::new(&file);
    let index = open(&source).unwrap();
    index.preload(Preload::Resident).unwrap();
    source.take_log();
    for (number, (key, _)) in records.iter().enumerate() {
        let bytes_read = || source.take_log().read.into_iter().map(|read| read.end - read.start);
        index.contains_key(key).unwrap();
        assert!(bytes_read().sum::<u64>() <= 2 * PAGE as u64);
        index.get(key).unwrap();
        assert!(bytes_read().count() <= if number < 20 { 2 } else { 1 });
    }
}

#[test]
fn opening_reads_one_page_and_allocates_little() {
    for kind in KINDS {
        let (file, _) = kind.sample(10_000);
        let source = Unmapped::new(&file);
        open(&source).unwrap();
        let reads = source.take_log().read;
        assert!(reads.len() == 1 && reads[0].end <= PAGE as u64, "{reads:?}");
        let (_, usage) = allocations::measure(|| open(&file).unwrap());
        // The most is a scheme's table of random words, whose size is fixed.
        assert!(usage.peak < 20 << 10, "{usage:?} in {kind:?}");
    }
}

#[test]
fn a_batch_announces_every_read_before_it_makes_one() {
    for kind in KINDS {
        let (file, model) = kind.sample(5000);
        let source = Unmapped::new(&file);
        let index = open(&source).unwrap();
        index.preload(Preload::Resident).unwrap();
        source.take_log();
        index.get_many(&model.keys()[..300], |_, _| {}).unwrap();
        let log = source.take_log();
        let announced: BTreeSet<_> =
            log.will_read.iter().map(|read| (read.start, read.end)).collect();
        assert!(
            log.read.iter().all(|read| announced.contains(&(read.start, read.end))),
            "{kind:?}"
        );
    }
}

#[test]
#[ignore = "a long sweep, which .ci/run runs"]
fn verifying_reads_a_file_a_few_times_over() {
    const KEYS: u64 = 40_000;
    for kind in KINDS {
        let file = kind.sample(KEYS as usize).0;
        let source = Unmapped::new(&file);
        open(&source).unwrap().verify().unwrap();
        let lengths = source.take_log().read.into_iter().map(|read| read.end - read.start);
        // A cuckoo key in the second table costs one more small read, of its place in the first.
        let is_cuckoo = kind.form == Form::Scheme(Scheme::Cuckoo);
        let bytes: u64 = lengths.filter(|&bytes| !is_cuckoo || bytes > 2 * PAGE as u64).sum();
        assert!(bytes <= 5 * file.len() as u64, "{bytes} of {} in {kind:?}", file.len());
    }
}

#[test]
fn a_scan_asks_for_read_ahead_and_a_lookup_does_not() {
    for kind in KINDS.iter().filter(|kind| kind.is_exact()) {
        let (file, model) = kind.sample(10_000);
        let source = Unmapped::new(&file);
        let index = open(&source).unwrap();
        index.preload(Preload::Resident).unwrap();
        source.take_log();
        model.keys().into_iter().take(100).for_each(|key| drop(index.get(key).unwrap()));
        let log = source.take_log();
        assert!(log.will_scan.is_empty() && log.will_read.is_empty(), "{kind:?}");

        index.iter().unwrap().for_each(drop);
        let log = source.take_log();
        let is_requested = |offset: u64| log.will_scan.iter().any(|range| range.contains(&offset));
        assert!(log.read.iter().all(|read| is_requested(read.end - 1)), "{kind:?}: {log:?}");
        assert!(log.read.len() <= 4 + file.len() / PAGE, "{} in {kind:?}", log.read.len());
    }
}

#[cfg(target_os = "linux")]
#[test]
#[allow(unsafe_code)]
fn the_kernel_is_told_not_to_read_ahead_in_a_mapped_file() {
    let site = Site::on_disk();
    RECORDS.build_at(&site.path, &RECORDS.records(10, 2), Options::new()).unwrap();
    // SAFETY: nothing changes this file.
    let _map = unsafe { Mapped::open(&site.path) }.unwrap();
    let maps = std::fs::read_to_string("/proc/self/smaps").unwrap();
    let name = site.directory().file_name().unwrap().to_str().unwrap();
    let mut lines = maps.lines().skip_while(|line| !line.contains(name));
    let flags = lines.find(|line| line.starts_with("VmFlags:")).unwrap();
    assert!(flags.split_whitespace().any(|flag| flag == "rr"), "{flags}");
}

fn assert_no_allocation<K: Key, V: Value>(source: &dyn Source, keys: &[K::In<'_>], kind: &Kind) {
    let index = open_as::<K, V>(source).unwrap();
    let has_ids = kind.has_ids();
    let (found, usage) = allocations::measure(|| {
        let mut found = 0;
        for &key in &keys[..keys.len() / 2] {
            found += usize::from(index.get(key).unwrap().is_some());
            index.get_all(key).unwrap().for_each(drop);
            assert!(!has_ids || index.id(key).is_ok());
        }
        index.get_many(keys, |_, value| found += usize::from(value.is_some())).unwrap();
        assert!(!has_ids || index.id_many(keys, |_, _| {}).is_ok());
        found
    });
    assert!(found > 0 && usage.allocations == 0, "{usage:?} in {kind:?}");
}

#[test]
#[allow(unsafe_code)]
fn lookups_in_mapped_bytes_allocate_nothing_even_at_first_touch() {
    for kind in KINDS {
        let (site, (file, model)) = (Site::in_memory(), kind.sample(3000));
        std::fs::write(&site.path, &file).unwrap();
        // SAFETY: nothing changes this file.
        let map = unsafe { Mapped::open(&site.path) }.unwrap();
        let absent_keys = model.absent_keys(kind.keys);
        let keys: Vec<_> = absent_keys.iter().map(Vec::as_slice).chain(model.keys()).collect();

        assert_no_allocation::<oneprobe::Any, oneprobe::Any>(&map, &keys, kind);
        let window = Window::new(&map, 0, map.size()).unwrap();
        assert_no_allocation::<oneprobe::Any, oneprobe::Any>(&window, &keys, kind);
        match (kind.keys, kind.values) {
            (KeyType::Bytes, ValueType::Bytes) => {
                assert_no_allocation::<Bytes, Bytes>(&map, &keys, kind)
            }
            (KeyType::U64, ValueType::Uint) => {
                let number = |key: &&[u8]| u64::from_be_bytes(*key.first_chunk().unwrap());
                let numbers: Vec<_> = keys.iter().map(number).collect();
                assert_no_allocation::<u64, u32>(&map, &numbers, kind);
            }
            _ => {}
        }
    }
}
