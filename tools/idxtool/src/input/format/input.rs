//! Opening an input: its format is worked out, and its reader chosen.

use super::lines::Lines;
use super::lint::Linter;
use super::list::List;
use super::row::{ColumnNames, NoRows, Row, RowReader, Schema};
use super::table::Table;
use super::{binary, cdb, cdb_text, detect, json};
use crate::failure::{Failure, Position, Result};
use crate::input::bytes::{self, Buffer, Encoding, Source};
use crate::input::options::{Format, InputOptions, ValueKind, delimiter_argument};
use crate::input::warnings::Warnings;

/// How an input turned out to be written.
#[derive(Clone, PartialEq, Eq)]
pub struct Description {
    pub format: Format,
    pub compression: Option<&'static str>,
    /// The encoding, if the text is converted from it.
    pub converted_from: Option<&'static str>,
    pub schema: Schema,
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
    pub warnings: Warnings,
    rows: Box<dyn RowReader>,
    linter: Linter,
}

impl Input {
    pub fn open(mut source: Source, options: &InputOptions) -> Result<Self> {
        let (head, scratch) = (source.buffer.sample(), options.scratch_directory.as_deref());
        if options.format == Some(Format::Binary) {
            source = source.decompress_if_valid(&head, scratch)?;
        } else if !cdb::is_cdb(&head) {
            // A database's first offset can happen to equal a compressed stream's magic.
            source = source.decompress(&head, scratch)?;
        }
        let by_name = source.extension().as_deref().and_then(detect::format_of_extension);
        let (compression, warnings) = (source.compression, source.warnings.clone());
        let opener = Opener { stated: options.format.or(by_name), options, warnings };
        let mut input = opener.open(source)?;
        input.description.compression = compression;
        reject_unused_flags(input.description.format, options)?;
        Ok(input)
    }

    pub fn column_names(&self) -> Option<ColumnNames> {
        self.rows.column_names()
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<Row<'_>>> {
        let row = self.rows.next()?;
        if let Some(row) = &row {
            self.linter.watch(row);
        }
        Ok(row)
    }

    /// The warnings that have not been taken, with those that only the whole input could show.
    pub fn finish(self, options: &InputOptions) -> Vec<Failure> {
        if let Some(lines) = self.rows.lines() {
            self.warnings.extend(lines.escapes.warning());
            if let Some(line) = lines.inner_blank_line()
                && options.value_type == Some(ValueKind::Position)
            {
                let problem =
                    "this blank line is not counted, so later positions are not line numbers";
                let help = "count every line with --value-type line";
                self.warnings.push(Failure::new(problem).at_line(line).help(help));
            }
        }
        self.warnings.take()
    }
}

/// Chooses the reader for decompressed bytes.
struct Opener<'a> {
    /// The format that the flags or the extension give.
    stated: Option<Format>,
    options: &'a InputOptions,
    warnings: Warnings,
}

