//! Builds larger than their memory budget.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use oneprobe::{Bytes, Index, Key, Mapped, Options, Value};

use super::job::{HOT_KEY, Job, LARGE_VALUES, Outcome};
use crate::contenders::{OURS, ours};
use crate::data::integers::{Pairs, scattered_range, sorted_digests};
use crate::data::random;
use crate::data::synthetic::Synthetic;
use crate::lookups::{ABSENT, Mode, Queries};
use crate::machine::page_cache;
use crate::report::{Goal, Table, count, figure};
use crate::run::Run;
use crate::timing::{medians, seconds};

const MIB: f64 = (1 << 20) as f64;

/// The most that a build with a budget of 256 MiB may keep resident, in MiB.
const PEAK: Goal = Goal::AtMost(320.0);

/// Records that make a file of 5 GB.
pub fn five_gigabytes(run: &Run) -> Synthetic {
    Synthetic::wide(run.keys(18_000_000))
}

pub fn table(run: &Run) -> Result<()> {
    let pairs = Pairs { rows: run.keys(1_000_000_000) };
    let title = format!("{} u64 keys to u32 values", count(pairs.rows));
    let path = run.path("scale", OURS);
    let (hits, misses) =
        (pairs.hits(run.queries_per_round()), pairs.misses(run.queries_per_round()));
    measure::<u64, u32>(run, &title, Job::Pairs { rows: pairs.rows }, &path, PEAK, |index| {
        misses.all().time_all(index, Mode::Single)?;
        hits.all().time_all(index, Mode::Single)
    })?;
    Ok(fs::remove_file(path)?)
}

pub fn records(run: &Run) -> Result<()> {
    let data = five_gigabytes(run);
    let title = format!("{} records with 256-byte values", count(data.rows));
    let (job, path) = (Job::WideRecords { rows: data.rows }, run.path(&data.name(), OURS));
    measure(run, &title, job, &path, PEAK, |index| ask_records(run, index, data)).map(drop)
}

pub fn compressed(run: &Run) -> Result<()> {
    let data = Synthetic::narrow(run.keys(10_000_000));
    let path = run.path("scale", OURS);
    let build = |compress, kind| {
        let title = format!("{} short records, {kind}", count(data.rows));
        let job = Job::NarrowRecords { rows: data.rows, compress };
        measure(run, &title, job, &path, PEAK, |index| ask_records(run, index, data))
    };
    let slowdown = build(true, "compressed")?.seconds / build(false, "uncompressed")?.seconds;
    let work = "Compressed build of short records: time, times the uncompressed";
    run.report.target(work, slowdown, Goal::AtMost(3.0));
    Ok(fs::remove_file(path)?)
}

pub fn ranges(run: &Run) -> Result<()> {
    let rows = run.keys(50_000_000);
    let (title, path) =
        (format!("{} ranges in random order", count(rows)), run.path("scale", OURS));
    let sample = || random::rows(rows, run.queries_per_round()).map(scattered_range);
    measure::<u64, u32>(run, &title, Job::Ranges { rows }, &path, PEAK, |index| {
        let gaps = sample().flat_map(|(keys, _)| [keys.start() - 1, keys.end() + 1]);
        Queries::from_iter(gaps.map(|key| (key, ABSENT))).all().time_all(index, Mode::Single)?;
        let ends = sample().map(|(keys, value)| (*keys.end(), value.into()));
        Queries::from_iter(ends).all().time_all(index, Mode::Single)
    })?;
    Ok(fs::remove_file(path)?)
}

pub fn skew(run: &Run) -> Result<()> {
    let data = Synthetic::narrow(run.keys(5_000_000));
    let (rows, path) = (data.rows, run.path("skew", OURS));

    let values = run.scaled(10_000_000);
    let title = format!("a key with {} values among {} records", count(values), count(rows));
    measure::<Bytes, Bytes>(run, &title, Job::HotKey { rows, values }, &path, PEAK, |index| {
        let mut found = 0;
        for value in index.get_all(HOT_KEY)? {
            ensure!(*value? == *found.to_string().as_bytes(), "value {found} is wrong");
            found += 1;
        }
        ensure!(found == values, "{found} values of {values} came back");
        ask_records(run, index, data)
    })?;

    let bytes = run.scaled(50 << 20);
    let size = (bytes as f64 / MIB * 100.0).round() / 100.0;
    let title = format!("{LARGE_VALUES} values of {size} MiB among {} records", count(rows));
    measure::<Bytes, Bytes>(run, &title, Job::LargeValues { rows, bytes }, &path, PEAK, |index| {
        for number in 0..LARGE_VALUES {
            let value = index.get(&[number])?.context("a large value is missing")?;
            ensure!(*value == *vec![number; bytes], "large value {number} is wrong");
        }
        ask_records(run, index, data)
    })?;
    Ok(fs::remove_file(path)?)
}

