//! The `lines` format: each line is a key.

use super::escapes::{self, Context};
use super::lines::Lines;
use super::row::{Row, RowReader, Schema, Value, null_key};
use crate::failure::Result;
use crate::input::options::TextOptions;

pub struct List {
    pub lines: Lines,
    trim: bool,
    escapes: bool,
    scratch: Vec<u8>,
}

impl List {
    pub fn new(lines: Lines, options: &TextOptions) -> Self {
        let escapes = options.escapes == Some(true);
        Self { lines, trim: options.trim, escapes, scratch: Vec::new() }
    }

    /// The row on the current line.
    #[inline]
    pub fn row(&mut self) -> Result<Row<'_>> {
        let Self { lines, trim, escapes, scratch } = self;
        while *escapes && escapes::ends_in_escape(lines.text()) && lines.extend()? {}
        lines.reject_bare_cr(lines.text())?;
        let mut key = if *trim { lines.text().trim_ascii() } else { lines.text() };
        if *escapes {
            if key == escapes::NULL {
                return Err(null_key().at_line(lines.number()));
            }
            key = escapes::unescape(key, Context::Tsv, scratch);
        }
        Ok(Row {
            key,
            end: None,
            value: Value::Absent,
            number: lines.number(),
            offset: lines.offset(),
        })
    }
}

impl RowReader for List {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        while self.lines.advance()? {
            if !self.escapes || self.lines.text() != escapes::END_OF_DATA {
                return self.row().map(Some);
            }
        }
        Ok(None)
    }

    fn schema(&self) -> Schema {
        Schema::default()
    }

    fn lines(&self) -> Option<&Lines> {
        Some(&self.lines)
    }
}