impl Opener<'_> {
    /// Whether to read as `format`. `fits` says whether the content looks like it.
    fn chooses(&self, format: Format, fits: bool) -> bool {
        self.stated.map_or(fits, |stated| stated == format)
    }

    fn open(&self, mut source: Source) -> Result<Input> {
        let head = source.buffer.sample();
        if self.chooses(Format::Binary, false) {
            let rows = binary::Binary::new(source.buffer, self.options)?;
            return Ok(self.input(Format::Binary, vec![rows.describe()], rows));
        }
        if self.chooses(Format::Cdb, cdb::is_cdb(&head)) {
            return Ok(self.input(Format::Cdb, Vec::new(), cdb::Cdb::open(source.buffer)?));
        }
        if self.chooses(Format::Parquet, bytes::is_parquet(&head)) {
            return self.open_parquet(source);
        }
        // cdb's text form holds any bytes, so they say nothing of an encoding.
        let encoding = if cdb_text::is_cdb_text(&head) && self.chooses(Format::CdbText, true) {
            Encoding::Raw
        } else {
            bytes::reject_non_text(&head, self.options.text.encoding)?;
            Encoding::of(&head, self.options.text.encoding, &self.warnings)?
        };
        let mut input = self.open_text(encoding.decode(source.buffer, &self.warnings), encoding)?;
        input.description.converted_from = encoding.source_encoding().map(|from| from.name());
        Ok(input)
    }

    #[cfg(feature = "parquet")]
    fn open_parquet(&self, source: Source) -> Result<Input> {
        let file = source.into_file(self.options.scratch_directory.as_deref())?;
        let rows = super::parquet::Parquet::open(file, self.options)?;
        Ok(self.input(Format::Parquet, vec![rows.describe()], rows))
    }

    #[cfg(not(feature = "parquet"))]
    fn open_parquet(&self, _: Source) -> Result<Input> {
        Err(Failure::new("this idxtool was built without Parquet")
            .help("install it with its default features"))
    }

    fn open_text(&self, mut buffer: Buffer, encoding: Encoding) -> Result<Input> {
        let (head, options) = (buffer.sample(), self.options);
        if self.chooses(Format::CdbText, cdb_text::is_cdb_text(&head)) {
            return Ok(self.input(Format::CdbText, Vec::new(), cdb_text::CdbText::new(buffer)));
        }
        // The two JSON formats share their extensions.
        let is_document = match (options.format, self.stated) {
            (Some(format), _) => format == Format::Json,
            _ if options.text.skip.is_some() || options.delimiter.is_some() => false,
            (None, Some(Format::Json)) if head.trim_ascii_start().starts_with(b"[") => true,
            (None, None | Some(Format::Json | Format::Jsonl)) => json::is_document(&head),
            (None, Some(_)) => false,
        };
        if is_document {
            let rows = json::JsonDocument::open(buffer, options, &self.warnings)?;
            return Ok(self.input(Format::Json, vec![rows.describe()], rows));
        }
        self.open_lines(Lines::new(buffer, &head, encoding, &options.text))
    }

    fn open_lines(&self, mut lines: Lines) -> Result<Input> {
        let (options, warnings) = (self.options, &self.warnings);
        let stated =
            self.stated.map(|format| if format == Format::Json { Format::Jsonl } else { format });
        let (format, detected) = detect::detect(&mut lines, stated, options, warnings)?;
        if format != Format::Jsonl && options.text.escapes.is_none() {
            lines.watch_for_escapes();
        }
        let input = match format {
            Format::Lines => Some(self.input(format, Vec::new(), List::new(lines, &options.text))),
            Format::Jsonl => {
                let guessed = self.stated != Some(Format::Jsonl);
                let rows = json::JsonLines::open(lines, guessed, options, warnings)?;
                rows.map(|rows| self.input(format, vec![rows.describe()], rows))
            }
            _ => Table::open(lines, &detected, options, warnings)?.map(|rows| {
                let delimiter = detected.dialect.delimiter;
                let is_usual =
                    matches!((format, delimiter), (Format::Csv, b',') | (Format::Tsv, b'\t'));
                let unusual =
                    (!is_usual).then(|| format!("delimiter {}", delimiter_argument(delimiter)));
                self.input(format, unusual.into_iter().chain([rows.describe()]).collect(), rows)
            }),
        };
        Ok(input.unwrap_or_else(|| self.input(format, Vec::new(), NoRows)))
    }

    fn input(&self, format: Format, details: Vec<String>, rows: impl RowReader + 'static) -> Input {
        Input {
            description: Description {
                format,
                compression: None,
                converted_from: None,
                schema: rows.schema(),
                details,
            },
            warnings: self.warnings.clone(),
            rows: Box::new(rows),
            linter: Linter::new(format, self.options, self.warnings.clone()),
        }
    }
}

/// A flag that would do nothing shows that the input is not what the user takes it for.
fn reject_unused_flags(format: Format, options: &InputOptions) -> Result<()> {
    let is_table = matches!(format, Format::Tsv | Format::Csv);
    let is_json = matches!(format, Format::Jsonl | Format::Json);
    let has_columns = is_table || is_json || format == Format::Parquet;
    let unused = [
        ("--key", options.key.is_some() && !has_columns),
        ("--value", options.value.is_some() && !has_columns),
        ("--end", options.end.is_some() && !has_columns),
        ("--header", options.header == Some(true) && !is_table),
        ("--delimiter", options.delimiter.is_some() && !is_table),
        ("--max-columns", options.max_columns.is_some() && !is_table),
        ("--comment", options.text.comment.is_some() && !format.has_lines()),
        ("--skip", options.text.skip.is_some() && !format.has_lines()),
        ("--trim", options.text.trim && !format.has_lines() && !is_json),
        ("--escapes", options.text.escapes == Some(true) && !is_table && format != Format::Lines),
        ("--value-type line", options.value_type == Some(ValueKind::Line) && !format.has_lines()),
        (
            "--value-type offset",
            options.value_type == Some(ValueKind::Offset) && format == Format::Parquet,
        ),
    ];
    let Some((flag, _)) = unused.into_iter().find(|&(_, is_unused)| is_unused) else {
        return Ok(());
    };
    Err(Failure::new(format_args!("{flag} does not apply to the {format} format"))
        .help("drop the flag, or name another format with --format"))
}
