//! The format and dialect of a text, from the flags, then the extension, then the content.

use memchr::memmem;

use super::lines::{Lines, Sample};
use super::pairs;
use super::table::{self, Detected, Dialect, TableSample};
use crate::failure::{Failure, Result};
use crate::input::options::{Format, InputOptions, delimiter_argument};
use crate::input::warnings::Warnings;

pub fn format_of_extension(extension: &str) -> Option<Format> {
    match extension {
        "tsv" | "tab" => Some(Format::Tsv),
        "csv" => Some(Format::Csv),
        "jsonl" | "ndjson" => Some(Format::Jsonl),
        "json" => Some(Format::Json),
        "parquet" => Some(Format::Parquet),
        "cdb" => Some(Format::Cdb),
        _ => None,
    }
}

/// `stated` is the format that the flags or the extension give.
pub fn detect(
    lines: &mut Lines,
    stated: Option<Format>,
    options: &InputOptions,
    warnings: &Warnings,
) -> Result<(Format, Detected)> {
    let declared = match stated {
        None | Some(Format::Csv | Format::Tsv) => take_separator_line(lines)?,
        _ => None,
    };
    let sample = lines.sample()?;
    let delimiter = options.delimiter.or(declared);
    let stated = stated.or(declared.map(|_| Format::Csv));
    let (format, delimiter) = match (stated, delimiter) {
        (Some(format), Some(delimiter)) => (format, delimiter),
        (Some(Format::Csv), None) => {
            let table = best_table(&sample, options, warnings)?;
            (Format::Csv, table.map_or(b',', |table| table.delimiter))
        }
        (Some(Format::Tsv), None) if options.format.is_none() => {
            reject_tsv_without_tabs(&sample)?;
            (Format::Tsv, b'\t')
        }
        (Some(format), None) => (format, b'\t'),
        (None, Some(delimiter)) => (format_for_delimiter(&sample, delimiter), delimiter),
        (None, None) => by_content(&sample, options, warnings)?,
    };
    let is_one_column =
        format == Format::Lines || format != Format::Jsonl && !sample.bytes.contains(&delimiter);
    let is_confirmed = options.format.is_some()
        || options.header == Some(true)
        || options.key.is_some()
        || options.delimiter.is_some();
    if is_one_column && !is_confirmed && options.has_string_keys() {
        warnings.extend(pairs::lint(&sample));
    }
    let dialect = match format {
        Format::Csv => Dialect::csv(delimiter, options),
        _ => Dialect::tsv(delimiter, options),
    };
    Ok((format, Detected { dialect, guessed: stated.is_none(), sample }))
}

/// Reads the line `sep=;`, with which a file tells Excel its delimiter.
fn take_separator_line(lines: &mut Lines) -> Result<Option<u8>> {
    if !lines.advance()? {
        return Ok(None);
    }
    let text = match lines.text() {
        [b'"', inner @ .., b'"'] => inner,
        text => text,
    };
    if let Some((word, [delimiter, padding @ ..])) = text.split_at_checked(4)
        && word.eq_ignore_ascii_case(b"sep=")
        && (*delimiter == b'\t' || delimiter.is_ascii_punctuation() && *delimiter != b'"')
        && padding.iter().all(|byte| byte == delimiter)
    {
        return Ok(Some(*delimiter));
    }
    lines.step_back();
    Ok(None)
}

/// Only commas, and semicolons beside quotes, bring CSV's header and quoting with them.
fn format_for_delimiter(sample: &Sample, delimiter: u8) -> Format {
    let has_quotes =
        sample.bytes.starts_with(b"\"") || memmem::find(&sample.bytes, b";\"").is_some();
    match delimiter {
        b',' => Format::Csv,
        b';' if has_quotes => Format::Csv,
        _ => Format::Tsv,
    }
}

