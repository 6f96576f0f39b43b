//! Several inputs as one stream of typed records: one after another, or merged by key.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use oneprobe::{AnyValue, ValueType};

use super::consistency;
use super::convert::{self, KeyScratch, ValueScratch};
use super::log::{InputLog, Location};
use super::merge_head::MergeHead;
use super::types::Types;
use crate::failure::{Failure, Result};
use crate::input::bytes::{Origin, Source};
use crate::input::format::{ColumnNames, Input, Value};
use crate::input::options::{Format, InputOptions, ValueKind};
use crate::input::warnings;

pub struct Record<'a> {
    pub types: Types,
    /// The key's canonical bytes.
    pub key: &'a [u8],
    /// Those of the last key, if the record is a range.
    pub end: Option<&'a [u8]>,
    pub value: AnyValue<'a>,
    pub location: Location,
}

pub struct Records<'a> {
    options: &'a InputOptions,
    types: Option<Types>,
    /// The first input that names its columns, and their names.
    first_columns: Option<(String, ColumnNames)>,
    pub log: InputLog,
}

/// An open input and its position among the others.
struct OpenInput {
    input: Input,
    index: usize,
    is_first_row: bool,
    key: KeyScratch,
    value: ValueScratch,
}

enum Next<'a> {
    Record(Record<'a>),
    /// A row with a null value, which is left out.
    Skipped,
    End,
}

impl<'a> Records<'a> {
    pub fn new(options: &'a InputOptions) -> Self {
        Self { options, types: None, first_columns: None, log: InputLog::default() }
    }

    /// The types of the records read. At least one input must have been opened.
    pub fn types(&self) -> Types {
        self.types
            .unwrap_or_else(|| Types::of_no_rows(&self.log.descriptions[0].schema, self.options))
    }

