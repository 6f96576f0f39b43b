//! Tables of fingerprints as approximate membership filters.

use std::cell::RefCell;
use std::fs;

use anyhow::Result;
use xorf::{BinaryFuse8, BinaryFuse16};

use super::table::check_members;
use crate::bound::bits_per_key;
use crate::comparison::Comparison;
use crate::comparison::Workload::{Batched, Dependent, Hit};
use crate::contenders::{OURS, ours, xorf as fuse};
use crate::data::integers::Pairs;
use crate::data::random;
use crate::lookups::{ABSENT, Contender, Mode, Queries};
use crate::report::{Goal, Table, count, figure};
use crate::run::Run;
use crate::spec::Spec;

const OURS_8: &str = "oneprobe, 8 bits";
const XORF_8: &str = "xorf, 8 bits";

pub fn main(run: &Run) -> Result<()> {
    let members = Pairs { rows: run.keys(10_000_000) };
    run.report.heading(&format!("Approximate sets: {} u64 keys", count(members.rows)));
    let keys: &[u64] = &members.keys().collect::<Vec<_>>();
    let ours = |name, bits| {
        let options = move || run.options().fingerprint_bits(bits);
        let write = move |path: &_| ours::write_set(path, options(), keys.iter().copied());
        Spec::file(name, write, ours::mapped::<u64, ()>)
    };
    let specs = [
        ours(OURS_8, 8),
        Spec::heap(XORF_8, || fuse::build::<BinaryFuse8>(keys, 8)),
        ours("oneprobe, 16 bits", 16),
        Spec::heap("xorf, 16 bits", || fuse::build::<BinaryFuse16>(keys, 16)),
    ];
    let absent = members.misses(run.scaled(5_000_000)).keys;
    let passed = RefCell::new(Vec::new());
    let comparison = Comparison::build(run, "approximate", specs.map(Spec::once).into())?;
    let comparison = comparison.map(|filter| {
        passed.borrow_mut().push(false_positives(&*filter, &absent)?);
        Ok(filter)
    })?;
    let hits = random::rows(keys.len(), run.queries()).map(|row| (keys[row], 0));
    let hits = &Queries::from_iter(hits);
    let results = comparison.measure(run, &[(Hit, hits), (Batched, hits), (Dependent, hits)])?;
    let passed_by = |name| Some(passed.borrow()[results.rows.iter().position(|r| r.name == name)?]);
    results.print(
        run,
        &[
            ("Bits per key", &|row| Some(bits_per_key(row.bytes, keys.len()))),
            ("False positives, %", &|row| {
                Some(100.0 * passed_by(row.name)? as f64 / absent.len() as f64)
            }),
        ],
    );
    run.report.note("xorf's binary fuse filters are built in the heap, on one core.");
    let peer = "xorf's binary fuse";
    run.report.advantage("Approximate set: size", peer, [results.size_ratio(XORF_8, OURS_8)]);
    run.report.advantage("Approximate set: hit", peer, [results.speedup(OURS_8, Hit, XORF_8)]);
    Ok(())
}

fn false_positives(filter: &dyn Contender<u64>, absent: &[u64]) -> Result<usize> {
    let mut answers = vec![0; absent.len()];
    filter.answer(Mode::Batched, absent, &mut answers)?;
    Ok(answers.iter().filter(|&&answer| answer != ABSENT).count())
}

pub fn rates(run: &Run) -> Result<()> {
    let members = Pairs { rows: run.keys(1_000_000) };
    let absent = members.misses(run.scaled(20_000_000)).keys;
    let asked = absent.len() as f64;
    run.report.heading(&format!(
        "Approximate sets: {} keys, asked for {} absent ones",
        count(members.rows),
        count(absent.len())
    ));
    let mut table =
        Table::new(&["Fingerprint bits", "Bits per key", "False positives", "Expected"]);
    let path = run.path("filter", OURS);
    let mut worst = 0f64;
    for bits in [1, 4, 8, 12, 16] {
        ours::write_set(&path, run.options().fingerprint_bits(bits), members.keys())?;
        check_members(run, &path, members.rows, |row| random::nth(row as u64))?;
        let passed = false_positives(&ours::mapped::<u64, ()>(&path)?, &absent)?;
        let rate = f64::from(bits).exp2().recip();
        let deviation = (asked * rate * (1.0 - rate)).sqrt();
        worst = worst.max((passed as f64 - asked * rate).abs() / deviation);
        let size = bits_per_key(fs::metadata(&path)?.len(), members.rows);
        let expected = (asked * rate).round() as usize;
        table.row(&bits.to_string(), [figure(size), count(passed), count(expected)]);
    }
    run.report.table(&table);
    let work = "Approximate sets: worst distance from a rate of 2^-bits, standard deviations";
    run.report.target(work, worst, Goal::AtMost(4.0));
    Ok(())
}
