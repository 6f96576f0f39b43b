//! The table layout: exact maps and sets of integers.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::direct;
use crate::bound::{bits_per_key, information_bound};
use crate::comparison::Workload::{Batched, Dependent, Hit, Miss, TwoThreads};
use crate::comparison::{Comparison, Measurements};
use crate::contenders::function::WithArray;
use crate::contenders::ours::Plain;
use crate::contenders::phastr::PHastR;
use crate::contenders::ptr_hash::{Balanced, Fast};
use crate::contenders::{OURS, hashbrown, odht, ours, phastr, ptr_hash};
use crate::data::integers::{Pairs, digest_from};
use crate::data::{random, real};
use crate::lookups::{Mode, Queries};
use crate::report::{Goal, Table, count, figure};
use crate::run::Run;
use crate::spec::Spec;
use crate::timing::{medians, seconds};

/// The pairs that the headline figures are about.
pub fn headline(run: &Run) -> Pairs {
    Pairs { rows: run.keys(50_000_000) }
}

/// Our file of generated pairs.
pub fn our_file(run: &Run, pairs: Pairs) -> Result<PathBuf> {
    run.reuse(&pairs.name(), OURS, |path| ours::write_pairs(path, run.options(), pairs.iter()))
}

/// Bits per key above the information bound, for a file of `pairs`.
pub fn above_bound(bytes: u64, pairs: Pairs) -> f64 {
    bits_per_key(bytes, pairs.rows) - information_bound(64f64.exp2(), pairs.rows) - 32.0
}

pub fn main(run: &Run) -> Result<()> {
    let pairs = headline(run);
    let results = compare(run, pairs)?;
    let speedup = |workload| results.speedup(OURS, workload, odht::NAME);
    let above = results.of(OURS).map(|row| above_bound(row.bytes, pairs));
    run.report.target("Table: hit rate, times odht's", speedup(Hit), Goal::AtLeast(0.8));
    let work = "Table: batched rate, times odht's single rate";
    run.report.target(work, speedup(Batched), Goal::AtLeast(2.0));
    run.report.target("Table: bits per key above the bound", above, Goal::AtMost(2.5));

    for (work, peer, ratio) in [
        ("size", odht::NAME, results.size_ratio(odht::NAME, OURS)),
        ("hit", odht::NAME, speedup(Hit)),
        ("hit", ptr_hash::FAST, results.speedup(OURS, Hit, ptr_hash::FAST)),
        ("batched hit", ptr_hash::FAST, results.speedup(OURS, Batched, ptr_hash::FAST)),
    ] {
        run.report.advantage(&format!("{} integers: {work}", count(pairs.rows)), peer, [ratio]);
    }
    direct::report(run, pairs, &results);
    Ok(())
}

pub fn small(run: &Run) -> Result<()> {
    compare(run, Pairs { rows: run.keys(1_000_000) }).map(drop)
}

fn compare(run: &Run, pairs: Pairs) -> Result<Measurements> {
    run.report.heading(&format!("Table: {} u64 keys to u32 values", count(pairs.rows)));
    let keys: Vec<u64> = pairs.keys().collect();
    let specs = vec![
        Spec::file(
            OURS,
            |path| ours::write_pairs(path, run.options(), pairs.iter()),
            ours::mapped::<u64, u32>,
        ),
        direct::spec(run, pairs),
        Spec::file(odht::NAME, |path| odht::write(path, pairs), odht::open),
        Spec::heap(hashbrown::NAME, || hashbrown::of_pairs(pairs)),
        Spec::heap(ptr_hash::FAST, || WithArray::<Fast>::build(&keys)),
        Spec::heap(ptr_hash::BALANCED, || WithArray::<Balanced>::build(&keys)),
        Spec::heap(phastr::NAME, || WithArray::<PHastR>::build(&keys)),
    ];
    let comparison =
        Comparison::build(run, &pairs.name(), specs.into_iter().map(Spec::once).collect())?;
    let (hits, misses) = (&pairs.hits(run.queries()), &pairs.misses(run.queries()));
    let workloads =
        [(Hit, hits), (Miss, misses), (Batched, hits), (Dependent, hits), (TwoThreads, hits)];
    let results = comparison.measure(run, &workloads)?;
    results.print(
        run,
        &[
            ("Bits per key", &|row| Some(bits_per_key(row.bytes, pairs.rows))),
            ("Above the bound", &|row| Some(above_bound(row.bytes, pairs))),
        ],
    );
    run.report.note(
        "ptr_hash and PHastR each lead to an array of keys and values in the heap. odht, hashbrown \
         and the fast ptr_hash build on one core, and the others on all.",
    );
    Ok(results)
}