fn by_content(
    sample: &Sample,
    options: &InputOptions,
    warnings: &Warnings,
) -> Result<(Format, u8)> {
    const TSV: (Format, u8) = (Format::Tsv, b'\t');
    let start: Vec<u8> =
        sample.bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).take(3).collect();
    if start.starts_with(b"{\"") || start == b"[{\"" {
        return Ok((Format::Jsonl, b'\t'));
    }
    let tabs = Dialect { trim: false, max_columns: usize::MAX, ..Dialect::tsv(b'\t', options) };
    let tabs = TableSample::new(sample, tabs);
    if tabs.splits_first_row() || tabs.splits_most_rows() {
        return Ok(TSV);
    }
    let needs_columns = options.key.is_some()
        || options.end.is_some()
        || options.value.is_some()
        || options.header == Some(true)
        || options.ragged
        || options.max_columns.is_some()
        || options.value_type.is_some() && options.reads_values();
    match best_table(sample, options, warnings)? {
        Some(table) if needs_columns => Ok((Format::Csv, table.delimiter)),
        Some(table) if table.is_regular() => {
            reject_prose(sample, table.delimiter, options)?;
            reject_empty_keys(&table)?;
            Ok((Format::Csv, table.delimiter))
        }
        _ if needs_columns || tabs.splits_any_row() => Ok(TSV),
        _ => Ok((Format::Lines, b'\t')),
    }
}

/// The sample as CSV, if a delimiter splits it into columns.
fn best_table(
    sample: &Sample,
    options: &InputOptions,
    warnings: &Warnings,
) -> Result<Option<TableSample>> {
    let best = TableSample::best(sample, options.text.escapes == Some(true))?;
    if options.text.escapes.is_none() && !best.as_ref().is_some_and(TableSample::is_regular) {
        reject_escaped_quotes(sample)?;
    }
    let Some(table) = best.filter(|table| !table::is_one_column(table, options, warnings)) else {
        return Ok(None);
    };
    if table.cuts_urls() && table.delimiter != b',' {
        let delimiter = delimiter_argument(table.delimiter);
        let problem = format!("the rows look like whole URLs, and are split at {delimiter}");
        let help = format!("keep them whole with --format lines, or pass --delimiter {delimiter}");
        warnings.push(Failure::new(problem).at_line(table.rows[0].line).help(help));
    }
    Ok(Some(table))
}

/// Refuses a table that is regular only if `\"` stands for a quote.
fn reject_escaped_quotes(sample: &Sample) -> Result<()> {
    let Some(at) = memmem::find(&sample.bytes, br#"\""#) else { return Ok(()) };
    let Ok(Some(table)) = TableSample::best(sample, true) else { return Ok(()) };
    if !table.is_regular() {
        return Ok(());
    }
    let line = table.rows[0].line + memchr::memchr_iter(b'\n', &sample.bytes[..at]).count() as u64;
    Err(Failure::new("this table escapes its quotes with backslashes")
        .at_line(line)
        .help("read it with --escapes"))
}

/// Lines such as the rules `||ads.example^` only start with a delimiter.
fn reject_empty_keys(table: &TableSample) -> Result<()> {
    if table.delimiter == b',' || !table.lacks_first_column() {
        return Ok(());
    }
    let delimiter = delimiter_argument(table.delimiter);
    Err(Failure::new(format_args!(
        "most lines start with {delimiter}, so their keys would be empty"
    ))
    .help("if each whole line is a key, pass --format lines; if not, name a column with --key"))
}

/// Lines such as `Smith, John` are as likely to be whole keys as rows.
fn reject_prose(sample: &Sample, delimiter: u8, options: &InputOptions) -> Result<()> {
    let mut after_delimiters = sample.bytes.windows(2).filter(|pair| pair[0] == delimiter);
    if options.text.trim || after_delimiters.any(|pair| pair[1] != b' ') {
        return Ok(());
    }
    let delimiter = delimiter_argument(delimiter);
    Err(Failure::new(format_args!("the lines may be whole keys, or columns split at {delimiter}"))
        .help("pass --format lines, or --format csv --trim"))
}

fn reject_tsv_without_tabs(sample: &Sample) -> Result<()> {
    if sample.bytes.contains(&b'\t') {
        return Ok(());
    }
    let Some(table) = TableSample::best(sample, false)?.filter(TableSample::is_regular) else {
        return Ok(());
    };
    let delimiter = delimiter_argument(table.delimiter);
    Err(Failure::new(format_args!("this file is named as TSV, but has {delimiter} and no tabs"))
        .help(format_args!("pass --delimiter {delimiter}, --format csv or --format lines")))
}
