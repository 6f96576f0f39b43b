//! Markdown for the docs: headings, tables, and figures held against their targets and peers.

use std::cell::RefCell;
use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

/// What one benchmark reported.
#[derive(Default, Serialize, Deserialize)]
pub struct Outcome {
    pub markdown: String,
    pub targets: Vec<Target>,
    pub advantages: Vec<Advantage>,
    /// The README's chart, as SVG.
    pub chart: Option<String>,
}

/// Prints what a benchmark reports, and keeps it for the docs.
#[derive(Default)]
pub struct Report {
    outcome: RefCell<Outcome>,
}

impl Report {
    pub fn heading(&self, title: &str) {
        self.write(&format!("\n### {title}\n"));
    }

    pub fn note(&self, text: &str) {
        self.write(&format!("\n{text}\n"));
    }

    pub fn table(&self, table: &Table) {
        self.write(&table.to_string());
    }

    fn write(&self, markdown: &str) {
        print!("{markdown}");
        self.outcome.borrow_mut().markdown.push_str(markdown);
    }

    /// Holds a figure against its goal. A figure that was not measured gets no row.
    pub fn target(&self, work: &str, measured: impl Into<Option<f64>>, goal: Goal) {
        if let Some(measured) = measured.into() {
            self.outcome.borrow_mut().targets.push(Target::new(work, measured, goal));
        }
    }

    /// Adds a row to the table of wins and losses. Each ratio is the peer's cost over ours, on one
    /// data set.
    pub fn advantage(&self, work: &str, peer: &str, ratios: impl IntoIterator<Item = Option<f64>>) {
        let ratios: Vec<f64> = ratios.into_iter().flatten().collect();
        let bounds = |pick| ratios.iter().copied().reduce(pick);
        if let Some((min, max)) = bounds(f64::min as fn(f64, f64) -> f64).zip(bounds(f64::max)) {
            let advantage = Advantage { work: work.into(), peer: peer.into(), min, max };
            self.outcome.borrow_mut().advantages.push(advantage);
        }
    }

    pub fn chart(&self, svg: String) {
        self.outcome.borrow_mut().chart = Some(svg);
    }

    /// Everything since the last call.
    pub fn take(&self) -> Outcome {
        self.outcome.take()
    }
}

/// A measurement to three significant digits, or a dash for one that was not taken.
pub fn figure(value: impl Into<Option<f64>>) -> String {
    match value.into() {
        None => "-".into(),
        Some(0.0) => "0".into(),
        Some(value) => {
            let decimals = (2.0 - value.abs().log10().floor()).clamp(0.0, 8.0) as usize;
            format!("{value:.decimals$}")
        }
    }
}

/// A count as it reads in a sentence: "20 million", "82,115".
pub fn count(number: usize) -> String {
    for (unit, name) in [(1_000_000_000, "billion"), (1_000_000, "million")] {
        if number >= unit && number.is_multiple_of(unit) {
            return format!("{} {name}", number / unit);
        }
    }
    let mut digits = number.to_string();
    for position in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(position, ',');
    }
    digits
}

/// A table whose rows are a label and then figures.
pub struct Table {
    rows: Vec<Vec<String>>,
    label_columns: usize,
}

impl Table {
    pub fn new(headings: &[&str]) -> Self {
        Self {
            rows: vec![headings.iter().map(|&heading| heading.into()).collect()],
            label_columns: 1,
        }
    }

    pub fn row(&mut self, label: &str, cells: impl IntoIterator<Item = String>) {
        let row: Vec<String> = [label.into()].into_iter().chain(cells).collect();
        assert_eq!(row.len(), self.rows[0].len(), "a row has a cell under each heading");
        self.rows.push(row);
    }
}

/// Markdown after a blank line, or nothing for a table with no rows.
impl Display for Table {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let [headings, body @ ..] = &self.rows[..] else { return Ok(()) };
        if body.is_empty() {
            return Ok(());
        }
        let widest =
            |column: usize| self.rows.iter().map(|row| row[column].len()).fold(3, usize::max);
        let widths: Vec<usize> = (0..headings.len()).map(widest).collect();
        let rule = |(column, width): (usize, &usize)| {
            "-".repeat(width - 1) + if column < self.label_columns { "-" } else { ":" }
        };
        let rule: Vec<String> = widths.iter().enumerate().map(rule).collect();

        writeln!(f)?;
        for row in [headings, &rule].into_iter().chain(body) {
            for (column, (cell, width)) in row.iter().zip(&widths).enumerate() {
                if column < self.label_columns {
                    write!(f, "| {cell:<width$} ")?;
                } else {
                    write!(f, "| {cell:>width$} ")?;
                }
            }
            writeln!(f, "|")?;
        }
        Ok(())
    }
}

