//! Compressed records beside the stores that compress blocks.

use std::fs;

use anyhow::Result;
use oneprobe::Bytes;

use super::by_set::{BySet, SetResults};
use super::limits::reads_per_lookup;
use super::stores::Stores;
use crate::bound::{bits_per_key, information_bound};
use crate::comparison::Workload::Hit;
use crate::comparison::{Comparison, Measurement};
use crate::contenders::ours::{self, COMPRESSED};
use crate::contenders::{OURS, mtbl, rocksdb, tinycdb};
use crate::data::named::NamedSet;
use crate::data::random::{self, Random};
use crate::lookups::{Mode, Queries, digest};
use crate::report::{Goal, count};
use crate::run::Run;
use crate::spec::Spec;

const ROCKSDB: &[&str] = &[rocksdb::ZSTD, rocksdb::LZ4];
const MTBL: &[&str] = &[mtbl::ZSTD.name, mtbl::LZ4.name];

pub fn main(run: &Run) -> Result<()> {
    let by_set = BySet::measure(run, &NamedSet::ALL, |set, stores| compare(run, set, &stores))?;
    run.report.heading("Compressed records");
    by_set.print_sizes();
    by_set.print("Warm hit, ns", |_, row| row.warm_hit());
    by_set.print("Cold hit, us", |_, row| row.cold_microseconds);
    by_set.print("Device reads per cold hit", |_, row| row.cold_reads);
    by_set.print("Build, s", |_, row| row.build_seconds);
    run.report.note(
        "oneprobe builds on all cores and the peers on one. RocksDB and mtbl are given sorted \
         input, and the sort is not counted.",
    );

    let advantage = |work, peers, cost: fn(&Measurement) -> Option<f64>| {
        by_set.advantage(&format!("Compressed, six real sets: {work}"), COMPRESSED, peers, cost)
    };
    let tinycdb = (tinycdb::NAME, &[tinycdb::NAME][..]);
    let either = [ROCKSDB, MTBL].concat();
    let either = ("the best of RocksDB and mtbl", &either[..]);
    advantage("size", tinycdb, Measurement::size);
    advantage("size", either, Measurement::size);
    advantage("warm hit", tinycdb, Measurement::warm_hit);
    advantage("warm hit", either, Measurement::warm_hit);
    advantage("warm hit", (rocksdb::LARGE_CACHE, &[rocksdb::LARGE_CACHE]), Measurement::warm_hit);
    advantage("cold hit", either, |row| row.cold_microseconds);
    advantage("build, all cores against one", either, |row| row.build_seconds);
    Ok(())
}

fn compare(run: &Run, set: NamedSet, stores: &Stores) -> Result<SetResults> {
    stores.sorted();
    let hits = stores.records.hits(run.queries());
    let mut specs = vec![stores.compressed(), stores.ours(), stores.tinycdb().once()];
    let [zstd, lz4, large_cache] = stores.rocksdbs();
    specs.extend([zstd.once(), lz4.once(), large_cache]);
    specs.extend([mtbl::ZSTD, mtbl::LZ4].map(|setting| stores.mtbl(setting)).map(Spec::once));
    let hits = &hits.queries();
    let comparison = Comparison::build(run, &stores.name, specs)?.with_cold_hits(run, hits)?;
    let measured = SetResults::new(set, stores, comparison.measure(run, &[(Hit, hits)])?);

    let results = &measured.results;
    let Some(row @ Measurement { file: Some(path), .. }) = results.of(COMPRESSED) else {
        return Ok(measured);
    };
    let target = |work: &str, figure, goal| {
        measured.target(run, &format!("compressed: {work}"), figure, goal)
    };
    let (max_bytes, min_speedup) = match set {
        NamedSet::Polish => (12.5, 1.4),
        NamedSet::Unihan => (12.0, 1.4),
        NamedSet::Contents => (22.0, 1.2),
        NamedSet::Vendors => (42.0, 1.0),
        NamedSet::WordNet => (76.0, 1.0),
        NamedSet::Packages => (290.0, 0.65),
    };
    target("bytes per record", measured.bytes_per_record(row), Goal::AtMost(max_bytes));
    let speedup = results.speedup(COMPRESSED, Hit, tinycdb::NAME);
    target("hit rate, times tinycdb's", speedup, Goal::AtLeast(min_speedup));
    for (peer, settings) in [(rocksdb::NAME, ROCKSDB), (mtbl::NAME, MTBL)] {
        let speedup = results.ratio_to_best(settings, COMPRESSED, Measurement::warm_hit);
        target(&format!("hit rate, times {peer}'s"), speedup, Goal::AtLeast(4.0));
    }
    let sample = stores.records.hits(run.scaled(10_000));
    let reads = reads_per_lookup(&ours::positioned::<Bytes, Bytes>(path)?, &sample.queries())?;
    // The allowance is for the few values that are large enough to be stored apart.
    target("read calls per hit", Some(reads), Goal::AtMost(1.01));
    if matches!(set, NamedSet::Polish | NamedSet::Unihan | NamedSet::Contents) {
        let slowdown = results.build_ratio(COMPRESSED, OURS);
        target("build time, times the uncompressed", slowdown, Goal::AtMost(3.0));
    }
    Ok(measured)
}

/// The size of data that cannot be compressed, and of data with few distinct values.
pub fn extremes(run: &Run) -> Result<()> {
    run.report.heading("Compression at its extremes");
    random_bytes(run)?;
    labels(run)
}

fn random_bytes(run: &Run) -> Result<()> {
    let mut random = Random::new(7);
    let mut bytes =
        |words| (0..words).flat_map(|_| random.word().to_le_bytes()).collect::<Vec<_>>();
    let records = (0..run.keys(1_000_000)).map(|_| (bytes(2), bytes(4))).collect();
    let stores = Stores::new(run, "random".into(), records);
    let hits = stores.records.hits(run.queries());
    let specs = [stores.compressed(), stores.ours()].map(Spec::once);
    let comparison = Comparison::build(run, &stores.name, specs.into())?;
    let results = comparison.measure(run, &[(Hit, &hits.queries())])?;
    let growth = results.size_ratio(COMPRESSED, OURS).map(|ratio| 100.0 * (ratio - 1.0));
    run.report.target("Compressed random bytes: growth, %", growth, Goal::Under(1.0));
    Ok(())
}

fn labels(run: &Run) -> Result<()> {
    const LABELS: u64 = 200;
    let (rows, path) = (run.keys(10_000_000), run.path("labels", OURS));
    let labels: Vec<String> = (0..LABELS).map(|number| format!("label {number}")).collect();
    let record = |row: usize| {
        let key = random::nth(row as u64);
        (key, labels[(random::nth(key) % LABELS) as usize].as_bytes())
    };
    ours::build::<u64, Bytes>(&path, run.options().compress(true), |builder| {
        (0..rows).map(record).try_for_each(|(key, label)| builder.insert(key, label))
    })?;
    let hits = random::rows(rows, run.queries_per_round()).map(record);
    let hits = Queries::from_iter(hits.map(|(key, label)| (key, digest(label))));
    hits.all().time_all(&ours::mapped::<u64, Bytes>(&path)?, Mode::Single)?;

    let bound = information_bound(64f64.exp2(), rows) + (LABELS as f64).log2();
    let above = bits_per_key(fs::metadata(&path)?.len(), rows) - bound;
    let work =
        format!("{} u64 keys with {LABELS} labels: bits per key above the bound", count(rows));
    run.report.target(&work, above, Goal::AtMost(3.0));
    Ok(fs::remove_file(path)?)
}
