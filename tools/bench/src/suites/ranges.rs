//! Address ranges beside MaxMind DB.

use std::fs::{self, File};
use std::net::{IpAddr, Ipv4Addr};
use std::path::Path;

use anyhow::{Context, Result};

use crate::comparison::Comparison;
use crate::comparison::Measurements;
use crate::comparison::Workload::{Dependent, Hit};
use crate::contenders::ours::{self, Address};
use crate::contenders::{OURS, maxminddb};
use crate::data::ranges::{CountryRanges, Family};
use crate::lookups::Mode;
use crate::report::{Goal, Table, count, figure};
use crate::run::Run;
use crate::spec::Spec;

/// Without optimisation, checking the ends of every range would take a minute.
const IS_SAMPLED: bool = cfg!(debug_assertions);

pub fn main(run: &Run) -> Result<()> {
    run.report.heading("Address ranges, to a country");
    let mut table = Table::new(&["", "Ranges", "Size, MB", "Hit, ns", "Dependent, ns"]);
    let (mut sizes, mut speedups) = (Vec::new(), Vec::new());
    let mut hidden = 0;
    for family in [Family::V4, Family::V6] {
        let data = CountryRanges::load(&run.data(), family)?;
        hidden += data.hidden;
        let results = compare(run, &data).context(family.name())?;
        for row in &results.rows {
            let figures =
                [Some(row.bytes as f64 / 1e6), row.warm_hit(), row.nanoseconds(Dependent)];
            let cells = [count(data.ranges.len())].into_iter().chain(figures.map(figure));
            table.row(&format!("{}, {}", family.name(), row.name), cells);
        }
        let speedup = results.speedup(OURS, Hit, maxminddb::NAME);
        let work = |what| format!("{} ranges: {what}, times maxminddb's", family.name());
        run.report.target(
            &work("size"),
            results.size_ratio(OURS, maxminddb::NAME),
            Goal::AtMost(0.5),
        );
        run.report.target(&work("hit rate"), speedup, Goal::AtLeast(1.5));
        sizes.push(results.size_ratio(maxminddb::NAME, OURS));
        speedups.push(speedup);
    }
    run.report.table(&table);
    run.report.note(&format!(
        "Each gave the answer of the source's CSV at {} range's ends, at their neighbours, and for \
         {} random addresses. The timed addresses fall within ranges. The CSV's {hidden} rows that a later, \
         wider row covers are left out: MaxMind DB's file has lost them, and oneprobe would keep them.",
        if IS_SAMPLED { "every 100th" } else { "every" },
        count(run.queries_per_round()),
    ));
    run.report.advantage("Address ranges: size", maxminddb::NAME, sizes);
    run.report.advantage("Address ranges: warm hit", maxminddb::NAME, speedups);
    Ok(())
}

fn compare(run: &Run, data: &CountryRanges) -> Result<Measurements> {
    let copy = |path: &Path| {
        fs::copy(&data.mmdb, path)?;
        Ok(File::open(path)?.sync_all()?)
    };
    let ours = match data.family {
        Family::V4 => our_spec::<Ipv4Addr>(run, data),
        Family::V6 => our_spec::<IpAddr>(run, data),
    };
    let specs = [ours, Spec::file(maxminddb::NAME, copy, maxminddb::open)].map(Spec::once);
    let ends = data.ends(if IS_SAMPLED { 100 } else { 1 });
    let anywhere = data.anywhere(run.queries_per_round());
    let comparison =
        Comparison::build(run, data.family.name(), specs.into())?.map(|contender| {
            ends.all().time_all(&*contender, Mode::Single).context("at the end of a range")?;
            anywhere.all().time_all(&*contender, Mode::Single).context("at a random address")?;
            Ok(contender)
        })?;
    let hits = &data.inside(run.queries());
    comparison.measure(run, &[(Hit, hits), (Dependent, hits)])
}

fn our_spec<'a, K: Address + 'a>(run: &'a Run, data: &'a CountryRanges) -> Spec<'a, IpAddr> {
    let write = |path: &Path| ours::write_ranges::<K>(path, run.options(), data);
    Spec::file(OURS, write, |path| ours::mapped(path).map(ours::Ranges::<K>))
}
