//! A row of TSV or CSV, split into cells.
//!
//! The `csv` crate would be the obvious tool, but it reads an unclosed quote as one long cell
//! rather than report it, and does not keep a row's own text, which is the default value.

use std::ops::Range;

use memchr::{memchr, memchr2};

use crate::failure::{Failure, Result};
use crate::humanize::counted;
use crate::input::format::escapes::{self, Context};
use crate::input::format::lines::{Lines, is_blank};
use crate::input::format::row::MAX_COLUMNS;
use crate::input::format::scan::{BLOCK_BYTES, matches};
use crate::input::options::{InputOptions, delimiter_argument};

#[derive(Clone, Copy)]
pub struct Dialect {
    pub delimiter: u8,
    /// Whether a cell may stand in quotes, as in CSV. In TSV a quote is plain text.
    pub quoting: bool,
    pub trim: bool,
    /// Whether a backslash takes the meaning from the byte after it.
    pub escapes: bool,
    pub max_columns: usize,
}

impl Dialect {
    pub fn tsv(delimiter: u8, options: &InputOptions) -> Self {
        Self {
            delimiter,
            quoting: false,
            trim: options.text.trim,
            escapes: options.text.escapes == Some(true),
            max_columns: options.max_columns.unwrap_or(usize::MAX),
        }
    }

    pub fn csv(delimiter: u8, options: &InputOptions) -> Self {
        Self { quoting: true, ..Self::tsv(delimiter, options) }
    }
}

pub struct Cells {
    dialect: Dialect,
    /// Where each cell ends in the row. The next starts one byte later.
    ends: Vec<usize>,
    /// Whether every cell of this row says just what it holds.
    is_verbatim: bool,
}

