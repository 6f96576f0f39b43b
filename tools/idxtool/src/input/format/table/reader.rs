//! The rows of a table, each as a key and a value.

use super::Detected;
use super::cells::Cells;
use super::columns::{Columns, ValueColumn};
use super::lint::TableLinter;
use crate::failure::{Failure, Result};
use crate::humanize::counted;
use crate::input::format::lines::Lines;
use crate::input::format::row::{ColumnNames, Row, RowReader, Value, null_end, null_key};
use crate::input::options::InputOptions;
use crate::input::warnings::Warnings;

pub struct Table {
    lines: Lines,
    cells: Cells,
    columns: Columns,
    linter: TableLinter,
    /// Whether each row is a key and then a value, the commonest table, which has a fast path.
    is_pairs: bool,
    ragged: bool,
    guessed: bool,
    key_scratch: Vec<u8>,
    end_scratch: Vec<u8>,
    value_scratch: Vec<u8>,
}

impl Table {
    /// Reads up to the first row of data. `None` if there are no rows at all.
    pub fn open(
        mut lines: Lines,
        detected: &Detected,
        options: &InputOptions,
        warnings: &Warnings,
    ) -> Result<Option<Self>> {
        let Some(columns) = Columns::read(&mut lines, detected, options, warnings)? else {
            return Ok(None);
        };
        Ok(Some(Self {
            lines,
            cells: Cells::new(detected.dialect),
            linter: TableLinter::new(detected.dialect, &columns, options, warnings.clone()),
            is_pairs: (columns.width, columns.used_width, columns.key) == (2, 2, 0)
                && columns.value == ValueColumn::One(1)
                && columns.end.is_none()
                && !options.ragged,
            columns,
            ragged: options.ragged,
            guessed: detected.guessed && options.delimiter.is_none(),
            key_scratch: Vec::new(),
            end_scratch: Vec::new(),
            value_scratch: Vec::new(),
        }))
    }

    pub fn describe(&self) -> String {
        self.columns.describe()
    }

    /// The current row, whatever its shape.
    #[inline(always)]
    fn row(&mut self) -> Result<Row<'_>> {
        let width = self.row_width()?;
        let (number, offset) = (self.lines.number(), self.lines.offset());
        if self.ragged {
            self.linter.watch_ragged(width, number);
        }
        if self.lines.is_extended() {
            self.linter.watch_multiline(&self.lines, self.cells.len());
        }
        let (row, cells, key) = (self.lines.text(), &self.cells, self.columns.key);
        if cells.is_null(key, row) {
            return Err(null_key().at_line(number));
        }
        let end = match self.columns.end {
            None => None,
            Some(end) if end >= width => {
                let problem = format!("this row has nothing in column {}, the end's", end + 1);
                return Err(Failure::new(problem).at_line(number));
            }
            Some(end) if cells.is_null(end, row) => return Err(null_end().at_line(number)),
            Some(end) => Some(cells.text(end, row, &mut self.end_scratch)),
        };
        let (columns, scratch) = (&self.columns, &mut self.value_scratch);
        let column = match self.columns.value {
            ValueColumn::Rest if width <= columns.key_columns() + 1 => {
                ValueColumn::One(columns.first_other())
            }
            column => column,
        };
        let value = match column {
            ValueColumn::None => Value::Absent,
            ValueColumn::One(column) if column >= width => Value::Present(&[]),
            ValueColumn::One(column) if cells.is_null(column, row) => Value::Null,
            ValueColumn::One(column) => Value::Present(cells.text(column, row, scratch)),
            ValueColumn::Rest => Value::Present(rest_of_row(row, cells, width, columns, scratch)),
        };
        let key = cells.text(key, row, &mut self.key_scratch);
        Ok(Row { key, end, value, number, offset })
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
        if self.lines.escapes.warning().is_some() {
            return failure.help("if a backslash escapes tabs and line ends, pass --escapes");
        }
        if self.columns.header.is_some() && used_width == 1 {
            return failure.help("if each line is a key, pass --max-columns 1");
        }
        let has_more = used_width > 1 && self.cells.len() > used_width;
        failure
            .help_if(self.cells.has_quote_after_space(row), "if spaces pad the cells, pass --trim")
            .help_if(self.cells.has_plain_quote(row), "if cells stand in quotes, pass --format csv")
            .help_if(self.guessed, "if each whole line is a key, pass --format lines")
            .help_if(
                has_more,
                format_args!(
                    "if the last column holds the delimiter, pass --max-columns {used_width}"
                ),
            )
            .help("if rows differ on purpose, pass --ragged")
    }
}

impl RowReader for Table {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        if !self.cells.advance(&mut self.lines)? {
            return Ok(None);
        }
        if !self.is_pairs || self.cells.verbatim_pair(self.lines.text()).is_none() {
            return self.row().map(Some);
        }
        let (number, offset) = (self.lines.number(), self.lines.offset());
        let pair = self.cells.verbatim_pair(self.lines.text());
        Ok(pair.map(|(key, value)| Row {
            key,
            end: None,
            value: Value::Present(value),
            number,
            offset,
        }))
    }

    fn lines(&self) -> Option<&Lines> {
        Some(&self.lines)
    }

    fn column_names(&self) -> Option<ColumnNames> {
        self.columns.names()
    }
}

/// The first `width` cells but the key's, in the row's own syntax.
fn rest_of_row<'a>(
    row: &'a [u8],
    cells: &Cells,
    width: usize,
    columns: &Columns,
    scratch: &'a mut Vec<u8>,
) -> &'a [u8] {
    let first = columns.first_other();
    if first == columns.key_columns() {
        return cells.trimmed(&row[cells.span(first..width)]);
    }
    scratch.clear();
    scratch.extend_from_slice(&row[cells.span(first..first + 1)]);
    for column in (first + 1..width).filter(|&column| !columns.is_key(column)) {
        // With the delimiter before it.
        let cell = cells.span(column..column + 1);
        scratch.extend_from_slice(&row[cell.start - 1..cell.end]);
    }
    cells.trimmed(scratch)
}
