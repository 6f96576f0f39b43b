//! The table layout under each of its schemes.

use std::collections::BTreeMap;

use anyhow::Result;
use oneprobe::{Options, Scheme};

use super::limits::reads_per_lookup;
use super::table::above_bound;
use crate::bound::bits_per_key;
use crate::comparison::Comparison;
use crate::comparison::Workload::{Batched, Hit, Miss};
use crate::contenders::ours;
use crate::data::integers::{Pairs, with_value};
use crate::data::random;
use crate::lookups::{Mode, Queries};
use crate::report::{Goal, Table, count, figure};
use crate::run::Run;
use crate::spec::Spec;
use crate::timing::seconds;

const SCHEMES: [(&str, Scheme); 5] = [
    ("displace", Scheme::Displace),
    ("universal", Scheme::Universal),
    ("cuckoo", Scheme::Cuckoo),
    ("fks", Scheme::Fks),
    ("deterministic", Scheme::Deterministic),
];

/// Some schemes build only in memory, so all get room for that.
fn options(scheme: Scheme) -> Options {
    Options::new().scheme(scheme).memory(8 << 30)
}

pub fn main(run: &Run) -> Result<()> {
    let pairs = Pairs { rows: run.keys(10_000_000) };
    run.report.heading(&format!("Schemes: {} u64 keys to u32 values", count(pairs.rows)));
    let specs = SCHEMES.map(|(name, scheme)| {
        let write = move |path: &_| ours::write_pairs(path, options(scheme), pairs.iter());
        Spec::file(name, write, ours::mapped::<u64, u32>).once()
    });
    let comparison = Comparison::build(run, "schemes", specs.into())?;
    let (hits, misses) = (&pairs.hits(run.queries()), &pairs.misses(run.queries()));
    let results = comparison.measure(run, &[(Hit, hits), (Miss, misses), (Batched, hits)])?;

    let mut positioned = BTreeMap::new();
    for row in &results.rows {
        let index = ours::positioned::<u64, u32>(&run.cached_path("schemes", row.name))?;
        let resident = bits_per_key(index.info().resident_bytes, pairs.rows);
        let reads = reads_per_lookup(&index, &pairs.hits(run.scaled(20_000)))?;
        positioned.insert(row.name, (resident, reads));
    }
    results.print(
        run,
        &[
            ("Bits per key", &|row| Some(bits_per_key(row.bytes, pairs.rows))),
            ("Above the bound", &|row| Some(above_bound(row.bytes, pairs))),
            ("Resident bits", &|row| Some(positioned[row.name].0)),
            ("Reads per hit", &|row| Some(positioned[row.name].1)),
        ],
    );
    Ok(())
}

pub fn growth(run: &Run) -> Result<()> {
    run.report.heading("Schemes: growth of the deterministic build");
    let largest = run.keys(2_000_000);
    let sizes = [largest / 16, largest / 4, largest];
    let headings = sizes.map(count);
    let mut table = Table::new(&["Keys", &headings[0], &headings[1], &headings[2]]);
    type Shape = fn(u64) -> u64;
    let shapes: [(&str, Shape); 3] = [
        ("random", random::nth),
        ("consecutive", |row| row),
        ("multiples of 2^32", |row| row << 32),
    ];
    let path = run.path("growth", "deterministic");
    for (shape, key) in shapes {
        let mut costs = Vec::new();
        for rows in sizes {
            let pairs = || (0..rows as u64).map(key).map(with_value);
            let seconds =
                seconds(|| ours::write_pairs(&path, options(Scheme::Deterministic), pairs()))?;
            let all = Queries::from_iter(pairs().map(|(key, value)| (key, value.into())));
            all.all().time_all(&ours::mapped::<u64, u32>(&path)?, Mode::Batched)?;
            costs.push(seconds * 1e9 / (rows as f64 * (rows as f64).log2()));
        }
        table.row(shape, costs.iter().copied().map(figure));
        // Quadratic growth would show as about 13; the allowance is for outgrowing the caches.
        let work = format!("Deterministic: time over n log n at 16 times the keys, {shape}");
        run.report.target(&work, costs[2] / costs[0], Goal::AtMost(2.0));
    }
    run.report.table(&table);
    run.report.note("Nanoseconds of build time over n log2 n.");
    Ok(())
}