impl Cells {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, ends: Vec::new(), is_verbatim: false }
    }

    /// Moves `lines` to the next row that is not empty and splits it. False at the end.
    #[inline(always)]
    pub fn advance(&mut self, lines: &mut Lines) -> Result<bool> {
        while lines.advance()? {
            let is_plain = self.split_plain(lines);
            self.is_verbatim = is_plain && !self.dialect.trim;
            // Spaces, tabs and quotes all sort at or below '"'.
            if is_plain && self.ends[0] > 0 && lines.text()[0] > b'"' {
                return Ok(true);
            }
            if !is_plain {
                if self.dialect.escapes && lines.text() == escapes::END_OF_DATA {
                    continue;
                }
                self.split(lines)?;
            }
            // A lone `""` is how CSV writes an empty key.
            if self.len() == 1 || !self.blank_from(0, lines.text()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Both cells of a row that has two, if they need no unquoting, unescaping or trimming.
    #[inline(always)]
    pub fn verbatim_pair<'a>(&self, row: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        match self.ends[..] {
            [end, _] if self.is_verbatim => Some((&row[..end], &row[end + 1..])),
            _ => None,
        }
    }

    /// Where `columns` lie in the row, with their quotes and the delimiters between them.
    #[inline]
    pub fn span(&self, columns: Range<usize>) -> Range<usize> {
        let start = columns.start.checked_sub(1).map_or(0, |before| self.ends[before] + 1);
        start..self.ends[columns.end - 1]
    }

    /// What a cell says. `scratch` holds it if it has escapes.
    #[inline(always)]
    pub fn text<'a>(&self, column: usize, row: &'a [u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
        let cell = self.trimmed(&row[self.span(column..column + 1)]);
        if self.dialect.quoting && cell.first() == Some(&b'"') {
            self.unquoted(cell, scratch)
        } else if self.dialect.escapes {
            let context = if self.dialect.quoting { Context::UnquotedCsv } else { Context::Tsv };
            escapes::unescape(cell, context, scratch)
        } else {
            cell
        }
    }

    #[inline(always)]
    pub fn is_null(&self, column: usize, row: &[u8]) -> bool {
        self.dialect.escapes && self.trimmed(&row[self.span(column..column + 1)]) == escapes::NULL
    }

    fn unquoted<'a>(&self, cell: &'a [u8], scratch: &'a mut Vec<u8>) -> &'a [u8] {
        let mut rest = self.trimmed(&cell[1..cell.trim_ascii_end().len() - 1]);
        if self.dialect.escapes {
            return escapes::unescape(rest, Context::QuotedCsv, scratch);
        }
        scratch.clear();
        while let Some(quote) = memchr(b'"', rest) {
            scratch.extend_from_slice(&rest[..=quote]);
            rest = &rest[quote + 2..];
        }
        if scratch.is_empty() {
            return rest;
        }
        scratch.extend_from_slice(rest);
        scratch
    }

    /// What every cell says.
    pub fn texts(&self, row: &[u8]) -> Vec<String> {
        let mut scratch = Vec::new();
        (0..self.len())
            .map(|column| String::from_utf8_lossy(self.text(column, row, &mut scratch)).into())
            .collect()
    }

    /// Whether the cells from `first` on say nothing.
    #[inline]
    pub fn blank_from(&self, first: usize, row: &[u8]) -> bool {
        (first..self.len()).all(|column| {
            let cell = &row[self.span(column..column + 1)];
            is_blank(cell) || self.dialect.quoting && cell == b"\"\""
        })
    }

    /// `text` without its padding, if that was asked for. Tabs between columns are not padding.
    #[inline]
    pub fn trimmed<'a>(&self, text: &'a [u8]) -> &'a [u8] {
        if !self.dialect.trim {
            return text;
        }
        let is_spare = |&&byte: &&u8| byte == b' ' || self.is_padding(byte);
        let text = &text[text.iter().take_while(is_spare).count()..];
        &text[..text.len() - text.iter().rev().take_while(is_spare).count()]
    }

    /// Whether a quote is plain text only because a space stands before it.
    pub fn has_quote_after_space(&self, row: &[u8]) -> bool {
        self.dialect.quoting && self.any_starts_with(b" \"", row)
    }

    /// Whether a quote is plain text only because this is TSV.
    pub fn has_plain_quote(&self, row: &[u8]) -> bool {
        !self.dialect.quoting && self.any_starts_with(b"\"", row)
    }

    fn any_starts_with(&self, prefix: &[u8], row: &[u8]) -> bool {
        (0..self.len()).any(|column| row[self.span(column..column + 1)].starts_with(prefix))
    }

    /// A faster [`Self::split`] for the usual row, which has no quotes or escapes. False for any other.
    #[inline(always)]
    fn split_plain(&mut self, lines: &Lines) -> bool {
        let len = lines.text().len();
        let Some(blocks) = lines.blocks().filter(|_| len < MAX_COLUMNS) else { return false };
        self.ends.clear();
        for (block, start) in blocks.iter().zip((0..).step_by(BLOCK_BYTES)) {
            let in_row = u64::MAX >> (start + BLOCK_BYTES).saturating_sub(len);
            if self.dialect.quoting && matches(block, [b'"']) & in_row != 0
                || self.dialect.escapes && matches(block, [b'\\']) & in_row != 0
            {
                return false;
            }
            let mut delimiters = matches(block, [self.dialect.delimiter]) & in_row;
            while delimiters != 0 {
                self.ends.push(start + delimiters.trailing_zeros() as usize);
                delimiters &= delimiters - 1;
            }
        }
        self.ends.truncate(self.dialect.max_columns - 1);
        self.ends.push(len);
        true
    }

    fn split(&mut self, lines: &mut Lines) -> Result<()> {
        self.ends.clear();
        let mut start = 0;
        loop {
            let end = match self.opening_quote(lines.text(), start) {
                Some(quote) => self.quoted_end(lines, quote)?,
                None => self.unquoted_end(lines, start)?,
            };
            self.ends.push(end);
            if end == lines.text().len() {
                return Ok(());
            }
            if self.len() == MAX_COLUMNS {
                let limit = counted(MAX_COLUMNS as u64, "column");
                let problem = format!("this row is wider than the limit of {limit}");
                return Err(Failure::new(problem).at_line(lines.number()));
            }
            start = end + 1;
        }
    }

    /// The end of the cell at `start`, taking in further lines after an escaped line end.
    fn unquoted_end(&self, lines: &mut Lines, start: usize) -> Result<usize> {
        let is_last = self.len() + 1 >= self.dialect.max_columns;
        let mut at = start;
        loop {
            let row = lines.text();
            let end = self.find(self.dialect.delimiter, row, at).unwrap_or(row.len());
            lines.reject_bare_cr(&row[at..end])?;
            match row[end..] {
                [] => return Ok(end),
                [byte, ..] if byte == self.dialect.delimiter => {
                    if !is_last {
                        return Ok(end);
                    }
                    at = end + 1;
                }
                [_] => {
                    if !lines.extend()? {
                        return Ok(end + 1);
                    }
                    at = end + 2;
                }
                _ => at = end + 2,
            }
        }
    }

    /// The next `byte` from `at` on, or an escape before it.
    #[inline]
    fn find(&self, byte: u8, row: &[u8], at: usize) -> Option<usize> {
        let rest = row.get(at..)?;
        let found =
            if self.dialect.escapes { memchr2(byte, b'\\', rest) } else { memchr(byte, rest) };
        found.map(|distance| at + distance)
    }

    #[inline]
    fn opening_quote(&self, row: &[u8], start: usize) -> Option<usize> {
        if !self.dialect.quoting {
            return None;
        }
        let first = if self.dialect.trim { self.after_spaces(row, start) } else { start };
        (row.get(first) == Some(&b'"')).then_some(first)
    }

    fn after_spaces(&self, row: &[u8], start: usize) -> usize {
        start + row[start..].iter().take_while(|&&byte| self.is_padding(byte)).count()
    }

    fn is_padding(&self, byte: u8) -> bool {
        byte.is_ascii_whitespace() && byte != self.dialect.delimiter
    }

    /// The end of the cell that opens at `quote`, taking in further lines until it closes.
    fn quoted_end(&self, lines: &mut Lines, quote: usize) -> Result<usize> {
        let mut at = quote + 1;
        loop {
            let row = lines.text();
            let Some(found) = self.find(b'"', row, at) else {
                at = row.len();
                match lines.extend() {
                    Ok(true) => continue,
                    Ok(false) => return Err(self.misquoted(lines, "is never closed")),
                    Err(failure) => return Err(failure.help(quote_help(self.dialect.delimiter))),
                }
            };
            at = found + 1;
            if row[found] == b'\\' || row.get(at) == Some(&b'"') {
                at += 1;
                continue;
            }
            let end = self.after_spaces(row, at);
            if row.get(end).is_none_or(|&byte| byte == self.dialect.delimiter) {
                return Ok(end);
            }
            return Err(self.misquoted(lines, "is not closed at the end of its cell"));
        }
    }

    fn misquoted(&self, lines: &Lines, problem: &str) -> Failure {
        Failure::new(format_args!("the quote that opens column {} {problem}", self.len() + 1))
            .at_line(lines.number())
            .help(
                if !self.dialect.escapes && memchr::memmem::find(lines.text(), b"\\\"").is_some() {
                    "if a backslash escapes quotes in this file, pass --escapes".into()
                } else {
                    quote_help(self.dialect.delimiter)
                },
            )
    }
}

pub fn quote_help(delimiter: u8) -> String {
    let delimiter = delimiter_argument(delimiter);
    format!(
        "if quotes are plain text in this file, pass --format tsv --delimiter {delimiter}, \
         and --header if it has one"
    )
}
