//! Rows that split without a fault, but perhaps not where their author meant.

use super::cells::{Dialect, quote_help};
use super::columns::{Columns, ValueColumn};
use crate::failure::Failure;
use crate::humanize::counted;
use crate::input::format::lines::Lines;
use crate::input::options::{InputOptions, delimiter_argument};
use crate::input::warnings::Warnings;

/// Reports the first row of each kind.
pub struct TableLinter {
    dialect: Dialect,
    watches_quotes: bool,
    /// The width at which a row ends with a chosen cell, which a wider row may have cut.
    tight_width: Option<usize>,
    has_tight_row: bool,
    first_wide_row: Option<u64>,
    warnings: Warnings,
}

impl TableLinter {
    pub fn new(
        dialect: Dialect,
        columns: &Columns,
        options: &InputOptions,
        warnings: Warnings,
    ) -> Self {
        let last = match columns.value {
            ValueColumn::One(value) => value.max(columns.key),
            _ => columns.key,
        };
        let last = last.max(columns.end.unwrap_or(0));
        let is_named_beyond = columns.header.is_some() && columns.width > last + 1;
        // Tabs are rare in text, and a first column alone is a row without a value.
        let may_cut = last > 0 && dialect.delimiter != b'\t' && options.max_columns.is_none();
        Self {
            dialect,
            watches_quotes: dialect.quoting,
            tight_width: (may_cut && !is_named_beyond).then_some(last + 1),
            has_tight_row: columns.header.is_some(),
            first_wide_row: None,
            warnings,
        }
    }

    /// Looks at a row of `width` cells under `--ragged`.
    #[inline]
    pub fn watch_ragged(&mut self, width: usize, line: u64) {
        let Some(tight) = self.tight_width else { return };
        self.has_tight_row |= width == tight;
        if width > tight {
            self.first_wide_row.get_or_insert(line);
        }
        if let Some(line) = self.first_wide_row.filter(|_| self.has_tight_row) {
            let delimiter = delimiter_argument(self.dialect.delimiter);
            let problem = format!("column {tight} ends other rows, but here is cut at {delimiter}");
            let (whole, cut) = (tight, tight + 1);
            let help = format!(
                "keep it whole with --max-columns {whole}, or cut with --max-columns {cut}"
            );
            self.warnings.push(Failure::new(problem).at_line(line).help(help));
            self.tight_width = None;
        }
    }

    /// Looks at a row of `width` cells that runs over several lines. Two stray quotes make one
    /// cell of all the rows between them.
    pub fn watch_multiline(&mut self, lines: &Lines, width: usize) {
        if !self.watches_quotes {
            return;
        }
        let delimiter = self.dialect.delimiter;
        let is_row = |line: &&[u8]| {
            // In prose a space follows.
            let splits = |&at: &usize| line[at] == delimiter && line.get(at + 1) != Some(&b' ');
            (0..line.len()).filter(splits).count() + 1 == width
        };
        let parts = || lines.text().split(|byte| b"\r\n".contains(byte)).filter(|l| !l.is_empty());
        let (rows, all) = (parts().skip(1).filter(is_row).count(), parts().skip(1).count());
        if 2 * rows > all && parts().next().is_some_and(|first| is_row(&first)) {
            let rows = counted(rows as u64, "line");
            let problem = format!("a quoted cell takes in {rows} shaped like rows");
            self.warnings
                .push(Failure::new(problem).at_line(lines.number()).help(quote_help(delimiter)));
            self.watches_quotes = false;
        }
    }
}
