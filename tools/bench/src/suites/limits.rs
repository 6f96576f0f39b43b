//! oneprobe against what the machine allows, and the cost of its own safeguards.

use std::fs;
use std::hint::black_box;
use std::path::Path;

use anyhow::{Result, ensure};
use oneprobe::{Any, Bytes, Key};

use super::{records, scale, table};
use crate::contenders::ours::{self, Answer};
use crate::contenders::random_read;
use crate::data::synthetic::Synthetic;
use crate::lookups::{Contender, Mode, Queries, digest};
use crate::machine::{counters, page_cache};
use crate::report::{Goal, Table, figure};
use crate::run::Run;
use crate::timing::{medians, seconds, timed};

const PAGE: u64 = 4096;

pub fn memory(run: &Run) -> Result<()> {
    run.report.heading("The limit: one random read of a file in memory");
    let mut table = Table::new(&["", "Single, ns", "Dependent, ns", "Batched, ns"]);
    let (data, pairs) = (records::headline(run), table::headline(run));
    let (path, hits) = (records::our_file(run, data)?, data.hits(run.queries()));
    beside_one_read::<Bytes, Bytes>(run, &mut table, "records", &path, &hits.queries())?;
    let (path, hits) = (table::our_file(run, pairs)?, pairs.hits(run.queries()));
    beside_one_read::<u64, u32>(run, &mut table, "table", &path, &hits)?;
    run.report.table(&table);
    Ok(())
}

fn beside_one_read<'k, K: Key<In<'k>: Sync> + Sync, V: Answer + Sync>(
    run: &Run,
    table: &mut Table,
    layout: &str,
    path: &Path,
    hits: &Queries<K::In<'k>>,
) -> Result<()> {
    page_cache::reload(path)?;
    let size = run.queries_per_round();
    let (index, file) = (ours::mapped::<K, V>(path)?, random_read::open(path)?);
    let words = file.queries(run.queries());
    hits.slice(0, size).warm_up(&index)?;

    let modes = [Mode::Single, Mode::Dependent, Mode::Batched];
    let trials = [true, false].map(|lookup| [0, 1, 2].map(|column| (lookup, column)));
    let times = medians(run.rounds(), trials.as_flattened(), |round, &(lookup, column)| {
        let (share, mode) = (1 + round + column, modes[column]);
        if lookup {
            hits.slice(share, size).time(&index, mode)
        } else {
            words.slice(share, size).time(&file, mode)
        }
    })?;
    let megabytes = figure(index.info().file_bytes as f64 / 1e6);
    table.row(&format!("Hit in {layout}, {megabytes} MB"), times[..3].iter().copied().map(figure));
    table.row("One read of that file", times[3..].iter().copied().map(figure));
    Ok(())
}

pub fn checks(run: &Run) -> Result<()> {
    run.report.heading("The cost of checksums");
    let mut table = Table::new(&["", "First pass, ns", "Checking, ns", "Verified, ns"]);
    // Six lookups a page leave about one page in 400 untouched, so the reader has to go on checking.
    let lookups =
        |path: &Path| Ok::<_, anyhow::Error>((fs::metadata(path)?.len() / PAGE * 6) as usize);

    let data = records::headline(run);
    let path = records::our_file(run, data)?;
    page_cache::reload(&path)?;
    let (hits, misses) = (data.hits(lookups(&path)?), data.misses(lookups(&path)?));
    let (hits, misses) = (hits.queries(), misses.queries());
    for (work, queries, mode) in [
        ("records hit", &hits, Mode::Single),
        ("records miss", &misses, Mode::Single),
        ("records batched hit", &hits, Mode::Batched),
    ] {
        cost_of_checks::<Bytes, Bytes>(run, &mut table, work, &path, queries, mode)?;
    }

    let pairs = table::headline(run);
    let path = table::our_file(run, pairs)?;
    page_cache::reload(&path)?;
    let hits = pairs.hits(lookups(&path)?);
    for (work, mode) in [("table hit", Mode::Single), ("table batched hit", Mode::Batched)] {
        cost_of_checks::<u64, u32>(run, &mut table, work, &path, &hits, mode)?;
    }
    run.report.table(&table);
    run.report.note(
        "A new reader's first pass computes the checksum of nearly every page. After that it only \
         checks that a page has been seen, and a reader that has verified the whole file does neither.",
    );
    Ok(())
}