pub fn sizes(run: &Run) -> Result<()> {
    run.report.heading("Table: the size of sets");
    let mut table = Table::new(&["Keys", "Count", "Bits per key", "Bound", "Above the bound"]);
    let mut row = |label: &str, key_bits: f64, (keys, bytes): (usize, u64)| {
        let (bits, bound) = (bits_per_key(bytes, keys), information_bound(key_bits.exp2(), keys));
        let sizes = [bits, bound, bits - bound].map(|bits| format!("{bits:.2}"));
        table.row(label, [count(keys)].into_iter().chain(sizes));
        // Vacant cells cost in proportion to their width.
        let vacancies = if key_bits > 64.0 { 0.015 * bound } else { 0.0 };
        let work = format!("Table: bits per key above the bound, {label}");
        run.report.target(&work, bits - bound, Goal::AtMost(3.0 + vacancies));
    };

    let kmers = real::kmers(&run.data())?;
    row("E. coli 31-mers", 64.0, checked_set(run, kmers.len(), |row| kmers[row])?);
    row("u32", 32.0, checked_set(run, run.keys(1_000_000), |row| random::nth_u32(row as u32))?);
    let digest = |row| digest_from(random::nth(row as u64));
    let u128 = |row| u128::from_be_bytes(digest(row).as_chunks().0[0]);
    row("u128", 128.0, checked_set(run, run.keys(10_000_000), u128)?);
    row("256-bit digests", 256.0, checked_set(run, run.keys(10_000_000), digest)?);
    run.report.table(&table);
    Ok(())
}

/// Builds the set of each row's key, checks it, and returns the number of keys and of bytes.
fn checked_set<K: Plain>(run: &Run, rows: usize, key: impl Fn(usize) -> K) -> Result<(usize, u64)> {
    let path = run.path("set", OURS);
    ours::write_set(&path, run.options(), (0..rows).map(&key))?;
    check_members(run, &path, rows, key)?;
    Ok((rows, fs::metadata(path)?.len()))
}

pub fn check_members<K: Plain>(
    run: &Run,
    path: &Path,
    rows: usize,
    key: impl Fn(usize) -> K,
) -> Result<()> {
    let members = random::rows(rows, run.queries_per_round()).map(|row| (key(row), 0));
    let set = ours::mapped::<K, ()>(path)?;
    Queries::from_iter(members).all().time_all(&set, Mode::Batched).map(drop)
}

pub fn patterns(run: &Run) -> Result<()> {
    run.report.heading("Table: building sets of structured keys");
    let mut table = Table::new(&["Keys", "Count", "Build, ns per key", "As many random keys"]);
    let mut row = |label: &str, keys: usize, structured: f64, random: f64| {
        table.row(label, [count(keys), figure(structured), figure(random)]);
        let work = format!("Table: build time, {label} over random keys");
        run.report.target(&work, structured / random, Goal::AtMost(1.5));
    };
    let random_u64 = |row| random::nth(row as u64);

    let keys = headline(run).rows;
    let shapes: [Shape<u64>; 4] =
        [&random_u64, &|row| row as u64, &|row| row as u64 * 1000, &|row| (row as u64) << 32];
    // Builds this long are steady enough, and slow enough, to run once.
    let rounds = if keys > 10_000_000 { 1 } else { run.build_rounds() };
    let times = build_times(run, rounds, keys, &shapes)?;
    for (label, time) in
        ["consecutive", "multiples of 1000", "multiples of 2^32"].iter().zip(&times[1..])
    {
        row(label, keys, *time, times[0]);
    }

    let kmers = real::kmers(&run.data())?;
    let times =
        build_times(run, run.build_rounds(), kmers.len(), &[&random_u64, &|row| kmers[row]])?;
    row("E. coli 31-mers", kmers.len(), times[1], times[0]);

    let ranges = real::geoip(&run.data())?;
    let shapes: [Shape<u32>; 2] = [&|row| random::nth_u32(row as u32), &|row| ranges[row].0];
    let times = build_times(run, run.rounds(), ranges.len(), &shapes)?;
    row("tor's IPv4 ranges", ranges.len(), times[1], times[0]);
    run.report.table(&table);
    Ok(())
}

/// The key of each row.
type Shape<'a, K> = &'a dyn Fn(usize) -> K;

/// Nanoseconds per key to build a set of each shape.
fn build_times<K: Plain>(
    run: &Run,
    rounds: usize,
    rows: usize,
    shapes: &[Shape<K>],
) -> Result<Vec<f64>> {
    let path = run.path("pattern", OURS);
    medians(rounds, shapes, |_, key| {
        let seconds = seconds(|| ours::write_set(&path, run.options(), (0..rows).map(key)))?;
        check_members(run, &path, rows, key)?;
        fs::remove_file(&path)?;
        Ok(seconds * 1e9 / rows as f64)
    })
}