    /// Hands `sink` every record of `origins`, whose bytes come from `open`. With `merge`, each
    /// input's order is kept and the smallest key on offer goes first.
    pub fn read(
        &mut self,
        origins: &[Origin],
        open: impl Fn(&Origin) -> Result<Source>,
        merge: bool,
        mut sink: impl FnMut(Record<'_>, &InputLog) -> Result<()>,
    ) -> Result<()> {
        if self.options.value_type == Some(ValueKind::Offset) && origins.len() > 1 {
            return Err(Failure::new(
                "an offset cannot say which of several inputs it points into",
            )
            .help("build one index for each, or join the files first"));
        }
        let mut cursors = Vec::new();
        for origin in origins {
            let mut cursor = self.open(origin, open(origin)?)?;
            if merge && origins.len() > 1 {
                cursors.push(cursor);
                continue;
            }
            loop {
                match self.next(&mut cursor)? {
                    Next::Record(record) => self.deliver(record, &mut sink)?,
                    Next::Skipped => {}
                    Next::End => break,
                }
            }
            self.close(cursor)?;
        }
        self.merge(cursors, sink)
    }

    fn open(&mut self, origin: &Origin, source: Source) -> Result<OpenInput> {
        let input = Input::open(source, self.options).map_err(|failure| failure.in_file(origin))?;
        if self.options.value_type == Some(ValueKind::Offset) {
            if let Some(encoding) = input.description.converted_from {
                let problem = format!("offsets into {encoding} text would not survive decoding");
                return Err(Failure::new(problem)
                    .in_file(origin)
                    .help("convert the file to UTF-8 first, or pass --encoding raw"));
            }
            if input.description.compression.is_some() {
                input.warnings.push(Failure::new("the offsets count bytes after decompression"));
            }
        }
        match (&self.first_columns, input.column_names()) {
            (Some((name, first)), Some(later)) => {
                let warning = consistency::compare(first, &later, name, self.options);
                input.warnings.extend(warning.map_err(|failure| failure.in_file(origin))?);
            }
            (None, Some(first)) => self.first_columns = Some((origin.to_string(), first)),
            (_, None) => {}
        }
        let index = self.log.descriptions.len();
        self.log.names.push(origin.to_string());
        self.log.descriptions.push(input.description.clone());
        self.warn(index, input.warnings.take())?;
        Ok(OpenInput {
            input,
            index,
            is_first_row: true,
            key: KeyScratch::default(),
            value: ValueScratch::default(),
        })
    }

    fn close(&mut self, cursor: OpenInput) -> Result<()> {
        let mut warnings = cursor.input.finish(self.options);
        warnings.extend(cursor.is_first_row.then(|| Failure::new("this input has no records")));
        self.warn(cursor.index, warnings)
    }

    fn warn(&mut self, input: usize, warnings: Vec<Failure>) -> Result<()> {
        let warnings = warnings.into_iter().map(|warning| warning.in_file(&self.log.names[input]));
        if self.options.text.strict {
            return warnings::deny(warnings);
        }
        self.log.warnings.extend(warnings);
        Ok(())
    }

    #[inline(always)]
    fn next<'c>(&mut self, cursor: &'c mut OpenInput) -> Result<Next<'c>> {
        let (format, input) = (cursor.input.description.format, cursor.index);
        let schema = &cursor.input.description.schema;
        let (key_cell, end_cell, value_cell) =
            (schema.key, schema.end, schema.value.unwrap_or_default());
        let row = match cursor.input.next() {
            Ok(Some(row)) => row,
            Ok(None) => return Ok(Next::End),
            Err(failure) => return Err(failure.in_file(&self.log.names[input])),
        };
        let location = Location { input, number: row.number };
        if let Value::Null = row.value {
            return self.skip_null(location).map(|()| Next::Skipped);
        }
        let is_first_row = std::mem::take(&mut cursor.is_first_row);
        // The cold paths take fields, not the row, so that it can stay in registers.
        let (text, cell) = (row.key, row.value.bytes());
        let hinted = |failure| add_hints(failure, text, format, is_first_row);
        let types = match self.types {
            Some(types) => types,
            None => {
                let schema = &self.log.descriptions[input].schema;
                let types = Types::of_first_row(text, cell, schema, self.options);
                *self
                    .types
                    .insert(types.map_err(|failure| self.log.locate(hinted(failure), location))?)
            }
        };
        let keys = if self.options.ranges {
            let end = row.end.map(|end| (end, end_cell));
            convert::range((text, key_cell), end, types.key, &mut cursor.key)
                .map(|range| (range.start, Some(range.end)))
        } else {
            convert::key(text, key_cell, types.key, &mut cursor.key).map(|key| (key, None))
        };
        let (key, end) = keys.map_err(|failure| self.log.locate_key(hinted(failure), location))?;
        let refuse = |failure| self.log.locate_value(hinted(failure), location);
        let value = match (self.options.value_type, cell) {
            (Some(ValueKind::Line), _) => AnyValue::Uint(row.number - 1),
            (Some(ValueKind::Offset), _) => AnyValue::Uint(row.offset),
            // A position is known only when the record's turn comes.
            (Some(ValueKind::None | ValueKind::Position), _) => AnyValue::None,
            (_, None) if types.value == ValueType::None => AnyValue::None,
            (_, None) => return Err(refuse(convert::no_value())),
            _ if types.value == ValueType::None => return Err(refuse(convert::unexpected_value())),
            (_, Some(bytes)) => {
                convert::value(bytes, value_cell, types.value, &mut cursor.value).map_err(refuse)?
            }
        };
        Ok(Next::Record(Record { types, key, end, value, location }))
    }

    fn skip_null(&mut self, location: Location) -> Result<()> {
        if !self.options.skip_nulls {
            let failure =
                Failure::new("the value is null").help("leave out such rows with --skip-nulls");
            return Err(self.log.locate_value(failure, location));
        }
        self.log.nulls += 1;
        Ok(())
    }

    /// Sets `head` to the next record of `cursor`. False at its end.
    fn refill(&mut self, head: &mut MergeHead, cursor: &mut OpenInput) -> Result<bool> {
        loop {
            match self.next(cursor)? {
                Next::Record(record) => {
                    head.set(record);
                    return Ok(true);
                }
                Next::Skipped => {}
                Next::End => return Ok(false),
            }
        }
    }

    #[inline(always)]
    fn deliver(
        &mut self,
        mut record: Record<'_>,
        sink: &mut impl FnMut(Record<'_>, &InputLog) -> Result<()>,
    ) -> Result<()> {
        if record.types.value == ValueType::Position {
            record.value = AnyValue::Uint(self.log.records);
        }
        self.log.records += 1;
        sink(record, &self.log)
    }

    fn merge(
        &mut self,
        mut cursors: Vec<OpenInput>,
        mut sink: impl FnMut(Record<'_>, &InputLog) -> Result<()>,
    ) -> Result<()> {
        let mut heads = BinaryHeap::new();
        for cursor in &mut cursors {
            let mut head = MergeHead::new();
            if self.refill(&mut head, cursor)? {
                heads.push(Reverse(head));
            }
        }
        while let Some(mut smallest) = heads.peek_mut() {
            let head = &mut smallest.0;
            self.deliver(head.record(self.types()), &mut sink)?;
            let cursor = &mut cursors[head.location.input];
            if !self.refill(head, cursor)? {
                PeekMut::pop(smallest);
            }
        }
        cursors.into_iter().try_for_each(|cursor| self.close(cursor))
    }
}

/// Adds the likely cause of a row that does not fit its types.
#[cold]
fn add_hints(failure: Failure, key: &[u8], format: Format, is_first_row: bool) -> Failure {
    if !failure.advice().is_empty() || !format.has_lines() || format == Format::Jsonl {
        return failure;
    }
    if key.starts_with(b"#") {
        return failure.help("skip comments with --comment '#'");
    }
    let has_delimiter = format == Format::Lines && key.iter().any(|byte| b": =".contains(byte));
    failure
        .help_if(is_first_row && has_delimiter, "if the lines have columns, pass --delimiter")
        .help_if(is_first_row && format != Format::Csv, "if this line is a header, pass --header")
}
