//! Every store of byte strings on one real set, for the README's chart.

use anyhow::Result;

use super::stores::Stores;
use crate::chart::{Chart, Point};
use crate::comparison::Workload::{Hit, Miss};
use crate::comparison::{Comparison, Measurement};
use crate::contenders::{OURS, mtbl};
use crate::data::named::NamedSet;
use crate::report::count;
use crate::run::Run;
use crate::spec::Spec;

pub fn main(run: &Run) -> Result<()> {
    let stores = Stores::of_set(run, NamedSet::Contents)?;
    let records = &stores.records;
    let megabytes = records.payload() as f64 / 1e6;
    let title = format!("Debian's file list: {} paths, {megabytes:.0} MB", count(records.len()));
    run.report.heading(&title);

    let (hits, misses) = (records.hits(run.queries()), records.misses(run.queries()));
    let mut specs = vec![stores.ours(), stores.compressed(), stores.ordered_compressed()];
    specs.extend([stores.tinycdb(), stores.lmdb(), stores.fst(), stores.marisa()]);
    let [zstd, _lz4, large_cache] = stores.rocksdbs();
    specs.extend([zstd, large_cache, stores.mtbl(mtbl::ZSTD)]);
    let specs = specs.into_iter().map(Spec::reusable).collect();
    let workloads = [(Hit, &hits.queries()), (Miss, &misses.queries())];
    let results = Comparison::build(run, &stores.name, specs)?.measure(run, &workloads)?;
    results.print(run, &[("Size, MB", &|row| Some(row.size()? / 1e6))]);

    let point = |row: &Measurement| {
        Some(Point {
            label: row.name,
            ours: row.name.starts_with(OURS),
            megabytes: row.size()? / 1e6,
            rate: 1e3 / row.warm_hit()?,
        })
    };
    let title = format!("{title}. Up and to the left is better.");
    run.report.chart(
        Chart { title, points: results.rows.iter().filter_map(point).collect() }.to_string(),
    );
    Ok(())
}
