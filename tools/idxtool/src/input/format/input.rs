//! Opening an input: its format is worked out, and its reader chosen.

use std::io::Read;

use super::lines::{Lines, List};
use super::lint::Linter;
use super::row::{NoRows, Row, RowReader};
use super::table::{Columns, Table};
use super::{binary, cdb, cdb_text, detect, json};
use crate::failure::{Failure, Position, Result};
use crate::input::bytes::{self, Buffer, Encoding};
use crate::input::options::{self, Format, InputOptions};

/// How an input turned out to be written.
#[derive(Clone, PartialEq, Eq)]
pub struct Description {
    pub format: Format,
    pub compression: Option<&'static str>,
    /// The encoding, if the text is converted from it.
    pub converted_from: Option<&'static str>,
    /// The delimiter, header and columns, in words.
    details: Vec<String>,
}

impl Description {
    /// Whether the bytes are parsed as they stand, as `format`.
    pub fn is_plain(&self, format: Format) -> bool {
        self.format == format && self.compression.is_none() && self.converted_from.is_none()
    }

    pub fn position(&self, number: u64) -> Position {
        if self.format.has_lines() { Position::Line(number) } else { Position::Record(number) }
    }

    pub fn describe(&self) -> String {
        let format = self.format.to_string();
        let layers = [self.compression, self.converted_from, Some(&format)].into_iter().flatten();
        layers.chain(self.details.iter().map(String::as_str)).collect::<Vec<_>>().join(", ")
    }
}

/// One input, open at its next row.
pub struct Input {
    pub description: Description,
    rows: Box<dyn RowReader>,
    pub linter: Linter,
}

impl Input {
    pub fn open(
        bytes: impl Read + Send + 'static,
        extension: Option<&str>,
        options: &InputOptions,
    ) -> Result<Self> {
        let mut buffer = Buffer::new(bytes);
        let mut head = buffer.sample();
        let mut compression = None;
        // A database's first offset can happen to equal a compressed stream's magic.
        if !cdb::is_cdb(&head) {
            (buffer, compression) = bytes::decompress(buffer, &head)?;
            head = buffer.sample();
        }
        let stated = options.format.or(extension.and_then(detect::format_of_extension));
        let mut input = Self::open_unpacked(buffer, &head, stated, options)?;
        input.description.compression = compression;
        input.reject_unused_flags(options)?;
        Ok(input)
    }

    fn open_unpacked(
        buffer: Buffer,
        head: &[u8],
        stated: Option<Format>,
        options: &InputOptions,
    ) -> Result<Self> {
        let may_be = |format, fits: bool| stated.map_or(fits, |stated| stated == format);
        if stated == Some(Format::Binary) {
            let rows = binary::Binary::new(buffer, options)?;
            return Ok(Self::new(Format::Binary, vec![rows.describe()], rows, options));
        }
        if may_be(Format::Cdb, cdb::is_cdb(head)) {
            return Ok(Self::new(Format::Cdb, Vec::new(), cdb::Cdb::open(buffer)?, options));
        }
        // cdb's text form holds any bytes, so they say nothing of an encoding.
        let encoding = if cdb_text::is_cdb_text(head) && may_be(Format::CdbText, true) {
            Encoding::Raw
        } else {
            bytes::reject_non_text(head)?;
            Encoding::of(head, options.text.encoding)?
        };
        let mut buffer = encoding.decode(buffer);
        let head = buffer.sample();
        let mut input = if may_be(Format::CdbText, cdb_text::is_cdb_text(&head)) {
            Self::new(Format::CdbText, Vec::new(), cdb_text::CdbText::new(buffer), options)
        } else {
            Self::open_lines(Lines::new(buffer, &head, encoding, &options.text), stated, options)?
        };
        input.description.converted_from =
            encoding.source_encoding().map(|encoding| encoding.name());
        Ok(input)
    }

    fn open_lines(
        mut lines: Lines,
        stated: Option<Format>,
        options: &InputOptions,
    ) -> Result<Self> {
        let detected = detect::detect(&mut lines, stated, options)?;
        let format = detected.format;
        let empty = || Self::new(format, Vec::new(), NoRows, options);
        match format {
            Format::Lines => {
                Ok(Self::new(format, Vec::new(), List { lines, trim: options.text.trim }, options))
            }
            Format::Jsonl => Ok(match json::JsonLines::open(lines, options)? {
                Some(rows) => Self::new(format, vec![rows.describe()], rows, options),
                None => empty(),
            }),
            _ => {
                let Some(mut columns) = Columns::read(&mut lines, &detected, options)? else {
                    return Ok(empty());
                };
                let mut details = vec![columns.describe()];
                let delimiter = detected.dialect.delimiter;
                if !matches!((format, delimiter), (Format::Csv, b',') | (Format::Tsv, b'\t')) {
                    details
                        .insert(0, format!("delimiter {}", options::delimiter_argument(delimiter)));
                }
                let warning = columns.warning.take();
                let rows = Table::new(lines, columns, &detected, options);
                let mut input = Self::new(format, details, rows, options);
                input.linter.found.extend(warning);
                Ok(input)
            }
        }
    }

    fn new(
        format: Format,
        details: Vec<String>,
        rows: impl RowReader + 'static,
        options: &InputOptions,
    ) -> Self {
        let description = Description { format, compression: None, converted_from: None, details };
        Self { description, rows: Box::new(rows), linter: Linter::new(format, options) }
    }

    /// A flag that would do nothing shows that the input is not what the user takes it for.
    fn reject_unused_flags(&self, options: &InputOptions) -> Result<()> {
        let format = self.description.format;
        let is_table = matches!(format, Format::Tsv | Format::Csv);
        let has_columns = is_table || format == Format::Jsonl;
        let unused = [
            ("--key", options.key.is_some() && !has_columns),
            ("--value", options.value.is_some() && !has_columns),
            ("--header", options.header == Some(true) && !is_table),
            ("--delimiter", options.delimiter.is_some() && !is_table),
            ("--comment", options.text.comment.is_some() && !format.has_lines()),
            ("--skip", options.text.skip.is_some() && !format.has_lines()),
            ("--trim", options.text.trim && !format.has_lines()),
        ];
        let Some((flag, _)) = unused.into_iter().find(|&(_, is_unused)| is_unused) else {
            return Ok(());
        };
        Err(Failure::new(format_args!("{flag} does not apply to the {format} format"))
            .help("drop the flag, or name another format with --format"))
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Row<'_>>> {
        let row = self.rows.next()?;
        if let Some(row) = &row {
            self.linter.watch(row);
        }
        Ok(row)
    }
}
