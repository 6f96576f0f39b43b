//! The second layer: from bytes to rows, with one reader for each format.

mod binary;
mod cdb;
mod cdb_text;
mod detect;
mod escapes;
mod input;
mod json;
mod lines;
mod lint;
mod list;
mod pairs;
#[cfg(feature = "parquet")]
mod parquet;
mod row;
mod scan;
mod shape;
mod table;

pub use self::detect::format_of_extension;
pub use self::input::{Description, Input};
pub use self::lines::{Lines, MAX_LINE_BYTES, is_blank};
pub use self::lint::Linter;
pub use self::list::List;
pub use self::row::{CellType, ColumnNames, MAX_COLUMNS, Schema, Value};
