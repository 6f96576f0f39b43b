//! The `tsv` and `csv` formats.

mod cells;
mod columns;
mod reader;
mod sample;

pub use self::cells::Dialect;
pub use self::columns::{Columns, name_list};
pub use self::reader::Table;
pub use self::sample::TableSample;
