//! What shards and layers cost, beside a single file and beside RocksDB.

use std::fs;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;

use crate::comparison::Workload::{Batched, Hit};
use crate::comparison::{Comparison, Measurement, Measurements};
use crate::contenders::rocksdb::{self, BlockCache, Compression};
use crate::contenders::{OURS, collection, ours};
use crate::data::integers::{Pairs, with_value};
use crate::data::random;
use crate::lookups::Queries;
use crate::machine::{counters, files};
use crate::report::{Goal, Table, count, figure};
use crate::run::Run;
use crate::spec::Spec;
use crate::timing::seconds;

const SHARDS: usize = 64;
const SHARDED: &str = "oneprobe, 64 shards";
const LAYERED: &str = "oneprobe, updated";
const COMPACTED: &str = "oneprobe, updated and compacted";

pub fn main(run: &Run) -> Result<()> {
    let updates = Updates::of(Pairs { rows: run.keys(100_000_000) });
    let (pairs, data) = (updates.pairs, &updates.pairs.name());
    run.report.heading(&format!("Collections: {} u64 keys to u32 values", count(pairs.rows)));

    let [file, sharded] = [OURS, SHARDED].map(|name| run.cached_path(data, name));
    let rebuild =
        run.rebuild(&file, |path| ours::write_pairs(path, run.options(), pairs.iter()))?;
    let build =
        run.rebuild(&sharded, |path| collection::write(path, SHARDS, run.options(), pairs))?;
    let (ours, most_layers) = update_ours(run, &sharded, &updates)?;
    let peer = run.includes(rocksdb::NAME).then(|| update_rocksdb(run, &updates)).transpose()?;

    let mut table = Table::new(&["", "Build, s", "Update, ms", "Slowest, ms", "Written, MB"]);
    table.row(OURS, [Some(rebuild), None, None, None].map(figure));
    for (name, (build, cost)) in
        [(SHARDED, (build, ours))].into_iter().chain(peer.map(|it| (rocksdb::NAME, it)))
    {
        let figures =
            [build, 1e3 * cost.mean_seconds, 1e3 * cost.max_seconds, cost.mean_bytes / 1e6];
        table.row(name, figures.map(figure));
    }
    run.report.table(&table);
    run.report.note(&format!(
        "These are means over {} updates of {} keys, each atomic and synced. They include our merges \
         of layers, and RocksDB's log, flushes and compactions. We had at most {most_layers} layers, \
         the base included. RocksDB's build is given sorted input.",
        count(updates.rounds),
        count(updates.keys),
    ));
    let percent = |part: f64, whole: f64| 100.0 * part / whole;
    let bytes = percent(ours.mean_bytes, files::bytes(&file)? as f64);
    let time = percent(ours.mean_seconds, rebuild);
    run.report.target("Update: percent of a rebuild's time", time, Goal::Under(1.0));
    run.report.target("Update: percent of a rebuild's bytes", bytes, Goal::Under(1.0));
    let against = |of: fn(Cost) -> f64| [peer.map(|(_, peer)| of(peer) / of(ours))];
    run.report.advantage("Updates: time", rocksdb::NAME, against(|cost| cost.mean_seconds));
    run.report.advantage("Updates: bytes written", rocksdb::NAME, against(|cost| cost.mean_bytes));

    time_lookups(run, &updates)
}

fn time_lookups(run: &Run, updates: &Updates) -> Result<()> {
    let measure = |specs, hits: &Queries<u64>| -> Result<Measurements> {
        Comparison::build(run, &updates.pairs.name(), specs)?
            .with_cold_hits(run, hits)?
            .measure(run, &[(Hit, hits), (Batched, hits)])
    };
    let ours = |name| Spec::built(name, collection::mapped);
    let peer = |cache| Spec::built(rocksdb::NAME, move |path| rocksdb::open(path, cache));
    let specs = vec![Spec::built(OURS, ours::mapped::<u64, u32>), ours(SHARDED)];
    let mut results = measure(specs, &updates.pairs.hits(run.queries()))?;
    let cached = peer(BlockCache::Large).variant(rocksdb::LARGE_CACHE);
    let specs = vec![ours(LAYERED), ours(COMPACTED), peer(BlockCache::Default), cached];
    results.rows.extend(measure(specs, &updates.hits(run.queries()))?.rows);
    results.print(
        run,
        &[
            ("Cold hit, us", &|row| row.cold_microseconds),
            ("Reads per cold hit", &|row| row.cold_reads),
            ("Size, MB", &|row| Some(row.bytes as f64 / 1e6)),
        ],
    );

    let shards = results.ratio(SHARDED, OURS, Measurement::warm_hit);
    let reads = results.of(LAYERED).and_then(|row| row.cold_reads);
    let layers = results.speedup(LAYERED, Hit, COMPACTED);
    run.report.target("64 shards: hit time, times one file's", shards, Goal::AtMost(1.25));
    run.report.target("Updated: reads per cold hit", reads, Goal::AtMost(1.15));
    run.report.target("Updated: hit rate, times the compacted", layers, Goal::AtLeast(0.5));
    let warm = results.speedup(LAYERED, Hit, rocksdb::LARGE_CACHE);
    let cold = results.ratio(rocksdb::NAME, LAYERED, |row| row.cold_microseconds);
    run.report.advantage("After the updates: warm hit", rocksdb::LARGE_CACHE, [warm]);
    run.report.advantage("After the updates: cold hit", rocksdb::NAME, [cold]);
    Ok(())
}

