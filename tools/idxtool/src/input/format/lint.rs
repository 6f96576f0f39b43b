//! Rows that are kept as they stand, but may not be what their author meant.

use super::row::Row;
use crate::failure::Failure;
use crate::humanize::quoted;
use crate::input::bytes::Encoding;
use crate::input::options::{Format, InputOptions, TextOptions};
use crate::input::warnings::Warnings;

const TRIM_HELP: &str = "drop such spaces with --trim";

/// Watches an input's rows, and remembers the first of each suspicious kind.
#[derive(Default)]
pub struct Linter {
    // The kinds still watched for in every row.
    padded_keys: bool,
    empty_keys: bool,
    quotes: bool,
    comments: bool,
    nuls: bool,
    // The kinds that mean something only as a habit of the whole file, which its first row shows.
    padded_values: bool,
    columns: bool,
    /// Whether any kind is watched for.
    active: bool,
    warnings: Warnings,
}

impl Linter {
    /// A flag that answers a warning turns its check off.
    pub fn new(format: Format, options: &InputOptions, warnings: Warnings) -> Self {
        let (padding, guessed) = (!options.text.trim, options.format.is_none());
        Self {
            padded_keys: padding && options.has_string_keys(),
            empty_keys: true,
            quotes: guessed && format != Format::Csv,
            comments: guessed && options.text.comment.is_none(),
            nuls: guessed && options.text.encoding != Some(Encoding::Raw),
            padded_values: padding && options.has_string_values(),
            active: matches!(format, Format::Lines | Format::Tsv | Format::Csv),
            warnings,
            ..Self::default()
        }
    }

    /// For a list of byte-string keys, which is read as lines whatever its name says.
    pub fn for_key_list(options: &TextOptions, named_as_table: bool, warnings: Warnings) -> Self {
        Self {
            padded_keys: !options.trim,
            comments: options.comment.is_none(),
            nuls: options.encoding != Some(Encoding::Raw),
            columns: named_as_table,
            active: true,
            warnings,
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn watch(&mut self, row: &Row<'_>) {
        let has_odd_edge = || match row.key {
            // NULs, spaces, quotes and the comment mark all sort at or below '#'.
            [first, .., last] => *first.min(last) <= b'#',
            _ => true,
        };
        let has_quote =
            || self.quotes && row.value.bytes().is_some_and(|value| value.starts_with(b"\""));
        if self.active && (self.padded_values || self.columns || has_odd_edge() || has_quote()) {
            self.examine(row.key, row.value.bytes().unwrap_or_default(), row.number);
        }
    }

    fn examine(&mut self, key: &[u8], value: &[u8], line: u64) {
        let note = |watching: &mut bool, what: &str, text: &[u8], problem: &str, help: &str| {
            if std::mem::take(watching) {
                let warning = Failure::new(format_args!("{what} {} {problem}", quoted(text)));
                self.warnings.push(warning.at_line(line).help(help));
            }
        };
        if key.trim_ascii().len() < key.len() {
            note(&mut self.padded_keys, "key", key, "keeps the space around it", TRIM_HELP);
        }
        if key.is_empty() {
            let help = "if that is not meant, check --key";
            note(&mut self.empty_keys, "value", value, "is kept under the empty key", help);
        }
        for (what, text) in [("key", key), ("value", value)] {
            if let [b'"', .., b'"'] = text {
                let help = "read quoted cells with --format csv, and --no-header if there is none";
                note(&mut self.quotes, what, text, "keeps its quotes", help);
            }
        }
        if key == b"#" || key.starts_with(b"# ") {
            let help = "skip comments with --comment '#'";
            note(&mut self.comments, "key", key, "looks like a comment", help);
        }
        if key.ends_with(b"\0") {
            let help = "if NULs separate the keys, pipe them through `tr '\\0' '\\n'`";
            note(&mut self.nuls, "key", key, "ends in a NUL", help);
        }
        if value.starts_with(b" ") {
            note(&mut self.padded_values, "value", value, "keeps the space before it", TRIM_HELP);
        }
        if self.columns && key.iter().any(|byte| b",;\t\"".contains(byte)) {
            let help = "a list has one key a line; take a column with `cut`";
            note(&mut self.columns, "key", key, "is a whole row", help);
        }
        (self.padded_values, self.columns) = (false, false);
    }
}
