//! The flags that say how to read an input.

use clap::builder::PossibleValue;
use clap::{Args, ValueEnum};

use crate::input::{
    Column, Encoding, Format, InputOptions, KeyKind, MAX_COLUMNS, TextOptions, ValueKind,
};

#[derive(Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The input's format [default: by extension, then by content]
    #[arg(long)]
    format: Option<Format>,
    /// The key's column: a number from 1, a header name or a JSON field [default: the first]
    #[arg(long, value_name = "COLUMN")]
    key: Option<Column>,
    /// The value's column [default: the second, or with more columns the rest of the row]
    #[arg(long, value_name = "COLUMN")]
    value: Option<Column>,
    /// Each key is a range of addresses or integers: 10.0.0.0/8, A-B or one key. A lookup answers
    /// with the narrowest range that holds it
    #[arg(long)]
    pub ranges: bool,
    /// The column of each range's last key; its first is then in the key's column
    #[arg(long, value_name = "COLUMN", requires = "ranges")]
    end: Option<Column>,
    /// The first row names the columns [default for CSV, and for TSV if a column is named]
    #[arg(long, overrides_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// The character between columns, or `tab` [default: by content]
    #[arg(long, value_name = "C", value_parser = parse_delimiter)]
    delimiter: Option<u8>,
    /// Accept rows with different numbers of columns
    #[arg(long, hide_short_help = true)]
    ragged: bool,
    /// Split a row into at most N columns, so that the last may hold the delimiter
    #[arg(long, value_name = "N", hide_short_help = true)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=MAX_COLUMNS as i64))]
    max_columns: Option<u32>,
    /// Leave out the rows whose value is null, rather than stop at the first
    #[arg(long, hide_short_help = true)]
    skip_nulls: bool,
    #[command(flatten)]
    text: TextArgs,
    /// What the keys are [default: bytes; in Parquet, the column's type]
    #[arg(long, value_name = "TYPE")]
    key_type: Option<KeyKind>,
    /// What the values are [default: bytes, or none if there are only keys; in Parquet, the
    /// column's type]
    #[arg(long, value_name = "TYPE")]
    value_type: Option<ValueKind>,
}

impl InputArgs {
    pub fn options(&self) -> InputOptions {
        InputOptions {
            format: self.format,
            key: self.key.clone(),
            value: self.value.clone(),
            ranges: self.ranges,
            end: self.end.clone(),
            header: switch(self.header, self.no_header),
            delimiter: self.delimiter,
            ragged: self.ragged,
            max_columns: self.max_columns.map(|columns| columns as usize),
            skip_nulls: self.skip_nulls,
            text: self.text.options(),
            key_type: self.key_type,
            value_type: self.value_type,
            scratch_directory: None,
        }
    }
}

/// What a pair such as `--header` and `--no-header` says, if either was passed.
fn switch(on: bool, off: bool) -> Option<bool> {
    (on || off).then_some(on)
}

/// The flags that apply to any text, a list of keys included.
#[derive(Args)]
pub struct TextArgs {
    /// Skip lines that start with C
    #[arg(hide_short_help = true)]
    #[arg(long, value_name = "C", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    comment: Option<String>,
    /// The text's encoding, such as windows-1252, or `raw` to pass bytes through [default: UTF-8
    /// or UTF-16]
    #[arg(long, value_name = "NAME|raw", hide_short_help = true)]
    encoding: Option<Encoding>,
    /// Skip the first N lines
    #[arg(long, value_name = "N", hide_short_help = true)]
    skip: Option<u64>,
    /// Drop the spaces around each key and value
    #[arg(long, hide_short_help = true)]
    trim: bool,
    /// Read the backslash escapes of PostgreSQL, MySQL and Spark, and \N as a null
    #[arg(long, overrides_with = "no_escapes", hide_short_help = true)]
    escapes: bool,
    /// Keep backslashes as they stand, with no warning
    #[arg(long, hide_short_help = true)]
    no_escapes: bool,
    /// Make every warning about the input an error
    #[arg(long)]
    strict: bool,
}

impl TextArgs {
    pub fn options(&self) -> TextOptions {
        let Self { encoding, skip, trim, strict, .. } = *self;
        let escapes = switch(self.escapes, self.no_escapes);
        TextOptions { comment: self.comment.clone(), encoding, skip, trim, escapes, strict }
    }
}

macro_rules! value_enums {
    ($($type:ty),*) => {$(
        impl ValueEnum for $type {
            fn value_variants<'a>() -> &'a [Self] {
                Self::ALL
            }

            fn to_possible_value(&self) -> Option<PossibleValue> {
                Some(PossibleValue::new(self.name()))
            }
        }
    )*};
}

value_enums!(Format, KeyKind, ValueKind);

fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        b"\n" | b"\r" | b"\"" => Err("a line end or a quote cannot separate columns"),
        &[byte] => Ok(byte),
        _ => Err("expected one ASCII character, or `tab`"),
    }
}