fn cost_of_checks<'k, K: Key<In<'k>: Sync> + Sync, V: Answer + Sync>(
    run: &Run,
    table: &mut Table,
    work: &str,
    path: &Path,
    queries: &Queries<K::In<'k>>,
    mode: Mode,
) -> Result<()> {
    let readers = [ours::mapped::<K, V>(path)?, ours::mapped(path)?];
    let first_pass = queries.all().time_all(&readers[0], mode)?;
    readers[1].verify_checksums()?;
    // The difference is small beside the noise, so it gets more rounds.
    let times =
        medians(2 * run.rounds() - 1, &readers, |_, reader| queries.all().time(reader, mode))?;
    table.row(work, [first_pass, times[0], times[1]].map(figure));
    let share = 100.0 * (1.0 - times[1] / times[0]);
    run.report.target(&format!("Checksums: share of a warm {work}, %"), share, Goal::AtMost(10.0));
    Ok(())
}

pub fn verify(run: &Run) -> Result<()> {
    let path = records::our_file(run, records::headline(run))?;
    page_cache::reload(&path)?;
    let bytes = fs::metadata(&path)?.len() as f64;
    run.report.heading(&format!("Verifying {} MB of records in memory", figure(bytes / 1e6)));
    type Pass<'a> = &'a dyn Fn() -> Result<()>;
    let passes: [(&str, Pass); 2] = [
        ("verify_checksums", &|| Ok(ours::mapped::<Any, Any>(&path)?.verify_checksums()?)),
        ("crc32fast", &|| {
            black_box(crc32fast::hash(&page_cache::map(&path)?));
            Ok(())
        }),
    ];
    let times = medians(run.rounds(), &passes, |_, (_, pass)| seconds(pass))?;
    let mut table = Table::new(&["", "GB/s"]);
    for ((name, _), time) in passes.iter().zip(&times) {
        table.row(name, [figure(bytes / 1e9 / time)]);
    }
    run.report.table(&table);
    run.report.target(
        "Checksums: rate of verifying, times crc32fast's",
        times[1] / times[0],
        Goal::AtLeast(0.5),
    );
    Ok(())
}

pub fn open(run: &Run) -> Result<()> {
    run.report.heading("Opening a file and looking up one key");
    let mut files = Vec::new();
    for data in [Synthetic::wide(3500), records::headline(run), scale::five_gigabytes(run)] {
        let path = records::our_file(run, data)?;
        page_cache::reload(&path)?;
        files.push((path, data.hits(100 * run.rounds())));
    }
    let files: Vec<_> = files.iter().map(|(path, hits)| (path, hits.queries())).collect();
    let times = medians(100 * run.rounds(), &files, |round, (path, hits)| {
        let (seconds, (answer, _closed_off_the_clock)) = timed(|| {
            let index = ours::mapped::<Bytes, Bytes>(path)?;
            Ok((index.get(hits.keys[round])?.map(|value| digest(&value)), index))
        })?;
        ensure!(answer == Some(hits.expected[round]), "wrong answer from {path:?}");
        Ok(seconds * 1e6)
    })?;

    let mut table = Table::new(&["File", "Microseconds"]);
    for ((path, _), &time) in files.iter().zip(&times) {
        table
            .row(&format!("{} MB", figure(fs::metadata(path)?.len() as f64 / 1e6)), [figure(time)]);
    }
    run.report.table(&table);
    let work = "Open and first lookup: time, the large file over the small";
    run.report.target(work, times[2] / times[0], Goal::AtMost(1.2));
    Ok(())
}

pub fn reads(run: &Run) -> Result<()> {
    run.report.heading("Read calls per lookup, by positioned reads");
    let (data, pairs, count) = (records::headline(run), table::headline(run), run.scaled(10_000));
    let records = ours::positioned::<Bytes, Bytes>(&records::our_file(run, data)?)?;
    let integers = ours::positioned::<u64, u32>(&table::our_file(run, pairs)?)?;
    let mut table = Table::new(&["", "Hit", "Miss"]);
    for (layout, hit, miss) in [
        (
            "Records",
            reads_per_lookup(&records, &data.hits(count).queries())?,
            reads_per_lookup(&records, &data.misses(count).queries())?,
        ),
        (
            "Table",
            reads_per_lookup(&integers, &pairs.hits(count))?,
            reads_per_lookup(&integers, &pairs.misses(count))?,
        ),
    ] {
        table.row(layout, [hit, miss].map(|reads| format!("{reads:.4}")));
        let work = format!("{layout}: read calls per lookup, hit or miss");
        run.report.target(&work, hit.max(miss), Goal::AtMost(1.0));
    }
    run.report.table(&table);
    Ok(())
}

/// The mean number of read calls that a lookup makes.
pub fn reads_per_lookup<K: Copy + Sync>(
    contender: &dyn Contender<K>,
    queries: &Queries<K>,
) -> Result<f64> {
    let calls = counters::read_calls(|| queries.all().time_all(contender, Mode::Single).map(drop))?;
    Ok(calls as f64 / queries.keys.len() as f64)
}
