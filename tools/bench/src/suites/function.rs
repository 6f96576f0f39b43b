//! The table layout as a bare minimal perfect hash function, beside the libraries made for that.

use anyhow::{Context, Result, ensure};

use crate::bound::bits_per_key;
use crate::comparison::Workload::{Batched, Dependent, Hit};
use crate::comparison::{Comparison, Measurements};
use crate::contenders::cmph::Cmph;
use crate::contenders::function::Bare;
use crate::contenders::phastr::PHastR;
use crate::contenders::ptr_hash::Balanced;
use crate::contenders::{OURS, cmph, ours, phastr, ptr_hash};
use crate::data::integers::Pairs;
use crate::data::random;
use crate::lookups::{ABSENT, Contender, Mode, Queries};
use crate::report::{Goal, count};
use crate::run::Run;
use crate::spec::{Boxed, Spec};

/// Past this many keys cmph takes longer to build than all the others, and must be asked for.
const CMPH_KEYS: usize = 10_000_000;

pub fn main(run: &Run) -> Result<()> {
    let rows = run.keys(50_000_000);
    let results = compare(run, rows)?;
    let target = |work: &str, measured, goal| {
        run.report.target(&format!("Function: {work}"), measured, goal)
    };
    let bits = results.of(OURS).map(|row| bits_per_key(row.bytes, rows));
    target("bits per key", bits, Goal::AtMost(2.3));
    for (what, work) in [("single", Hit), ("batched", Batched)] {
        let speedup = results.speedup(OURS, work, ptr_hash::BALANCED);
        target(&format!("{what} rate, times ptr_hash's"), speedup, Goal::LEVEL_RATE);
    }
    for (peer, limit) in [(ptr_hash::BALANCED, 1.0), (phastr::NAME, 1.3)] {
        target(
            &format!("build time, times that of {peer}"),
            results.build_ratio(OURS, peer),
            Goal::AtMost(limit),
        );
    }
    for peer in [ptr_hash::BALANCED, phastr::NAME] {
        let work = |what| format!("Minimal perfect hashing: {what}");
        run.report.advantage(&work("size"), peer, [results.size_ratio(peer, OURS)]);
        run.report.advantage(&work("single lookup"), peer, [results.speedup(OURS, Hit, peer)]);
        run.report.advantage(&work("build"), peer, [results.build_ratio(peer, OURS)]);
    }
    Ok(())
}

pub fn small(run: &Run) -> Result<()> {
    compare(run, run.keys(1_000_000)).map(drop)
}

fn compare(run: &Run, rows: usize) -> Result<Measurements> {
    run.report.heading(&format!("Minimal perfect hash function: {} u64 keys", count(rows)));
    let keys: Vec<u64> = Pairs { rows }.keys().collect();
    let mut specs = vec![
        Spec::file(
            OURS,
            |path| ours::write_set(path, run.options().fingerprint_bits(0), keys.iter().copied()),
            |path| ours::mapped(path).map(ours::Ids),
        ),
        Spec::heap(ptr_hash::BALANCED, || Bare::<Balanced>::build(&keys)),
        Spec::heap(phastr::NAME, || Bare::<PHastR>::build(&keys)),
    ];
    if rows <= CMPH_KEYS || run.names(cmph::NAME) {
        specs.push(Spec::heap(cmph::NAME, || Bare::<Cmph>::build(&keys)).once());
    }
    let comparison = Comparison::build(run, &format!("function-{rows}"), specs)?
        .map(|function| Ok(Box::new(Bijection::check(function, &keys)?)))?;

    let hits = random::rows(rows, run.queries()).map(|row| (keys[row], row as u64));
    let hits = &Queries::from_iter(hits);
    let results = comparison.measure(run, &[(Hit, hits), (Batched, hits), (Dependent, hits)])?;
    results.print(run, &[("Bits per key", &|row| Some(bits_per_key(row.bytes, rows)))]);
    Ok(results)
}

/// A function known to give each key an id of its own, with the way back from ids to rows.
struct Bijection<'a> {
    function: Boxed<'a, u64>,
    rows: Vec<u32>,
}

impl<'a> Bijection<'a> {
    fn check(function: Boxed<'a, u64>, keys: &[u64]) -> Result<Self> {
        const NO_ROW: u32 = u32::MAX;
        let mut ids = vec![ABSENT; keys.len()];
        function.answer(Mode::Batched, keys, &mut ids)?;
        let mut rows = vec![NO_ROW; keys.len()];
        for (row, id) in ids.into_iter().enumerate() {
            let owner =
                rows.get_mut(id as usize).with_context(|| format!("id {id} is too large"))?;
            ensure!(*owner == NO_ROW, "two keys have the id {id}");
            *owner = row.try_into()?;
        }
        Ok(Self { function, rows })
    }
}

impl Contender<u64> for Bijection<'_> {
    fn answer(&self, mode: Mode, keys: &[u64], answers: &mut [u64]) -> Result<()> {
        self.function.answer(mode, keys, answers)
    }

    fn has_batches(&self) -> bool {
        self.function.has_batches()
    }

    fn translate(&self, answers: &mut [u64]) {
        for answer in answers {
            *answer = self.rows.get(*answer as usize).map_or(ABSENT, |&row| row.into());
        }
    }
}
