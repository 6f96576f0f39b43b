//! The `tsv` and `csv` formats.

mod cells;
mod columns;
mod header;
mod lint;
mod reader;
mod sample;

pub use self::cells::Dialect;
#[cfg(feature = "parquet")]
pub use self::columns::find_name;
pub use self::header::is_one_column;
pub use self::reader::Table;
pub use self::sample::TableSample;

/// A text that has been found to be a table.
pub struct Detected {
    pub dialect: Dialect,
    /// Whether nothing but the content speaks for this format.
    pub guessed: bool,
    pub sample: super::lines::Sample,
}
