//! Byte strings in order, beside tries and sorted tables.

use anyhow::Result;
use oneprobe::Any;

use super::by_set::{BySet, SetResults};
use super::stores::Stores;
use crate::comparison::Workload::Hit;
use crate::comparison::{Comparison, Measurement};
use crate::contenders::ours::{self, ORDERED_COMPRESSED};
use crate::contenders::{fst, marisa, mtbl, sstable};
use crate::data::named::NamedSet;
use crate::report::Goal;
use crate::run::Run;
use crate::spec::Spec;

const SETS: &[NamedSet] = &[NamedSet::Polish, NamedSet::Unihan, NamedSet::Contents];

const FST: (&str, &[&str]) = (fst::NAME, &[fst::NAME]);
const MTBL: &[&str] = &[mtbl::PLAIN.name, mtbl::ZSTD.name];
const OTHERS: &[&str] = &[MTBL[0], MTBL[1], marisa::NAME, sstable::NAME, sstable::ZSTD];

pub fn maps(run: &Run) -> Result<()> {
    let by_set = BySet::measure(run, SETS, |set, stores| compare(run, set, &stores))?;
    print(run, &by_set, "Ordered byte strings, with values");
    for peers in [FST, ("the best of the other three", OTHERS)] {
        let work = |what| format!("Ordered and compressed: {what}");
        by_set.advantage(&work("size"), ORDERED_COMPRESSED, peers, Measurement::size);
        by_set.advantage(&work("warm hit"), ORDERED_COMPRESSED, peers, Measurement::warm_hit);
        by_set.advantage(&work("scan"), ORDERED_COMPRESSED, peers, |row| row.scan_nanoseconds);
    }
    by_set.sets.iter().try_for_each(|set| add_targets(run, set))
}

pub fn sets(run: &Run) -> Result<()> {
    let by_set = BySet::measure(run, SETS, |set, stores| compare(run, set, &stores.bare()))?;
    print(run, &by_set, "Ordered byte strings, as bare sets");
    let peers = ("the best of fst and marisa", &[fst::NAME, marisa::NAME][..]);
    let work = |what| format!("The same as bare sets: {what}");
    by_set.advantage(&work("size"), ORDERED_COMPRESSED, peers, Measurement::size);
    by_set.advantage(&work("warm hit"), ORDERED_COMPRESSED, peers, Measurement::warm_hit);
    Ok(())
}

fn compare(run: &Run, set: NamedSet, stores: &Stores) -> Result<SetResults> {
    let hits = stores.records.hits(run.queries());
    let mut specs =
        vec![stores.ordered_compressed(), stores.ordered(), stores.fst(), stores.marisa()];
    specs.extend(stores.sstables());
    if stores.records.has_values() {
        specs.extend([mtbl::PLAIN, mtbl::ZSTD].map(|setting| stores.mtbl(setting)));
    }
    let specs = specs.into_iter().map(Spec::reusable).collect();
    let comparison =
        Comparison::build(run, &stores.name, specs)?.with_scans(run, stores.sorted())?;
    Ok(SetResults::new(set, stores, comparison.measure(run, &[(Hit, &hits.queries())])?))
}

fn print(run: &Run, by_set: &BySet, title: &str) {
    run.report.heading(title);
    by_set.print_sizes();
    by_set.print("Warm hit, ns", |_, row| row.warm_hit());
    by_set.print("Scan, ns per record", |_, row| row.scan_nanoseconds);
}

fn add_targets(run: &Run, measured: &SetResults) -> Result<()> {
    let results = &measured.results;
    let Some(row @ Measurement { file: Some(path), .. }) = results.of(ORDERED_COMPRESSED) else {
        return Ok(());
    };
    let target =
        |work: &str, figure, goal| measured.target(run, &format!("ordered: {work}"), figure, goal);
    let max_bytes = match measured.set {
        NamedSet::Polish => 6.8,
        NamedSet::Unihan => 7.5,
        _ => 10.5,
    };
    target("bytes per record", measured.bytes_per_record(row), Goal::AtMost(max_bytes));
    let speedup = results.speedup(ORDERED_COMPRESSED, Hit, fst::NAME);
    target("hit rate, times fst's", speedup, Goal::AtLeast(1.5));
    let speedup = results.ratio_to_best(MTBL, ORDERED_COMPRESSED, Measurement::warm_hit);
    target("hit rate, times that of the faster mtbl", speedup, Goal::AtLeast(3.0));
    let speedup = results.ratio(fst::NAME, ORDERED_COMPRESSED, |row| row.scan_nanoseconds);
    target("scan rate, times fst's", speedup, Goal::AtLeast(2.0));

    let info = ours::mapped::<Any, Any>(path)?.info();
    let resident = info.resident_bytes - ours::dictionary_bytes(&info);
    let share = 100.0 * resident as f64 / info.file_bytes as f64;
    target("resident share without dictionaries, %", Some(share), Goal::AtMost(2.0));
    Ok(())
}
