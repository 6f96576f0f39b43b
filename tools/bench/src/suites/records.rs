//! The records layout beside other stores of byte strings.

use std::path::PathBuf;

use anyhow::Result;
use oneprobe::Bytes;

use super::stores::Stores;
use crate::comparison::Workload::{Batched, Dependent, Hit, Miss, TwoThreads};
use crate::comparison::{Comparison, Measurement, Measurements, Workload};
use crate::contenders::ours::{self, ONE_THREAD};
use crate::contenders::{OURS, hashbrown, lmdb, mtbl, tinycdb};
use crate::data::named::NamedSet;
use crate::data::records::{KeyList, Records};
use crate::data::synthetic::Synthetic;
use crate::report::{Goal, count};
use crate::run::Run;
use crate::spec::Spec;

const ALL_WORKLOADS: &[Workload] = &[Hit, Miss, Batched, Dependent, TwoThreads];
const MAIN_WORKLOADS: &[Workload] = &[Hit, Miss, Batched];

/// The records that the headline figures are about.
pub fn headline(run: &Run) -> Synthetic {
    Synthetic::narrow(run.keys(20_000_000))
}

/// Our file of generated records.
pub fn our_file(run: &Run, data: Synthetic) -> Result<PathBuf> {
    run.reuse(&data.name(), OURS, |path| ours::write_records(path, run.options(), data.iter()))
}

pub fn main(run: &Run) -> Result<()> {
    let data = headline(run);
    let (results, records) = compare_synthetic(run, data, ALL_WORKLOADS)?;
    run.report.note(
        "Only oneprobe has batches, and only its first row builds on all cores. The build times of \
         LMDB, fst and mtbl are not compared, since they need sorted input.",
    );
    let target =
        |work: &str, measured, goal| run.report.target(&format!("Records: {work}"), measured, goal);
    for (what, workload, peer, goal) in [
        ("hit rate, times tinycdb's", Hit, tinycdb::NAME, Goal::AtLeast(2.5)),
        ("hit rate, times LMDB's", Hit, lmdb::NAME, Goal::AtLeast(8.0)),
        ("hit rate, times hashbrown's", Hit, hashbrown::NAME, Goal::LEVEL_RATE),
        ("miss rate, times tinycdb's", Miss, tinycdb::NAME, Goal::AtLeast(1.5)),
        ("batched rate, times tinycdb's single rate", Batched, tinycdb::NAME, Goal::AtLeast(7.0)),
    ] {
        target(what, results.speedup(OURS, workload, peer), goal);
    }
    let build = results.build_ratio(OURS, tinycdb::NAME);
    target("build time on all cores, times tinycdb's on one", build, Goal::LEVEL_TIME);
    if let Some(row @ Measurement { file: Some(path), .. }) = results.of(OURS) {
        target("overhead, bytes per record", Some(overhead(row, &records)), Goal::AtMost(4.0));
        let info = ours::mapped::<Bytes, Bytes>(path)?.info();
        let resident = 100.0 * info.resident_bytes as f64 / info.file_bytes as f64;
        target("resident share of the file, %", Some(resident), Goal::Under(1.0));
    }

    let speedup = |workload, peer| (peer, results.speedup(OURS, workload, peer));
    let build = |ours| (tinycdb::NAME, results.build_ratio(tinycdb::NAME, ours));
    for (work, (peer, ratio)) in [
        ("size", (tinycdb::NAME, results.size_ratio(tinycdb::NAME, OURS))),
        ("warm hit", speedup(Hit, tinycdb::NAME)),
        ("warm hit", speedup(Hit, lmdb::NAME)),
        ("warm hit", speedup(Hit, hashbrown::NAME)),
        ("our batches against single hits", speedup(Batched, tinycdb::NAME)),
        ("build, all cores against one", build(OURS)),
        ("build, one core each", build(ONE_THREAD)),
    ] {
        run.report.advantage(&format!("{} records: {work}", count(data.rows)), peer, [ratio]);
    }
    Ok(())
}

pub fn small(run: &Run) -> Result<()> {
    compare_synthetic(run, Synthetic::narrow(run.keys(1_000_000)), MAIN_WORKLOADS).map(drop)
}

pub fn wide(run: &Run) -> Result<()> {
    compare_synthetic(run, Synthetic::wide(run.keys(2_000_000)), MAIN_WORKLOADS).map(drop)
}

pub fn real(run: &Run) -> Result<()> {
    for set in run.sets(&[NamedSet::Polish, NamedSet::Unihan, NamedSet::WordNet]) {
        let stores = Stores::of_set(run, set)?;
        let queries = [stores.records.hits(run.queries()), stores.records.misses(run.queries())];
        compare(run, set.name(), &stores, queries, MAIN_WORKLOADS)?;
    }
    Ok(())
}

fn compare_synthetic(
    run: &Run,
    data: Synthetic,
    workloads: &[Workload],
) -> Result<(Measurements, Records)> {
    let stores = Stores::new(run, data.name(), data.iter().collect());
    let queries = [data.hits(run.queries()), data.misses(run.queries())];
    Ok((compare(run, "Records", &stores, queries, workloads)?, stores.records))
}

fn compare(
    run: &Run,
    title: &str,
    stores: &Stores,
    [hits, misses]: [KeyList; 2],
    workloads: &[Workload],
) -> Result<Measurements> {
    let records = &stores.records;
    let mean = |bytes: usize| (bytes as f64 / records.len() as f64).round();
    let key_bytes = records.iter().map(|(key, _)| key.len()).sum();
    let (key, value) = (mean(key_bytes), mean(records.payload() - key_bytes));
    let rows = count(records.len());
    run.report.heading(&format!("{title}: {rows} of about {key} + {value} bytes"));

    let mut specs = vec![stores.ours(), stores.ours_on_one_thread().build_only(), stores.tinycdb()];
    let others = [stores.lmdb(), stores.fst(), stores.mtbl(mtbl::PLAIN), stores.hashbrown()];
    specs.extend(others.map(Spec::reusable));
    let (hits, misses) = (hits.queries(), misses.queries());
    let queries = |workload| if workload == Miss { &misses } else { &hits };
    let workloads: Vec<_> = workloads.iter().map(|&load| (load, queries(load))).collect();
    let results = Comparison::build(run, &stores.name, specs)?.measure(run, &workloads)?;
    results.print(run, &[("Overhead, bytes", &|row| Some(overhead(row, records)))]);
    Ok(results)
}

/// Bytes per record beyond its key and value. Sharing prefixes can make it negative.
fn overhead(row: &Measurement, records: &Records) -> f64 {
    (row.bytes as f64 - records.payload() as f64) / records.len() as f64
}
