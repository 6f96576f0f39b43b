//! What the reader of every format yields.

use crate::failure::Result;

/// The most columns in a row, or fields in an object.
pub const MAX_COLUMNS: usize = 100_000;

/// A key and its value as the input wrote them.
pub struct Row<'a> {
    pub key: &'a [u8],
    pub value: Option<&'a [u8]>,
    /// The row's line, or in a format without lines its record, from 1.
    pub number: u64,
    /// The byte at which the row starts.
    pub offset: u64,
}

/// A reader of one format.
pub trait RowReader {
    fn next(&mut self) -> Result<Option<Row<'_>>>;
}

/// A table with not even a header.
pub struct NoRows;

impl RowReader for NoRows {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        Ok(None)
    }
}