/// How far a ratio may be from 1 and count as level.
const LEVEL: f64 = 0.05;

#[derive(Clone, Copy)]
pub enum Goal {
    AtLeast(f64),
    AtMost(f64),
    Under(f64),
}

impl Goal {
    /// A ratio of rates that counts as level with a peer.
    pub const LEVEL_RATE: Self = Self::AtLeast(1.0 - LEVEL);
    /// A ratio of times that counts as level with a peer.
    pub const LEVEL_TIME: Self = Self::AtMost(1.0 + LEVEL);
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Target {
    work: String,
    measured: String,
    goal: String,
    is_met: bool,
}

impl Target {
    fn new(work: &str, measured: f64, goal: Goal) -> Self {
        let (relation, limit, is_met) = match goal {
            Goal::AtLeast(limit) => ("at least", limit, measured >= limit),
            Goal::AtMost(limit) => ("at most", limit, measured <= limit),
            Goal::Under(limit) => ("under", limit, measured < limit),
        };
        let goal = format!("{relation} {}", (limit * 100.0).round() / 100.0);
        Self { work: work.into(), measured: figure(measured), goal, is_met }
    }
}

pub fn target_table(targets: &[Target]) -> Table {
    let mut table = Table::new(&["Work", "Measured", "Target", ""]);
    for Target { work, measured, goal, is_met } in targets {
        let verdict = if *is_met { "met" } else { "**missed**" };
        table.row(work, [measured, goal, verdict].map(String::from));
    }
    table
}

/// How many targets are met, and a table of the others.
pub fn missed_targets(targets: &[Target]) -> String {
    let mut table = Table::new(&["Missed target", "Measured", "Target"]);
    for Target { work, measured, goal, .. } in targets.iter().filter(|target| !target.is_met) {
        table.row(work, [measured.clone(), goal.clone()]);
    }
    let met = targets.iter().filter(|target| target.is_met).count();
    format!("{met} of {} targets are met.\n{table}", targets.len())
}

/// How many times faster or smaller we are than a peer, on the worst and the best data set.
#[derive(Clone, Serialize, Deserialize)]
pub struct Advantage {
    work: String,
    peer: String,
    min: f64,
    max: f64,
}

impl Advantage {
    fn verdict(&self) -> &'static str {
        let (wins, loses) = (self.max > 1.0 + LEVEL, self.min < 1.0 - LEVEL);
        match (wins, loses) {
            (true, true) => "**mixed**",
            (true, false) if self.min > 1.0 + LEVEL => "win",
            (true, false) => "level or win",
            (false, true) => "**loss**",
            (false, false) => "level",
        }
    }
}

pub fn advantage_table(advantages: &[Advantage]) -> Table {
    let mut table = Table { label_columns: 2, ..Table::new(&["Work", "Against", "Ratio", ""]) };
    for advantage in advantages {
        let [min, max] = [advantage.min, advantage.max].map(figure);
        let ratio = if min == max { min } else { format!("{min} to {max}") };
        table.row(&advantage.work, [advantage.peer.clone(), ratio, advantage.verdict().into()]);
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_as_in_prose() {
        assert_eq!([0.0, 0.012345, 2.345678, 1642.4].map(figure), ["0", "0.0123", "2.35", "1642"]);
        assert_eq!(
            [999, 1000, 4_327_699, 20_000_000].map(count),
            ["999", "1,000", "4,327,699", "20 million"]
        );
    }

    #[test]
    fn verdict_comes_from_the_unrounded_figure() {
        let is_met = |measured, goal| Target::new("", measured, goal).is_met;
        assert!(is_met(2.5, Goal::AtLeast(2.5)) && !is_met(2.499, Goal::AtLeast(2.5)));
        assert!(is_met(2.5, Goal::AtMost(2.5)) && !is_met(2.501, Goal::AtMost(2.5)));
        assert!(!is_met(2.5, Goal::Under(2.5)) && !is_met(f64::NAN, Goal::AtMost(2.5)));
    }

    #[test]
    fn a_loss_on_one_set_is_never_called_a_win() {
        let report = Report::default();
        for ratios in [[2.0, 1.1], [2.0, 1.0], [2.0, 0.9], [0.97, 1.03], [0.5, 1.0]] {
            report.advantage("", "", ratios.map(Some));
        }
        report.advantage("not measured", "", [None]);
        let verdicts: Vec<_> = report.take().advantages.iter().map(Advantage::verdict).collect();
        assert_eq!(verdicts, ["win", "level or win", "**mixed**", "level", "**loss**"]);
    }
}
