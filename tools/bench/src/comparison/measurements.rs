//! What a comparison found.

use std::path::PathBuf;

use crate::report::{Table, figure};
use crate::run::Run;

/// A column of warm lookup times.
#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    Hit,
    Miss,
    Batched,
    Dependent,
    TwoThreads,
}

impl Workload {
    fn heading(self) -> &'static str {
        match self {
            Self::Hit => "Hit, ns",
            Self::Miss => "Miss, ns",
            Self::Batched => "Batched, ns",
            Self::Dependent => "Dependent, ns",
            Self::TwoThreads => "Two threads, ns",
        }
    }
}

/// What was measured of one contender.
#[derive(Default)]
pub struct Measurement {
    pub name: &'static str,
    pub file: Option<PathBuf>,
    pub bytes: u64,
    pub build_seconds: Option<f64>,
    pub cold_microseconds: Option<f64>,
    /// Requests to the device per cold hit.
    pub cold_reads: Option<f64>,
    /// Nanoseconds per record of a full scan.
    pub scan_nanoseconds: Option<f64>,
    /// The percentage of the file's mapped pages that are huge.
    pub(super) huge_pages: Option<f64>,
    pub(super) times: Vec<(Workload, f64)>,
}

impl Measurement {
    pub fn size(&self) -> Option<f64> {
        Some(self.bytes as f64)
    }

    pub fn warm_hit(&self) -> Option<f64> {
        self.nanoseconds(Workload::Hit)
    }

    pub fn nanoseconds(&self, workload: Workload) -> Option<f64> {
        self.times.iter().find(|(done, _)| *done == workload).map(|&(_, time)| time)
    }
}

/// A heading, and how to work out the figure under it.
type Column<'a> = (&'a str, &'a dyn Fn(&Measurement) -> Option<f64>);

/// A row for each contender. A figure is `None` if it needs a contender that was left out.
pub struct Measurements {
    pub(super) workloads: Vec<Workload>,
    pub rows: Vec<Measurement>,
}

impl Measurements {
    pub fn of(&self, name: &str) -> Option<&Measurement> {
        self.rows.iter().find(|row| row.name == name)
    }

    /// The `cost` of one contender over that of another.
    pub fn ratio(
        &self,
        numerator: &str,
        denominator: &str,
        cost: impl Fn(&Measurement) -> Option<f64>,
    ) -> Option<f64> {
        Some(cost(self.of(numerator)?)? / cost(self.of(denominator)?)?)
    }

    /// The lowest `cost` among `peers`, over ours.
    pub fn ratio_to_best(
        &self,
        peers: &[&str],
        ours: &str,
        cost: impl Fn(&Measurement) -> Option<f64>,
    ) -> Option<f64> {
        peers.iter().filter_map(|peer| self.ratio(peer, ours, &cost)).reduce(f64::min)
    }

    /// Our rate over the peer's. A peer with no batches is taken at its single hits.
    pub fn speedup(&self, ours: &str, workload: Workload, peer: &str) -> Option<f64> {
        self.ratio(peer, ours, |row| row.nanoseconds(workload).or(row.warm_hit()))
    }

    pub fn build_ratio(&self, numerator: &str, denominator: &str) -> Option<f64> {
        self.ratio(numerator, denominator, |row| row.build_seconds)
    }

    pub fn size_ratio(&self, numerator: &str, denominator: &str) -> Option<f64> {
        self.ratio(numerator, denominator, Measurement::size)
    }

    /// Prints a row for each contender, with `columns` of the suite's own after the times.
    pub fn print(&self, run: &Run, columns: &[Column]) {
        let has_builds = self.rows.iter().any(|row| row.build_seconds.is_some());
        let build: Column = ("Build, s", &|row| row.build_seconds);
        let columns: Vec<_> = columns.iter().chain(has_builds.then_some(&build)).collect();
        let mut headings = vec![""];
        headings.extend(self.workloads.iter().map(|workload| workload.heading()));
        headings.extend(columns.iter().map(|&&(heading, _)| heading));
        let mut table = Table::new(&headings);
        for row in &self.rows {
            let times = self.workloads.iter().map(|&workload| row.nanoseconds(workload));
            table.row(row.name, times.chain(columns.iter().map(|(_, of)| of(row))).map(figure));
        }
        run.report.table(&table);
        self.log_huge_pages();
    }

    /// Shows whether the page cache treated the contenders alike. The docs leave this out.
    pub fn log_huge_pages(&self) {
        let share = |row: &Measurement| Some(format!("{} {:.0}%", row.name, row.huge_pages?));
        let shares: Vec<_> = self.rows.iter().filter_map(share).collect();
        eprintln!("in huge pages: {}", shares.join("; "));
    }
}
