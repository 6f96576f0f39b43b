//! What the reader of every format yields.

use super::lines::Lines;
use crate::failure::{Failure, Result};

/// The most columns in a row, or fields in an object.
pub const MAX_COLUMNS: usize = 100_000;

/// A key and its value as the input wrote them.
pub struct Row<'a> {
    pub key: &'a [u8],
    /// The last key of a range, if it has a column of its own.
    pub end: Option<&'a [u8]>,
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

/// What the bytes of a row's key or value are. Numbers are little-endian.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(not(feature = "parquet"), allow(dead_code))]
pub enum CellType {
    /// Text in a format that has no types, which is kept as bytes unless a flag says otherwise.
    #[default]
    Untyped,
    Text,
    /// The text of a UUID.
    Uuid,
    Binary,
    /// An integer that fits in so many bytes. It may be given in more.
    Unsigned(u8),
    Signed(u8),
    F32,
    F64,
    /// Any number of `f32`.
    Vector,
}

/// The types of an input's keys and values.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Schema {
    pub key: CellType,
    pub end: CellType,
    /// `None` if the input is known to have no values.
    pub value: Option<CellType>,
    /// The columns, where there is no line to look at and so messages name them.
    pub key_column: Option<String>,
    pub value_column: Option<String>,
}

#[cold]
pub fn null_key() -> Failure {
    Failure::new("the key is null")
}

#[cold]
pub fn null_end() -> Failure {
    Failure::new("the range's end is null")
}

pub fn end_is_key() -> Failure {
    Failure::new("--end names the key's own column").help("name the range's start with --key")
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

    fn schema(&self) -> Schema {
        Schema { value: Some(CellType::Untyped), ..Schema::default() }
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
