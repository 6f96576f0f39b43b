//! What the first rows of a table show: its delimiter and its width.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::cells::{Cells, Dialect};
use crate::failure::{Failure, Result};
use crate::input::format::lines::Sample;
use crate::input::format::shape::Shape;
use crate::input::options::{delimiter_argument, same_name};

/// The delimiters that are recognised without being named.
const DELIMITERS: [u8; 4] = *b",;\t|";
const SAMPLED_ROWS: usize = 200;

pub struct SampleRow {
    pub line: u64,
    pub cells: Vec<String>,
}

impl SampleRow {
    /// The number of cells up to the last that says something.
    pub fn used_width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
    }

    pub fn holds(&self, name: &str) -> bool {
        self.cells.iter().any(|cell| same_name(cell, name))
    }
}

/// The first rows, as one dialect splits them.
pub struct TableSample {
    pub delimiter: u8,
    pub rows: Vec<SampleRow>,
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
    pub fn best(sample: &Sample, escapes: bool) -> Result<Option<Self>> {
        let dialect = |delimiter| Dialect {
            delimiter,
            quoting: true,
            trim: true,
            escapes,
            max_columns: usize::MAX,
        };
        let mut tables: Vec<Self> = DELIMITERS
            .into_iter()
            .map(|delimiter| Self::new(sample, dialect(delimiter)))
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
    pub fn usual_width(&self) -> (usize, usize) {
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

    /// Whether most rows start with an empty cell.
    pub fn lacks_first_column(&self) -> bool {
        let empty = self.rows.iter().filter(|row| row.cells[0].is_empty()).count();
        empty > 1 && 2 * empty > self.len()
    }

    /// Whether most rows are a URL that the delimiter has cut before a parameter.
    pub fn cuts_urls(&self) -> bool {
        let is_cut = |row: &&SampleRow| match &row.cells[..] {
            [url, rest, ..] => {
                Shape::of(url) == Shape::Url && Shape::of(rest) != Shape::Url && rest.contains('=')
            }
            _ => false,
        };
        2 * self.rows.iter().filter(is_cut).count() > self.len()
    }
}