/// Leaves the updated collection and its compaction in the cache. Also returns the most layers.
fn update_ours(run: &Run, base: &Path, updates: &Updates) -> Result<(Cost, usize)> {
    let [layered, compacted] =
        [LAYERED, COMPACTED].map(|name| run.cached_path(&updates.pairs.name(), name));
    let (scratch, mut most_layers) = (run.path("updated", OURS), 0);
    copy(files::list(base)?, &scratch)?;
    let cost = updates.cost(
        &scratch,
        |folder, pairs| {
            most_layers = most_layers.max(collection::update(folder, run.options(), pairs)?);
            Ok(())
        },
        |_| Ok(()),
    )?;
    // The files of the earlier versions are no part of what lookups read.
    let mut names = collection::mapped(&scratch)?.info().files;
    names.push(oneprobe::collection::MANIFEST_NAME.into());
    copy(names.iter().map(|name| scratch.join(name)), &layered)?;
    oneprobe::collection::compact(&scratch, 0, run.options())?;
    copy(files::list(&scratch)?, &compacted)?;
    files::remove(&scratch)?;
    Ok((cost, most_layers))
}

/// Also returns the seconds that the build took.
fn update_rocksdb(run: &Run, updates: &Updates) -> Result<(f64, Cost)> {
    let mut sorted: Vec<u64> = updates.pairs.keys().collect();
    sorted.sort_unstable();
    let records =
        sorted.into_iter().map(with_value).map(|(k, v)| (k.to_be_bytes(), v.to_be_bytes()));
    let folder = run.cached_path(&updates.pairs.name(), rocksdb::NAME);
    let build = run.rebuild(&folder, |path| rocksdb::write(path, records, Compression::None))?;
    let writer = rocksdb::updates::Writer::open(&folder)?;
    Ok((
        build,
        updates.cost(writer, |writer, pairs| writer.update(pairs), |writer| writer.settle())?,
    ))
}

/// Makes a folder of synced copies, so that no later sync pays for them.
fn copy(files: impl IntoIterator<Item = impl AsRef<Path>>, folder: &Path) -> Result<()> {
    files::remove(folder)?;
    fs::create_dir(folder)?;
    for file in files {
        let copy = folder.join(file.as_ref().file_name().unwrap_or_default());
        fs::copy(file, &copy)?;
        fs::File::open(copy)?.sync_all()?;
    }
    Ok(())
}

/// A series of updates, each of which gives new values to some random keys.
struct Updates {
    pairs: Pairs,
    rounds: usize,
    keys: usize,
}

#[derive(Clone, Copy)]
struct Cost {
    mean_seconds: f64,
    max_seconds: f64,
    mean_bytes: f64,
}

impl Updates {
    fn of(pairs: Pairs) -> Self {
        Self { pairs, rounds: (pairs.rows / 100_000).max(10), keys: (pairs.rows / 10_000).max(10) }
    }

    /// Rows in a run have distinct, random keys.
    fn rows(&self, round: usize) -> Range<usize> {
        let first = random::nth(!round as u64) as usize % (self.pairs.rows - self.keys);
        first..first + self.keys
    }

    /// A row once `version - 1` is the last round that had it, or for version 0 as it was built.
    fn pair(row: usize, version: u32) -> (u64, u32) {
        let (key, value) = with_value(random::nth(row as u64));
        (key, value ^ version)
    }

    fn cost<Store>(
        &self,
        store: Store,
        mut update: impl FnMut(&Store, &[(u64, u32)]) -> Result<()>,
        finish: impl FnOnce(Store) -> Result<()>,
    ) -> Result<Cost> {
        let (written, mut times) = (counters::bytes_written()?, Vec::new());
        for (round, version) in (0..self.rounds).zip(1..) {
            let pairs: Vec<_> = self.rows(round).map(|row| Self::pair(row, version)).collect();
            times.push(seconds(|| update(&store, &pairs))?);
        }
        let total = times.iter().sum::<f64>() + seconds(|| finish(store))?;
        Ok(Cost {
            mean_seconds: total / self.rounds as f64,
            max_seconds: times.into_iter().fold(0.0, f64::max),
            mean_bytes: (counters::bytes_written()? - written) as f64 / self.rounds as f64,
        })
    }

    fn hits(&self, count: usize) -> Queries<u64> {
        let mut versions = vec![0; self.pairs.rows];
        (0..self.rounds)
            .zip(1..)
            .for_each(|(round, version)| versions[self.rows(round)].fill(version));
        let pairs = random::rows(self.pairs.rows, count).map(|row| Self::pair(row, versions[row]));
        pairs.map(|(key, value)| (key, value.into())).collect()
    }
}
