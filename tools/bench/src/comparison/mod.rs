//! Several contenders built from one data set, and timed on the same queries.

mod cold;
mod measurements;
mod scan;

use std::path::PathBuf;

use anyhow::{Context, Result, bail};

pub use self::measurements::{Measurement, Measurements, Workload};
use crate::data::records::Records;
use crate::lookups::{Mode, Queries};
use crate::machine::{counters, files, page_cache};
use crate::run::Run;
use crate::spec::{Boxed, Builds, Spec, Storage};
use crate::timing::{interleave, median, medians, timed};

pub struct Comparison<'a, K> {
    members: Vec<Member<'a, K>>,
}

struct Member<'a, K> {
    spec: Spec<'a, K>,
    row: Measurement,
    /// A file stays closed until it is needed warm, since mapped pages cannot be evicted.
    contender: Option<Boxed<'a, K>>,
}

impl<'a, K: Copy + Sync> Comparison<'a, K> {
    /// Builds the contenders that the run includes. Their files are named after `data`.
    pub fn build(run: &Run, data: &str, mut specs: Vec<Spec<'a, K>>) -> Result<Self> {
        specs.retain(|spec| run.includes(spec.name));
        specs.retain(|spec| !run.is_preparing() || spec.builds == Builds::IfMissing);
        let last_round = run.build_rounds() - 1;
        let builds = interleave(run.build_rounds(), &specs, |round, spec| {
            let is_last = round == last_round;
            if spec.builds == Builds::IfMissing || (spec.builds == Builds::Once && !is_last) {
                return Ok(None);
            }
            let built = match &spec.storage {
                Storage::Disk { owner, write, .. } => {
                    run.rebuild(&run.cached_path(data, owner), write).map(|time| (time, None))
                }
                Storage::Heap(build) => {
                    timed(build).map(|(time, contender)| (time, is_last.then_some(contender)))
                }
            };
            built.map(Some).with_context(|| format!("building {}", spec.name))
        })?;

        let mut members = Vec::new();
        for (spec, builds) in specs.into_iter().zip(builds) {
            let (times, mut built): (Vec<_>, Vec<_>) = builds.into_iter().flatten().unzip();
            let contender = built.pop().flatten();
            let file: Option<PathBuf> = match &spec.storage {
                Storage::Disk { owner, write, .. } => Some(
                    run.reuse(data, owner, write)
                        .with_context(|| format!("building {}", spec.name))?,
                ),
                Storage::Heap(_) => None,
            };
            let bytes = match &file {
                Some(path) => files::bytes(path)?,
                None => contender.as_ref().map_or(0, |contender| contender.heap_bytes()),
            };
            let build_seconds = (!times.is_empty()).then(|| median(times));
            let row =
                Measurement { name: spec.name, file, bytes, build_seconds, ..Default::default() };
            members.push(Member { spec, row, contender });
        }
        Ok(Self { members })
    }

    /// Opens each contender that is not yet open, with its file in the page cache.
    fn open(&mut self) -> Result<()> {
        for Member { spec, row, contender } in &mut self.members {
            if let (Storage::Disk { open, .. }, Some(path), None) =
                (&spec.storage, &row.file, &contender)
            {
                page_cache::reload(path)?;
                *contender = Some(open(path).context(spec.name)?);
            }
        }
        Ok(())
    }

    /// Replaces each contender by what `wrap` makes of it.
    pub fn map(mut self, wrap: impl Fn(Boxed<'a, K>) -> Result<Boxed<'a, K>>) -> Result<Self> {
        self.open()?;
        for Member { spec, contender, .. } in &mut self.members {
            *contender = contender.take().map(&wrap).transpose().context(spec.name)?;
        }
        Ok(self)
    }

    /// Times hits with the files out of the page cache. This comes before anything that opens them.
    pub fn with_cold_hits(mut self, run: &Run, hits: &Queries<K>) -> Result<Self> {
        cold::measure(run, &mut self.members, hits)?;
        Ok(self)
    }

    /// Times a full scan by each contender that has one, and checks it against `sorted`.
    pub fn with_scans(mut self, run: &Run, sorted: &Records) -> Result<Self> {
        self.open()?;
        scan::measure(run, &mut self.members, sorted)?;
        Ok(self)
    }

    /// Times every contender at every workload, all interleaved.
    pub fn measure(
        mut self,
        run: &Run,
        workloads: &[(Workload, &Queries<K>)],
    ) -> Result<Measurements> {
        self.open()?;
        let is_timed: Vec<bool> = self.members.iter().map(|m| m.spec.is_timed).collect();
        let (mut rows, contenders): (Vec<_>, Vec<_>) =
            self.members.into_iter().filter_map(|m| Some((m.row, m.contender?))).unzip();
        let size = run.queries_per_round();
        let warm_up = |member: usize| {
            rows[member].file.as_deref().map_or(Ok(()), page_cache::load)?;
            workloads[0].1.slice(0, size).warm_up(&*contenders[member])
        };
        let mut trials = Vec::new();
        for (member, contender) in contenders.iter().enumerate() {
            warm_up(member).context(rows[member].name)?;
            let offered = |&column: &usize| {
                is_timed[member]
                    && (workloads[column].0 != Workload::Batched || contender.has_batches())
            };
            trials.extend((0..workloads.len()).filter(offered).map(|column| (member, column)));
        }

        let times = medians(run.rounds(), &trials, |round, &(member, column)| {
            let contender = &*contenders[member];
            let (workload, queries) = workloads[column];
            // A contender meets other keys in each column of a round, so none is left in a cache.
            let slice = queries.slice(1 + round + column, size);
            let turn = || match workload {
                Workload::Hit | Workload::Miss => slice.time(contender, Mode::Single),
                Workload::Batched => slice.time(contender, Mode::Batched),
                Workload::Dependent => slice.time(contender, Mode::Dependent),
                Workload::TwoThreads => slice.time_two_threads(contender),
            };
            without_disk_reads(turn, || warm_up(member)).context(rows[member].name)
        })?;

        for ((member, column), time) in trials.into_iter().zip(times) {
            rows[member].times.push((workloads[column].0, time));
        }
        for row in &mut rows {
            if let Some(path) = &row.file {
                row.huge_pages = page_cache::huge_percentage(path)?;
            }
        }
        let workloads = workloads.iter().map(|&(workload, _)| workload).collect();
        Ok(Measurements { workloads, rows })
    }
}

/// Repeats a turn during which a page came from the disk. Some systems evict pages that have been
/// idle for a while, as a contender's are while the others are built.
fn without_disk_reads(
    turn: impl Fn() -> Result<f64>,
    warm_up: impl Fn() -> Result<()>,
) -> Result<f64> {
    for _ in 0..5 {
        let before = counters::major_faults()?;
        let time = turn()?;
        if counters::major_faults()? == before {
            return Ok(time);
        }
        warm_up()?;
    }
    bail!("its file does not stay in the page cache")
}
