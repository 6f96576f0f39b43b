//! What the reader of every format yields.

use super::lines::Lines;
use crate::failure::{Failure, Result};

/// The most columns in a row, or fields in an object.
pub const MAX_COLUMNS: usize = 100_000;

/// A key and its value as the input wrote them.
pub struct Row<'a> {
    pub key: &'a [u8],
    pub value: Value<'a>,
    /// The row's line, or in a format without lines its record, from 1.
    pub number: u64,
    /// The byte at which the row starts.
    pub offset: u64,
}

#[derive(Clone, Copy)]
pub enum Value<'a> {
    /// The input has only keys, or its values are not wanted.
    Absent,
    Null,
    Present(&'a [u8]),
}

impl<'a> Value<'a> {
    #[inline]
    pub fn bytes(self) -> Option<&'a [u8]> {
        match self {
            Self::Present(bytes) => Some(bytes),
            _ => None,
        }
    }
}

#[cold]
pub fn null_key() -> Failure {
    Failure::new("the key is null")
}

/// The names of the columns that are read, by which several inputs are compared.
#[derive(Clone)]
pub struct ColumnNames {
    pub key: String,
    /// Empty if there is no value, or if it carries its own names, as a JSON object does.
    pub value: Vec<String>,
}

/// A reader of one format.
pub trait RowReader {
    fn next(&mut self) -> Result<Option<Row<'_>>>;

    /// The text that it reads, in a format of lines.
    fn lines(&self) -> Option<&Lines> {
        None
    }

    fn column_names(&self) -> Option<ColumnNames> {
        None
    }
}

/// A table with not even a header.
pub struct NoRows;

impl RowReader for NoRows {
    fn next(&mut self) -> Result<Option<Row<'_>>> {
        Ok(None)
    }
}
