//! Records behind a resident filter: what it saves a miss, and costs a hit.

use anyhow::Result;
use oneprobe::Bytes;

use super::by_set::{BySet, SetResults};
use super::limits::reads_per_lookup;
use super::stores::Stores;
use crate::comparison::Workload::{Hit, Miss};
use crate::comparison::{Comparison, Measurement};
use crate::contenders::ours::{self, FILTERED};
use crate::contenders::{OURS, tinycdb};
use crate::data::named::NamedSet;
use crate::report::Goal;
use crate::run::Run;
use crate::spec::Spec;

pub fn main(run: &Run) -> Result<()> {
    let by_set = BySet::measure(run, &NamedSet::ALL, |set, stores| compare(run, set, &stores))?;
    run.report.heading("Records with a filter of 10 bits per key");
    by_set.print("Warm miss, ns", |_, row| row.nanoseconds(Miss));
    by_set.print("Warm hit, ns", |_, row| row.warm_hit());
    let tinycdb = (tinycdb::NAME, &[tinycdb::NAME][..]);
    for (work, ours) in [("without", OURS), ("with", FILTERED)] {
        let work = format!("Six real sets: warm miss, {work} a filter");
        by_set.advantage(&work, ours, tinycdb, |row| row.nanoseconds(Miss));
    }
    Ok(())
}

fn compare(run: &Run, set: NamedSet, stores: &Stores) -> Result<SetResults> {
    let (hits, misses) = (stores.records.hits(run.queries()), stores.records.misses(run.queries()));
    let specs = [stores.filtered(), stores.ours(), stores.tinycdb()].map(Spec::reusable);
    let workloads = [(Hit, &hits.queries()), (Miss, &misses.queries())];
    let results = Comparison::build(run, &stores.name, specs.into())?.measure(run, &workloads)?;
    let measured = SetResults::new(set, stores, results);

    let results = &measured.results;
    let Some(Measurement { file: Some(path), .. }) = results.of(FILTERED) else {
        return Ok(measured);
    };
    let target =
        |work: &str, figure, goal| measured.target(run, &format!("filtered: {work}"), figure, goal);
    let speedup = results.speedup(FILTERED, Miss, tinycdb::NAME);
    target("miss rate, times tinycdb's", speedup, Goal::AtLeast(1.5));
    let slowdown = results.ratio(FILTERED, OURS, Measurement::warm_hit);
    target("hit time, times the unfiltered", slowdown, Goal::AtMost(1.15));
    // Each absent key that passes the filter costs one read, which may be cold.
    let sample = stores.records.misses(run.scaled(200_000));
    let reads = reads_per_lookup(&ours::positioned::<Bytes, Bytes>(path)?, &sample.queries())?;
    target("read calls per 100 misses", Some(100.0 * reads), Goal::AtMost(1.5));
    Ok(measured)
}
