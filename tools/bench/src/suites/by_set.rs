//! One comparison on several real sets, shown with a column for each set.

use anyhow::{Context, Result};

use super::stores::Stores;
use crate::comparison::{Measurement, Measurements};
use crate::data::named::NamedSet;
use crate::report::{Goal, Table, figure};
use crate::run::Run;

pub struct SetResults {
    pub set: NamedSet,
    pub records: usize,
    /// The bytes of all keys and values.
    pub payload: usize,
    pub results: Measurements,
}

impl SetResults {
    pub fn new(set: NamedSet, stores: &Stores, results: Measurements) -> Self {
        results.log_huge_pages();
        Self { set, records: stores.records.len(), payload: stores.records.payload(), results }
    }

    pub fn bytes_per_record(&self, row: &Measurement) -> Option<f64> {
        Some(row.bytes as f64 / self.records as f64)
    }

    pub fn target(&self, run: &Run, work: &str, measured: Option<f64>, goal: Goal) {
        run.report.target(&format!("{}, {work}", self.set.name()), measured, goal);
    }
}

pub struct BySet<'a> {
    run: &'a Run,
    pub sets: Vec<SetResults>,
}

impl<'a> BySet<'a> {
    /// Runs `compare` on those of `sets` that the run includes.
    pub fn measure(
        run: &'a Run,
        sets: &[NamedSet],
        compare: impl Fn(NamedSet, Stores) -> Result<SetResults>,
    ) -> Result<Self> {
        let measure = |set: NamedSet| compare(set, Stores::of_set(run, set)?).context(set.name());
        Ok(Self { run, sets: run.sets(sets).into_iter().map(measure).collect::<Result<_>>()? })
    }

    /// Prints a row for each contender that has the figure.
    pub fn print(&self, title: &str, of: impl Fn(&SetResults, &Measurement) -> Option<f64>) {
        self.run.report.table(&self.table(title, of));
    }

    pub fn print_sizes(&self) {
        let mut table = self.table("Bytes per record", SetResults::bytes_per_record);
        let raw = self.sets.iter().map(|set| figure(set.payload as f64 / set.records as f64));
        table.row("The data alone", raw);
        self.run.report.table(&table);
    }

    fn table(&self, title: &str, of: impl Fn(&SetResults, &Measurement) -> Option<f64>) -> Table {
        let names = self.sets.iter().map(|set| set.set.name());
        let mut table = Table::new(&[title].into_iter().chain(names).collect::<Vec<_>>());
        for Measurement { name, .. } in self.sets.iter().take(1).flat_map(|set| &set.results.rows) {
            let cells: Vec<_> =
                self.sets.iter().map(|set| of(set, set.results.of(name)?)).collect();
            if cells.iter().any(Option::is_some) {
                table.row(name, cells.into_iter().map(figure));
            }
        }
        table
    }

    /// Adds a row to the wins and losses: on each set, the lowest `cost` among `peers` over ours.
    pub fn advantage(
        &self,
        work: &str,
        ours: &str,
        (label, peers): (&str, &[&str]),
        cost: impl Fn(&Measurement) -> Option<f64>,
    ) {
        let ratios = self.sets.iter().map(|set| set.results.ratio_to_best(peers, ours, &cost));
        self.run.report.advantage(work, label, ratios);
    }
}
