//! The direct scheme beside the hash tables that it is meant to beat.

use std::path::Path;

use anyhow::Result;
use oneprobe::Scheme;

use crate::bound::bits_per_key;
use crate::comparison::Workload::{Batched, Dependent, Hit, Miss};
use crate::comparison::{Comparison, Measurements};
use crate::contenders::ours::{self, DIRECT};
use crate::contenders::{hashbrown, odht, ptr_hash};
use crate::data::integers::Pairs;
use crate::report::{Goal, count};
use crate::run::Run;
use crate::spec::Spec;

pub fn write(run: &Run, path: &Path, pairs: Pairs) -> Result<()> {
    ours::write_pairs(path, run.options().scheme(Scheme::Direct), pairs.iter())
}

pub fn spec(run: &Run, pairs: Pairs) -> Spec<'_, u64> {
    Spec::file(DIRECT, move |path| write(run, path, pairs), ours::mapped::<u64, u32>)
}

pub fn main(run: &Run) -> Result<()> {
    let pairs = Pairs { rows: run.keys(50_000_000) };
    let odht = Spec::file(odht::NAME, |path| odht::write(path, pairs), odht::open);
    report(run, pairs, &compare(run, pairs, odht)?);
    Ok(())
}

pub fn small(run: &Run) -> Result<()> {
    let pairs = Pairs { rows: run.keys(1_000_000) };
    let results = compare(run, pairs, Spec::heap(hashbrown::NAME, || hashbrown::of_pairs(pairs)))?;
    let speedup = results.speedup(DIRECT, Hit, hashbrown::NAME);
    let work = format!("{} integers, direct: hit", count(pairs.rows));
    run.report.target(&format!("{work} rate, times hashbrown's"), speedup, Goal::LEVEL_RATE);
    run.report.advantage(&work, hashbrown::NAME, [speedup]);
    Ok(())
}

fn compare<'a>(run: &'a Run, pairs: Pairs, peer: Spec<'a, u64>) -> Result<Measurements> {
    run.report.heading(&format!("Direct: {} u64 keys to u32 values", count(pairs.rows)));
    let specs = [spec(run, pairs), peer].map(Spec::reusable);
    let comparison = Comparison::build(run, &pairs.name(), specs.into())?;
    let (hits, misses) = (&pairs.hits(run.queries()), &pairs.misses(run.queries()));
    let results = comparison
        .measure(run, &[(Hit, hits), (Miss, misses), (Batched, hits), (Dependent, hits)])?;
    results.print(run, &[("Bits per key", &|row| Some(bits_per_key(row.bytes, pairs.rows)))]);
    Ok(results)
}

/// Holds a large table against its targets and its peers.
pub fn report(run: &Run, pairs: Pairs, results: &Measurements) {
    for (what, workload, goal) in [
        ("hit rate, times odht's", Hit, Goal::AtLeast(1.1)),
        ("miss rate, times odht's", Miss, Goal::LEVEL_RATE),
        ("dependent hit rate, times odht's", Dependent, Goal::AtLeast(1.7)),
        ("batched rate, times odht's single rate", Batched, Goal::AtLeast(3.0)),
    ] {
        let speedup = results.speedup(DIRECT, workload, odht::NAME);
        run.report.target(&format!("Direct: {what}"), speedup, goal);
    }
    let bits = results.of(DIRECT).map(|row| bits_per_key(row.bytes, pairs.rows));
    run.report.target("Direct: bits per key", bits, Goal::AtMost(105.0));

    for (work, peer, ratio) in [
        ("size", odht::NAME, results.size_ratio(odht::NAME, DIRECT)),
        ("hit", odht::NAME, results.speedup(DIRECT, Hit, odht::NAME)),
        ("miss", odht::NAME, results.speedup(DIRECT, Miss, odht::NAME)),
        ("hit", ptr_hash::FAST, results.speedup(DIRECT, Hit, ptr_hash::FAST)),
    ] {
        let work = format!("{} integers, direct: {work}", count(pairs.rows));
        run.report.advantage(&work, peer, [ratio]);
    }
}
