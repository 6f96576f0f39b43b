//! The ordered layout: its size, and predecessors beside Elias-Fano and a binary search.

use std::fs;

use anyhow::{Context, Result};

use crate::bound::{bits_per_key, information_bound};
use crate::comparison::Workload::{Dependent, Hit};
use crate::comparison::{Comparison, Measurements};
use crate::contenders::binary_search::{self, floor_answer};
use crate::contenders::ours::{Floors, Plain};
use crate::contenders::{OURS, elias_fano, ours};
use crate::data::integers::{self, with_value};
use crate::data::random::{self, Random};
use crate::data::real;
use crate::lookups::{Mode, Queries};
use crate::report::{Goal, Table, count};
use crate::run::Run;
use crate::spec::Spec;

pub fn main(run: &Run) -> Result<()> {
    let results = compare_random(run)?;
    let speedup = results.speedup(OURS, Hit, binary_search::NAME);
    let work = "Ordered: predecessor rate, times a binary search's";
    run.report.target(work, speedup, Goal::AtLeast(2.0));
    let (work, peer) = (|what| format!("Ordered integers: {what}"), "sux's Elias-Fano");
    run.report.advantage(&work("size"), peer, [results.size_ratio(elias_fano::NAME, OURS)]);
    let speedup = results.speedup(OURS, Hit, elias_fano::NAME);
    run.report.advantage(&work("predecessor"), peer, [speedup]);
    Ok(())
}

fn compare_random(run: &Run) -> Result<Measurements> {
    let rows = run.keys(50_000_000);
    compare_keys(run, "random", integers::ascending(rows, rows as f64 / 63f64.exp2()))
}

fn compare_keys(run: &Run, shape: &str, keys: impl Iterator<Item = u64>) -> Result<Measurements> {
    compare(run, &format!("{shape} u64 keys"), &keys.map(with_value).collect::<Vec<_>>())
}

pub fn clustered(run: &Run) -> Result<()> {
    let rows = run.keys(50_000_000);
    let our_time = |results: &Measurements| results.of(OURS)?.warm_hit();
    let random = compare_random(run)?;
    for (shape, results) in [
        ("dense runs", compare_keys(run, "dense runs of", integers::in_runs(rows))?),
        (
            "nested clusters",
            compare_keys(run, "nested clusters of", integers::in_nested_clusters(rows))?,
        ),
    ] {
        let ratio = our_time(&results).zip(our_time(&random)).map(|(here, there)| here / there);
        let work = format!("Ordered: predecessor time, {shape} over random keys");
        run.report.target(&work, ratio, Goal::AtMost(1.5));
    }
    Ok(())
}

pub fn geoip(run: &Run) -> Result<()> {
    compare(run, "tor's IPv4 ranges", &real::geoip(&run.data())?)?;
    compare(run, "tor's IPv6 ranges", &real::geoip6(&run.data())?)?;
    Ok(())
}

fn compare<K>(run: &Run, title: &str, sorted: &[(K, u32)]) -> Result<Measurements>
where
    K: Plain + Ord + Into<u128> + TryFrom<u128>,
{
    run.report.heading(&format!("Predecessor: {title}, {}", count(sorted.len())));
    let options = || run.options().ordered(true).sorted(true);
    let mut specs = vec![
        Spec::file(
            OURS,
            |path| ours::write_pairs(path, options(), sorted.iter().copied()),
            |path| ours::mapped(path).map(Floors),
        )
        .once(),
        Spec::heap(binary_search::NAME, || binary_search::build(sorted)).once(),
    ];
    if elias_fano::takes::<K>() {
        specs.push(Spec::heap(elias_fano::NAME, || elias_fano::build(sorted)).once());
    }
    let queries = &between_keys(sorted, run.queries())?;
    let comparison = Comparison::build(run, "ordered", specs)?;
    let results = comparison.measure(run, &[(Hit, queries), (Dependent, queries)])?;
    results.print(
        run,
        &[("Bits per key and value", &|row| Some(bits_per_key(row.bytes, sorted.len())))],
    );
    Ok(results)
}

/// Numbers at or after a random key and before the next, so that they fall where the keys are.
fn between_keys<K>(sorted: &[(K, u32)], count: usize) -> Result<Queries<K>>
where
    K: Copy + Into<u128> + TryFrom<u128>,
{
    let mut random = Random::new(4);
    let query = |row: usize| {
        let ((key, value), (next, _)) = (sorted[row], sorted[row + 1]);
        let step = random.double_word() % (next.into() - key.into());
        let number = K::try_from(key.into() + step).ok().context("the keys are not ascending")?;
        Ok((number, floor_answer(key, value)))
    };
    random::rows(sorted.len() - 1, count).map(query).collect()
}

pub fn sizes(run: &Run) -> Result<()> {
    // Many more keys would not fit in 64 bits at the lowest density.
    let rows = run.keys(10_000_000).min(10_000_000);
    run.report.heading(&format!("Ordered: the size of sets of {} random keys", count(rows)));
    let mut table = Table::new(&["Density", "Bits per key", "Bound", "Above the bound"]);
    let path = run.path("density", OURS);
    let mut worst = f64::MIN;
    for exponent in [1, 2, 3, 4, 8, 16, 24, 32, 40] {
        let keys: Vec<u64> = integers::ascending(rows, f64::from(-exponent).exp2()).collect();
        ours::write_set(&path, run.options().ordered(true).sorted(true), keys.iter().copied())?;
        let members = random::rows(rows, run.scaled(100_000)).map(|row| (keys[row], 0));
        Queries::from_iter(members)
            .all()
            .time_all(&ours::mapped::<u64, ()>(&path)?, Mode::Single)?;

        let bits = bits_per_key(fs::metadata(&path)?.len(), rows);
        let bound = information_bound(keys[rows - 1] as f64 + 1.0, rows);
        worst = worst.max(bits - bound);
        table.row(
            &format!("2^-{exponent}"),
            [bits, bound, bits - bound].map(|bits| format!("{bits:.2}")),
        );
    }
    run.report.table(&table);
    run.report.target(
        "Ordered: bits per key above the bound, at the worst density",
        worst,
        Goal::AtMost(1.5),
    );
    Ok(())
}
