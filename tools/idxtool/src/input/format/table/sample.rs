//! What the first rows of a table show: its delimiter, its width and where its header stands.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::cells::{Cells, Dialect};
use crate::failure::{Failure, Result};
use crate::input::format::lines::Sample;
use crate::input::options::{delimiter_argument, same_name};

/// The delimiters that are recognised without being named.
const DELIMITERS: [u8; 4] = *b",;\t|";
const SAMPLED_ROWS: usize = 200;
/// How far down a header is looked for.
const MAX_TITLE_ROWS: usize = 20;

struct SampleRow {
    line: u64,
    cells: Vec<String>,
}

impl SampleRow {
    /// The number of cells up to the last that says something.
    fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
    }

    fn holds(&self, name: &str) -> bool {
        self.cells.iter().any(|cell| same_name(cell, name))
    }
}

/// The first rows, as one dialect splits them.
pub struct TableSample {
    pub delimiter: u8,
    rows: Vec<SampleRow>,
    /// Rows that the dialect cannot split.
    misquoted: usize,
}

impl TableSample {
    pub fn new(sample: &Sample, dialect: Dialect) -> Self {
        let (mut lines, mut cells) = (sample.lines(), Cells::new(dialect));
        let mut table = Self { delimiter: dialect.delimiter, rows: Vec::new(), misquoted: 0 };
        for _ in 0..SAMPLED_ROWS {
            match cells.advance(&mut lines) {
                Ok(true) => {
                    let cells = cells.texts(lines.text());
                    table.rows.push(SampleRow { line: lines.number(), cells });
                }
                Ok(false) => break,
                Err(_) => table.misquoted += 1,
            }
        }
        table
    }

    /// The rows as CSV, under the delimiter that explains them best, if any splits them.
    pub fn best(sample: &Sample) -> Result<Option<Self>> {
        let mut tables: Vec<Self> = DELIMITERS
            .into_iter()
            .map(|delimiter| Self::new(sample, Dialect { delimiter, quoting: true, trim: true }))
            .filter(|table| table.splits_first_row() || table.splits_most_rows())
            .collect();
        tables.sort_by_key(|table| Reverse(table.fit()));
        if let [best, second, ..] = &tables[..]
            && best.fit() == second.fit()
            && best.is_regular()
        {
            let [a, b] = [best, second].map(|table| delimiter_argument(table.delimiter));
            return Err(Failure::new(format_args!(
                "the columns may be separated by {a} or by {b}"
            ))
            .at_line(best.rows[0].line)
            .help(format_args!("pass --delimiter {a} or --delimiter {b}")));
        }
        Ok(tables.into_iter().next())
    }

    fn fit(&self) -> (bool, usize) {
        (self.splits_first_row() && self.splits_most_rows(), self.usual_width().1)
    }

    pub fn splits_first_row(&self) -> bool {
        self.rows.first().is_some_and(|row| row.cells.len() > 1)
    }

    pub fn splits_any_row(&self) -> bool {
        self.rows.iter().any(|row| row.cells.len() > 1)
    }

    pub fn splits_most_rows(&self) -> bool {
        2 * self.rows.iter().filter(|row| row.cells.len() > 1).count() > self.len()
    }

    /// Whether most rows, and more than one, have the same number of columns.
    pub fn is_regular(&self) -> bool {
        let (_, rows) = self.usual_width();
        rows > 1 && 2 * rows > self.len()
    }

    fn len(&self) -> usize {
        self.rows.len() + self.misquoted
    }

    /// The commonest width of the rows that split, and how many have it.
    fn usual_width(&self) -> (usize, usize) {
        let mut counts = BTreeMap::new();
        for row in self.rows.iter().filter(|row| row.cells.len() > 1) {
            *counts.entry(row.cells.len()).or_insert(0) += 1;
        }
        counts.into_iter().max_by_key(|&(_, count)| count).unwrap_or((1, 0))
    }

    /// The number of columns in use from `line` on, leaving out empty ones at the right.
    pub fn used_width(&self, line: u64) -> usize {
        let rows = self.rows.iter().filter(|row| row.line >= line);
        rows.map(SampleRow::used_width).max().unwrap_or(0)
    }

    /// Whether the first row has one cell of several in use, and an empty row sets it apart.
    pub fn opens_with_title(&self) -> bool {
        matches!(&self.rows[..], [first, second, ..]
            if first.used_width() == 1 && second.used_width() > 1 && second.line > first.line + 1)
    }

    /// The line of the header if titles stand above it. `names` are columns it is known to have.
    pub fn line_below_titles(&self, names: &[&str]) -> Result<Option<u64>> {
        let top = &self.rows[..self.rows.len().min(MAX_TITLE_ROWS)];
        if !names.is_empty() {
            let named = || top.iter().filter(|row| names.iter().all(|name| row.holds(name)));
            // A title may happen to be a column's name.
            let wide = named().find(|row| row.used_width() > 1 && self.splits_most_rows());
            return Ok(wide.or(named().next()).map(|row| row.line));
        }
        let width = self.usual_width().0.min(self.used_width(0));
        let is_full = |row: &SampleRow| {
            row.used_width() >= width && row.cells.iter().take(width).skip(1).all(|c| !c.is_empty())
        };
        let Some(full @ 1..) = top.iter().position(is_full) else { return Ok(None) };
        let (above, header) = (&top[..full], &top[full]);
        let set_apart = header.line > above[full - 1].line + 1;
        if !set_apart && above.iter().any(|row| row.used_width() > 1) {
            return Ok(None);
        }
        if !set_apart && width == 2 && above[0].cells.len() == 2 {
            return Err(Failure::new(
                "this row may be a title, or a header with an unnamed column",
            )
            .at_line(above[0].line)
            .help(format_args!(
                "pass --skip {} if it is a title, or --skip {} if it is the header",
                header.line - 1,
                above[0].line - 1
            )));
        }
        Ok(Some(header.line))
    }
}
