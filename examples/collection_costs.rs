//! Measures what shards and layers cost, on Linux. It needs an empty folder on the disk to test.
//!
//! `cargo run --release --example collection_costs FOLDER KEYS UPDATES`
#![allow(unsafe_code)]

use std::fs;
use std::path::Path;
use std::time::Instant;

use oneprobe::collection::{self, OpenOptions, ShardedBuilder, Update};
use oneprobe::{Builder, Collection, Index, Mapped, Options, Preload, Result};

const SHARDS: usize = 64;
const KEYS_PER_UPDATE: u64 = 10_000;
const LOOKUPS: u64 = 2_000_000;

fn mix(number: u64) -> u64 {
    let word = (number ^ number >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (word ^ word >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// One of this process's counts of I/O, such as the bytes that it has written.
fn counter(name: &str) -> u64 {
    let counters = fs::read_to_string("/proc/self/io").expect("Linux counts I/O");
    counters.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok()).unwrap_or(0)
}

/// The seconds that `work` takes, and the bytes that it writes.
fn cost<T>(work: impl FnOnce() -> Result<T>) -> Result<(f64, u64, T)> {
    let (start, written) = (Instant::now(), counter("wchar:"));
    work().map(|done| (start.elapsed().as_secs_f64(), counter("wchar:") - written, done))
}

/// Prints the nanoseconds that a hit takes in a loop and in a batch, and returns the sum of the values.
macro_rules! time_hits {
    ($name:expr, $reader:expr, $keys:expr) => {{
        let (reader, mut best, mut sums) = (&$reader, [f64::MAX; 2], [0; 2]);
        reader.preload(Preload::All)?;
        for _ in 0..3 {
            let hit =
                |key| reader.get(key).map(|value| u64::from(value.expect("the key is there")));
            let looped = cost(|| $keys.iter().try_fold(0, |sum, &key| Ok(sum + hit(key)?)))?;
            sums = [looped.2, 0];
            let add = |_, value: Option<u32>| sums[1] += u64::from(value.unwrap_or(0));
            let batched = cost(|| reader.get_many($keys, add))?;
            best = [best[0].min(looped.0), best[1].min(batched.0)];
        }
        assert_eq!(sums[0], sums[1]);
        let [get, batch] = best.map(|seconds| seconds * 1e9 / $keys.len() as f64);
        println!("{}: get {get:.0} ns, get_many {batch:.0} ns", $name);
        sums[0]
    }};
}

fn mapped(folder: &Path) -> Result<Collection<u64, u32>> {
    // SAFETY: nothing alters these files in place.
    unsafe { OpenOptions::new().mapped() }.open_path(folder)
}

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().collect();
    let [_, folder, count, updates] = &arguments[..] else {
        panic!("expected FOLDER KEYS UPDATES")
    };
    let [count, updates] = [count, updates].map(|text| text.parse::<u64>().expect("a number"));
    let (file, folder) = (Path::new(folder).join("one.opi"), Path::new(folder).join("shards"));
    let keys: &Vec<_> = &(0..LOOKUPS).map(|number| mix(mix(!number) % count)).collect();

    let (seconds, _, info) = cost(|| {
        let mut builder = Builder::<u64, u32>::create(&file, Options::new())?;
        builder.extend((0..count).map(|number| (mix(number), number as u32)))?;
        builder.finish()
    })?;
    println!("one file: {seconds:.1} s, {} bytes", info.file_bytes);
    let (seconds, _, info) = cost(|| {
        let mut builder = ShardedBuilder::<u64, u32>::create(&folder, SHARDS, Options::new())?;
        (0..count).try_for_each(|number| builder.insert(mix(number), number as u32))?;
        builder.finish()
    })?;
    println!("{SHARDS} shards: {seconds:.1} s, {} bytes", info.file_bytes);
    // SAFETY: nothing alters this file in place.
    let index = Index::<u64, u32, _>::open(unsafe { Mapped::open(&file)? })?;
    let single = time_hits!("one file", index, keys);
    assert_eq!(single, time_hits!("shards", mapped(&folder)?, keys));

    let mut costs = Vec::new();
    for round in 0..updates {
        costs.push(cost(|| {
            let mut update = Update::<u64, u32>::create(&folder, Options::new())?;
            // A run of numbers is a random set of distinct keys.
            let first = mix(round + 1) % (count - KEYS_PER_UPDATE);
            (first..first + KEYS_PER_UPDATE).try_for_each(|n| update.insert(mix(n), !n as u32))?;
            update.finish().map(|info| info.layers)
        })?);
    }
    let (mean, first) = (costs.iter().map(|cost| cost.0).sum::<f64>() / updates as f64, costs[0]);
    let bytes = costs.iter().map(|cost| cost.1).sum::<u64>() / updates;
    let slowest = costs.iter().map(|cost| cost.0).fold(0.0, f64::max);
    println!("first update: {:.1} ms, {} bytes", first.0 * 1e3, first.1);
    println!("mean update: {:.1} ms, {bytes} bytes; slowest {slowest:.2} s", mean * 1e3);
    println!("most layers: {:?}", costs.iter().map(|cost| cost.2).max());

    let positioned = Collection::<u64, u32>::open_path(&folder)?;
    positioned.preload(Preload::Resident)?;
    let reads = counter("syscr:");
    keys[..100_000].iter().try_for_each(|&key| positioned.get(key).map(drop))?;
    println!("reads a hit: {:.3}", (counter("syscr:") - reads) as f64 / 1e5);
    let layered = mapped(&folder)?;
    let sum = time_hits!(format!("{} layers", layered.info().layers), layered, keys);
    let (seconds, _, len) = cost(|| layered.len())?;
    println!("counting {len} keys: {seconds:.1} s");
    println!("compaction: {:.1} s", cost(|| collection::compact(&folder, 0, Options::new()))?.0);
    assert_eq!(sum, time_hits!("compacted", mapped(&folder)?, keys));
    Ok(())
}
