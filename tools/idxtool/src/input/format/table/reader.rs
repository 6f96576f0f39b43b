//! The rows of a table, each as a key and a value.

use super::cells::Cells;
use super::columns::{Columns, ValueColumn};
use crate::failure::{Failure, Result};
use crate::humanize::counted;
use crate::input::format::detect::Detected;
use crate::input::format::lines::Lines;
use crate::input::format::row::{Row, RowReader};
use crate::input::options::InputOptions;

pub struct Table {
    lines: Lines,
    cells: Cells,
    columns: Columns,
    ragged: bool,
    guessed: bool,
    key_scratch: Vec<u8>,
    value_scratch: Vec<u8>,
}

impl Table {
    /// `lines` stands before the first row of data.
    pub fn new(
        lines: Lines,
        columns: Columns,
        detected: &Detected,
        options: &InputOptions,
    ) -> Self {
        Self {
            lines,
            cells: Cells::new(detected.dialect),
            columns,
            ragged: options.ragged,
            guessed: detected.guessed && options.delimiter.is_none(),
            key_scratch: Vec::new(),
            value_scratch: Vec::new(),
        }
    }

    /// The number of this row's cells that count.
    #[inline]
    fn row_width(&self) -> Result<usize> {
        let (len, Columns { width, used_width, key, header, .. }) =
            (self.cells.len(), &self.columns);
        let has_empty_tail = || {
            header.is_some()
                && len >= *used_width
                && self.cells.blank_from(*used_width, self.lines.text())
        };
        if self.ragged && len > *key || len == *width && len == *used_width && len > *key {
            Ok(len)
        } else if has_empty_tail() && used_width > key {
            Ok(*used_width)
        } else {
            Err(self.width_mismatch())
        }
    }

    #[cold]
    fn width_mismatch(&self) -> Failure {
        let Columns { key, used_width, first_line, .. } = self.columns;
        let (row, got) = (self.lines.text(), counted(self.cells.len() as u64, "column"));
        if self.ragged || key >= used_width {
            let problem = format!("this row has nothing in column {}, the key's", key + 1);
            return Failure::new(problem).at_line(self.lines.number());
        }
        let problem = format!("this row has {got}, but line {first_line} has {used_width}");
        let failure = Failure::new(problem).at_line(self.lines.number());
        let failure = match row {
            [b'#', ..] => failure.help("skip comments with --comment '#'"),
            _ => self.columns.help_if_not_a_row(failure),
        };
        failure
            .help_if(self.cells.has_quote_after_space(row), "if spaces pad the cells, pass --trim")
            .help_if(self.cells.has_plain_quote(row), "if cells stand in quotes, pass --format csv")
            .help_if(self.guessed, "if each whole line is a key, pass --format lines")
            .help("if rows differ on purpose, pass --ragged")
    }
}

impl RowReader for Table {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        if !self.cells.advance(&mut self.lines)? {
            return Ok(None);
        }
        let width = self.row_width()?;
        let (row, cells, key) = (self.lines.text(), &self.cells, self.columns.key);
        let scratch = &mut self.value_scratch;
        let value = match self.columns.value {
            ValueColumn::None => None,
            ValueColumn::One(column) if column < width => Some(cells.text(column, row, scratch)),
            ValueColumn::One(_) => Some(&[][..]),
            ValueColumn::Rest => Some(rest_of_row(row, cells, width, key, scratch)),
        };
        let key = cells.text(key, row, &mut self.key_scratch);
        Ok(Some(Row { key, value, number: self.lines.number(), offset: self.lines.offset() }))
    }
}

/// The first `width` cells but the key's: one as what it says, several in the row's own syntax.
fn rest_of_row<'a>(
    row: &'a [u8],
    cells: &Cells,
    width: usize,
    key: usize,
    scratch: &'a mut Vec<u8>,
) -> &'a [u8] {
    match width {
        1 => &[],
        2 => cells.text(1 - key, row, scratch),
        _ if key == 0 => cells.trimmed(&row[cells.span(1..width)]),
        _ => {
            scratch.clear();
            scratch.extend_from_slice(&row[cells.span(0..key)]);
            scratch.extend_from_slice(&row[cells.span(0..key + 1).end..cells.span(0..width).end]);
            cells.trimmed(scratch)
        }
    }
}