pub fn sorted(run: &Run) -> Result<()> {
    let rows = run.keys(20_000_000);
    let title = format!("{} sorted 256-bit digests", count(rows));
    let (job, path) = (Job::SortedDigests { rows }, run.path("sorted", OURS));
    let members: Vec<_> =
        sorted_digests(rows).step_by(rows.div_ceil(run.queries_per_round())).collect();
    let outcome = measure::<[u8; 32], ()>(run, &title, job, &path, Goal::Under(64.0), |index| {
        let absent = members.iter().map(|digest| (digest.map(|byte| !byte), ABSENT));
        Queries::from_iter(absent).all().time_all(index, Mode::Single)?;
        let members = random::rows(members.len(), members.len()).map(|row| (members[row], 0));
        Queries::from_iter(members).all().time_all(index, Mode::Single)
    })?;
    run.report.target(
        "Scratch bytes, sorted digests",
        outcome.scratch_bytes as f64,
        Goal::AtMost(0.0),
    );
    Ok(fs::remove_file(path)?)
}

fn ask_records(run: &Run, index: &Index<Bytes, Bytes, Mapped>, data: Synthetic) -> Result<f64> {
    data.misses(run.queries_per_round()).queries().all().time_all(index, Mode::Single)?;
    data.hits(run.queries_per_round()).queries().all().time_all(index, Mode::Single)
}

/// Builds, verifies and queries one file. `ask` checks answers and returns the time of a hit.
fn measure<K: Key, V: Value>(
    run: &Run,
    title: &str,
    job: Job,
    path: &Path,
    peak_goal: Goal,
    ask: impl FnOnce(&Index<K, V, Mapped>) -> Result<f64>,
) -> Result<Outcome> {
    run.report.heading(&format!("Within 256 MiB: {title}"));
    let outcome = job.spawn(path)?;
    page_cache::reload(path)?;
    let index = ours::mapped(path)?;
    let verify = seconds(|| Ok(index.verify()?))?;
    let hit = ask(&index)?;

    let peak = outcome.peak_bytes as f64 / MIB;
    let [file, scratch] =
        [outcome.file_bytes, outcome.scratch_bytes].map(|bytes| bytes as f64 / 1e6);
    let headings =
        ["", "Build, s", "Peak RSS, MiB", "File, MB", "Scratch, MB", "Verify, s", "Then a hit, ns"];
    let mut table = Table::new(&headings);
    table.row(OURS, [outcome.seconds, peak, file, scratch, verify, hit].map(figure));
    run.report.table(&table);
    run.report.target(&format!("Peak RSS in MiB, {title}"), peak, peak_goal);
    Ok(outcome)
}

pub fn growth(run: &Run) -> Result<()> {
    run.report.heading("Within 256 MiB: time per key, u64 to u32");
    let large = run.keys(100_000_000);
    let path = run.path("growth", OURS);
    let build = |rows: usize| {
        let outcome = Job::Pairs { rows }.spawn(&path)?;
        let hits = Pairs { rows }.hits(run.scaled(100_000));
        hits.all().time_all(&ours::mapped::<u64, u32>(&path)?, Mode::Batched)?;
        fs::remove_file(&path)?;
        Ok(outcome.seconds * 1e9 / rows as f64)
    };
    // The short build is the noisy one, so it is repeated.
    let small_time = medians(run.build_rounds(), &[large / 10], |_, &rows| build(rows))?[0];
    let large_time = build(large)?;

    let mut table = Table::new(&["Keys", "Build, ns per key"]);
    table.row(&count(large / 10), [figure(small_time)]);
    table.row(&count(large), [figure(large_time)]);
    run.report.table(&table);
    let work = format!("Build time per key, {} over {}", count(large), count(large / 10));
    run.report.target(&work, large_time / small_time, Goal::AtMost(1.3));
    Ok(())
}

pub fn same(run: &Run) -> Result<()> {
    let rows = run.keys(3_000_000);
    run.report.heading(&format!("The same bytes from any budget: {} keys", count(rows)));
    let path = run.path("same", OURS);
    let mut table = Table::new(&["Budget and threads", "CRC-32 of records", "CRC-32 of table"]);
    let mut distinct = Vec::new();
    for (mebibytes, threads) in [(4, 1), (16, 2), (256, 1), (2048, 5)] {
        let options = || Options::new().memory(mebibytes << 20).threads(threads);
        ours::write_records(&path, options(), Synthetic::narrow(rows).iter())?;
        let records = fs::read(&path)?;
        ours::write_pairs(&path, options(), Pairs { rows }.iter())?;
        let files = [records, fs::read(&path)?];
        let checksums = files.iter().map(|file| format!("{:08x}", crc32fast::hash(file)));
        table.row(&format!("{mebibytes} MiB, {threads}"), checksums);
        if !distinct.contains(&files) {
            distinct.push(files);
        }
    }
    run.report.table(&table);
    run.report.note("The files are compared byte for byte.");
    run.report.target(
        "Different outcomes of those builds",
        distinct.len() as f64,
        Goal::AtMost(1.0),
    );
    Ok(fs::remove_file(path)?)
}
